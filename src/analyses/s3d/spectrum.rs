//! The leading eigenvectors of a space-time diffusion matrix.
//!
//! A mean of reversible matrices is close to symmetric but is not, so the symmetric solvers do not serve.
//! This is subspace iteration, which also finds every copy of a repeated eigenvalue.

use ndarray::{Array2, Axis, s};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::error::{Result, bad_input};
use crate::numerics::linalg::{make_largest_positive, product, schur_vectors, solve};
use crate::numerics::random::stream;

const SPARE_VECTORS: usize = 12;
const MOST_STEPS: usize = 500;
const TOLERANCE: f64 = 1e-10;
/// Q / (POLE − Q) has the eigenvectors of Q, with eigenvalues far apart both near 1 and near 0.
const POLE: f64 = 1.001;

/// Without the trivial, constant eigenvector.
#[derive(Serialize, Deserialize)]
pub struct Spectrum {
    /// Descending.
    pub eigenvalues: Vec<f64>,
    /// Atoms × eigenvalues: the eigenvectors, each made orthogonal to those before it, with mean 0 and
    /// variance 1.
    pub coordinates: Array2<f64>,
}

/// Makes the rows orthonormal, in order, and orthogonal to the constant vector.
fn orthonormalise(rows: &mut Array2<f64>) {
    for index in 0..rows.nrows() {
        let (earlier, mut rest) = rows.view_mut().split_at(Axis(0), index);
        let mut row = rest.row_mut(0);
        for _ in 0..2 {
            row -= row.sum() / row.len() as f64;
            for other in earlier.rows() {
                let along = row.dot(&other);
                row.scaled_add(-along, &other);
            }
            row /= row.dot(&row).sqrt();
        }
    }
}

impl Spectrum {
    /// The `count` leading pairs of a matrix whose rows add up to 1; `count` is less than its size.
    pub fn of(matrix: &Array2<f64>, count: usize) -> Result<Self> {
        let atoms = matrix.nrows();
        let unsolved = || {
            bad_input!(
                "the space-time diffusion map did not converge, as the atoms are barely connected. Raise \
                 --epsilon"
            )
        };
        let mut filter =
            solve((POLE * Array2::eye(atoms) - matrix).view(), matrix.view()).ok_or_else(unsolved)?;
        // The shift keeps the basis from collapsing when few eigenvalues are above zero.
        filter.diag_mut().mapv_inplace(|entry| entry + 1e-7);

        let mut random = stream(0, "s3d start", &[]);
        let shape = ((2 * count).max(count + SPARE_VECTORS).min(atoms - 1), atoms);
        let mut basis = Array2::from_shape_simple_fn(shape, || random.random_range(-1.0..1.0));
        for step in 1..=MOST_STEPS {
            basis = product(basis.view(), filter.t());
            orthonormalise(&mut basis);
            if step % 10 != 0 {
                continue;
            }
            let mut images = product(basis.view(), matrix.t());
            images -= &(images.sum_axis(Axis(1)) / atoms as f64).insert_axis(Axis(1));
            let small = product(basis.view(), images.t());
            // Shifted, as a matrix of zeros has no scale to judge its eigenvectors by.
            let shifted: Array2<f64> = &small + &Array2::from_diag_elem(small.nrows(), 1e-3);
            let rotation = schur_vectors(shifted.view()).ok_or_else(unsolved)?;
            let wanted = rotation.slice(s![.., ..count]).reversed_axes();
            let outside = images - product(small.t(), basis.view());
            if product(wanted, outside.view()).iter().all(|entry| entry.abs() < TOLERANCE) {
                let eigenvalues = wanted.rows().into_iter().map(|row| row.dot(&small.dot(&row))).collect();
                let mut coordinates = product(basis.t(), wanted.t()) * (atoms as f64).sqrt();
                coordinates.columns_mut().into_iter().for_each(make_largest_positive);
                return Ok(Self { eigenvalues, coordinates });
            }
        }
        Err(unsolved())
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;

    #[test]
    fn a_matrix_that_is_not_symmetric_gives_its_planted_eigenpairs() {
        let mut random = stream(6, "vectors", &[]);
        let mut vectors = Array2::from_shape_simple_fn((60, 60), || random.random_range(-0.1..0.1))
            + Array2::<f64>::eye(60);
        vectors.column_mut(0).fill(1.0);
        // The second eigenvalue is a copy of the trivial one, as when the atoms fall into two far groups.
        let values: Array1<f64> = (0..60).map(|mode| 0.8f64.powi((mode - 1).max(0))).collect();
        let inverse = solve(vectors.view(), Array2::eye(60).view()).unwrap();
        let spectrum = Spectrum::of(&(&vectors * &values).dot(&inverse), 5).unwrap();
        let mut planted = vectors.slice(s![.., 1..6]).t().to_owned();
        orthonormalise(&mut planted);
        for mode in 0..5 {
            assert!((spectrum.eigenvalues[mode] - values[mode + 1]).abs() < 1e-9);
            let overlap = planted.row(mode).dot(&spectrum.coordinates.column(mode)) / 60f64.sqrt();
            assert!((overlap.abs() - 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn atoms_all_in_one_place_or_all_apart_have_a_spectrum() {
        for (matrix, value) in [(Array2::from_elem((20, 20), 0.05), 0.0), (Array2::eye(20), 1.0)] {
            assert!(
                Spectrum::of(&matrix, 4)
                    .unwrap()
                    .eigenvalues
                    .iter()
                    .all(|found| (found - value).abs() < 1e-9)
            );
        }
    }
}
