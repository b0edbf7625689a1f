//! mdmine turns long molecular dynamics trajectories into mechanisms.

mod error;
mod features;
mod formats;
mod molecule;
mod parallel;
mod units;
