//! Jobs: one input, one folder, and analyses that run in turn.

mod file;
pub mod flags;
mod options;
mod run;
mod step;
mod task;

pub use file::{Setting, read_job};
pub use options::RunOptions;
pub use run::{Job, methods};
pub use task::{Task, analysis_command, input_arguments};
