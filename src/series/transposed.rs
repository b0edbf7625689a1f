//! Turning frames, which ranks read in shares of time, into signals, which they hold whole.

use std::ops::Range;
use std::time::{Duration, Instant};

use ndarray::Array2;
use rayon::prelude::*;

use super::Series;
use crate::error::Result;
use crate::parallel::{Team, blocks};
use crate::store::Stage;

/// How many values a thread reads at once: few enough to be transposed within its cache.
const BLOCK_VALUES: usize = 1 << 16;
/// Fewer frames than this are not worth a read of their own.
const LEAST_BLOCK_FRAMES: usize = 16;
/// The blocks of a thread that are in flight at once.
const BLOCKS_A_ROUND: usize = 4;
/// Blocks grow while a round is quicker than this, as a frame may take a microsecond or a tenth of a second.
const QUICK_ROUND: Duration = Duration::from_millis(100);

/// The signals that one rank has asked for, over a stretch of frames that can move forward.
pub struct Transposed {
    /// For each rank, the signals that it holds.
    holdings: Vec<Vec<usize>>,
    frames: Range<usize>,
    series: Vec<Vec<f64>>,
    block_frames: usize,
}

impl Transposed {
    /// Collective. Several ranks may want the same signal.
    pub fn new(team: &Team, wanted: Vec<usize>) -> Result<Self> {
        let series = vec![Vec::new(); wanted.len()];
        Ok(Self {
            holdings: team.all_gather(wanted)?,
            frames: 0..0,
            series,
            block_frames: LEAST_BLOCK_FRAMES,
        })
    }

    /// Of the blocks in flight, as rows, as columns and as messages. Each signal that is held adds 8 a frame.
    pub fn bytes(width: usize) -> usize {
        let block = BLOCK_VALUES.max(LEAST_BLOCK_FRAMES * width) * size_of::<f64>();
        3 * BLOCKS_A_ROUND * rayon::current_num_threads() * block
    }

    /// Collective. Comes to hold `frames`, and reads only those that it does not hold yet. No checkpoint keeps
    /// them, so `tick` is called only if the job is to stop.
    pub fn advance(
        &mut self,
        stage: &mut Stage,
        signals: &Series,
        frames: Range<usize>,
        mut tick: impl FnMut(&mut Stage) -> Result<()>,
    ) -> Result<()> {
        let overlaps = self.frames.contains(&frames.start) && self.frames.end <= frames.end;
        let kept = if overlaps { self.frames.end - frames.start } else { 0 };
        for series in &mut self.series {
            series.drain(..series.len() - kept);
            series.reserve_exact(frames.len() - kept);
        }
        let (team, mut first) = (stage.team(), frames.start + kept);
        let count = BLOCKS_A_ROUND * team.workers()?;
        while first < frames.end {
            let (started, left) = (Instant::now(), frames.end - first);
            let most = (BLOCK_VALUES / signals.width()).min(left.div_ceil(count));
            let size = self.block_frames.min(most).max(LEAST_BLOCK_FRAMES);
            let round = blocks(left.min(count * size), size);
            let read = team.map_share(0..round.len(), |at| {
                signals.rows(first + round[at].start..first + round[at].end)
            })?;
            let parcels = self.holdings.iter().map(|wanted| columns(&read, wanted)).collect();
            for parcel in team.exchange::<Vec<Vec<f64>>>(parcels)? {
                self.series.iter_mut().zip(parcel).for_each(|(series, more)| series.extend(more));
            }
            first += count * size;
            if team.on_root(|| Ok(started.elapsed() < QUICK_ROUND))? {
                self.block_frames = self.block_frames.max(2 * size);
            }
            if stage.should_break_off()? {
                tick(stage)?;
            }
        }
        self.frames = frames;
        Ok(())
    }

    /// Part of the signal that was at `place` in this rank's list.
    pub fn series(&self, place: usize, frames: &Range<usize>) -> &[f64] {
        &self.series[place][frames.start - self.frames.start..frames.end - self.frames.start]
    }
}

/// The `wanted` columns of consecutive blocks of frames.
fn columns(blocks: &[Array2<f64>], wanted: &[usize]) -> Vec<Vec<f64>> {
    let frames = blocks.iter().map(Array2::nrows).sum();
    // Neighbouring columns share cache lines, so they are copied together.
    let copy = |neighbours: &[usize]| {
        let mut columns: Vec<Vec<f64>> = neighbours.iter().map(|_| Vec::with_capacity(frames)).collect();
        for block in blocks {
            for (values, &column) in columns.iter_mut().zip(neighbours) {
                block.column(column).for_each(|&value| values.push(value));
            }
        }
        columns
    };
    wanted.par_chunks(16).flat_map_iter(copy).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Stages;

    #[test]
    fn the_stretch_may_overlap_skip_or_go_back() {
        let table = Array2::from_shape_fn((3000, 40), |(frame, column)| (100 * frame + column) as f64);
        let series = Series::from_arrays([table.clone()], 1.0).unwrap();
        let (team, wanted) = (Team::alone(), [3, 39, 0]);
        let mut transposed = Transposed::new(&team, wanted.to_vec()).unwrap();
        for frames in [0..100, 50..2000, 2500..2501, 10..3000, 20..30] {
            let advance = |stage: &mut Stage| transposed.advance(stage, &series, frames.clone(), |_| Ok(()));
            Stages::detached(0).run("read", &(), advance).unwrap();
            for (place, column) in wanted.into_iter().enumerate() {
                let expected: Vec<f64> = frames.clone().map(|frame| table[[frame, column]]).collect();
                assert_eq!(transposed.series(place, &frames), expected);
            }
        }
    }
}
