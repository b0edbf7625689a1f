//! For `--save-occurrence`: the frames of one substructure after another, which can take gigabytes.

use super::edges::{Edges, Substructure, offsets};
use crate::error::Result;
use crate::numerics::bits::ones;
use crate::parallel::blocks;
use crate::store::{Spool, Stages};

/// The bits in one piece of work, of which about half at most are set.
const PIECE_BITS: usize = 1 << 20;

/// Each thread's pieces of a wave, and their copies on the way to rank 0.
pub fn bytes(frames: usize) -> usize {
    16 * rayon::current_num_threads() * size_of::<i32>() * PIECE_BITS.max(frames) / 2
}

pub fn spool(edges: &Edges, substructures: &[Substructure], stages: &mut Stages) -> Result<Spool<i32>> {
    let starts = offsets(substructures.iter().map(|found| found.support as usize));
    let mut pieces = blocks(substructures.len(), PIECE_BITS / edges.frames);
    stages.spool("occurrence", &(), [starts[substructures.len()], 1], |stage, filling| {
        pieces.retain(|piece| filling.lacks(starts[piece.start]));
        // Waves that grew with the clock would hold ever more frames.
        stage.keep_waves_steady();
        while !pieces.is_empty() {
            let wave = stage.next_wave(0..pieces.len())?;
            let mine = stage.team().map_share(wave.clone(), |piece| {
                let vectors = edges.vectors(substructures[pieces[piece].clone()].iter());
                let frames = vectors.all_rows().into_iter().flat_map(ones).map(|frame| frame as i32);
                Ok((starts[pieces[piece].start], frames.collect()))
            })?;
            filling.add(stage, mine)?;
            pieces.drain(wave);
        }
        Ok(())
    })
}
