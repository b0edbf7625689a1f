//! The search for the assignment: a population of models that propose changes, settle by gradient steps,
//! accept by Metropolis, and are replaced by copies of the best.
//!
//! Every rank knows the population, of which few models differ, so a proposal goes to whichever rank is free.

mod descent;
pub mod membership;
mod population;
mod proposals;
mod round;
mod spectral;

pub use population::{History, Round};
pub use round::Search;
