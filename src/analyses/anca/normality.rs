//! Whether a kurtosis differs from a Gaussian's, when frames are correlated.

use ndarray::{Array1, Array2, ArrayView2, Axis, azip, concatenate};
use serde::{Deserialize, Serialize};

use crate::series::Timeline;
use crate::statistics::LaggedPairs;

/// The level of the test.
pub const SIGNIFICANCE: f64 = 0.005;
/// With fewer independent samples the test's approximation fails.
pub const FEWEST_SAMPLES: f64 = 20.0;
/// Evenly spaced frames that are kept to measure correlation at long lags.
pub const THINNED_FRAMES: usize = 2048;

/// Sums of z(t)·z(t + lag) over pairs inside runs, for lags of 1, 2, 4 and so on.
#[derive(Serialize, Deserialize)]
struct LagProducts {
    sums: Array2<f64>,
    pairs: Array1<usize>,
}

impl LagProducts {
    /// For the lags `below` a limit. `rows` are consecutive, from the one numbered `first`.
    fn of(rows: ArrayView2<f64>, first: usize, run_lengths: &[usize], below: usize) -> Self {
        let lags = below.next_power_of_two().ilog2() as usize;
        let (mut sums, mut pairs) = (Array2::zeros((lags, rows.ncols())), Array1::zeros(lags));
        for (place, lag) in (0..lags).map(|place| (place, 1 << place)) {
            let within = first..first + rows.nrows().saturating_sub(lag);
            for row in LaggedPairs::new(run_lengths, lag).starting_in(within).earlier().map(|at| at - first) {
                azip!((sum in sums.row_mut(place), a in rows.row(row), b in rows.row(row + lag)) *sum += a * b);
                pairs[place] += 1;
            }
        }
        Self { sums, pairs }
    }

    /// Each lag in frames, if rows are `step` apart, and the columns' correlations there.
    fn correlations(&self, step: usize) -> impl Iterator<Item = (usize, Array1<f64>)> {
        let means = self.sums.outer_iter().zip(&self.pairs).map(|(sums, &pairs)| &sums / pairs.max(1) as f64);
        means.enumerate().map(move |(place, means)| (step << place, means.clamp(-1.0, 1.0)))
    }
}

/// Of standardised signals. Lags under the step between thinned frames are measured inside blocks.
#[derive(Serialize, Deserialize)]
pub struct Autocorrelation {
    short_lags: LagProducts,
    thinned: Array2<f64>,
}

impl Autocorrelation {
    /// `rows` begin at the frame `first`, and no block has more frames than `block`.
    pub fn of(rows: ArrayView2<f64>, first: usize, block: usize, timeline: &Timeline) -> Self {
        let step = timeline.frames().div_ceil(THINNED_FRAMES);
        let kept: Vec<usize> = (0..rows.nrows()).filter(|row| (first + row).is_multiple_of(step)).collect();
        let short_lags = LagProducts::of(rows, first, &timeline.run_lengths, step.min(block));
        Self { short_lags, thinned: rows.select(Axis(0), &kept) }
    }

    pub fn merge(mut self, later: Self) -> Self {
        self.short_lags.sums += &later.short_lags.sums;
        self.short_lags.pairs += &later.short_lags.pairs;
        Self { thinned: concatenate![Axis(0), self.thinned, later.thinned], ..self }
    }

    /// The sample kurtosis of a Gaussian process has the variance 24·Σρ⁴/T, the sum running over all lags. This is
    /// the T of independent samples that would give the same. Each ρ⁴ counts by the share of frames that have a
    /// partner at its lag, and between the measured lags it is interpolated.
    pub fn effective_samples(&self, timeline: &Timeline) -> Array1<f64> {
        let (frames, step) = (timeline.frames() as f64, timeline.frames().div_ceil(THINNED_FRAMES));
        let runs: Vec<usize> =
            timeline.runs().iter().map(|run| run.end.div_ceil(step) - run.start.div_ceil(step)).collect();
        let long_lags = LagProducts::of(self.thinned.view(), 0, &runs, *runs.iter().max().unwrap_or(&0));
        let terms: Vec<_> = (self.short_lags.correlations(1).chain(long_lags.correlations(step)))
            .map(|(lag, rho)| (lag, rho.pow2().pow2() * (timeline.pairs(lag).count() as f64 / frames)))
            .collect();
        let samples = |column: usize| {
            let area = |ends: &[(usize, Array1<f64>)]| {
                (ends[1].0 - ends[0].0) as f64 * (ends[0].1[column] + ends[1].1[column])
            };
            let first = terms.first().map_or(0.0, |first| first.1[column]);
            frames / (1.0 + first + terms.windows(2).map(area).sum::<f64>())
        };
        (0..self.thinned.ncols()).map(samples).collect()
    }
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
