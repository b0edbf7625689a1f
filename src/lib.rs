//! mdmine turns long molecular dynamics trajectories into mechanisms.

mod error;
mod molecule;
mod parallel;
mod units;
