//! From a frame to each residue's spin.

mod classifier;
mod descriptors;
mod sample;
mod table;
mod two_means;

pub use classifier::Classifier;
pub use descriptors::{Descriptors, is_heavy};
pub use sample::SMALLEST_SAMPLE_BYTES;
