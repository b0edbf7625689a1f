//! The options that say how a job runs.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use crate::numerics::bits::KernelChoice;
use crate::parameters::Choices;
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
    #[arg(long, default_value = "auto", value_parser = kernels(), env = "MDMINE_KERNEL", hide_env_values = true)]
    pub kernel: KernelChoice,

    /// Compute everything anew, and replace results in the folder that belong to another input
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

fn kernels() -> impl TypedValueParser<Value = KernelChoice> {
    let all = || KernelChoice::ALL.iter().map(|&(kernel, _)| kernel);
    PossibleValuesParser::new(all().map(KernelChoice::word))
        .try_map(move |word| all().find(|kernel| kernel.word() == word).ok_or("unknown kernel"))
}
