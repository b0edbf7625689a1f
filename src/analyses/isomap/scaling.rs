//! Landmark multidimensional scaling. Paths are found twice, so that landmarks × frames numbers are never held.

use ndarray::{Array1, Array2, Axis, aview1, s};
use serde::{Deserialize, Serialize};

use super::geodesics::geodesics;
use crate::error::Result;
use crate::kinetics::space::{Graph, centred_products};
use crate::numerics::krylov::leading_eigenpairs;
use crate::numerics::linalg::{add_product, product};
use crate::parallel::blocks;
use crate::store::Stage;

/// An axis with less than this share of the first one's variance is rounding, and stays 0.
const NULL_AXIS: f64 = 1e-12;
const LANDMARKS_IN_A_BLOCK: usize = 8;

/// The classical scaling of the landmarks.
#[derive(Serialize, Deserialize)]
pub struct Scaling {
    pub eigenvalues: Vec<f64>,
    /// Landmarks × axes: what a frame's squared path to each landmark adds to its coordinates.
    weights: Array2<f64>,
    /// Each landmark's mean squared path to the landmarks.
    mean_squares: Array1<f64>,
}

impl Scaling {
    /// Collective; the whole of a stage.
    pub fn fit(stage: &mut Stage, graph: &Graph, landmarks: &[usize], axes: usize) -> Result<Self> {
        let rows = stage.map(landmarks.len(), |landmark| {
            let lengths = geodesics(graph, landmarks[landmark]);
            Ok(landmarks.iter().map(|&other| lengths[other].powi(2)).collect::<Vec<_>>())
        })?;
        // The two directions of a path differ by rounding, and the solver needs symmetry.
        let squares = Array2::from_shape_fn((rows.len(), rows.len()), |(a, b)| rows[a.min(b)][a.max(b)]);
        drop(rows);
        let mean_squares = squares.mean_axis(Axis(1)).expect("there are landmarks");
        let products = centred_products(squares);
        let (eigenvalues, mut weights) =
            leading_eigenpairs(stage.team(), landmarks.len(), axes, &|vectors, rows| {
                product(products.slice(s![rows, ..]), vectors)
            })?;
        for (mut axis, &value) in weights.columns_mut().into_iter().zip(&eigenvalues) {
            axis *= if value > NULL_AXIS * eigenvalues[0].abs() { -0.5 / value.sqrt() } else { 0.0 };
        }
        Ok(Self { eigenvalues, weights, mean_squares })
    }

    /// Collective; the whole of a stage. Frames × axes. A landmark lands where the scaling put it.
    pub fn place(&self, stage: &mut Stage, graph: &Graph, landmarks: &[usize]) -> Result<Array2<f64>> {
        let (frames, blocks) = (graph.rows.len(), blocks(landmarks.len(), LANDMARKS_IN_A_BLOCK));
        let share = |block: usize| {
            let block = blocks[block].clone();
            let mut excess = Array2::zeros((block.len(), frames));
            for (mut row, landmark) in excess.rows_mut().into_iter().zip(block.clone()) {
                row.assign(
                    &(aview1(&geodesics(graph, landmarks[landmark])).pow2() - self.mean_squares[landmark]),
                );
            }
            let mut sum = Array2::zeros((frames, self.weights.ncols()));
            add_product(sum.view_mut(), excess.t(), self.weights.slice(s![block, ..]));
            Ok(sum)
        };
        stage.reduce(blocks.len(), share, |left, right| left + right)
    }
}
