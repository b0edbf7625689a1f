//! What the analyses of slow coordinates share: their features, maps of the frames, and Markov states.

pub mod clustering;
pub mod features;
pub mod free_energy;
pub mod interpretation;
pub mod landscape;
pub mod markov;
pub mod space;
