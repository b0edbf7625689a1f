//! One pass over the frames for what needs no transform: the signals' means, and the pairs' distances.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::network::Network;
use crate::error::Result;
use crate::formats::Frame;
use crate::molecule::geometry::{norm, subtract};
use crate::series::{Series, centres};
use crate::store::Stage;

pub const BLOCK_FRAMES: usize = 256;

/// One column within one run.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Extent {
    pub sum: f64,
    pub low: f64,
    pub high: f64,
}

impl Extent {
    const EMPTY: Self = Self { sum: 0.0, low: f64::INFINITY, high: f64::NEG_INFINITY };

    fn add(&mut self, Self { sum, low, high }: Self) {
        *self = Self { sum: self.sum + sum, low: self.low.min(low), high: self.high.max(high) };
    }
}

#[derive(Serialize, Deserialize)]
pub struct Survey {
    /// By run and column.
    pub extents: BTreeMap<usize, Vec<Extent>>,
    /// Each pair's mean distance, and its variance. Empty for a table. During the pass, the sums of the distance's
    /// change since the first frame, and of that change's square.
    pub distances: Vec<[f64; 2]>,
}

impl Survey {
    /// Collective; the whole of a stage.
    pub fn take(stage: &mut Stage, signals: &Series, network: &Network) -> Result<Self> {
        let distances = |frame: &Frame| {
            let centres: Vec<_> = centres(&network.sites, &frame.positions).collect();
            network.pairs.iter().map(move |&[a, b]| norm(subtract(centres[a], centres[b])))
        };
        let mut first = Vec::new();
        signals.rows_with(0..1, |frame| first.extend(distances(frame)))?;
        let cut = |(run, Range { start, end }): (usize, Range<usize>)| {
            (start..end).step_by(BLOCK_FRAMES).map(move |start| (run, start..end.min(start + BLOCK_FRAMES)))
        };
        let blocks: Vec<_> = signals.timeline().runs().into_iter().enumerate().flat_map(cut).collect();
        let of_block = |block: usize| {
            let ((run, frames), mut sums) = (blocks[block].clone(), vec![[0.0; 2]; first.len()]);
            let values = signals.rows_with(frames, |frame| {
                for ((sums, first), distance) in sums.iter_mut().zip(&first).zip(distances(frame)) {
                    let change = distance - first;
                    *sums = [sums[0] + change, sums[1] + change * change];
                }
            })?;
            let mut extents = vec![Extent::EMPTY; values.ncols()];
            for row in values.rows() {
                row.iter()
                    .zip(&mut extents)
                    .for_each(|(&x, all)| all.add(Extent { sum: x, low: x, high: x }));
            }
            Ok(Self { extents: [(run, extents)].into(), distances: sums })
        };
        let mut survey = stage.reduce(blocks.len(), of_block, Self::merge)?;
        for (sums, first) in survey.distances.iter_mut().zip(&first) {
            let [mean, square] = sums.map(|sum| sum / signals.frames() as f64);
            *sums = [first + mean, (square - mean.powi(2)).max(0.0)];
        }
        Ok(survey)
    }

    fn merge(mut self, later: Self) -> Self {
        for (run, extents) in later.extents {
            let earlier = self.extents.entry(run).or_insert_with(|| vec![Extent::EMPTY; extents.len()]);
            earlier.iter_mut().zip(extents).for_each(|(earlier, later)| earlier.add(later));
        }
        for (sums, more) in self.distances.iter_mut().zip(later.distances) {
            *sums = [sums[0] + more[0], sums[1] + more[1]];
        }
        self
    }
}
