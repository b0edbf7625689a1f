//! The list of analyses. A new one needs a line here.

use clap::{ArgMatches, Args, Command, FromArgMatches};

use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::series::Input;
use crate::store::{Findings, Results, Stages};

#[rustfmt::skip]
pub const ANALYSES: &[Entry] = &[
    entry::<crate::analyses::domains::Domains>(),
    entry::<crate::analyses::anca::Anca>(),
    entry::<crate::analyses::cyclo::Cyclo>(),
    entry::<crate::analyses::coherence::Coherence>(),
    entry::<crate::analyses::msm::Msm>(),
    entry::<crate::analyses::s3d::S3d>(),
    entry::<crate::analyses::features::Export>(),
    entry::<crate::analyses::fsc::Fsc>(),
    entry::<crate::analyses::diffmap::Diffmap>(),
    entry::<crate::analyses::isomap::Isomap>(),
];

type Prepare = fn(&ArgMatches, &Input) -> Result<(Box<dyn Prepared>, Plan)>;

/// An analysis without its types.
pub struct Entry {
    pub name: &'static str,
    pub(super) about: &'static str,
    pub(super) example: &'static str,
    pub(super) stages_use_units: bool,
    pub(super) add_options: fn(Command) -> Command,
    pub(super) needs_forces: fn(&ArgMatches) -> bool,
    pub(super) prepare: Prepare,
}

const fn entry<A: Analysis + 'static>() -> Entry {
    Entry {
        name: A::NAME,
        about: A::ABOUT,
        example: A::EXAMPLE,
        stages_use_units: A::STAGES_USE_UNITS,
        add_options: A::Options::augment_args,
        needs_forces: |matches| {
            A::Options::from_arg_matches(matches).is_ok_and(|options| A::needs_forces(&options))
        },
        prepare: |matches, input| {
            let options = A::Options::from_arg_matches(matches).map_err(|error| bad_input!("{error}"))?;
            let (analysis, plan) = A::prepare(options, input)?;
            Ok((Box::new(analysis), plan))
        },
    }
}

pub(super) trait Prepared {
    /// Runs the analysis and writes its datasets, which the caller completes and commits.
    fn carry_out<'a>(&self, input: &Input, stages: &mut Stages<'a>) -> Result<(Results<'a>, Findings)>;
}

impl<A: Analysis> Prepared for A {
    fn carry_out<'a>(&self, input: &Input, stages: &mut Stages<'a>) -> Result<(Results<'a>, Findings)> {
        let output = self.run(input, stages)?;
        let mut results = Results::begin(stages)?;
        stages.run_unsaved("write", |_| self.write(input, &output, &mut results))?;
        Ok((results, self.findings(input, &output)))
    }
}
