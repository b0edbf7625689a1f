//! The eigenproblem of time-lagged independent component analysis (tICA).

use ndarray::{Array2, ArrayView2, Axis};

use crate::error::Result;
use crate::numerics::linalg::{product, symmetric_eigen};

/// Autocorrelations, and as columns the rotation of the whitened coordinates that has them.
type Modes = (Vec<f64>, Array2<f64>);

/// The modes of a symmetric lagged covariance, by falling autocorrelation. `whitening` is columns × coordinates.
pub fn whitened_modes(whitening: ArrayView2<f64>, lagged: ArrayView2<f64>) -> Result<Modes> {
    symmetric_eigen(product(whitening.t(), product(lagged, whitening).view()).view())
}

/// The same modes by the size of their autocorrelation, as one that alternates is slow too.
pub fn slowest_first((values, rotation): Modes) -> Modes {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[b].abs().total_cmp(&values[a].abs()));
    (order.iter().map(|&mode| values[mode]).collect(), rotation.select(Axis(1), &order))
}
