//! How much of the path lengths an embedding fails to explain: 1 − r², against the number of its axes.

use ndarray::{Array2, ArrayView2};

use super::geodesics::geodesics;
use crate::error::Result;
use crate::kinetics::space::Graph;
use crate::numerics::moments::Moments;
use crate::store::Stage;

/// Collective; the whole of a stage. Over the pairs of one of `sources` and any other frame.
pub fn residual_variance(
    stage: &mut Stage,
    graph: &Graph,
    embedding: ArrayView2<f64>,
    sources: &[usize],
) -> Result<Vec<f64>> {
    let (frames, axes) = embedding.dim();
    let from = |source: usize| {
        let (source, lengths) = (sources[source], geodesics(graph, sources[source]));
        let mut pairs = Vec::with_capacity(frames * (axes + 1));
        for frame in (0..frames).filter(|&frame| frame != source) {
            pairs.push(lengths[frame]);
            let mut square = 0.0;
            for axis in 0..axes {
                square += (embedding[(frame, axis)] - embedding[(source, axis)]).powi(2);
                pairs.push(square.sqrt());
            }
        }
        Ok(Moments::of(Array2::from_shape_vec((frames - 1, axes + 1), pairs).expect("a row for each pair")))
    };
    let covariance = stage.reduce(sources.len(), from, Moments::merge)?.covariance();
    let residual = |axis: usize| {
        let variances = covariance[(0, 0)] * covariance[(axis, axis)];
        if variances > 0.0 { (1.0 - covariance[(0, axis)].powi(2) / variances).max(0.0) } else { 1.0 }
    };
    Ok((1..=axes).map(residual).collect())
}

/// The fewest axes that reach nine tenths of the fall in residual variance, or leave under 1%.
pub fn elbow(residuals: &[f64]) -> usize {
    let least = residuals.iter().copied().fold(1.0, f64::min);
    let enough = (least + 0.1 * (residuals[0] - least)).max(0.01);
    1 + residuals.iter().position(|&residual| residual <= enough).unwrap_or(0)
}
