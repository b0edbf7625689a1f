//! Step 3: the frequent substructures, and the support at which to take them.

mod census;
mod graph;
mod scan;
mod search;
mod support;
#[cfg(test)]
mod tests;

pub use census::{FEWEST_LINKS, LINK_BYTES};
pub use scan::Step;
pub use support::{CHANCE_LIMIT, Mined, mine};
