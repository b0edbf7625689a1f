//! Fitting from a program.

use super::contract::prepare;
use super::{Analysis, Budget};
use crate::error::Result;
use crate::parallel::Team;
use crate::series::Series;
use crate::store::{Log, Resources, Stages};

/// What a fit runs on. Only the seed changes a result.
///
/// A fit has threads of its own and touches no state of the process, so several can run at once. It prints
/// nothing, hears no signal and writes no checkpoint; rows that grow with the frames go to a temporary file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Context {
    /// Of all random choices.
    pub seed: u64,
    /// By default, as many as the process has CPUs.
    pub threads: Option<usize>,
    /// In bytes, for data that can be rebuilt. By default 1 GB, or half of the machine's memory if that is less.
    pub memory: Option<usize>,
}

impl Context {
    pub(crate) fn fit<A>(&self, params: &A::Params, series: &Series) -> Result<A::Model>
    where
        A: Analysis<Params: Sync, Model: Send>,
    {
        let (team, log) = (Team::alone(), Log::new(false, true));
        let allotment = team.allotment()?;
        let budget = Budget::new(1, self.memory, allotment.memory);
        team.on_threads(self.threads.unwrap_or(allotment.threads).max(1), || {
            let (estimator, series, plan) = prepare::<A>(params, series)?;
            let budget = budget.for_plan(&plan);
            budget.check(A::NAME, &plan)?;
            let resources = Resources::unsaved(&team, &log, budget.cap, self.seed);
            estimator.fit(&series, &mut Stages::new(resources, A::NAME, A::REVISION, &())?)
        })
    }
}
