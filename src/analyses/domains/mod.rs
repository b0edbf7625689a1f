//! Coupled domain dynamics: domains of residues, two hidden states of each, and which domain switches which.
//!
//! ```
//! use mdmine::{Auto, Context, Series, domains, ndarray::Array2};
//!
//! // The even columns show one slow switch and the odd ones another, each wrongly in a tenth of the frames.
//! let mut random = 1u64;
//! let spins = Array2::from_shape_fn((3000, 8), |(frame, column)| {
//!     random = random.wrapping_mul(6364136223846793005).wrapping_add(1);
//!     f64::from((frame / [70, 110][column % 2] % 2 == 1) != (random < u64::MAX / 10))
//! });
//! let series = Series::from_arrays([spins], 1.0)?;
//! let mut params = domains::Params::default();
//! (params.domains, params.models) = (Auto::Exactly(2), 16);
//! let model = params.fit(&series, &Context::default())?;
//! assert_eq!(model.assignment(), [0, 1, 0, 1, 0, 1, 0, 1]);
//! assert_eq!(model.decode(&series)?, model.posterior());
//! # Ok::<(), mdmine::Error>(())
//! ```

mod control;
mod datasets;
mod estimator;
mod findings;
mod fit;
mod hmm;
mod influence;
mod model;
mod params;
mod search;
mod section;
mod shapes;
mod spins;
mod states;

pub(crate) use estimator::Estimator;
pub use model::Model;
pub use params::{Params, ResidueFeatures, Start};
