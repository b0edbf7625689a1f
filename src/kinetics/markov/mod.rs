//! From features to metastable states: tICA, microstates, a reversible Markov model and PCCA+.

mod counts;
pub mod examples;
mod finder;
mod microstates;
mod model;
mod params;
mod pcca;
mod projection;
mod reversible;
mod simplex;
mod sparse;
mod states;
mod tica;

pub use counts::count_transitions;
pub use finder::{SlowCoordinates, StateFinder};
#[cfg(test)]
pub use model::tests::{of_dense, wells};
pub use model::{MarkovModel, Modes, by_magnitude, timescale};
pub use params::{StateParams, TicaMap};
pub use pcca::{MOST_CHOSEN, Macrostates, first_largest};
pub use projection::{ProjectedFrames, Projection};
pub use sparse::submatrix;
pub use states::States;
pub use tica::Tica;
