//! SD2, which whitens the features, and TD2, which turns the whitened ones towards the slowest directions.

use std::ops::Range;

use ndarray::{Array1, Array2, Array3, s};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::numerics::linalg::{add_product, product, symmetric_eigen};
use crate::numerics::moments::{Moments, principal_axes};
use crate::series::{BlockCache, Series, block_frames};
use crate::statistics::slowest_first;
use crate::store::{Spool, Stage, Stages};

const KEPT_VARIANCE: f64 = 0.9;
pub const MOST_DEFAULT_MODES: usize = 30;
const SCANNED_MODES: usize = 6;
/// The scan goes at least this far, in frames, if the runs are long enough.
const SCANNED_LAG: usize = 1000;

#[derive(Serialize, Deserialize)]
pub struct Sd2 {
    pub mean: Array1<f64>,
    /// The variances of all directions that are not null, descending.
    pub spectrum: Vec<f64>,
    /// Columns × kept modes.
    axes: Array2<f64>,
}

impl Sd2 {
    pub fn new(moments: Moments, modes: Option<usize>) -> Result<Self> {
        let (spectrum, axes) = principal_axes(moments.covariance().view())?;
        let mut left = KEPT_VARIANCE * spectrum.iter().sum::<f64>();
        let enough = spectrum.iter().take_while(|&&variance| {
            left -= variance;
            left > 0.0
        });
        let modes = modes.unwrap_or((enough.count() + 1).min(MOST_DEFAULT_MODES)).min(spectrum.len());
        Ok(Self { mean: moments.mean, spectrum, axes: axes.slice(s![.., ..modes]).to_owned() })
    }

    pub fn modes(&self) -> usize {
        self.axes.ncols()
    }

    pub fn eigenvalues(&self) -> &[f64] {
        &self.spectrum[..self.modes()]
    }

    fn spreads(&self) -> Array1<f64> {
        self.eigenvalues().iter().map(|variance| variance.sqrt()).collect()
    }

    /// Columns × modes: centred features times this are white.
    pub fn whitening(&self) -> Array2<f64> {
        &self.axes / &self.spreads()
    }

    /// Columns × modes: the pseudo-inverse of the whitening's transpose.
    pub fn colouring(&self) -> Array2<f64> {
        &self.axes * &self.spreads()
    }
}

/// The whitened features, Y.
pub struct Whitened<'a> {
    pub features: &'a Series,
    cache: BlockCache<f64>,
    mean: &'a Array1<f64>,
    whitening: Array2<f64>,
}

impl<'a> Whitened<'a> {
    /// It keeps the blocks that fit in `memory`.
    pub fn new(features: &'a Series, sd2: &'a Sd2, memory: usize) -> Self {
        let cache = BlockCache::new(features.frames(), block_frames(features.width()), sd2.modes(), memory);
        Self { features, cache, mean: &sd2.mean, whitening: sd2.whitening() }
    }

    pub fn modes(&self) -> usize {
        self.whitening.ncols()
    }

    /// Always whitens whole blocks: the bits of a matrix product can change with its shape, and what a read
    /// gives must not depend on what the cache holds.
    pub fn rows(&self, frames: Range<usize>) -> Result<Array2<f64>> {
        let size = block_frames(self.mean.len());
        let whole = frames.start / size * size..frames.end.next_multiple_of(size).min(self.features.frames());
        let rows = self.cache.rows(whole.clone(), |block| {
            Ok(product((self.features.rows(block)? - self.mean).view(), self.whitening.view()))
        })?;
        Ok(rows.slice_move(s![frames.start - whole.start..frames.end - whole.start, ..]))
    }

    /// Collective. Every projection is a rotation of these rows, which is quicker to make than to read back.
    pub fn spool(&self, stages: &mut Stages) -> Result<Spool<f64>> {
        let rows = |block| Ok(self.rows(block)?.into_raw_vec_and_offset().0);
        self.features.spool(stages, "projection", &(), self.modes(), rows)
    }
}

/// 1, 2, 5, 10 and so on, up to a quarter of the longest run, and `lag` itself.
fn scanned_lags(lag: usize, run_lengths: &[usize]) -> Vec<usize> {
    let longest = (run_lengths.iter().copied().max().unwrap_or(0) / 4).min(SCANNED_LAG.max(5 * lag));
    let round = (0..).flat_map(|power| [1, 2, 5].map(|digit| digit * 10usize.pow(power)));
    let mut lags: Vec<usize> = round.take_while(|&lag| lag <= longest).chain([1, lag]).collect();
    lags.sort_unstable();
    lags.dedup();
    lags
}

#[derive(Serialize, Deserialize)]
pub struct Td2 {
    /// In frames.
    pub lag: usize,
    pub eigenvalues: Vec<f64>,
    /// Z = Y·rotation.
    pub rotation: Array2<f64>,
    pub scanned_lags: Vec<usize>,
    /// Scanned lags × leading modes, like the next.
    pub scanned_eigenvalues: Array2<f64>,
    /// The size of the cosine between a mode and the mode of the same rank at a lag of one frame.
    pub similarity: Array2<f64>,
}

impl Td2 {
    /// Collective; the whole of a stage.
    pub fn find(white: &Whitened, lag: usize, stage: &mut Stage) -> Result<Self> {
        let (timeline, modes) = (white.features.timeline(), white.modes());
        let lags = scanned_lags(lag, &timeline.run_lengths);
        let products = |block: Range<usize>| {
            // One read serves all short lags, which matters when the cache is full.
            let near = block.start..timeline.frames().min(block.end + block.len());
            let (rows, mut sums) = (white.rows(near.clone())?, Array3::zeros((lags.len(), modes, modes)));
            for (&lag, mut sum) in lags.iter().zip(sums.outer_iter_mut()) {
                let runs = timeline.pairs(lag).starting_in(block.clone()).starts;
                let Some(end) = runs.last().map(|last| last.end + lag) else { continue };
                let far = (end > near.end).then(|| white.rows(block.start + lag..end)).transpose()?;
                let late = far.as_ref().map_or_else(|| rows.slice(s![lag.., ..]), |far| far.view());
                for starts in runs {
                    let part = s![starts.start - block.start..starts.end - block.start, ..];
                    add_product(sum.view_mut(), rows.slice(part).t(), late.slice(part));
                }
            }
            Ok(sums)
        };
        let sums = white.features.reduce(stage, products, |a, b| a + b)?;
        let solved = lags.iter().zip(sums.outer_iter()).map(|(&lag, sum)| {
            let lagged = &sum / timeline.pairs(lag).count() as f64;
            symmetric_eigen(((&lagged + &lagged.t()) / 2.0).view()).map(slowest_first)
        });
        let solved = solved.collect::<Result<Vec<_>>>()?;

        let shape = (lags.len(), modes.min(SCANNED_MODES));
        let cosine =
            |(place, mode): (usize, usize)| solved[place].1.column(mode).dot(&solved[0].1.column(mode));
        let (eigenvalues, rotation) = solved[lags.partition_point(|&scanned| scanned < lag)].clone();
        Ok(Self {
            lag,
            eigenvalues,
            rotation,
            scanned_eigenvalues: Array2::from_shape_fn(shape, |(place, mode)| solved[place].0[mode]),
            similarity: Array2::from_shape_fn(shape, cosine).abs(),
            scanned_lags: lags,
        })
    }
}
