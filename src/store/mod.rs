//! The output folder: stages and their checkpoints, the results file, and progress.

mod checkpoint;
mod claim;
mod columns;
mod copy;
mod describe;
mod files;
mod findings;
mod folder;
mod log;
mod results;
mod stage;
mod stages;
mod status;
mod stop;
mod stored;
mod structures;
mod table;

pub use describe::describe_status;
pub use files::{RESULTS, write_atomically};
pub use findings::Findings;
pub use folder::{FIGURES, Folder, TABLES, VIEWER};
pub use log::Log;
pub use results::{Record, Results};
pub use stage::Stage;
pub use stages::{Resources, Stages, Timing};
pub use stop::Stop;
pub use stored::{ResultsFile, Stored};
pub use structures::Structures;
pub use table::{Cell, write_csv};

/// Of `results.h5` and of the checkpoints. Raise it, and add a migration, when a reader of the old
/// layout would go wrong.
const FORMAT_VERSION: i64 = 1;
