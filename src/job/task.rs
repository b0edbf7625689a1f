//! The options that all analyses share, and one analysis with its options parsed.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgMatches, Args, Command, FromArgMatches, ValueHint};

use super::Entry;
use crate::error::{Result, bad_input};
use crate::series::InputOptions;
use crate::numerics::bits::KernelChoice;
use crate::units::{parse_bytes, parse_wall_time};

/// How a job runs. None of these changes a result.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Running")]
pub struct RunOptions {
    /// Folder for the results, the checkpoints and the report
    #[arg(short, long, visible_alias = "out", value_name = "DIR", value_hint = ValueHint::DirPath)]
    #[arg(default_value = "mdmine-out")]
    pub output: PathBuf,

    /// Threads a rank [default: the rank's share of the CPUs that it is bound to]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,

    /// Memory a rank for data that can be rebuilt; the fixed part comes on top [default: 1GB, or half of
    /// the rank's share of the node if that is less]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    pub memory: Option<usize>,

    /// Wall time between checkpoints inside a long stage
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = parse_wall_time)]
    pub checkpoint_every: Duration,

    /// After this much wall time, write a checkpoint and exit with 75
    #[arg(long, value_name = "TIME", value_parser = parse_wall_time)]
    pub time_limit: Option<Duration>,

    /// Instructions for the bit kernels
    #[arg(long, value_enum, default_value_t, env = "MDMINE_KERNEL", hide_env_values = true)]
    pub kernel: KernelChoice,

    /// Replace results in the folder that belong to another input
    #[arg(long)]
    pub force: bool,

    /// Check everything and print the plan, but compute and write nothing
    #[arg(long)]
    pub dry_run: bool,

    /// Write no report.html, figures or viewer files
    #[arg(long)]
    pub no_report: bool,

    /// Print only warnings and errors
    #[arg(short, long)]
    pub quiet: bool,
}

#[derive(Args)]
struct Seed {
    /// Seed of all random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

/// The flags that do not belong to one analysis.
pub(super) fn shared_command() -> Command {
    RunOptions::augment_args(InputOptions::augment_args(Seed::augment_args(Command::new("job"))))
}

impl Entry {
    /// The flags that decide the results: the analysis's own, the seed and the input.
    pub(super) fn task_command(&self) -> Command {
        let own = (self.add_options)(Command::new(self.name)).next_help_heading(None);
        InputOptions::augment_args(Seed::augment_args(own))
    }

    /// The whole command line of the analysis.
    pub fn command(&self) -> Command {
        RunOptions::augment_args(self.task_command())
            .about(self.about)
            .long_about(None)
            .after_help(format!("Example:\n  {}", self.example))
    }
}

/// One analysis of a job.
pub struct Task {
    pub(super) entry: &'static Entry,
    pub(super) matches: ArgMatches,
    pub(super) input: InputOptions,
    pub(super) seed: u64,
}

impl Task {
    pub fn new(entry: &'static Entry, matches: ArgMatches) -> Result<Self> {
        let unfit = |error| bad_input!("{error}");
        let input = InputOptions::from_arg_matches(&matches).map_err(unfit)?;
        let seed = Seed::from_arg_matches(&matches).map_err(unfit)?.seed;
        Ok(Self { entry, matches, input, seed })
    }

    /// The flags of `command` that have a value, given or by default, with that value as text.
    fn values(&self, command: &Command) -> Vec<(String, String)> {
        let value = |flag: &clap::Arg| {
            let parts: Vec<_> =
                self.matches.get_raw(flag.get_id().as_str())?.map(|part| part.to_string_lossy()).collect();
            Some((flag.get_long()?.to_owned(), parts.join(" ")))
        };
        command.get_arguments().filter_map(value).collect()
    }

    /// The analysis's own options, and the seed.
    pub(super) fn own_options(&self) -> Vec<(String, String)> {
        self.values(&Seed::augment_args((self.entry.add_options)(Command::new(self.entry.name))))
    }

    /// Every option that decides the results.
    pub(super) fn all_options(&self) -> Vec<(String, String)> {
        self.values(&self.entry.task_command())
    }

    /// The content of the files that the analysis's own options name, so that a change in one is noticed.
    pub(super) fn side_files(&self) -> Vec<u64> {
        let command = (self.entry.add_options)(Command::new(self.entry.name));
        let flags = command.get_arguments().filter(|flag| flag.get_value_hint() != ValueHint::Unknown);
        let paths = flags.filter_map(|flag| self.matches.get_raw(flag.get_id().as_str())).flatten();
        paths
            .filter_map(|path| std::fs::read(path).ok())
            .map(|bytes| xxhash_rust::xxh3::xxh3_64(&bytes))
            .collect()
    }
}
