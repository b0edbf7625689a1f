//! ISOMAP: a flat map that keeps the lengths of the shortest paths through the sampled frames.
//!
//! After Das et al., Proc. Natl. Acad. Sci. USA 103, 9885 (2006). The map is of the frames that it was fitted on,
//! and places no others. Their weights, if they have any, shape its free energy.
//!
//! ```
//! use mdmine::{Context, Series, isomap, ndarray::Array2};
//!
//! // An arc of the unit circle unrolls to its length.
//! let arc = Array2::from_shape_fn((201, 2), |(frame, axis)| (0.02 * frame as f64 + 1.57 * axis as f64).cos());
//! let model = isomap::Params::default().fit(&Series::from_arrays([arc], 1.0)?, &Context::default())?;
//! let length = (model.embedding()[(200, 0)] - model.embedding()[(0, 0)]).abs();
//! assert!((length - 4.0).abs() < 0.02);
//! # Ok::<(), mdmine::Error>(())
//! ```

mod datasets;
mod estimator;
mod findings;
mod geodesics;
mod gradient;
mod model;
mod params;
mod residual;
mod scaling;
mod section;

pub(crate) use estimator::Estimator;
pub use model::Model;
pub use params::Params;
