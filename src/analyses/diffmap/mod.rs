//! Diffusion maps: the slowest modes of a random walk that hops between similar frames.
//!
//! After Rohrdanz et al., J. Chem. Phys. 134, 124116 (2011). The map is of the frames that it was fitted on, and
//! places no others.
//!
//! ```
//! use mdmine::{Context, Series, diffmap, ndarray::Array2};
//!
//! // The first coordinate runs along an arc.
//! let arc = Array2::from_shape_fn((200, 2), |(frame, axis)| (0.02 * frame as f64 + 1.57 * axis as f64).cos());
//! let model = diffmap::Params::default().fit(&Series::from_arrays([arc], 1.0)?, &Context::default())?;
//! let along = [0, 50, 100, 150, 199].map(|frame| model.coordinates()[(frame, 0)]);
//! assert!(along.is_sorted() || along.is_sorted_by(|a, b| a > b));
//! # Ok::<(), mdmine::Error>(())
//! ```

mod datasets;
mod estimator;
mod findings;
mod kernel;
mod kramers;
mod local_scale;
mod model;
mod params;
mod scales;
mod section;
mod shape;
mod spectrum;

pub(crate) use estimator::Estimator;
pub use model::Model;
pub use params::{Epsilon, Params};
