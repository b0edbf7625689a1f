//! Slow coordinates and coarse-graining. The four commands share their features and their free-energy maps.

pub mod diffmap;
mod free_energy;
pub mod isomap;
mod meaning;
mod source;
mod space;
