//! The pass for sums that are too large to make anew for each block, such as a histogram for every pair of atoms.
//!
//! Each rank holds one set of totals, and adds its blocks to them in place. Which blocks it is given together
//! depends on the clock, so the totals must be exact: counts, bits or extremes.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::{BlockCache, Series};
use crate::error::Result;
use crate::numerics::bits::BitMatrix;
use crate::parallel::{Message, Team};
use crate::store::Stage;

/// Frames in a block: one word of bits.
pub const WORD_FRAMES: usize = 64;
/// The most blocks that a rank works on at once.
const BATCH: usize = 32;

/// One atom, by axis and frame, so that a pair's distances in all frames are computed side by side.
type Track = [[f32; WORD_FRAMES]; 3];

/// What a sweep adds up.
pub trait Totals: Message {
    /// Collective. Gives every rank the totals of all.
    fn pool(&mut self, team: &Team) -> Result<()>;
}

impl Totals for Vec<u64> {
    fn pool(&mut self, team: &Team) -> Result<()> {
        team.sum(self)
    }
}

/// No two ranks may set the same bit.
impl Totals for BitMatrix {
    fn pool(&mut self, team: &Team) -> Result<()> {
        team.sum(self.words_mut())
    }
}

pub struct PositionBlock<'a> {
    pub index: usize,
    /// The frames past this many repeat the last one.
    pub len: usize,
    tracks: Cow<'a, [Track]>,
}

impl PositionBlock<'_> {
    #[inline(always)]
    pub fn distances(&self, [i, j]: [u32; 2]) -> [f32; WORD_FRAMES] {
        let (a, b) = (&self.tracks[i as usize], &self.tracks[j as usize]);
        let mut distances = [0.0; WORD_FRAMES];
        for (frame, distance) in distances.iter_mut().enumerate() {
            let (x, y, z) = (a[0][frame] - b[0][frame], a[1][frame] - b[1][frame], a[2][frame] - b[2][frame]);
            *distance = (x * x + y * y + z * z).sqrt();
        }
        distances
    }

    /// Each frame's number in the whole series, and its positions.
    pub fn frames(&self) -> impl Iterator<Item = (usize, Vec<[f32; 3]>)> {
        let positions =
            |frame: usize| self.tracks.iter().map(|[x, y, z]| [x[frame], y[frame], z[frame]]).collect();
        (0..self.len).map(move |frame| (WORD_FRAMES * self.index + frame, positions(frame)))
    }
}

/// A series of positions, in blocks that are dealt round the ranks and kept if they fit.
pub struct PositionBlocks<'a> {
    pub series: &'a Series,
    cache: BlockCache<Track>,
    /// In blocks.
    room: usize,
}

impl<'a> PositionBlocks<'a> {
    /// The bytes of the blocks that a rank works on, and those over all ranks that would keep every block.
    pub fn bytes(series: &Series) -> [usize; 2] {
        [BATCH, series.frames().div_ceil(WORD_FRAMES)].map(|blocks| blocks * block_bytes(series))
    }

    pub fn new(series: &'a Series, memory: usize) -> Self {
        let cache = BlockCache::new(series.frames().div_ceil(WORD_FRAMES), 1, series.width() / 3, memory);
        Self { series, cache, room: memory / block_bytes(series) }
    }

    pub fn count(&self) -> usize {
        self.series.frames().div_ceil(WORD_FRAMES)
    }

    /// Whether another sweep costs no reading. All ranks give the same answer.
    pub fn are_all_kept(&self, team: &Team) -> bool {
        self.room >= self.count().div_ceil(team.size())
    }

    pub fn read(&self, index: usize) -> Result<PositionBlock<'_>> {
        let frames = WORD_FRAMES * index..self.series.frames().min(WORD_FRAMES * (index + 1));
        let tracks = self.cache.read(index..index + 1, |_| {
            let mut tracks = vec![[[0.0; WORD_FRAMES]; 3]; self.series.width() / 3];
            self.series.for_each_frame(frames.clone(), |number, frame| {
                let place = number - frames.start;
                let end = if number + 1 == frames.end { WORD_FRAMES } else { place + 1 };
                for (track, position) in tracks.iter_mut().zip(&frame.positions) {
                    (0..3).for_each(|axis| track[axis][place..end].fill(position[axis]));
                }
                Ok(())
            })?;
            Ok(tracks)
        })?;
        Ok(PositionBlock { index, len: frames.len(), tracks })
    }

    /// This rank's blocks among `indices`.
    pub fn mine(&self, team: &Team, indices: impl Iterator<Item = usize>) -> Result<Vec<PositionBlock<'_>>> {
        let mine: Vec<usize> = indices.filter(|index| index % team.size() == team.rank()).collect();
        // Collected first, so that the error is always that of the earliest block.
        let blocks: Vec<Result<_>> = mine.into_par_iter().map(|index| self.read(index)).collect();
        blocks.into_iter().collect()
    }

    /// Collective; the whole of a stage. `add` is given every block once, and may use the rank's threads.
    pub fn sweep<T: Totals>(
        &self,
        stage: &mut Stage,
        empty: impl Fn() -> T,
        add: impl Fn(&mut T, &[PositionBlock]),
    ) -> Result<T> {
        let add = |totals: &mut T, _, blocks: &[PositionBlock]| add(totals, blocks);
        Ok(self.sweep_in_groups(stage, [1, 1], |_| empty(), add, |totals| vec![totals])?.remove(0))
    }

    /// Like [`Self::sweep`], for `items` whose totals fit in memory only `at_once`. Each group takes a pass, and
    /// `finish` then turns its totals into a result for each of its items.
    pub fn sweep_in_groups<T: Totals, R: Message>(
        &self,
        stage: &mut Stage,
        [items, at_once]: [usize; 2],
        empty: impl Fn(usize) -> T,
        add: impl Fn(&mut T, Range<usize>, &[PositionBlock]),
        finish: impl Fn(T) -> Vec<R>,
    ) -> Result<Vec<R>> {
        let (team, blocks) = (stage.team(), self.count());
        let (mut results, mut resumed): (Vec<R>, Option<(usize, usize, T)>) =
            stage.resume()?.unwrap_or_default();
        while results.len() < items {
            // Totals that have been pooled must live on in one rank only.
            let (len, mut done, pooled) = match resumed.take() {
                Some((len, done, totals)) => (len, done, team.is_root().then_some(totals)),
                None => (at_once.min(items - results.len()), 0, None),
            };
            let (group, mut totals) =
                (results.len()..results.len() + len, pooled.unwrap_or_else(|| empty(len)));
            while done < blocks {
                let wave = stage.next_wave(done..blocks.min(done + BATCH * team.size()))?;
                done = wave.end;
                add(&mut totals, group.clone(), &self.mine(team, wave)?);
                if (group.end, done) == (items, blocks) {
                    break;
                }
                let share = (group.start as f64 + (len * done) as f64 / blocks as f64) / items as f64;
                let mut unpooled = Some(&mut totals);
                stage.tick_with(share, || {
                    let totals = unpooled.take().expect("a tick gathers once");
                    totals.pool(team)?;
                    Ok((&results, Some((len, done, totals))))
                })?;
                if unpooled.is_none() && !team.is_root() {
                    totals = empty(len);
                }
            }
            totals.pool(team)?;
            results.extend(finish(totals));
        }
        Ok(results)
    }
}

fn block_bytes(positions: &Series) -> usize {
    positions.width() / 3 * size_of::<Track>()
}
