//! The coherent domains of each metastable state, and the units that they are assembled from.
//!
//! ```
//! use mdmine::{Auto, Context, Input, Series, s3d};
//!
//! let mut input = Input::default();
//! input.topology = Some("jobs/data/gb3.pdb".into());
//! input.trajectory = vec!["jobs/data/gb3.xtc".into()];
//! input.select = Some("name CA and resid 1-5 30-34".into());
//! let mut params = s3d::Params::default();
//! params.states.macrostates = Auto::Exactly(1);
//! params.domains = Auto::Exactly(2);
//! let model = params.fit(&Series::open(&input)?, &Context::default())?;
//! // A piece of the first strand, and a piece of the helix.
//! assert_eq!(model.domains().row(0).to_vec(), [0, 0, 0, 0, 0, 1, 1, 1, 1, 1]);
//! # Ok::<(), mdmine::Error>(())
//! ```

mod datasets;
mod diffusion;
mod estimator;
mod findings;
mod model;
mod operator;
mod params;
mod partition;
mod section;
mod spectrum;
mod states;

pub(crate) use estimator::Estimator;
pub use model::Model;
pub use params::Params;
