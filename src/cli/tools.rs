//! The commands that are not analyses.

use std::path::PathBuf;

use clap::{ArgMatches, Subcommand};

use crate::error::Result;
use crate::job::{flags, methods};
use crate::parallel::Team;
use crate::report;
use crate::series::{Ensemble, inspect};
use crate::store::{Log, describe_status, write_atomically};

#[derive(Subcommand)]
pub enum Tool {
    /// Show what mdmine understands of the input files and of a selection
    #[command(after_help = "Example:\n  mdmine inspect -s protein.pdb -f run1.xtc --select \"name CA\"")]
    Inspect,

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

    /// Write the bundled simulations, a job file for each analysis, and the Slurm scripts
    #[command(after_help = "Example:\n  mdmine example try && mdmine run try/fsc.toml")]
    Example {
        /// Where to write them
        #[arg(value_name = "DIR")]
        folder: PathBuf,

        /// Replace files there that have been changed
        #[arg(long)]
        force: bool,
    },

    /// Print the completion script for a shell
    #[command(
        after_help = "Example:\n  mdmine completions bash > ~/.local/share/bash-completion/completions/mdmine"
    )]
    Completions { shell: clap_complete::Shell },

    /// Print the manual page, or write the pages of all commands into a folder
    #[command(after_help = "Example:\n  mdmine man ~/.local/share/man/man1")]
    Man {
        /// Where to write mdmine.1 and a page for each command
        #[arg(value_name = "DIR")]
        folder: Option<PathBuf>,
    },
}

/// The pages of mdmine and of its commands, as file name and text.
fn manual_pages() -> Vec<(String, String)> {
    let mut command = super::command().disable_help_subcommand(true);
    command.build();
    let page = |command: &clap::Command| {
        let (page, mut text) = (clap_mangen::Man::new(command.clone()), Vec::new());
        page.render(&mut text).expect("writing to memory");
        (page.get_filename(), String::from_utf8_lossy(&text).into_owned())
    };
    [&command].into_iter().chain(command.get_subcommands()).map(page).collect()
}

impl Tool {
    pub fn run(self, matches: &ArgMatches, team: &Team) -> Result<()> {
        let log = Log::new(team.is_root(), false);
        let lines = match self {
            Self::Inspect => {
                let input = flags::read(matches.subcommand_matches("inspect").unwrap_or(matches))?;
                let ensemble = Ensemble::open(&input, team)?;
                team.on_root(|| inspect(&ensemble))?
            }
            Self::Status { folder } => team.on_root(|| describe_status(&folder))?,
            Self::Report { folder } => team.on_root(|| {
                report::write(&folder, &methods())?;
                Ok(vec![format!("Report: {}", folder.join("report.html").display())])
            })?,
            Self::Example { folder, force } => team.on_root(|| super::example::write(&folder, force))?,
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut super::command(), "mdmine", &mut script);
                vec![String::from_utf8_lossy(&script).into_owned()]
            }
            Self::Man { folder: None } => vec![manual_pages().swap_remove(0).1],
            Self::Man { folder: Some(folder) } => team.on_root(|| {
                manual_pages()
                    .into_iter()
                    .try_for_each(|(name, text)| write_atomically(&folder.join(name), text))?;
                Ok(vec![format!("Wrote the manual pages into {}", folder.display())])
            })?,
        };
        lines.iter().for_each(|line| log.print(line));
        Ok(())
    }
}
