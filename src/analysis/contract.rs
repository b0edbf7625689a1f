//! What every analysis provides.

use super::Plan;
use crate::error::{Result, bad_input};
use crate::parameters::Parameters;
use crate::report::Section;
use crate::series::Series;
use crate::store::{Dataset, Findings, Results, Revision, Stages, Stored};
use crate::units::{counted, simulated_time};

/// The implementing type is the estimator: the parameters, resolved against one series.
pub trait Analysis: Sized + 'static {
    /// The command, the table in a job file and the group in the results.
    const NAME: &'static str;
    /// One line for `--help`.
    const ABOUT: &'static str;
    /// A command line for `--help`.
    const EXAMPLE: &'static str;
    /// Its heading in the report.
    const TITLE: &'static str;
    /// Whom to cite.
    const PAPERS: &'static [&'static str];
    /// What the letters in the shapes of its datasets stand for.
    const SYMBOLS: &'static str;
    const REVISION: Revision;
    /// False if no stage's result changes with `--dt` or `--temperature`, so that correcting them redoes none.
    const STAGES_USE_UNITS: bool = true;
    /// An analysis that does not use the weights of frames refuses a series that has any.
    const USES_WEIGHTS: bool = false;

    type Params: Parameters;
    /// All that was computed. Every rank gets one, but only that of rank 0 need be whole.
    type Model: 'static;

    /// If true, the series is reduced to the frames that hold forces.
    fn needs_forces(_params: &Self::Params) -> bool {
        false
    }

    /// Checks the parameters against the series. Quick, and not collective.
    fn prepare(params: &Self::Params, series: &Series) -> Result<(Self, Plan)>;

    /// Collective. All computing happens here, in stages.
    fn fit(self, series: &Series, stages: &mut Stages) -> Result<Self::Model>;

    /// All that [`Analysis::write`] may write.
    fn datasets() -> Vec<Dataset<'static>>;

    /// On rank 0. Copies the model out; it reads no frames, and computes nothing that takes time.
    fn write(model: &Self::Model, results: &mut Results) -> Result<()>;

    /// On rank 0.
    fn findings(model: &Self::Model) -> Findings;

    /// Its part of the report, from the datasets alone. It must also take those of every released revision.
    fn section(stored: &Stored, section: &mut Section) -> Result<()>;
}

/// The estimator, the series that it is to be fitted on, and the plan.
pub(super) fn prepare<A: Analysis>(params: &A::Params, given: &Series) -> Result<(A, Series, Plan)> {
    params.check()?;
    if given.weights().is_some() && !A::USES_WEIGHTS {
        return Err(bad_input!(
            "{} cannot use the weights of frames. Give it a series without them",
            A::NAME
        ));
    }
    let series = if A::needs_forces(params) { given.where_forces_are()? } else { given.clone() };
    let (estimator, mut plan) = A::prepare(params, &series)?;
    if series.frames() != given.frames() {
        let (frames, step) = (counted(series.frames(), "frame"), simulated_time(series.dt_ps()));
        plan.notes.push(format!("Using only the {frames} with forces, {step} apart"));
    }
    Ok((estimator, series, plan))
}
