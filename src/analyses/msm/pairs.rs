//! The pairs of frames one lag apart, in batches that are each worth a matrix product.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis, concatenate};

use crate::error::Result;
use crate::kinetics::source::Source;
use crate::numerics::moments::{LaggedMoments, pair_blocks};

pub const MOST_PAIRS: usize = 2048;

/// The first frames of some pairs: part of a long run, or several short runs.
pub struct Batch(Vec<Range<usize>>);

impl Batch {
    pub fn all(run_lengths: &[usize], lag: usize) -> Vec<Self> {
        let mut batches: Vec<Self> = Vec::new();
        for starts in pair_blocks(run_lengths, lag, MOST_PAIRS) {
            match batches.last_mut().filter(|batch| batch.pairs() + starts.len() <= MOST_PAIRS) {
                Some(batch) => batch.0.push(starts),
                None => batches.push(Self(vec![starts])),
            }
        }
        batches
    }

    pub fn pairs(&self) -> usize {
        self.0.iter().map(Range::len).sum()
    }

    pub fn moments(&self, source: &Source, lag: usize) -> Result<LaggedMoments> {
        if let [starts] = &self.0[..] {
            return LaggedMoments::read(starts.clone(), lag, |frames| source.read(frames));
        }
        let rows = |shift: usize| {
            read_all(source, self.0.iter().map(|starts| starts.start + shift..starts.end + shift))
        };
        Ok(LaggedMoments::of(rows(0)?.view(), rows(lag)?.view()))
    }
}

/// The features of one or more ranges of frames, in one matrix.
pub fn read_all(source: &Source, ranges: impl Iterator<Item = Range<usize>>) -> Result<Array2<f64>> {
    let parts: Vec<Array2<f64>> = ranges.map(|frames| source.read(frames)).collect::<Result<_>>()?;
    let views: Vec<ArrayView2<f64>> = parts.iter().map(ArrayView2::from).collect();
    Ok(concatenate(Axis(0), &views).expect("rows of one width"))
}
