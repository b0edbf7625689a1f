//! What every analysis provides: options in, a plain result out.

use crate::error::Result;
use crate::series::Input;
use crate::store::{Findings, Results, Stages};

/// What an analysis is about to do, known before any long work.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// The selection, as indices into the topology; `None` with `--series`.
    pub atoms: Option<Vec<usize>>,
    /// What was understood and chosen, a short sentence each.
    pub notes: Vec<String>,
    /// The bytes that every rank needs whatever `--memory` says.
    pub fixed_bytes: usize,
    /// The bytes, over all ranks, that would be used if `--memory` allowed.
    pub capped_bytes: usize,
    /// How to make the fixed part smaller, as in "select fewer atoms, or raise --stride".
    pub to_shrink: &'static str,
}

/// The implementing type holds the checked options. Every rank makes the same calls.
pub trait Analysis: Sized {
    /// The command, the table in a job file and the group in the results.
    const NAME: &'static str;
    /// One line for `--help`.
    const ABOUT: &'static str;
    /// A command line for `--help`.
    const EXAMPLE: &'static str;
    /// False if no stage's result changes with `--dt` or `--temperature`, so that correcting them redoes none.
    const STAGES_USE_UNITS: bool = true;

    /// One definition serves the flag, the job key, the help and the record in the results.
    type Options: clap::Args;
    type Output;

    /// If true, the analysis's input is reduced to the frames that hold forces.
    fn needs_forces(_options: &Self::Options) -> bool {
        false
    }

    /// Checks the options against the input. Quick, and not collective.
    fn prepare(options: Self::Options, input: &Input) -> Result<(Self, Plan)>;

    fn run(&self, input: &Input, stages: &mut Stages) -> Result<Self::Output>;

    /// Writes the datasets and tables; the job adds `input/` and `dt_ps`. The report is made from these alone.
    fn write(&self, input: &Input, output: &Self::Output, results: &mut Results) -> Result<()>;

    fn findings(&self, input: &Input, output: &Self::Output) -> Findings;
}
