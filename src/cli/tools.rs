//! The commands that are not analyses.

use std::path::PathBuf;

use clap::Subcommand;

use crate::error::Result;
use crate::features::{Input, InputOptions, inspect};
use crate::parallel::Team;
use crate::report;
use crate::store::{Log, describe_status};

#[derive(Subcommand)]
pub enum Tool {
    /// Show what mdmine understands of the input files and of a selection
    #[command(after_help = "Example:\n  mdmine inspect -s protein.pdb -f run1.xtc --select \"name CA\"")]
    Inspect(InputOptions),

    /// Show a job's stage, its progress and its last checkpoint
    #[command(after_help = "Example:\n  mdmine status out")]
    Status {
        /// The job's output folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },

    /// Rebuild the report, the figures and the viewer files from results.h5
    #[command(after_help = "Example:\n  mdmine report out")]
    Report {
        /// The job's output folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

impl Tool {
    pub fn run(self, team: &Team) -> Result<()> {
        let log = Log::new(team.is_root(), false);
        let lines = match self {
            Self::Inspect(options) => {
                let input = Input::open(&options, team)?;
                team.on_root(|| inspect(&input))?
            }
            Self::Status { folder } => team.on_root(|| describe_status(&folder))?,
            Self::Report { folder } => team.on_root(|| {
                report::write(&folder)?;
                Ok(vec![format!("Report: {}", folder.join("report.html").display())])
            })?,
        };
        lines.iter().for_each(|line| log.print(line));
        Ok(())
    }
}
