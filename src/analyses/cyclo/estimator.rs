//! From the parameters to the model.

use super::setup::Setup;
use super::significance::Significance;
use super::{Model, Params, datasets, findings, ramachandran, schedule, section};
use crate::analysis::{Analysis, Plan};
use crate::error::Result;
use crate::report::Section;
use crate::series::Series;
use crate::store::{Dataset, Findings, Results, Revision, Stages, Stored};
use crate::units::{counted, frequency, thousands};

pub struct Estimator(Setup);

impl Analysis for Estimator {
    const NAME: &'static str = "cyclo";
    const ABOUT: &'static str = "Find motions whose variance or covariance oscillates";
    const EXAMPLE: &'static str = "mdmine cyclo -s peptide.pdb -f run1.trr run2.trr -o out";
    const TITLE: &'static str = "Cyclostationary motion";
    const PAPERS: &'static [&'static str] = &[
        "Ho and Hamelberg, J. Chem. Theory Comput. 12, 372 (2016).",
        "Ho, Methods for Dynamical Analysis of Biomolecular Mechanisms in Molecular Dynamics Simulations, \
         dissertation, Georgia State University (2021), doi:10.57709/26658666.",
    ];
    const SYMBOLS: &'static str =
        "S signals, P pairs, F frequencies, C copies of each kind, N peaks, R runs compared.";
    const REVISION: Revision = Revision { current: 2, same_results_since: 1 };
    const STAGES_USE_UNITS: bool = false;

    type Params = Params;
    type Model = Model;

    fn needs_forces(params: &Params) -> bool {
        params.features.needs_forces()
    }

    fn prepare(params: &Params, series: &Series) -> Result<(Self, Plan)> {
        let setup = Setup::new(params, series)?;
        let (signals, steps) = (setup.signals.width(), setup.segments.bins() - 1);
        let notes = vec![
            format!("{} and {}", counted(signals, "signal"), counted(setup.pairs.len() - signals, "pair")),
            setup.segments.describe(series.dt_ps()),
            format!(
                "The CSES reaches {} in {} steps, and is smoothed over {}",
                frequency(setup.frequencies()[steps]),
                thousands(steps),
                thousands(setup.smoothing)
            ),
        ];
        let plan = Plan {
            atoms: setup.atoms.clone(),
            notes,
            fixed_bytes: schedule::bytes(&setup) + datasets::bytes(&setup),
            capped_bytes: size_of::<f64>() * signals * series.frames(),
            to_shrink: "select fewer atoms, take fewer --pairs, or shorten --segment",
        };
        Ok((Self(setup), plan))
    }

    fn fit(self, series: &Series, stages: &mut Stages) -> Result<Model> {
        let Self(setup) = self;
        let Setup { params, signals, atoms, pairs, segments, smoothing } = &setup;
        let count =
            |atoms| stages.run("conformations", &(), |stage| ramachandran::count(stage, series, atoms));
        let ramachandran = atoms.as_deref().map(count).transpose()?.flatten();

        let (seed, memory) = (stages.seed(), stages.memory());
        let key = (signals, pairs, segments.length, smoothing, params.surrogates);
        let curves = stages.run("spectra", &key, |stage| schedule::estimate(stage, &setup, seed, memory))?;
        let test = |curve| Ok(Significance::new(&setup, &curves, curve));
        let tests = stages.run("peaks", &params.level, |stage| stage.map(curves.len(), test))?;
        Ok(Model { setup, curves, tests, ramachandran })
    }

    fn datasets() -> Vec<Dataset<'static>> {
        datasets::DATASETS.into()
    }

    fn write(model: &Model, results: &mut Results) -> Result<()> {
        datasets::write(model, results)
    }

    fn findings(model: &Model) -> Findings {
        findings::findings(model)
    }

    fn section(stored: &Stored, section: &mut Section) -> Result<()> {
        section::write(stored, section)
    }
}
