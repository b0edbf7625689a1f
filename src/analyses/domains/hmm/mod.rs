//! The coupled hidden Markov model: two-state domains above an Ising layer, with its likelihood and its fit by EM.

mod chain;
mod em;
mod expectation;
mod irls;
pub mod kernels;
mod moments;
#[cfg(test)]
pub mod naive;
mod parameters;
mod trellis;
mod workspace;

pub use chain::{Chain, Tile, unpack_spins};
pub use em::{Fit, Training};
pub use expectation::{Expectation, decode, log_likelihood};
pub use irls::Regression;
pub use moments::Moments;
pub use parameters::{Hmm, Weights, bounded, first_largest, inputs_of, members, merge_states};
pub use workspace::{Batch, Gradient, Workspace};
