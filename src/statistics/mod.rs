//! Estimates from runs. Nothing here pairs a frame of one run with a frame of another.

mod lagged;
mod resampling;
mod segments;
mod surrogates;
mod tica;

pub use lagged::LaggedPairs;
pub use resampling::{Bootstrap, HoldOut};
pub use segments::{Segment, Segments};
pub use surrogates::{SurrogateKind, Surrogates};
pub use tica::{slowest_first, whitened_modes};
