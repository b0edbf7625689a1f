//! From input files to time series: runs and their time step, frames, and the features computed on them.

mod cache;
mod clock;
mod columns;
mod companion;
mod distances;
mod files;
mod frames;
mod input;
mod inspect;
mod options;
mod runs;
mod sdaa;
mod signals;
mod superposed;
#[cfg(test)]
mod tests;
mod timeline;
mod unwrap;

pub use crate::formats::Frame;
pub use cache::{BlockCache, block_frames, round_size, sweep};
pub use columns::{FeatureKind, Features, lower_triangle};
pub use distances::append_distances;
pub use frames::{FrameSource, Wanted};
pub use input::Input;
pub use inspect::inspect;
pub use options::InputOptions;
pub use sdaa::Dihedral;
pub use signals::{Gathered, Signals, constant_signal, find_column, signals_of};
pub use superposed::{Alignment, Reference, Superposed};
pub use timeline::Timeline;
pub use unwrap::Jump;
