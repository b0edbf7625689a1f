//! `mdmine msm`: slow coordinates by tICA, and a Markov state model in them.

mod counts;
mod datasets;
pub(super) mod examples;
mod findings;
mod microstates;
mod model;
mod pairs;
pub(super) mod params;
mod passage;
mod pcca;
mod projection;
mod reversible;
mod simplex;
pub(super) mod states;
mod tica;
mod validation;

use self::examples::{Examples, Shown};
use self::params::MsmOptions;
use self::passage::Passages;
use self::states::{SlowCoordinates, StateFinder, States};
use self::validation::{Validation, Validator};
use crate::analysis::{Analysis, Plan};
use crate::error::Result;
use crate::kinetics::source::{FeatureSet, Source};
use crate::series::{Input, Reference};
use crate::store::{Findings, Results, Stages};

pub struct Msm {
    finder: StateFinder,
    options: MsmOptions,
}

pub struct Output {
    reference: Option<Reference>,
    slow: SlowCoordinates,
    /// `None` with `--tica-only`.
    kinetics: Option<Kinetics>,
}

struct Kinetics {
    states: States,
    passages: Passages,
    validation: Validation,
    examples: Vec<Examples>,
}

impl Analysis for Msm {
    const NAME: &'static str = "msm";
    const ABOUT: &'static str =
        "Find slow coordinates, metastable states and their rates (tICA, Markov model)";
    const EXAMPLE: &'static str = "mdmine msm -s protein.pdb -f run*.xtc --lag 10ns -o out";
    const STAGES_USE_UNITS: bool = false;

    type Options = MsmOptions;
    type Output = Output;

    fn prepare(options: MsmOptions, input: &Input) -> Result<(Self, Plan)> {
        let features = FeatureSet::new(&options.states.features, input)?;
        let finder = StateFinder::new(options.states.clone(), features, options.lag, input)?;
        let plan = finder.plan(input, !options.tica_only);
        Ok((Self { finder, options }, plan))
    }

    fn run(&self, input: &Input, stages: &mut Stages) -> Result<Output> {
        let with_model = !self.options.tica_only;
        let source = self.finder.features.open(input, stages)?;
        let slow = self.finder.slow_coordinates(input, &source, stages, with_model)?;
        let kinetics = with_model.then(|| self.kinetics(input, &source, &slow, stages)).transpose()?;
        Ok(Output { reference: source.reference().cloned(), slow, kinetics })
    }

    fn write(&self, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
        datasets::write(self, input, output, results)
    }

    fn findings(&self, input: &Input, output: &Output) -> Findings {
        findings::describe(self, input, output)
    }
}

impl Msm {
    fn shown(&self, input: &Input) -> Option<Shown> {
        Shown::around(self.finder.features.selected(), input)
    }

    fn kinetics(
        &self,
        input: &Input,
        source: &Source,
        slow: &SlowCoordinates,
        stages: &mut Stages,
    ) -> Result<Kinetics> {
        let (options, lag) = (&self.options, self.finder.lag);
        let states = self.finder.states(input, source, &slow.projection, stages)?;
        let States { labels, model, modes, macrostates, .. } = &states;
        let passages = stages.run("passages", &(), |stage| {
            stage.team().on_root(|| Passages::of(model, modes, macrostates, lag as f64))
        })?;
        let validator = Validator {
            labels,
            microstates: states.centres.nrows(),
            runs: input.timeline().runs(),
            lag,
            model,
            macrostates,
            processes: options.timescales.min(modes.eigenvalues.len()),
            resamples: options.bootstrap,
            seed: stages.seed(),
        };
        let depends_on = (options.timescales, options.bootstrap);
        let validation = stages.run("validation", &depends_on, |stage| validator.run(stage))?;
        let (candidates, shown) = (examples::candidates(&states, options.structures), self.shown(input));
        let mut examples = stages.run("structures", &options.structures, |stage| {
            let choose = |state: usize| {
                Examples::choose(&candidates[state], options.structures, shown.as_ref(), input)
            };
            stage.map(candidates.len(), choose)
        })?;
        shown.inspect(|shown| shown.line_up(&mut examples));
        Ok(Kinetics { states, passages, validation, examples })
    }
}
