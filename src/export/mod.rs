//! `mdmine features`: the time series that the analyses see, written out for other tools.

use crate::analysis::{Analysis, Plan};
use crate::error::Result;
use crate::features::{FeatureKind, Features, Input};
use crate::parallel::blocks;
use crate::store::{Findings, Results, Stages};
use crate::units::{bytes, counted};

/// The values in a block of rows. Only a few blocks are in memory at once.
const BLOCK_VALUES: usize = 1 << 17;
/// A name as text, and again as HDF5 holds it.
const BYTES_PER_NAME: usize = 160;

#[derive(clap::Args)]
pub struct Options {
    /// What to write for each frame. With --series, the tables' columns are written instead
    #[arg(long, value_enum, default_value_t = FeatureKind::Positions)]
    kind: FeatureKind,
}

pub struct Export {
    kind: FeatureKind,
    /// `None` with `--series`.
    atoms: Option<Vec<usize>>,
    summary: String,
}

fn features<'a>(input: &'a Input, kind: FeatureKind, atoms: Option<&[usize]>) -> Result<Features<'a>> {
    atoms.map_or_else(|| Features::series(input), |atoms| Features::new(input, kind, atoms))
}

/// Collective. Ranks and threads compute a block of rows each, and rank 0 writes them, round after round.
fn stream_rows(features: &Features, frames: usize, results: &Results) -> Result<()> {
    let team = results.team();
    let workers: usize = team.all_gather(rayon::current_num_threads())?.into_iter().sum();
    results.reserve::<f64>("values", &[frames, features.width()])?;
    for round in blocks(frames, BLOCK_VALUES / features.width()).chunks(workers) {
        let read = |block: usize| Ok((round[block].start, features.read(round[block].clone())?));
        team.collect(team.map_share(0..round.len(), read)?, |blocks| {
            blocks.iter().try_for_each(|(first, rows)| results.put_rows("values", *first, rows.view()))
        })?;
    }
    Ok(())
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
        let origin = match &atoms {
            Some(atoms) => {
                let name = format!("{kind:?}").to_lowercase();
                format!("{name} of {}, in {}", counted(atoms.len(), "atom"), kind.unit())
            }
            None => "the tables".into(),
        };
        let (rows, columns, size) =
            (counted(frames, "frame"), counted(width, "column"), bytes(8 * frames * width));
        let summary = format!("/features/values: {rows} by {columns} ({origin}), {size}");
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
        if results.team().is_root() {
            results.put_texts("names", features.names())?;
        }
        if self.atoms.is_some() {
            results.set_text("unit", self.kind.unit())?;
        }
        stream_rows(&features, input.timeline().frames(), results)
    }

    fn findings(&self, _: &Input, (): &()) -> Findings {
        Findings { summary: vec![self.summary.clone()], ..Findings::default() }
    }
}
