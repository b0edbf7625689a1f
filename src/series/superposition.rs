//! Positions with the tumbling and drift of the molecule removed.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::cache::BlockCache;
use crate::error::Result;
use crate::molecule::geometry::{Vector, add, squared_distance, widen};
use crate::molecule::{CORE_TOLERANCE, Motion};
use crate::parameters::choices;

/// A mean of plain fits has settled when its atoms move by less than this root mean square, in Å.
const PLAIN_TOLERANCE: f64 = 1e-4;

choices! {
    /// How frames are superposed.
    pub enum Alignment {
        /// Onto the mean structure, with far-moved atoms weighing little, so that the rigid core leads.
        Weighted = "weighted",
        /// Onto the mean structure, until it settles.
        Iterative = "iterative",
        /// Onto the first frame.
        Kabsch = "kabsch",
    }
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
    /// One structure, as it is.
    pub fn of(positions: &[[f32; 3]]) -> Self {
        Self {
            positions: positions.iter().copied().map(widen).collect(),
            weighted: false,
            passes: 0,
            settled: true,
        }
    }

    /// Where the search for a reference begins.
    pub(super) fn start(first_frame: &[[f32; 3]], alignment: Alignment) -> Self {
        Self { settled: alignment == Alignment::Kabsch, ..Self::of(first_frame) }
    }

    /// The motion that superposes a frame.
    pub fn fit(&self, frame: &[[f32; 3]]) -> Motion {
        match self.weighted {
            true => Motion::fit_core(frame, &self.positions),
            false => Motion::fit(frame, &self.positions, None),
        }
    }

    /// The reference for the next pass, from the mean of the frames as they were fitted onto this one.
    pub(super) fn after(&self, mean: &[Vector], alignment: Alignment) -> Self {
        let motion = Motion::fit(mean, &self.positions, None);
        let positions: Vec<Vector> = mean.iter().map(|&atom| motion.apply(atom)).collect();
        let moved: f64 = positions.iter().zip(&self.positions).map(|(&a, &b)| squared_distance(a, b)).sum();
        let tolerance = if self.weighted { CORE_TOLERANCE } else { PLAIN_TOLERANCE };
        let settled = moved < tolerance.powi(2) * mean.len() as f64;
        Self { positions, weighted: alignment == Alignment::Weighted, passes: self.passes + 1, settled }
    }

    /// The sum of some frames, each fitted onto this.
    pub(super) fn fitted_sum(&self, frames: &[[f32; 3]]) -> Vec<Vector> {
        let mut sum = vec![[0.0; 3]; self.positions.len()];
        for frame in frames.chunks(sum.len()) {
            let motion = self.fit(frame);
            sum.iter_mut().zip(frame).for_each(|(sum, &atom)| *sum = add(*sum, motion.apply(atom)));
        }
        sum
    }
}

/// A reference, and the fits onto it that are kept.
pub struct Superposition {
    pub reference: Reference,
    fits: BlockCache<Motion>,
}

impl Superposition {
    /// The bytes of all fits.
    pub fn bytes(frames: usize) -> usize {
        frames * size_of::<Motion>()
    }

    pub fn new(reference: Reference, frames: usize, block_frames: usize, memory: usize) -> Self {
        Self { reference, fits: BlockCache::new(frames, block_frames, 1, memory) }
    }

    /// The rows of `frames`, from their `stored` positions.
    pub fn place(&self, frames: Range<usize>, stored: &[[f32; 3]]) -> Result<Vec<f64>> {
        let atoms = self.reference.positions.len();
        let fits = self.fits.read(frames.clone(), |part| {
            let part = stored.chunks(atoms).skip(part.start - frames.start).take(part.len());
            Ok(part.map(|frame| self.reference.fit(frame)).collect())
        })?;
        let mut placed = Vec::with_capacity(stored.len());
        for (frame, motion) in stored.chunks(atoms).zip(fits.iter()) {
            placed.extend(frame.iter().map(|&atom| motion.apply(atom)));
        }
        Ok(placed.into_flattened())
    }
}
