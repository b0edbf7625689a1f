//! The time series that the analyses see, as a table for other tools.
//!
//! ```
//! use mdmine::{Context, FeatureKind, Input, Series, features};
//!
//! let mut input = Input::default();
//! input.topology = Some("jobs/data/gb3.pdb".into());
//! input.trajectory = vec!["jobs/data/gb3.xtc".into()];
//! input.select = Some("resid 2-4".into());
//! let mut params = features::Params::default();
//! params.kind = FeatureKind::Dihedrals;
//! let model = params.fit(&Series::open(&input)?, &Context::default())?;
//! assert_eq!(model.columns().next().unwrap().name, "GLN2 phi");
//! assert!(model.values(0..5)?.iter().all(|angle| angle.abs() <= std::f64::consts::PI));
//! # Ok::<(), mdmine::Error>(())
//! ```

mod datasets;
mod estimator;
mod findings;
mod model;
mod params;

pub(crate) use estimator::Estimator;
pub use model::Model;
pub use params::Params;
