//! The one shape of an analysis: parameters and a series in, a model out, and from the model its datasets.

mod context;
mod contract;
mod entry;
mod plan;

pub use context::Context;
pub use contract::Analysis;
pub use entry::{Entry, Prepared};
pub use plan::{Budget, Plan};
