//! Circular statistics of torsions, from the moments of their cosines and sines.

use std::f64::consts::{PI, TAU};

use ndarray::{Array1, Array2, ArrayView2};

/// Of a torsion's density, from −π to π.
pub const ANGLE_BINS: usize = 72;

pub struct Circular {
    pub mean: f64,
    /// 1 − R, where R is the length of the mean unit vector.
    pub variance: f64,
    /// ⟨cos 2(θ − mean)⟩: 1 for a sharp peak and 0 for a flat density.
    pub kurtosis: f64,
    /// (kurtosis − R⁴)/(1 − R)², which is 0 for a wrapped Gaussian.
    pub excess_kurtosis: f64,
}

/// One for each pair of columns, a cosine and then a sine.
pub fn statistics(mean: &Array1<f64>, covariance: &Array2<f64>) -> Vec<Circular> {
    let of = |cos: usize| {
        let sin = cos + 1;
        let product = |a: usize, b: usize| covariance[(a, b)] + mean[a] * mean[b];
        let (direction, length) = (mean[sin].atan2(mean[cos]), mean[sin].hypot(mean[cos]).min(1.0));
        let (double_sin, double_cos) = (2.0 * direction).sin_cos();
        let kurtosis =
            (product(cos, cos) - product(sin, sin)) * double_cos + 2.0 * product(cos, sin) * double_sin;
        let variance = 1.0 - length;
        // Below this the numerator is all rounding error.
        let excess_kurtosis =
            if variance > 1e-7 { (kurtosis - length.powi(4)) / variance.powi(2) } else { 0.0 };
        Circular { mean: direction, variance, kurtosis, excess_kurtosis }
    };
    (0..mean.len()).step_by(2).map(of).collect()
}

/// Torsions × bins.
pub fn count_angles(angles: ArrayView2<f64>) -> Array2<usize> {
    let mut counts = Array2::zeros((angles.ncols(), ANGLE_BINS));
    for ((_, torsion), angle) in angles.indexed_iter() {
        counts[(torsion, (((angle + PI) / TAU * ANGLE_BINS as f64) as usize).min(ANGLE_BINS - 1))] += 1;
    }
    counts
}
