//! The loop over the frames. An analysis says what to do with a block of them; a pass shares the blocks among
//! ranks and threads, shows progress, writes checkpoints and stops when asked. Each is collective.

use std::ops::Range;

use bytemuck::Pod;

use super::superposition::{Alignment, Reference};
use super::{Jump, Series};
use crate::error::Result;
use crate::molecule::geometry::{Vector, add, scale};
use crate::parallel::{Message, Partials, blocks};
use crate::store::{Key, Spool, Stage, Stages};

const MOST_SUPERPOSITION_PASSES: usize = 25;

/// For passes whose results are as large as their frames: waves that grew with the clock would hold ever more.
fn in_steady_waves(
    stage: &mut Stage,
    len: usize,
    mut work: impl FnMut(&mut Stage, Range<usize>) -> Result<()>,
) -> Result<()> {
    stage.keep_waves_steady();
    let mut done = 0;
    while done < len {
        let wave = stage.next_wave(done..len)?;
        done = wave.end;
        work(stage, wave)?;
    }
    Ok(())
}

impl Series {
    /// Reading by these keeps the cache in use.
    pub(crate) fn blocks(&self) -> Vec<Range<usize>> {
        blocks(self.frames(), self.block_frames)
    }

    /// For a stage that goes over items of its own, and reads this series for them: a rank then gets the same
    /// items in each pass, and finds their frames in its cache.
    pub(crate) fn keep_shares(&self, stage: &mut Stage) {
        if self.cache.is_some() && stage.team().size() > 1 {
            stage.keep_waves_steady();
        }
    }

    /// The whole of a stage. Merges what `work` makes of each block, in a fixed tree.
    pub(crate) fn reduce<T: Message>(
        &self,
        stage: &mut Stage,
        work: impl Fn(Range<usize>) -> Result<T> + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        let blocks = self.blocks();
        self.keep_shares(stage);
        stage.reduce(blocks.len(), |block| work(blocks[block].clone()), merge)
    }

    /// The whole of a stage. What `work` makes of each block, in order, on every rank.
    pub(crate) fn map<T: Message>(
        &self,
        stage: &mut Stage,
        work: impl Fn(Range<usize>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let blocks = self.blocks();
        self.keep_shares(stage);
        stage.map(blocks.len(), |block| work(blocks[block].clone()))
    }

    /// The whole of a stage that is not saved. `work` gives `width` values for each frame, and every rank gets all.
    pub(crate) fn gather<T: Message>(
        &self,
        stage: &mut Stage,
        width: usize,
        work: impl Fn(Range<usize>) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let (blocks, mut all) = (self.blocks(), Vec::with_capacity(self.frames() * width));
        in_steady_waves(stage, blocks.len(), |stage, wave| {
            stage.show(wave.start as f64 / blocks.len() as f64);
            all.extend(stage.team().map(wave, |block| work(blocks[block].clone()))?.into_iter().flatten());
            Ok(())
        })?;
        Ok(all)
    }

    /// A stage. `work` gives `width` values for each frame of a block, and rank 0 gets them all on disk.
    pub(crate) fn spool<T: Pod + Message + Sync>(
        &self,
        stages: &mut Stages,
        name: &str,
        depends_on: &impl Key,
        width: usize,
        work: impl Fn(Range<usize>) -> Result<Vec<T>> + Sync,
    ) -> Result<Spool<T>> {
        stages.spool(name, &(self, depends_on), [self.frames(), width], |stage, filling| {
            let blocks: Vec<_> =
                self.blocks().into_iter().filter(|block| filling.lacks(block.start)).collect();
            in_steady_waves(stage, blocks.len(), |stage, wave| {
                filling.add_computed(stage, wave, |block| {
                    Ok((blocks[block].start, work(blocks[block].clone())?))
                })
            })
        })
    }

    /// The stage `superpose`. These positions without the tumbling and drift of the molecule.
    pub(crate) fn superposed(&self, alignment: Alignment, stages: &mut Stages) -> Result<Self> {
        let reference = stages
            .run("superpose", &(self, alignment.word()), |stage| self.find_reference(alignment, stage))?;
        Ok(self.superposed_on(reference))
    }

    fn find_reference(&self, alignment: Alignment, stage: &mut Stage) -> Result<Reference> {
        let start = Reference::start(&self.positions(0..1)?, alignment);
        let (mut reference, mut partials) = stage.resume()?.unwrap_or((start, Partials::default()));
        let blocks = self.blocks();
        self.keep_shares(stage);
        while !reference.settled && reference.passes < MOST_SUPERPOSITION_PASSES {
            let share_done = |blocks_done: usize| {
                let passes = reference.passes as f64 + blocks_done as f64 / blocks.len() as f64;
                passes / (passes + 2.0)
            };
            let sum = stage.reduce_from(
                std::mem::take(&mut partials),
                blocks.len(),
                |block| Ok(reference.fitted_sum(&self.positions(blocks[block].clone())?)),
                |a, b| a.into_iter().zip(b).map(|(a, b)| add(a, b)).collect(),
                |stage, partials| stage.tick(share_done(partials.done()), &(&reference, partials)),
            )?;
            let mean: Vec<Vector> =
                sum.into_iter().map(|sum| scale(sum, (self.frames() as f64).recip())).collect();
            let share_done = share_done(blocks.len());
            reference = reference.after(&mean, alignment);
            stage.tick(share_done, &(&reference, &partials))?;
        }
        Ok(reference)
    }

    /// The whole of a stage. Where molecules were put back into the cell, for [`Series::unwrapped`].
    pub(crate) fn find_jumps(&self, stage: &mut Stage) -> Result<Vec<Jump>> {
        let mut has_cell = false;
        if self.is_table() {
            return Ok(Vec::new());
        }
        self.for_each_frame(0..1, |_, frame| {
            has_cell = frame.cell.is_some();
            Ok(())
        })?;
        Ok(if has_cell { self.map(stage, |frames| self.jumps(frames))?.concat() } else { Vec::new() })
    }
}
