//! Coherence: which atoms and groups move as one linear system.
//!
//! After Nicholson, Minh and Eisenberg, ACS Omega 8, 13920 (2023). Welch's estimate gives the spectra G of an
//! input x and an output y, and from them the coherence |G_xy|² / (G_xx G_yy) and the response G_xy / G_xx.
//!
//! ```
//! use mdmine::{Context, Series, coherence, ndarray::Array2};
//!
//! // The second signal is twice the first.
//! let rows = Array2::from_shape_fn((1000, 2), |(t, signal)| ((t * t % 101) * (signal + 1)) as f64);
//! let model = coherence::Params::default().fit(&Series::from_arrays([rows], 1.0)?, &Context::default())?;
//! assert_eq!(model.pairs().next(), Some(["column1", "column0"]));
//! let [_coherence, gain, _phase] = model.curves(0)?;
//! assert!(model.band_coherence()[0] > 0.999 && (gain[1] - 0.5).abs() < 1e-9);
//! # Ok::<(), mdmine::Error>(())
//! ```

mod band;
mod bodies;
mod contacts;
mod curves;
mod datasets;
mod distant;
mod estimator;
mod findings;
mod grid;
mod kernel;
mod model;
mod network;
mod params;
mod requests;
mod search;
mod section;
mod spectra;
mod sums;
mod survey;
mod transforms;

pub(crate) use estimator::Estimator;
pub use model::Model;
pub use params::{Detrend, Params};
