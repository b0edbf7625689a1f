//! A reversible Markov model and its modes.

use ndarray::linalg::Dot;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use serde::{Deserialize, Serialize};
use sprs::CsMat;

use super::counts::{MOST_TABULATED, connected_sets};
use super::reversible::fluxes;
use super::sparse::{map_entries, sparse_product, sparse_sum, submatrix};
use crate::error::Result;
use crate::numerics::krylov::{Lanczos, leading_eigenpairs};
use crate::numerics::linalg::{product, symmetric_eigen, symmetric_eigenvalues};
use crate::parallel::Team;

/// Up to this many states, dense matrices are small, and finding all eigenvalues is quicker than finding a few.
const FEW_STATES: usize = 400;

/// −lag / ln|λ|, in the unit of `lag`. Infinite if |λ| is 1 to rounding.
pub fn timescale(eigenvalue: f64, lag: f64) -> f64 {
    if eigenvalue.abs() < 1.0 - 1e-14 { -lag / eigenvalue.abs().ln() } else { f64::INFINITY }
}

#[derive(Serialize, Deserialize)]
pub struct MarkovModel {
    /// The microstates that it covers, ascending. Rows and columns follow this order.
    pub active_set: Vec<usize>,
    pub transition_matrix: CsMat<f64>,
    pub stationary: Array1<f64>,
}

/// All the modes of a model but the stationary one, by descending eigenvalue.
#[derive(Serialize, Deserialize)]
pub struct Modes {
    pub eigenvalues: Vec<f64>,
    /// Right eigenvectors as columns, of unit variance under the stationary distribution.
    pub vectors: Array2<f64>,
}

impl Modes {
    /// The matrix, the eigensolver's, and the vectors with their checkpoint.
    pub fn bytes(microstates: usize) -> usize {
        7 * 8 * microstates.pow(2)
    }
}

impl MarkovModel {
    /// To estimate one model and find its slowest timescales: the sparse matrices, the dense ones of few states,
    /// and the eigensolver's vectors.
    pub fn bytes(microstates: usize, frames: usize) -> usize {
        let entries = microstates.pow(2).min(2 * frames);
        let cells = microstates.min(MOST_TABULATED).pow(2) + 3 * microstates.min(FEW_STATES).pow(2);
        128 * entries + 8 * cells + Lanczos::bytes(2 * microstates, 100)
    }

    /// The model on the largest strongly connected set; `None` if that is a single state.
    pub fn estimate(counts: &CsMat<f64>) -> Result<Option<Self>> {
        let Some(active_set) = connected_sets(counts).into_iter().next().filter(|set| set.len() > 1) else {
            return Ok(None);
        };
        let fluxes = fluxes(&submatrix(counts, &active_set))?;
        let stationary: Array1<f64> =
            fluxes.outer_iterator().map(|row| sparse_sum(row.dim(), row.iter())).collect();
        let transition_matrix = map_entries(fluxes, |from, _, flux| flux / stationary[from]);
        Ok(Some(Self { active_set, transition_matrix, stationary }))
    }

    pub fn states(&self) -> usize {
        self.active_set.len()
    }

    /// The row of a microstate, if the model covers it.
    pub fn row_of(&self, microstate: usize) -> Option<usize> {
        self.active_set.binary_search(&microstate).ok()
    }

    /// Each row of `distributions`, one lag later.
    pub fn propagate(&self, distributions: &Array2<f64>) -> Array2<f64> {
        match self.states() <= FEW_STATES {
            true => product(distributions.view(), self.transition_matrix.to_dense().view()),
            false => Dot::dot(distributions, &self.transition_matrix),
        }
    }

    /// A symmetric matrix with the eigenvalues of the transition matrix, except that the stationary one is
    /// `moved_to`.
    fn symmetric_form(&self, moved_to: f64) -> Array2<f64> {
        let (root, chances) = (self.stationary.mapv(f64::sqrt), self.transition_matrix.to_dense());
        Array2::from_shape_fn(chances.dim(), |(i, j)| {
            root[i] * (chances[(i, j)] / root[j] + (moved_to - 1.0) * root[j])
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
        let count = count.min(self.states() - 1);
        let eigenvalues = if self.states() <= FEW_STATES {
            by_magnitude(&symmetric_eigenvalues(self.symmetric_form(0.0).view())?)
        } else {
            // [[0, S], [S, 0]] has the eigenvalues ±λ, so its largest are the largest |λ|; and it stays sparse.
            let root = self.stationary.mapv(f64::sqrt);
            let symmetric =
                map_entries(self.transition_matrix.clone(), |i, j, chance| root[i] * chance / root[j]);
            let doubled = sprs::bmat(&[[None, Some(symmetric.view())], [Some(symmetric.view()), None]]);
            let apply = |vectors: ArrayView2<f64>, rows| sparse_product(&doubled, rows, vectors);
            leading_eigenpairs(&Team::alone(), doubled.rows(), count + 1, &apply)?.0.split_off(1)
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

    pub fn of_dense(counts: &Array2<f64>) -> Option<MarkovModel> {
        MarkovModel::estimate(&CsMat::csr_from_dense(counts.view(), 0.0)).unwrap()
    }

    /// Wells of the given sizes in a row, with random fluxes inside and a weak link from each to the next.
    pub fn wells(sizes: &[usize]) -> MarkovModel {
        let well: Vec<usize> = sizes.iter().enumerate().flat_map(|(well, &size)| vec![well; size]).collect();
        let mut random = stream(3, "wells", sizes);
        let counts = Array2::from_shape_fn((well.len(), well.len()), |(i, j)| {
            random.random_range(1.0..2.0) * [1000.0, 1.0, 0.0][well[i].abs_diff(well[j]).min(2)]
        });
        of_dense(&counts).unwrap()
    }

    #[test]
    fn two_states_relax_at_the_sum_of_their_rates() {
        let counts = ndarray::array![[90.0, 0.0, 10.0], [7.0, 3.0, 0.0], [30.0, 0.0, 70.0]];
        let model = of_dense(&counts).unwrap();
        assert_eq!((model.row_of(1), model.row_of(2)), (None, Some(1)));
        assert!((model.stationary[0] - 0.75).abs() < 1e-12);
        assert!((model.modes().unwrap().eigenvalues[0] - 0.6).abs() < 1e-12);
        assert!((model.slowest(5, 2.0).unwrap()[0] + 2.0 / 0.6f64.ln()).abs() < 1e-10);
        assert!(of_dense(&Array2::eye(3)).is_none());
    }

    #[test]
    fn a_large_model_gives_the_same_timescales_by_either_solver() {
        let model = wells(&[150, 140, 130]);
        let all = by_magnitude(&model.modes().unwrap().eigenvalues);
        for (found, eigenvalue) in model.slowest(4, 1.0).unwrap().into_iter().zip(all) {
            assert!((found / timescale(eigenvalue, 1.0) - 1.0).abs() < 1e-6);
        }
        let moved = model.propagate(&Array2::eye(model.states()));
        assert_eq!(moved, model.transition_matrix.to_dense());
    }
}
