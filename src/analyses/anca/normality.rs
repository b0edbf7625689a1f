//! Whether a kurtosis differs from a Gaussian's, when frames are correlated.

use ndarray::{Array1, Array2, ArrayView2, Zip};
use serde::{Deserialize, Serialize};

use crate::numerics::moments::pair_starts;

/// The level of the test.
pub const SIGNIFICANCE: f64 = 0.005;
/// With fewer independent samples the test's approximation fails.
pub const FEWEST_SAMPLES: f64 = 20.0;

/// Sums of z(t)·z(t + lag) over pairs inside runs, for several lags.
#[derive(Serialize, Deserialize)]
pub struct LagProducts {
    sums: Array2<f64>,
    pairs: Array1<usize>,
}

impl LagProducts {
    /// `rows` are consecutive, from the one numbered `first`.
    pub fn of(rows: ArrayView2<f64>, first: usize, run_lengths: &[usize], lags: &[usize]) -> Self {
        let (mut sums, mut pairs) = (Array2::zeros((lags.len(), rows.ncols())), Array1::zeros(lags.len()));
        for (place, &lag) in lags.iter().enumerate() {
            let within = first..first + rows.nrows().saturating_sub(lag);
            for row in pair_starts(run_lengths, lag, within).into_iter().flatten().map(|frame| frame - first)
            {
                Zip::from(sums.row_mut(place))
                    .and(rows.row(row))
                    .and(rows.row(row + lag))
                    .for_each(|sum, early, late| *sum += early * late);
                pairs[place] += 1;
            }
        }
        Self { sums, pairs }
    }

    pub fn merge(self, other: Self) -> Self {
        Self { sums: self.sums + other.sums, pairs: self.pairs + other.pairs }
    }

    pub fn correlation(&self, place: usize, column: usize) -> f64 {
        (self.sums[(place, column)] / self.pairs[place].max(1) as f64).clamp(-1.0, 1.0)
    }
}

pub fn doublings(below: usize) -> Vec<usize> {
    std::iter::successors(Some(1), |lag| Some(2 * lag)).take_while(|&lag| lag < below).collect()
}

/// The sample kurtosis of a Gaussian process has the variance 24·Σρ⁴/T, the sum running over all lags. This is
/// the T of independent samples that would give the same. `terms` holds ascending lags from 1, each with its
/// ρ⁴ times the share of frames that have a partner at that lag; between them it is interpolated.
pub fn effective_samples(frames: usize, terms: &[(usize, f64)]) -> f64 {
    let between: f64 =
        terms.windows(2).map(|ends| (ends[1].0 - ends[0].0) as f64 * (ends[0].1 + ends[1].1)).sum();
    frames as f64 / (1.0 + terms.first().map_or(0.0, |first| first.1) + between)
}

/// The two-sided test of Anscombe and Glynn. It is 1 where nothing can be said.
pub fn p_value(kurtosis: f64, samples: f64) -> f64 {
    if samples < FEWEST_SAMPLES || kurtosis.is_nan() {
        return 1.0;
    }
    let n = samples;
    let mean = 3.0 * (n - 1.0) / (n + 1.0);
    let variance = 24.0 * n * (n - 2.0) * (n - 3.0) / ((n + 1.0).powi(2) * (n + 3.0) * (n + 5.0));
    let skewness = 6.0 * (n * n - 5.0 * n + 2.0) / ((n + 7.0) * (n + 9.0))
        * (6.0 * (n + 3.0) * (n + 5.0) / (n * (n - 2.0) * (n - 3.0))).sqrt();
    let a = 6.0 + 8.0 / skewness * (2.0 / skewness + (1.0 + 4.0 / skewness.powi(2)).sqrt());
    let denominator = 1.0 + (kurtosis - mean) / variance.sqrt() * (2.0 / (a - 4.0)).sqrt();
    if denominator <= 0.0 {
        return 0.0;
    }
    let z = (1.0 - 2.0 / (9.0 * a) - ((1.0 - 2.0 / a) / denominator).cbrt()) / (2.0 / (9.0 * a)).sqrt();
    libm::erfc(z.abs() / std::f64::consts::SQRT_2)
}
