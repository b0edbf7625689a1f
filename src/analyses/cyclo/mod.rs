//! Cyclostationary motion: signals whose variance, or covariance, oscillates.
//!
//! After Ho and Hamelberg, J. Chem. Theory Comput. 12, 372 (2016). Neither a power spectrum nor a correlation
//! coefficient shows such motion; the spectrum of the signals' products, the CSES, does.
//!
//! ```
//! use mdmine::{Context, Series, cyclo, ndarray::Array2};
//!
//! // Noise whose strength swings with a sine of 0.1 THz.
//! let noise = || rand::random::<f64>() - 0.5;
//! let rows = Array2::from_shape_fn((4000, 1), |(t, _)| noise() * (0.1 * std::f64::consts::TAU * t as f64).sin());
//! let model = cyclo::Params::default().fit(&Series::from_arrays([rows], 1.0)?, &Context::default())?;
//! assert_eq!(model.peaks().next(), Some(([0, 0], 0.1)));
//! # Ok::<(), mdmine::Error>(())
//! ```

mod curves;
mod datasets;
mod estimator;
mod findings;
mod fraction;
mod model;
mod params;
mod ramachandran;
mod schedule;
mod section;
mod setup;
mod significance;
#[cfg(test)]
mod tests;

pub(crate) use estimator::Estimator;
pub use model::Model;
pub use params::Params;
