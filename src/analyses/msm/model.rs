//! A reversible Markov model and its modes.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use serde::{Deserialize, Serialize};

use super::{counts, reversible};
use crate::error::Result;
use crate::numerics::krylov::leading_eigenpairs;
use crate::numerics::linalg::{product, symmetric_eigen, symmetric_eigenvalues};
use crate::parallel::Team;

/// Up to this many states, finding all eigenvalues is quicker than finding a few.
const FEW_STATES: usize = 400;

/// −lag / ln|λ|, in the unit of `lag`. Infinite if |λ| is 1 to rounding.
pub fn timescale(eigenvalue: f64, lag: f64) -> f64 {
    if eigenvalue.abs() < 1.0 - 1e-14 { -lag / eigenvalue.abs().ln() } else { f64::INFINITY }
}

#[derive(Serialize, Deserialize)]
pub struct Model {
    /// The microstates that it covers, ascending. Rows and columns follow this order.
    pub active_set: Vec<usize>,
    pub transition_matrix: Array2<f64>,
    pub stationary: Array1<f64>,
}

/// All the modes of a model but the stationary one, by descending eigenvalue.
#[derive(Serialize, Deserialize)]
pub struct Modes {
    pub eigenvalues: Vec<f64>,
    /// Right eigenvectors as columns, of unit variance under the stationary distribution.
    pub vectors: Array2<f64>,
}

impl Model {
    /// The model on the largest strongly connected set; `None` if that is a single state.
    pub fn estimate(counts: &Array2<f64>) -> Result<Option<Self>> {
        let Some(active_set) = counts::connected_sets(counts).into_iter().next().filter(|set| set.len() > 1)
        else {
            return Ok(None);
        };
        let fluxes = reversible::fluxes(&counts::within(counts, &active_set))?;
        let stationary = fluxes.sum_axis(Axis(1));
        let transition_matrix = fluxes / stationary.view().insert_axis(Axis(1));
        Ok(Some(Self { active_set, transition_matrix, stationary }))
    }

    pub fn states(&self) -> usize {
        self.active_set.len()
    }

    /// The row of a microstate, if the model covers it.
    pub fn row_of(&self, microstate: usize) -> Option<usize> {
        self.active_set.binary_search(&microstate).ok()
    }

    /// A symmetric matrix with the eigenvalues of the transition matrix, except that the stationary one is
    /// `moved_to`.
    fn symmetric_form(&self, moved_to: f64) -> Array2<f64> {
        let root = self.stationary.mapv(f64::sqrt);
        Array2::from_shape_fn(self.transition_matrix.dim(), |(i, j)| {
            root[i] * (self.transition_matrix[(i, j)] / root[j] + (moved_to - 1.0) * root[j])
        })
    }

    pub fn modes(&self) -> Result<Modes> {
        // Moved well clear of the others, the stationary mode cannot mix with a very slow one.
        let (eigenvalues, vectors) = symmetric_eigen(self.symmetric_form(2.0).view())?;
        let vectors = &vectors.slice(s![.., 1..]) / &self.stationary.mapv(f64::sqrt).insert_axis(Axis(1));
        Ok(Modes { eigenvalues: eigenvalues[1..].to_vec(), vectors })
    }

    /// The `count` longest timescales, in the unit of `lag`; fewer if there are not that many modes.
    pub fn slowest(&self, count: usize, lag: f64) -> Result<Vec<f64>> {
        let (count, matrix) = (count.min(self.states() - 1), self.symmetric_form(0.0));
        let eigenvalues = if self.states() <= FEW_STATES {
            by_magnitude(&symmetric_eigenvalues(matrix.view())?)
        } else {
            let square = product(matrix.view(), matrix.view());
            let apply = |vectors: ArrayView2<f64>, rows| {
                product(square.slice_axis(Axis(0), From::from(rows)), vectors)
            };
            let squares = leading_eigenpairs(&Team::alone(), self.states(), count, &apply)?.0;
            squares.into_iter().map(|square| square.max(0.0).sqrt()).collect()
        };
        Ok(eigenvalues[..count].iter().map(|&eigenvalue| timescale(eigenvalue, lag)).collect())
    }
}

/// The eigenvalues in the order of their timescales.
pub fn by_magnitude(eigenvalues: &[f64]) -> Vec<f64> {
    let mut sorted = eigenvalues.to_vec();
    sorted.sort_by(|a, b| b.abs().total_cmp(&a.abs()));
    sorted
}

#[cfg(test)]
pub(super) mod tests {
    use rand::RngExt;

    use super::*;
    use crate::numerics::random::stream;

    /// Wells of the given sizes in a row, with random fluxes inside and a weak link from each to the next.
    pub fn wells(sizes: &[usize]) -> Model {
        let well: Vec<usize> = sizes.iter().enumerate().flat_map(|(well, &size)| vec![well; size]).collect();
        let mut random = stream(3, "wells", sizes);
        let counts = Array2::from_shape_fn((well.len(), well.len()), |(i, j)| {
            random.random_range(1.0..2.0) * [1000.0, 1.0, 0.0][well[i].abs_diff(well[j]).min(2)]
        });
        Model::estimate(&counts).unwrap().unwrap()
    }

    #[test]
    fn two_states_relax_at_the_sum_of_their_rates() {
        let counts = ndarray::array![[90.0, 0.0, 10.0], [7.0, 3.0, 0.0], [30.0, 0.0, 70.0]];
        let model = Model::estimate(&counts).unwrap().unwrap();
        assert_eq!((model.row_of(1), model.row_of(2)), (None, Some(1)));
        assert!((model.stationary[0] - 0.75).abs() < 1e-12);
        assert!((model.modes().unwrap().eigenvalues[0] - 0.6).abs() < 1e-12);
        assert!((model.slowest(5, 2.0).unwrap()[0] + 2.0 / 0.6f64.ln()).abs() < 1e-10);
        assert!(Model::estimate(&Array2::eye(3)).unwrap().is_none());
    }

    #[test]
    fn a_large_model_gives_the_same_timescales_by_either_solver() {
        let model = wells(&[150, 140, 130]);
        let all = by_magnitude(&model.modes().unwrap().eigenvalues);
        for (found, eigenvalue) in model.slowest(4, 1.0).unwrap().into_iter().zip(all) {
            assert!((found / timescale(eigenvalue, 1.0) - 1.0).abs() < 1e-6);
        }
    }
}
