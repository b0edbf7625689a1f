//! Each residue's state in each frame, as a spin of ±1.

mod features;
mod table;
mod trajectory;
mod two_means;

pub use features::Describer;
pub use table::from_table;
pub use trajectory::{SMALLEST_SAMPLE_BYTES, from_trajectory};

use serde::{Deserialize, Serialize};

use crate::numerics::bits::{BitMatrix, Kernel};

/// Frames in a piece of work. A multiple of 64, so that the pieces' words can simply be joined.
const BLOCK: usize = 256;

/// A bit for each residue and frame, set for +1.
#[derive(Serialize, Deserialize)]
pub struct Spins {
    pub frames: usize,
    /// One for each residue, padded with clear bits.
    pub columns: Vec<Vec<u64>>,
}

impl Spins {
    fn down(frames: usize, residues: usize) -> Self {
        Self { frames, columns: vec![vec![0; frames.div_ceil(64)]; residues] }
    }

    pub fn from_fn(frames: usize, residues: usize, is_up: impl Fn(usize, usize) -> bool) -> Self {
        let mut spins = Self::down(frames, residues);
        ndarray::indices((frames, residues))
            .into_iter()
            .for_each(|(at, i)| spins.raise_if(at, i, is_up(at, i)));
        spins
    }

    fn raise_if(&mut self, frame: usize, residue: usize, is_up: bool) {
        self.columns[residue][frame / 64] |= u64::from(is_up) << (frame % 64);
    }

    /// The blocks one after the other.
    fn joined(blocks: &[Self]) -> Self {
        let frames = blocks.iter().map(|block| block.frames).sum();
        let column = |residue: usize| {
            let mut words: Vec<u64> =
                blocks.iter().flat_map(|block| &block.columns[residue]).copied().collect();
            words.resize(BitMatrix::width_for(frames), 0);
            words
        };
        Self { frames, columns: (0..blocks[0].residues()).map(column).collect() }
    }

    pub fn residues(&self) -> usize {
        self.columns.len()
    }

    pub fn is_up(&self, frame: usize, residue: usize) -> bool {
        self.columns[residue][frame / 64] >> (frame % 64) & 1 == 1
    }

    /// Drops the residues that never change, and returns the places that the others had.
    pub fn keep_changing(&mut self) -> Vec<usize> {
        let frames = self.frames;
        let changes =
            |column: &Vec<u64>| (1..frames).contains(&(Kernel::current().count(column, column) as usize));
        let kept = (0..self.residues()).filter(|&residue| changes(&self.columns[residue])).collect();
        self.columns.retain(changes);
        kept
    }
}
