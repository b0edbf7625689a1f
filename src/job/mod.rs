//! Jobs: one input, one folder, and analyses that run in turn.

mod catalog;
mod options;
mod plan;
mod run;

pub use catalog::{ANALYSES, Entry};
pub use options::{RunOptions, Task};
pub use run::Job;
