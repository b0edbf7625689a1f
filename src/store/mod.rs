//! The output folder: stages and their checkpoints, the results file, and progress.

mod checkpoint;
mod claim;
mod columns;
mod copy;
mod dataset;
mod describe;
mod files;
mod findings;
mod folder;
mod identity;
mod journal;
mod key;
mod log;
mod origins;
pub mod record;
mod results;
mod spool;
mod stage;
mod stages;
mod status;
mod stop;
mod stored;
pub mod structures;
mod table;

pub(crate) use dataset::datasets;
pub use dataset::{Dataset, Kind, all_under};
pub use describe::describe_status;
pub use files::{RESULTS, write_atomically};
pub use findings::Findings;
pub use folder::{FIGURES, Folder, TABLES, VIEWER};
pub use identity::{Identity, KnownHashes};
pub use journal::Journal;
pub use key::Key;
pub use log::Log;
pub use origins::{Origin, Origins};
pub use record::Record;
pub use results::Results;
pub use spool::{Filling, Spool};
pub use stage::Stage;
pub use stages::{Resources, Revision, Stages, Timing};
pub use stop::Stop;
pub use stored::{ResultsFile, Stored};
pub use structures::Structures;
pub use table::{Cell, write_csv};

/// Of `results.h5` and of the checkpoints. Raise it, and add a migration, when a reader of the old
/// layout would go wrong.
const FORMAT_VERSION: i64 = 1;
