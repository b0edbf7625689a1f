//! Frequent substructure clustering: the local shapes that recur, grouped by when they appear.
//!
//! Ho and Hamelberg, J. Chem. Theory Comput. 14, 6026 (2018). `docs/fsc.md` has the method.
//!
//! ```
//! use mdmine::{Context, Input, Series, fsc};
//!
//! let mut input = Input::default();
//! input.topology = Some("jobs/data/gb3.pdb".into());
//! input.trajectory = vec!["jobs/data/gb3.xtc".into()];
//! input.select = Some("name CA and resid 1-10".into());
//! let series = Series::open(&input)?;
//! let mut params = fsc::Params::default();
//! (params.target, params.clusters) = (200, 3);
//! let model = params.fit(&series, &Context::default())?;
//! assert_eq!(model.atom_importance().dim(), (3, 10));
//! assert_eq!(model.dynamic_size_of(&series)?, model.dynamic_size());
//!
//! input.select = Some("name CA and resid 2-11".into());
//! assert!(model.dynamic_size_of(&Series::open(&input)?).is_err());
//! # Ok::<(), mdmine::Error>(())
//! ```

mod atoms;
mod clustering;
mod datasets;
mod density;
mod describe;
mod discretise;
mod edges;
mod estimator;
mod findings;
mod mining;
mod model;
mod occurrence;
mod params;
mod section;
mod spline;

pub(crate) use estimator::Estimator;
pub use model::Model;
pub use params::{Params, Patterns, Support};
