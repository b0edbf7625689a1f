//! mdmine turns long molecular dynamics trajectories into mechanisms.
//!
//! Every analysis has one shape: its `Params` are fitted on a [`Series`] in a [`Context`], and give its `Model`.
//! The parameters are the flags of the command of the same name, and the model has the bits that it writes.
//!
//! Units are Å, ps, radians, kJ/mol and amu. [`run`] is the whole command line, with MPI, checkpoints,
//! `results.h5` and the report. MPI is the default feature `mpi`; the library has no use for it.
#![deny(unsafe_code)]
#![warn(missing_docs)]

mod analyses;
mod analysis;
mod cli;
mod error;
mod formats;
mod job;
mod kinetics;
mod molecule;
mod numerics;
mod parallel;
mod parameters;
mod report;
mod series;
mod statistics;
mod store;
mod units;

pub use analyses::*;
pub use analysis::Context;
pub use cli::run;
pub use error::{Error, Result};
pub use kinetics::features::{FeatureParams, FrameFeatures};
pub use kinetics::markov::{StateParams, TicaMap};
/// The version of `ndarray` whose arrays mdmine takes and gives.
pub use ndarray;
pub use parameters::{Auto, Limit};
pub use series::{Alignment, Column, FeatureKind, Input, Series};
pub use store::Findings;
pub use units::Span;
