//! Slow coordinates and coarse-graining. The four commands share their features and their free-energy maps.

pub mod diffmap;
mod free_energy;
pub mod isomap;
mod meaning;
pub mod msm;
pub mod s3d;
mod source;
mod space;
