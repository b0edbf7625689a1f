//! One analysis of a job, with its flags parsed.

use std::ffi::OsString;

use clap::{Arg, ArgMatches, Args, Command};

use super::{RunOptions, flags};
use crate::analysis::Entry;
use crate::error::Result;
use crate::parameters::{Flag, Parameters, parameters, value};
use crate::series::Input;

parameters! {
    pub struct Seed {
        /// Seed of all random choices.
        seed: u64 = value("N").default("0"),
    }
}

/// The analysis's own flags, and the seed.
fn own_flags(entry: &Entry) -> Vec<Flag> {
    [(entry.flags)(), Seed::flags()].concat()
}

pub fn input_arguments() -> impl Iterator<Item = Arg> {
    flags::arguments(Input::flags(), Some("Input"))
}

/// The flags that do not belong to one analysis.
pub(super) fn shared_command() -> Command {
    RunOptions::augment_args(
        Command::new("job").args(flags::arguments(Seed::flags(), None)).args(input_arguments()),
    )
}

/// The flags that decide the results.
pub(super) fn task_command(entry: &Entry) -> Command {
    Command::new(entry.name).args(flags::arguments(own_flags(entry), None)).args(input_arguments())
}

/// The whole command line of an analysis.
pub fn analysis_command(entry: &Entry) -> Command {
    RunOptions::augment_args(task_command(entry))
        .about(entry.about)
        .long_about(None)
        .after_help(format!("Example:\n  {}", entry.example))
}

pub struct Task {
    pub(super) entry: &'static Entry,
    matches: ArgMatches,
    pub(super) input: Input,
    pub(super) seed: u64,
}

impl Task {
    pub fn new(entry: &'static Entry, matches: ArgMatches) -> Result<Self> {
        Ok(Self { entry, input: flags::read(&matches)?, seed: flags::read::<Seed>(&matches)?.seed, matches })
    }

    pub(super) fn words(&self, flag: &str) -> Vec<OsString> {
        flags::words(&self.matches, flag)
    }

    /// Those of `flags` that have a value, given or by default, with that value as text.
    fn values(&self, flags: Vec<Flag>) -> Vec<(String, String)> {
        let value = |flag: Flag| {
            let words = Some(self.words(&flag.name)).filter(|words| !words.is_empty())?;
            Some((flag.name, words.join(" ".as_ref()).to_string_lossy().into_owned()))
        };
        flags.into_iter().filter_map(value).collect()
    }

    /// The analysis's own options, and the seed.
    pub(super) fn own_options(&self) -> Vec<(String, String)> {
        self.values(own_flags(self.entry))
    }

    /// Every option that decides the results.
    pub(super) fn all_options(&self) -> Vec<(String, String)> {
        [self.own_options(), self.values(Input::flags())].concat()
    }

    /// The content of the files that the analysis's own options name, so that a change in one is noticed.
    pub(super) fn side_files(&self) -> Vec<u64> {
        let paths = (self.entry.flags)()
            .into_iter()
            .filter(|flag| flag.is_file)
            .flat_map(|flag| self.words(&flag.name));
        paths
            .filter_map(|path| std::fs::read(path).ok())
            .map(|bytes| xxhash_rust::xxh3::xxh3_64(&bytes))
            .collect()
    }

    /// The analysis's options as they could be typed.
    pub(super) fn options_line(&self) -> String {
        let typed = |(flag, value): (String, String)| match value.as_str() {
            "false" => None,
            "true" => Some(format!("--{flag}")),
            _ => Some(format!("--{flag} {value}")),
        };
        self.own_options().into_iter().filter_map(typed).collect::<Vec<_>>().join(" ")
    }
}
