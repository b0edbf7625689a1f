//! An analysis without its types, as a job sees it.

use super::contract::prepare;
use super::{Analysis, Plan};
use crate::error::Result;
use crate::parameters::{Flag, Parameters, Words};
use crate::report::Method;
use crate::series::Series;
use crate::store::{Dataset, Findings, Results, Revision, Stages};

pub struct Entry {
    pub name: &'static str,
    pub about: &'static str,
    pub example: &'static str,
    /// The text of its example job.
    pub job: &'static str,
    pub symbols: &'static str,
    pub revision: Revision,
    pub stages_use_units: bool,
    pub method: Method,
    pub flags: fn() -> Vec<Flag>,
    pub datasets: fn() -> Vec<Dataset<'static>>,
    pub prepare: fn(Words, &Series) -> Result<Prepared>,
}

/// Writes a model's datasets, and says what it found.
type Write = Box<dyn FnOnce(&mut Results) -> Result<Findings>>;
type Fit = Box<dyn FnOnce(&Series, &mut Stages) -> Result<Write>>;

/// An analysis that has been checked, and is ready to fit.
pub struct Prepared {
    pub series: Series,
    pub plan: Plan,
    pub fit: Fit,
}

impl Entry {
    pub const fn new<A: Analysis>(job: &'static str) -> Self {
        Self {
            name: A::NAME,
            about: A::ABOUT,
            example: A::EXAMPLE,
            job,
            symbols: A::SYMBOLS,
            revision: A::REVISION,
            stages_use_units: A::STAGES_USE_UNITS,
            method: Method { name: A::NAME, title: A::TITLE, papers: A::PAPERS, section: A::section },
            flags: A::Params::flags,
            datasets: A::datasets,
            prepare: |words, series| {
                let (estimator, series, plan) = prepare::<A>(&A::Params::read(words)?, series)?;
                let fit = |series: &Series, stages: &mut Stages| {
                    let model = estimator.fit(series, stages)?;
                    let write =
                        move |results: &mut Results| A::write(&model, results).map(|()| A::findings(&model));
                    Ok(Box::new(write) as Write)
                };
                Ok(Prepared { series, plan, fit: Box::new(fit) })
            },
        }
    }
}
