//! The datasets of `mdmine features`.

use super::Export;
use crate::error::Result;
use crate::series::Features;
use crate::parallel::blocks;
use crate::store::Results;

/// The values in a block of rows. Only a few blocks are in memory at once.
pub const BLOCK_VALUES: usize = 1 << 17;

pub fn write(export: &Export, features: &Features, frames: usize, results: &Results) -> Result<()> {
    if results.team().is_root() {
        results.put_texts("names", features.names())?;
    }
    if export.atoms.is_some() {
        results.set_text("unit", export.kind.unit())?;
    }
    stream_rows(features, frames, results)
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
