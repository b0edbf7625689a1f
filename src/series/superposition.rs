//! Positions with the tumbling and drift of the molecule removed.

use std::ops::Range;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::cache::{BlockCache, block_frames, sweep_from};
use super::{FrameSource, Input, Wanted};
use crate::error::Result;
use crate::molecule::geometry::{Vector, add, scale, squared_distance, widen};
use crate::molecule::{CORE_TOLERANCE, Motion};
use crate::parallel::Partials;
use crate::store::Stage;

/// A mean of plain fits has settled when its atoms move by less than this root mean square, in Å.
const PLAIN_TOLERANCE: f64 = 1e-4;
const MOST_PASSES: usize = 25;

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Alignment {
    /// Onto the mean structure, with far-moved atoms weighing little, so that the rigid core leads
    Weighted,
    /// Onto the mean structure, until it settles
    Iterative,
    /// Onto the first frame
    Kabsch,
}

/// What every frame is fitted onto.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reference {
    pub positions: Vec<Vector>,
    weighted: bool,
    /// Over the frames, to find it.
    pub passes: usize,
    pub settled: bool,
}

impl Reference {
    /// The motion that superposes a frame.
    pub fn fit(&self, frame: &[[f32; 3]]) -> Motion {
        match self.weighted {
            true => Motion::fit_core(frame, &self.positions),
            false => Motion::fit(frame, &self.positions, None),
        }
    }

    /// The reference for the next pass, from the mean of the frames as they were fitted onto this one.
    fn after(&self, mean: &[Vector], alignment: Alignment) -> Self {
        let motion = Motion::fit(mean, &self.positions, None);
        let positions: Vec<Vector> = mean.iter().map(|&atom| motion.apply(atom)).collect();
        let moved: f64 = positions.iter().zip(&self.positions).map(|(&a, &b)| squared_distance(a, b)).sum();
        let tolerance = if self.weighted { CORE_TOLERANCE } else { PLAIN_TOLERANCE };
        let settled = moved < tolerance.powi(2) * mean.len() as f64;
        Self { positions, weighted: alignment == Alignment::Weighted, passes: self.passes + 1, settled }
    }
}

/// Superposed positions as features, x, y and z for each atom. The decoded frames and their fits are cached.
///
/// ```text
/// let frames = Superposed::new(input, atoms, stages.memory())?;
/// let reference = stages.run("superpose", &alignment, |stage| frames.find_reference(alignment, stage))?;
/// let rows = frames.read(&reference, 0..100)?;
/// ```
pub struct Superposed<'a> {
    source: FrameSource<'a>,
    atoms: usize,
    frames: usize,
    stored: BlockCache<[f32; 3]>,
    fits: BlockCache<Motion>,
}

impl<'a> Superposed<'a> {
    /// The bytes, over all ranks, that would spare every second decode and fit.
    pub fn cache_bytes(frames: usize, atoms: usize) -> usize {
        frames * (atoms * size_of::<[f32; 3]>() + size_of::<Motion>())
    }

    pub fn new(input: &'a Input, atoms: &[usize], memory: usize) -> Result<Self> {
        let (frames, block) = (input.timeline().frames(), block_frames(3 * atoms.len()));
        let for_fits = (frames * size_of::<Motion>()).min(memory / 4);
        Ok(Self {
            source: input.frames(atoms, Wanted::default())?,
            atoms: atoms.len(),
            frames,
            stored: BlockCache::new(frames, block, atoms.len(), memory - for_fits),
            fits: BlockCache::new(frames, block, 1, for_fits),
        })
    }

    /// Reading by these keeps the cache in use.
    pub fn blocks(&self) -> Vec<Range<usize>> {
        self.stored.blocks()
    }

    /// Collective; the whole of a stage.
    pub fn find_reference(&self, alignment: Alignment, stage: &mut Stage) -> Result<Reference> {
        let first_frame = self.source.positions(0..1)?.into_iter().map(widen).collect();
        let settled = alignment == Alignment::Kabsch;
        let start = Reference { positions: first_frame, weighted: false, passes: 0, settled };
        let (mut reference, mut partials) = stage.resume()?.unwrap_or((start, Partials::default()));
        let blocks = self.blocks();
        while !reference.settled && reference.passes < MOST_PASSES {
            let share_done = |blocks_done: usize| {
                let passes = reference.passes as f64 + blocks_done as f64 / blocks.len() as f64;
                passes / (passes + 2.0)
            };
            let sum = sweep_from(
                stage.team(),
                std::mem::take(&mut partials),
                blocks.len(),
                |block| self.fitted_sum(&reference, blocks[block].clone()),
                |a, b| a.into_iter().zip(b).map(|(a, b)| add(a, b)).collect(),
                |partials| stage.tick(share_done(partials.done()), &(&reference, partials)),
            )?;
            let mean: Vec<Vector> =
                sum.into_iter().map(|sum| scale(sum, (self.frames as f64).recip())).collect();
            let share_done = share_done(blocks.len());
            reference = reference.after(&mean, alignment);
            stage.tick(share_done, &(&reference, &partials))?;
        }
        Ok(reference)
    }

    fn fitted_sum(&self, reference: &Reference, frames: Range<usize>) -> Result<Vec<Vector>> {
        let mut sum = vec![[0.0; 3]; self.atoms];
        for frame in self.stored.read(frames, |frames| self.source.positions(frames))?.chunks(self.atoms) {
            let motion = reference.fit(frame);
            sum.iter_mut().zip(frame).for_each(|(sum, &atom)| *sum = add(*sum, motion.apply(atom)));
        }
        Ok(sum)
    }

    /// One row for each of `frames`. Every call must give the same `reference`, because the fits are kept.
    /// Not collective, and safe from many threads.
    pub fn read(&self, reference: &Reference, frames: Range<usize>) -> Result<Array2<f64>> {
        let stored = self.stored.read(frames.clone(), |frames| self.source.positions(frames))?;
        let fits = self.fits.read(frames.clone(), |part| {
            let part = stored.chunks(self.atoms).skip(part.start - frames.start).take(part.len());
            Ok(part.map(|frame| reference.fit(frame)).collect())
        })?;
        let mut placed = Vec::with_capacity(stored.len());
        for (frame, motion) in stored.chunks(self.atoms).zip(fits.iter()) {
            placed.extend(frame.iter().map(|&atom| motion.apply(atom)));
        }
        let shape = (frames.len(), 3 * self.atoms);
        Ok(Array2::from_shape_vec(shape, placed.into_flattened()).expect("every frame has every atom"))
    }
}
