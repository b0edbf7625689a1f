//! The selected atoms' positions, in blocks of frames that are dealt round the ranks and kept if they fit.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::atoms::Pair;
use crate::error::Result;
use crate::parallel::Team;
use crate::series::FrameSource;
use crate::store::Stage;

/// Frames in a block: one word of occurrence bits.
pub const BLOCK: usize = 64;
/// The most blocks that a rank works on at once.
const BATCH: usize = 32;

#[derive(Clone)]
pub struct Block {
    pub index: usize,
    /// The frames past this many repeat the last one.
    pub len: usize,
    /// By atom, axis and frame, so that a pair's distances in all frames are computed side by side.
    values: Vec<[[f32; BLOCK]; 3]>,
}

impl Block {
    #[inline(always)]
    pub fn distances(&self, [i, j]: Pair) -> [f32; BLOCK] {
        let (a, b) = (&self.values[i as usize], &self.values[j as usize]);
        let mut distances = [0.0; BLOCK];
        for (frame, distance) in distances.iter_mut().enumerate() {
            let (x, y, z) = (a[0][frame] - b[0][frame], a[1][frame] - b[1][frame], a[2][frame] - b[2][frame]);
            *distance = (x * x + y * y + z * z).sqrt();
        }
        distances
    }

    /// Each frame's number in the whole input, and its positions.
    pub fn frames(&self) -> impl Iterator<Item = (usize, Vec<[f32; 3]>)> {
        let positions =
            |frame: usize| self.values.iter().map(|[x, y, z]| [x[frame], y[frame], z[frame]]).collect();
        (0..self.len).map(move |frame| (BLOCK * self.index + frame, positions(frame)))
    }
}

pub struct Coordinates<'a> {
    pub source: FrameSource<'a>,
    team: &'a Team,
    atoms: usize,
    pub frames: usize,
    /// This rank's first blocks.
    kept: Vec<OnceLock<Block>>,
}

impl<'a> Coordinates<'a> {
    pub fn bytes(atoms: usize, frames: usize) -> usize {
        12 * atoms * frames.next_multiple_of(BLOCK)
    }

    /// The bytes of the blocks that are being worked on.
    pub fn batch_bytes(atoms: usize) -> usize {
        Self::bytes(atoms, BATCH * BLOCK)
    }

    pub fn new(source: FrameSource<'a>, team: &'a Team, atoms: usize, frames: usize, memory: usize) -> Self {
        let room = (memory / Self::bytes(atoms, BLOCK)).min(frames.div_ceil(BLOCK).div_ceil(team.size()));
        Self { source, team, atoms, frames, kept: vec![OnceLock::new(); room] }
    }

    pub fn blocks(&self) -> usize {
        self.frames.div_ceil(BLOCK)
    }

    /// Whether another pass costs no reading. All ranks give the same answer.
    pub fn are_all_kept(&self) -> bool {
        self.kept.len() * self.team.size() >= self.blocks()
    }

    fn decode(&self, index: usize) -> Result<Block> {
        let frames = BLOCK * index..self.frames.min(BLOCK * (index + 1));
        let mut values = vec![[[0.0; BLOCK]; 3]; self.atoms];
        self.source.for_each(frames.clone(), |number, frame| {
            let end = if number + 1 == frames.end { BLOCK } else { number % BLOCK + 1 };
            for (values, position) in values.iter_mut().zip(&frame.positions) {
                (0..3).for_each(|axis| values[axis][number % BLOCK..end].fill(position[axis]));
            }
            Ok(())
        })?;
        Ok(Block { index, len: frames.len(), values })
    }

    fn block(&self, index: usize) -> Result<Cow<'_, Block>> {
        match self.kept.get(index / self.team.size()) {
            None => self.decode(index).map(Cow::Owned),
            Some(slot) => {
                if slot.get().is_none() {
                    _ = slot.set(self.decode(index)?);
                }
                Ok(Cow::Borrowed(slot.wait()))
            }
        }
    }

    /// This rank's blocks among `indices`.
    pub fn mine(&self, indices: impl Iterator<Item = usize>) -> Result<Vec<Cow<'_, Block>>> {
        let mine: Vec<usize> = indices.filter(|index| index % self.team.size() == self.team.rank()).collect();
        let blocks: Vec<Result<_>> = mine.into_par_iter().map(|index| self.block(index)).collect();
        blocks.into_iter().collect()
    }

    /// Collective. The blocks to do next when `done` are done, and this rank's part of them.
    pub fn next_wave(&self, stage: &mut Stage, done: usize) -> Result<(Range<usize>, Vec<Cow<'_, Block>>)> {
        let wave = stage.next_wave(done..self.blocks().min(done + BATCH * self.team.size()))?;
        Ok((wave.clone(), self.mine(wave)?))
    }
}
