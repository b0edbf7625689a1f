//! Jobs: one input, one folder, and analyses that run in turn.

mod catalog;
mod file;
mod options;
mod plan;
mod run;

pub use catalog::{ANALYSES, Entry};
pub use file::{Setting, read_job};
pub use options::{RunOptions, Task};
pub use run::Job;
