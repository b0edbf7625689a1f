//! From the parameters to the model.

use super::{Model, Params, datasets, findings};
use crate::analysis::{Analysis, Plan};
use crate::error::Result;
use crate::report::Section;
use crate::series::Series;
use crate::store::{Dataset, Findings, Results, Revision, Stages, Stored};

/// A name as text, and again as HDF5 holds it.
const BYTES_PER_NAME: usize = 160;
/// The values in a block of rows.
const BLOCK_VALUES: usize = 1 << 17;
/// Each thread's blocks of a wave, and their copies on the way to rank 0.
const BLOCKS_IN_FLIGHT: usize = 16;

pub struct Estimator {
    features: Series,
    summary: String,
}

impl Analysis for Estimator {
    const NAME: &'static str = "features";
    const ABOUT: &'static str =
        "Write positions, forces, distances, dihedrals or their accelerations as a table of frames";
    const EXAMPLE: &'static str = "mdmine features -s protein.pdb -f run.xtc --kind dihedrals -o out";
    const TITLE: &'static str = "Features";
    const PAPERS: &'static [&'static str] = &[];
    const SYMBOLS: &'static str = "T frames, F columns.";
    const REVISION: Revision = Revision { current: 2, same_results_since: 1 };
    const STAGES_USE_UNITS: bool = false;

    type Params = Params;
    type Model = Model;

    fn needs_forces(params: &Params) -> bool {
        params.kind.needs_forces()
    }

    fn prepare(params: &Params, series: &Series) -> Result<(Self, Plan)> {
        let atoms = (!series.is_table()).then(|| series.select("all")).transpose()?;
        let features =
            atoms.as_ref().map_or_else(|| Ok(series.clone()), |atoms| series.of_kind(params.kind, atoms))?;
        let (width, summary) =
            (features.width(), findings::summary(params.kind, atoms.as_deref(), &features));
        let in_flight = BLOCKS_IN_FLIGHT * rayon::current_num_threads() * width.max(BLOCK_VALUES);
        let plan = Plan {
            atoms,
            notes: vec![summary.clone()],
            fixed_bytes: BYTES_PER_NAME * width + size_of::<f64>() * in_flight,
            capped_bytes: 0,
            to_shrink: "select fewer atoms",
        };
        Ok((Self { features: features.in_blocks_of(BLOCK_VALUES / width), summary }, plan))
    }

    fn fit(self, _: &Series, stages: &mut Stages) -> Result<Model> {
        let Self { features, summary } = self;
        let rows = |frames| Ok(features.rows(frames)?.into_raw_vec_and_offset().0);
        let values = features.spool(stages, "values", &(), features.width(), rows)?;
        Ok(Model { features, values, summary })
    }

    fn datasets() -> Vec<Dataset<'static>> {
        datasets::DATASETS.into()
    }

    fn write(model: &Model, results: &mut Results) -> Result<()> {
        datasets::write(model, results)
    }

    fn findings(model: &Model) -> Findings {
        Findings { summary: vec![model.summary.clone()], ..Findings::default() }
    }

    /// A table of features has nothing to draw.
    fn section(_: &Stored, _: &mut Section) -> Result<()> {
        Ok(())
    }
}
