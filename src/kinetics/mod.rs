//! What the analyses of slow coordinates share: their features, maps of the frames, and Markov states.

pub mod features;
pub mod free_energy;
pub mod markov;
