//! Anharmonic conformational analysis (Parvatikar, 2018): which residues make rare, non-Gaussian motions, when,
//! and along which modes.
//!
//! ```
//! use mdmine::anca::{Decomposition, Params};
//! use mdmine::{Context, Series, ndarray::Array2};
//!
//! // Three oscillations, of which the second makes one excursion.
//! let mut rows = Array2::from_shape_fn((5000, 3), |(t, i)| (t as f64 / (i + 1) as f64).sin());
//! rows[(3000, 1)] = 15.0;
//! let series = Series::from_arrays([rows], 1.0)?;
//! let model = Params::default().fit(&series, &Context::default())?;
//! assert_eq!(model.event_frames(), [3000]);
//! assert!(model.project(&series, Decomposition::Sd4)?[(3000, 0)] > 10.0);
//! # Ok::<(), mdmine::Error>(())
//! ```

mod chance;
mod circular;
mod color;
mod cumulants;
mod datasets;
mod estimator;
mod events;
mod findings;
mod jacobi;
mod merging;
mod model;
mod modes;
mod normality;
mod params;
mod profile;
mod scatter;
mod second_order;
mod section;
mod signals;
mod stretches;
mod structures;
mod substates;
mod window;

pub(crate) use estimator::Estimator;
pub use model::Model;
pub use params::{ColorBy, Decomposition, FeatureChoice, Params};
