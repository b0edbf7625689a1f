//! SD2, which whitens the features, and TD2, which turns the whitened ones towards the slowest directions.

use std::ops::Range;

use ndarray::{Array1, Array2, Array3, Axis, s};
use serde::{Deserialize, Serialize};

use super::source::Source;
use crate::error::Result;
use crate::numerics::linalg::{add_product, product, symmetric_eigen};
use crate::numerics::moments::{Moments, pair_starts, principal_axes};
use crate::series::{BlockCache, sweep};
use crate::store::Stage;

const KEPT_VARIANCE: f64 = 0.9;
pub const MOST_DEFAULT_MODES: usize = 30;
const SCANNED_MODES: usize = 6;
/// The scan goes at least this far, in frames, if the runs are long enough.
const SCANNED_LAG: usize = 1000;

#[derive(Clone, Serialize, Deserialize)]
pub struct Sd2 {
    pub mean: Array1<f64>,
    /// The variances of all directions that are not null, descending.
    pub spectrum: Vec<f64>,
    /// Columns × kept modes.
    pub axes: Array2<f64>,
}

impl Sd2 {
    pub fn new(moments: &Moments, modes: Option<usize>) -> Result<Self> {
        let (spectrum, axes) = principal_axes(moments.covariance().view())?;
        let mut left = KEPT_VARIANCE * spectrum.iter().sum::<f64>();
        let enough = spectrum.iter().take_while(|&&variance| {
            left -= variance;
            left > 0.0
        });
        let modes = modes.unwrap_or((enough.count() + 1).min(MOST_DEFAULT_MODES)).min(spectrum.len());
        Ok(Self { mean: moments.mean.clone(), spectrum, axes: axes.slice(s![.., ..modes]).to_owned() })
    }

    pub fn modes(&self) -> usize {
        self.axes.ncols()
    }

    pub fn eigenvalues(&self) -> &[f64] {
        &self.spectrum[..self.modes()]
    }

    pub fn kept_share(&self) -> f64 {
        self.eigenvalues().iter().sum::<f64>() / self.spectrum.iter().sum::<f64>()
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
pub struct White<'a> {
    source: &'a Source<'a>,
    cache: &'a BlockCache<f64>,
    mean: &'a Array1<f64>,
    whitening: Array2<f64>,
    pub blocks: Vec<Range<usize>>,
}

impl<'a> White<'a> {
    pub fn new(source: &'a Source<'a>, sd2: &'a Sd2, cache: &'a BlockCache<f64>) -> Self {
        Self { source, cache, mean: &sd2.mean, whitening: sd2.whitening(), blocks: cache.blocks() }
    }

    pub fn modes(&self) -> usize {
        self.whitening.ncols()
    }

    /// Always whitens whole blocks: the bits of a matrix product can change with its shape, and what a read
    /// gives must not depend on what the cache holds.
    pub fn read(&self, frames: Range<usize>) -> Result<Array2<f64>> {
        let size = self.blocks[0].len();
        let whole = self.blocks[frames.start / size].start..self.blocks[(frames.end - 1) / size].end;
        let rows = self.cache.rows(whole.clone(), |block| {
            Ok(product((self.source.features(block)? - self.mean).view(), self.whitening.view()))
        })?;
        Ok(rows.slice_move(s![frames.start - whole.start..frames.end - whole.start, ..]))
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

/// The eigenpairs of a symmetrised matrix, by the size of the eigenvalue.
fn slowest_first(lagged: Array2<f64>) -> Result<(Array1<f64>, Array2<f64>)> {
    let (values, vectors) = symmetric_eigen(((&lagged + &lagged.t()) / 2.0).view())?;
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[b].abs().total_cmp(&values[a].abs()));
    Ok((order.iter().map(|&mode| values[mode]).collect(), vectors.select(Axis(1), &order)))
}

#[derive(Serialize, Deserialize)]
pub struct Td2 {
    pub eigenvalues: Array1<f64>,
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
    pub fn find(white: &White, lag: usize, run_lengths: &[usize], stage: &mut Stage) -> Result<Self> {
        let (lags, modes) = (scanned_lags(lag, run_lengths), white.modes());
        let frames: usize = run_lengths.iter().sum();
        let products = |block: usize| {
            let block = &white.blocks[block];
            // One read serves all short lags, which matters when the cache is full.
            let near = block.start..frames.min(block.end + block.len());
            let (rows, mut sums) = (white.read(near.clone())?, Array3::zeros((lags.len(), modes, modes)));
            for (&lag, mut sum) in lags.iter().zip(sums.outer_iter_mut()) {
                let runs = pair_starts(run_lengths, lag, block.clone());
                let Some(last) = runs.last() else { continue };
                let far = (last.end + lag > near.end).then(|| white.read(block.start + lag..last.end + lag));
                let far = far.transpose()?;
                let late = far.as_ref().map_or_else(|| rows.slice(s![lag.., ..]), |far| far.view());
                for starts in runs {
                    let part = s![starts.start - block.start..starts.end - block.start, ..];
                    add_product(sum.view_mut(), rows.slice(part).t(), late.slice(part));
                }
            }
            Ok(sums)
        };
        let sums = sweep(stage, white.blocks.len(), products, |a, b| a + b)?;
        let pairs =
            |lag: usize| run_lengths.iter().map(|length| length.saturating_sub(lag)).sum::<usize>() as f64;
        let solved = lags.iter().zip(sums.outer_iter()).map(|(&lag, sum)| slowest_first(&sum / pairs(lag)));
        let solved = solved.collect::<Result<Vec<_>>>()?;

        let shape = (lags.len(), modes.min(SCANNED_MODES));
        let cosine =
            |(place, mode): (usize, usize)| solved[place].1.column(mode).dot(&solved[0].1.column(mode));
        let (eigenvalues, rotation) = solved[lags.partition_point(|&scanned| scanned < lag)].clone();
        Ok(Self {
            eigenvalues,
            rotation,
            scanned_eigenvalues: Array2::from_shape_fn(shape, |(place, mode)| solved[place].0[mode]),
            similarity: Array2::from_shape_fn(shape, cosine).abs(),
            scanned_lags: lags,
        })
    }
}
