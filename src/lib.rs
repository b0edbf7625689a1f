//! mdmine turns long molecular dynamics trajectories into mechanisms.
//!
//! The library is the command line, as [`run`]. Results are read from `results.h5` with any HDF5 library.
#![deny(unsafe_code)]

mod analysis;
mod anca;
mod cli;
mod coherence;
mod cyclo;
mod domains;
mod error;
mod export;
mod features;
mod formats;
mod fsc;
mod job;
mod kinetics;
mod molecule;
mod numerics;
mod parallel;
mod report;
mod store;
mod units;

pub use cli::run;
