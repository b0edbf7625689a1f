//! From input files to time series: runs and their time step, frames, and the features computed on them.

mod clock;
mod columns;
mod files;
mod frames;
mod input;
mod inspect;
mod options;
mod runs;
mod timeline;
mod unwrap;

pub use crate::formats::Frame;
pub use columns::{FeatureKind, Features};
pub use frames::{FrameSource, Wanted};
pub use input::Input;
pub use inspect::inspect;
pub use options::InputOptions;
pub use timeline::Timeline;
