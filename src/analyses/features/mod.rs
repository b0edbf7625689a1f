//! `mdmine features`: the time series that the analyses see, written out for other tools.

mod findings;
mod params;
mod datasets;

use crate::analysis::{Analysis, Plan};
use crate::error::Result;
use crate::series::{FeatureKind, Features, Input};
use crate::store::{Findings, Results, Stages};
use params::Options;
use datasets::BLOCK_VALUES;

/// A name as text, and again as HDF5 holds it.
const BYTES_PER_NAME: usize = 160;

pub struct Export {
    kind: FeatureKind,
    /// `None` with `--series`.
    atoms: Option<Vec<usize>>,
    summary: String,
}

fn features<'a>(input: &'a Input, kind: FeatureKind, atoms: Option<&[usize]>) -> Result<Features<'a>> {
    atoms.map_or_else(|| Features::series(input), |atoms| Features::new(input, kind, atoms))
}

impl Analysis for Export {
    const NAME: &'static str = "features";
    const ABOUT: &'static str =
        "Write positions, forces, distances, dihedrals or their accelerations as a table of frames";
    const EXAMPLE: &'static str = "mdmine features -s protein.pdb -f run.xtc --kind dihedrals -o out";

    type Options = Options;
    type Output = ();

    fn needs_forces(options: &Options) -> bool {
        options.kind.needs_forces()
    }

    fn prepare(Options { kind }: Options, input: &Input) -> Result<(Self, Plan)> {
        let atoms = (!input.is_series()).then(|| input.select("all")).transpose()?;
        let (frames, width) = (input.timeline().frames(), features(input, kind, atoms.as_deref())?.width());
        let summary = findings::summary(kind, atoms.as_deref(), frames, width);
        let plan = Plan {
            atoms: atoms.clone(),
            notes: vec![summary.clone()],
            fixed_bytes: BYTES_PER_NAME * width + 16 * width.max(BLOCK_VALUES) * rayon::current_num_threads(),
            capped_bytes: 0,
            to_shrink: "select fewer atoms",
        };
        Ok((Self { kind, atoms, summary }, plan))
    }

    /// The rows are computed as they are written, since they need not fit in memory.
    fn run(&self, _: &Input, _: &mut Stages) -> Result<()> {
        Ok(())
    }

    fn write(&self, input: &Input, (): &(), results: &mut Results) -> Result<()> {
        let features = features(input, self.kind, self.atoms.as_deref())?;
        datasets::write(self, &features, input.timeline().frames(), results)
    }

    fn findings(&self, _: &Input, (): &()) -> Findings {
        Findings { summary: vec![self.summary.clone()], ..Findings::default() }
    }
}
