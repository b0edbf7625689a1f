//! Means and covariances of blocks of rows, which merge pairwise (Chan, Golub and LeVeque's update).
//!
//! Every block is centred before it is squared, so a mean far larger than the spread costs no digits, and a
//! constant column has a variance of exactly zero.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, Zip, s};
use serde::{Deserialize, Serialize};

use super::linalg::{gram, symmetric_eigen};
use crate::error::Result;

/// A direction with less than this share of the largest variance is rounding error.
const NULL_VARIANCE: f64 = 1e-12;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Moments {
    pub count: usize,
    pub mean: Array1<f64>,
    /// The sum of the outer products of the centred rows.
    scatter: Array2<f64>,
}

impl Moments {
    /// There may be no rows. The block is taken because it is centred in place.
    pub fn of(mut rows: Array2<f64>) -> Self {
        let count = rows.nrows();
        let mut mean = Array1::zeros(rows.ncols());
        if count > 0 {
            mean.assign(&rows.row(0));
            let mut offset = Array1::zeros(rows.ncols());
            for mut row in rows.rows_mut() {
                row -= &mean;
                offset += &row;
            }
            offset /= count as f64;
            rows -= &offset;
            mean += &offset;
        }
        Self { count, mean, scatter: gram(rows.view()) }
    }

    pub fn merge(mut self, other: Self) -> Self {
        if self.count == 0 || other.count == 0 {
            return if self.count == 0 { other } else { self };
        }
        let share = other.count as f64 / (self.count + other.count) as f64;
        let gap = &other.mean - &self.mean;
        let scaled_gap = &gap * (self.count as f64 * share).sqrt();
        Zip::from(self.scatter.rows_mut()).and(other.scatter.rows()).and(&scaled_gap).for_each(
            |mut row, other, &factor| {
                row += &other;
                row.scaled_add(factor, &scaled_gap);
            },
        );
        self.mean.scaled_add(share, &gap);
        self.count += other.count;
        self
    }

    /// Divided by the count, not by one less.
    pub fn covariance(&self) -> Array2<f64> {
        &self.scatter / self.count.max(1) as f64
    }
}

/// The reversible estimate from pairs (x(t), x(t + τ)): both ends count alike.
///
/// With u and v half the sum and half the difference of a pair, C₀ = uu + vv and C_τ = uu − vv. These two
/// symmetric products cost half as much as the three that the definition names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LaggedMoments {
    midpoints: Moments,
    half_steps: Array2<f64>,
}

impl LaggedMoments {
    /// Row i of `early` pairs with row i of `late`. There may be no rows.
    pub fn of(early: ArrayView2<f64>, late: ArrayView2<f64>) -> Self {
        let mut work = Zip::from(&late).and(&early).map_collect(|late, early| 0.5 * (late - early));
        let half_steps = gram(work.view());
        work += &early;
        Self { midpoints: Moments::of(work), half_steps }
    }

    /// Of the pairs that begin at the frames `starts`. `read` gives the rows of a range of frames.
    pub fn read(
        starts: Range<usize>,
        lag: usize,
        read: impl Fn(Range<usize>) -> Result<Array2<f64>>,
    ) -> Result<Self> {
        if lag >= starts.len() {
            return Ok(Self::of(
                read(starts.clone())?.view(),
                read(starts.start + lag..starts.end + lag)?.view(),
            ));
        }
        let rows = read(starts.start..starts.end + lag)?;
        Ok(Self::of(rows.slice(s![..starts.len(), ..]), rows.slice(s![lag.., ..])))
    }

    pub fn merge(self, other: Self) -> Self {
        Self {
            midpoints: self.midpoints.merge(other.midpoints),
            half_steps: self.half_steps + other.half_steps,
        }
    }

    pub fn pairs(&self) -> usize {
        self.midpoints.count
    }

    /// Over both ends of the pairs.
    pub fn mean(&self) -> &Array1<f64> {
        &self.midpoints.mean
    }

    /// C₀, over both ends of the pairs.
    pub fn covariance(&self) -> Array2<f64> {
        (&self.midpoints.scatter + &self.half_steps) / self.pairs().max(1) as f64
    }

    /// C_τ, symmetrised.
    pub fn lagged_covariance(&self) -> Array2<f64> {
        (&self.midpoints.scatter - &self.half_steps) / self.pairs().max(1) as f64
    }
}

/// The second and fourth moments about the mean, from the first four about any other point.
#[inline]
pub fn central_moments([mean, square, cube, fourth]: [f64; 4]) -> (f64, f64) {
    (square - mean * mean, fourth + mean * (-4.0 * cube + mean * (6.0 * square - 3.0 * mean * mean)))
}

/// The eigenvalues of a covariance, descending, and the eigenvectors as columns, without null directions.
pub fn principal_axes(covariance: ArrayView2<f64>) -> Result<(Vec<f64>, Array2<f64>)> {
    let (mut variances, axes) = symmetric_eigen(covariance)?;
    let floor = NULL_VARIANCE * variances.first().map_or(0.0, |largest| largest.max(0.0));
    variances.retain(|&variance| variance > floor);
    let axes = axes.slice(s![.., ..variances.len()]).to_owned();
    Ok((variances, axes))
}

/// A matrix L (columns × rank) with LᵀCL = 1. Null directions are judged after scaling every column to unit
/// variance, so the columns' units do not matter. The rank is 0 if all columns are constant.
pub fn whitening(covariance: ArrayView2<f64>) -> Result<Array2<f64>> {
    let scales =
        covariance.diag().mapv(|variance| if variance > 0.0 { variance.sqrt().recip() } else { 0.0 });
    let row_scales = scales.view().insert_axis(Axis(1));
    let (variances, axes) = principal_axes((&covariance * &scales * row_scales).view())?;
    Ok(axes / Array1::from(variances).sqrt() * row_scales)
}

#[cfg(test)]
mod tests {
    use ndarray::concatenate;
    use rand::RngExt;

    use super::*;
    use crate::numerics::random::stream;

    /// Multiples of 2⁻²⁰, so that adding a million to them is exact.
    fn noise(rows: usize, columns: usize) -> Array2<f64> {
        let mut random = stream(1, "moments", &[]);
        Array2::from_shape_simple_fn((rows, columns), || {
            f64::from(random.random_range(0..1 << 20)) / 1048576.0
        })
    }

    fn assert_close(found: Array2<f64>, expected: Array2<f64>) {
        assert!((&found - &expected).iter().all(|gap| gap.abs() < 1e-10), "{found} is not {expected}");
    }

    #[test]
    fn merged_blocks_keep_their_digits_under_a_large_mean() {
        let rows = noise(1000, 4);
        let centred = &rows - &rows.mean_axis(Axis(0)).unwrap();
        let parts = [0..0, 0..1, 1..300, 300..300, 300..1000].map(|part| &rows.slice(s![part, ..]) + 1e6);
        let moments = parts.into_iter().map(Moments::of).reduce(Moments::merge).unwrap();
        assert_close(moments.covariance(), centred.t().dot(&centred) / 1000.0);
        assert!((moments.mean[2] - 1e6 - rows.column(2).mean().unwrap()).abs() < 1e-9);
    }

    #[test]
    fn lagged_moments_follow_the_definition() {
        let (rows, lag) = (noise(300, 3), 7);
        let starts: Vec<usize> = (0..93).chain(112..293).collect();
        let ends: Vec<usize> = starts.iter().map(|start| start + lag).collect();
        let (early, late) = (rows.select(Axis(0), &starts), rows.select(Axis(0), &ends));
        let mean = concatenate![Axis(0), early, late].mean_axis(Axis(0)).unwrap();
        let (a, b, count) = (early - &mean, late - &mean, 2.0 * starts.len() as f64);
        for size in [1, 5, 40, 1000] {
            let read = |block| LaggedMoments::read(block, lag, |range| Ok(&rows.slice(s![range, ..]) + 1e6));
            let cut = |run: Range<usize>| run.clone().step_by(size).map(move |at| at..run.end.min(at + size));
            let parts = [0..93, 112..293].into_iter().flat_map(cut).map(|block| read(block).unwrap());
            let moments = parts.reduce(LaggedMoments::merge).unwrap();
            assert_eq!(moments.pairs(), starts.len());
            assert!((moments.mean()[0] - 1e6 - mean[0]).abs() < 1e-8);
            assert_close(moments.covariance(), (a.t().dot(&a) + b.t().dot(&b)) / count);
            assert_close(moments.lagged_covariance(), (a.t().dot(&b) + b.t().dot(&a)) / count);
        }
    }

    #[test]
    fn whitening_drops_constant_and_dependent_columns_but_not_small_ones() {
        let mut rows = noise(200, 5);
        rows.column_mut(1).fill(0.1);
        let sum = &rows.column(0) + &rows.column(2);
        rows.column_mut(3).assign(&sum);
        rows.column_mut(4).mapv_inplace(|value| value * 1e-9);
        let covariance = Moments::of(rows).covariance();
        let whitening = whitening(covariance.view()).unwrap();
        assert_close(whitening.t().dot(&covariance).dot(&whitening), Array2::eye(3));
        assert_eq!(super::whitening(Array2::zeros((2, 2)).view()).unwrap().dim(), (2, 0));
    }
}
