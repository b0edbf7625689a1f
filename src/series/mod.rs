//! From files, tables or arrays to time series.
//!
//! An [`Input`] opens as an ensemble: a topology and its runs. A [`Series`] is one or more ensembles and a
//! description of their columns, the [`Features`]. Analyses derive the series that they need from the one that
//! they are given, and go over its frames through the passes in `pass.rs`.

mod accelerations;
mod arrays;
mod cache;
mod clock;
mod columns;
mod companion;
mod correspondence;
mod derived;
mod distances;
mod ensemble;
mod features;
mod files;
mod frames;
mod hashing;
mod input;
mod inspect;
mod measured;
mod opening;
mod pairs;
mod pass;
mod reader;
mod runs;
mod snapshots;
mod superposition;
mod sweep;
#[cfg(test)]
mod tests;
mod time_series;
mod timeline;
mod transposed;
mod unwrap;

pub use cache::{BlockCache, block_frames};
pub use columns::{Column, constant_signal, find_column};
pub use distances::{append_distances, lower_triangle};
pub use ensemble::Ensemble;
pub use features::{Dihedral, FeatureKind, Features, Site, centres};
pub use input::Input;
pub use inspect::inspect;
pub use pairs::{Pair, ends_of, places_among, signals_of};
pub use snapshots::Snapshots;
pub use superposition::{Alignment, Reference};
pub use sweep::{PositionBlock, PositionBlocks, Totals, WORD_FRAMES};
pub use time_series::Series;
pub use timeline::Timeline;
pub use transposed::Transposed;
pub use unwrap::Jump;
