//! Slow coordinates by tICA, and a Markov state model in them.
//!
//! ```
//! use mdmine::ndarray::{Array2, array};
//! use mdmine::{Auto, Context, Series, Span, msm};
//!
//! // The first column is 0 for 300 frames and 1 for the next 100, over and over. The second is quick.
//! let value = |(frame, column): (usize, usize)| match column {
//!     0 => f64::from(frame % 400 >= 300),
//!     _ => (1.6 * frame as f64).sin(),
//! };
//! let series = Series::from_arrays([Array2::from_shape_fn((4000, 2), value)], 10.0)?;
//! let mut params = msm::Params::default();
//! params.lag = Some(Span::Frames(1));
//! params.states.microstates = 2;
//! params.states.macrostates = Auto::Exactly(2);
//! let model = params.fit(&series, &Context::default())?;
//!
//! assert!(model.tica_eigenvalues()[0] > 0.98);
//! let slow = model.project(array![[0.0, 0.3], [1.0, 0.3]].view())?;
//! assert!(slow[(0, 0)] < 0.0 && slow[(1, 0)] > 1.0);
//! assert_eq!(model.assign_macrostates(&series)?[299..301], [Some(0), Some(1)]);
//! # Ok::<(), mdmine::Error>(())
//! ```

mod datasets;
mod estimator;
mod findings;
mod model;
mod params;
mod passage;
mod section;
mod validation;

pub(crate) use estimator::Estimator;
pub use model::Model;
pub use params::Params;
