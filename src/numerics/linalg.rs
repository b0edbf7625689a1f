//! Dense linear algebra. This is the only file that names faer, whose generic code is slow to compile.
//!
//! Everything runs on the calling thread, because faer's bits change with its thread count.

use faer::{Accum, MatMut, MatRef, Par, Side};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, CowArray, Ix2};

use crate::error::{Result, failure};

const MIRRORED_COLUMNS: usize = 8;

/// `matrix` itself if it is contiguous by rows or by columns, else a copy.
fn contiguous<T: Clone>(matrix: ArrayView2<'_, T>) -> CowArray<'_, T, Ix2> {
    let is_contiguous = matrix.is_standard_layout() || matrix.t().is_standard_layout();
    if is_contiguous { matrix.into() } else { matrix.as_standard_layout().into_owned().into() }
}

fn borrowed<'a, T>(matrix: &'a CowArray<'_, T, Ix2>) -> MatRef<'a, T> {
    let values = matrix.as_slice_memory_order().expect("made contiguous");
    if matrix.is_standard_layout() {
        MatRef::from_row_major_slice(values, matrix.nrows(), matrix.ncols())
    } else {
        MatRef::from_column_major_slice(values, matrix.nrows(), matrix.ncols())
    }
}

fn borrowed_mut<T>(matrix: ArrayViewMut2<'_, T>) -> MatMut<'_, T> {
    let (rows, columns) = matrix.dim();
    MatMut::from_row_major_slice_mut(matrix.into_slice().expect("a sum is contiguous by rows"), rows, columns)
}

fn owned(matrix: MatRef<f64>) -> Array2<f64> {
    Array2::from_shape_fn(matrix.shape(), |(row, column)| matrix[(row, column)])
}

/// faer's matrix kernels leave the upper halves of the vector registers in use. Until they are cleared, all
/// plain floating-point code on the thread runs at half its speed or less. The compiler clears them on leaving
/// a function that uses them, so this one uses them.
#[multiversion::multiversion(targets("x86_64+avx"))]
fn clear_vector_registers() {
    let mut values = [0.0f64; 16];
    std::hint::black_box(&mut values).iter_mut().for_each(|value| *value += 1.0);
    std::hint::black_box(&values);
}

/// a·b. Pass `a.t()` for a transposed factor; it costs nothing.
pub fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut result = Array2::zeros((a.nrows(), b.ncols()));
    add_product(result.view_mut(), a, b);
    result
}

/// sum += a·b, where `sum` is contiguous by rows.
pub fn add_product(sum: ArrayViewMut2<f64>, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    if a.is_empty() || b.is_empty() {
        return;
    }
    let (a, b) = (contiguous(a), contiguous(b));
    faer::linalg::matmul::matmul(borrowed_mut(sum), Accum::Add, borrowed(&a), borrowed(&b), 1.0, Par::Seq);
    clear_vector_registers();
}

/// a·b in single precision, which is twice as fast.
pub fn single_product(a: ArrayView2<f32>, b: ArrayView2<f32>) -> Array2<f32> {
    let (mut result, a, b) = (Array2::zeros((a.nrows(), b.ncols())), contiguous(a), contiguous(b));
    let sum = borrowed_mut(result.view_mut());
    faer::linalg::matmul::matmul(sum, Accum::Add, borrowed(&a), borrowed(&b), 1.0, Par::Seq);
    clear_vector_registers();
    result
}

/// aᵀ·a, at half the cost of the product.
pub fn gram(a: ArrayView2<f64>) -> Array2<f64> {
    use faer::linalg::matmul::triangular::{BlockStructure, matmul};

    let a = contiguous(a);
    let mut result = Array2::zeros((a.ncols(), a.ncols()));
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    let (sum, factor) = (borrowed_mut(result.view_mut()), borrowed(&a));
    matmul(sum, lower, Accum::Replace, factor.transpose(), full, factor, full, 1.0, Par::Seq);
    clear_vector_registers();
    // A strip at a time, so that the columns that are written stay in the cache.
    for first in (0..a.ncols()).step_by(MIRRORED_COLUMNS) {
        for row in first..a.ncols() {
            for column in first..row.min(first + MIRRORED_COLUMNS) {
                result[(column, row)] = result[(row, column)];
            }
        }
    }
    result
}

/// The eigenvalues of a symmetric matrix, descending, and its eigenvectors as columns, each with its
/// largest entry positive.
pub fn symmetric_eigen(matrix: ArrayView2<f64>) -> Result<(Vec<f64>, Array2<f64>)> {
    if matrix.is_empty() {
        return Ok((Vec::new(), Array2::zeros((0, 0))));
    }
    let eigen = borrowed(&contiguous(matrix))
        .self_adjoint_eigen(Side::Lower)
        .map_err(|_| failure!("an eigenproblem did not converge; look for extreme values in the input"))?;
    clear_vector_registers();
    let values = eigen.S().column_vector().iter().rev().copied().collect();
    let mut vectors = owned(eigen.U().reverse_cols());
    vectors.columns_mut().into_iter().for_each(make_largest_positive);
    Ok((values, vectors))
}

/// The eigenvalues alone, descending.
pub fn symmetric_eigenvalues(matrix: ArrayView2<f64>) -> Result<Vec<f64>> {
    let ascending = borrowed(&contiguous(matrix)).self_adjoint_eigenvalues(Side::Lower);
    let ascending = ascending
        .map_err(|_| failure!("an eigenproblem did not converge; look for extreme values in the input"))?;
    Ok(ascending.into_iter().rev().collect())
}

/// The Schur vectors of a square matrix as columns, by descending real part of the eigenvalues. faer keeps its
/// Schur form private, so these are its eigenvectors made orthonormal in order, which is the same thing.
pub fn schur_vectors(matrix: ArrayView2<f64>) -> Option<Array2<f64>> {
    let eigen = faer::linalg::solvers::Eigen::new_from_real(borrowed(&contiguous(matrix))).ok()?;
    let (values, vectors) = (eigen.S().column_vector(), eigen.U());
    let mut order: Vec<usize> = (0..matrix.nrows()).collect();
    order.sort_by(|&a, &b| values[b].re.total_cmp(&values[a].re));
    // The real and the imaginary part span the plane of a complex pair.
    let real = faer::Mat::from_fn(order.len(), order.len(), |row, column| {
        let entry = vectors[(row, order[column])];
        if values[order[column]].im < 0.0 { entry.im } else { entry.re }
    });
    let orthonormal = real.qr().compute_Q();
    clear_vector_registers();
    orthonormal.is_all_finite().then(|| owned(orthonormal.as_ref()))
}

/// Fixes the sign of a vector that is defined only up to its sign. The first of equal entries decides.
pub fn make_largest_positive(mut vector: ndarray::ArrayViewMut1<f64>) {
    if vector.fold(0.0, |largest: f64, &entry| if entry.abs() > largest.abs() { entry } else { largest })
        < 0.0
    {
        vector.mapv_inplace(|entry| -entry);
    }
}

/// The x with a·x = b, for a square `a`; `None` if `a` is singular.
pub fn solve(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Option<Array2<f64>> {
    use faer::linalg::solvers::Solve;

    let solution = borrowed(&contiguous(a)).partial_piv_lu().solve(borrowed(&contiguous(b)));
    solution.is_all_finite().then(|| owned(solution.as_ref()))
}

#[cfg(test)]
mod tests {
    use ndarray::{array, s};

    use super::*;

    fn is_close(a: &Array2<f64>, b: &Array2<f64>) -> bool {
        a.dim() == b.dim() && (a - b).iter().all(|difference| difference.abs() < 1e-10)
    }

    #[test]
    fn products_of_any_layout_equal_the_plain_ones() {
        let whole = Array2::from_shape_fn((14, 9), |(row, column)| ((row * 9 + column) as f64).sin());
        for a in [whole.view(), whole.t(), whole.slice(s![..;2, 1..]), whole.slice(s![..;-1, ..])] {
            assert!(is_close(&product(a, a.t()), &a.dot(&a.t())));
            assert!(is_close(&gram(a), &a.t().dot(&a)));
        }
    }

    #[test]
    fn schur_vectors_make_a_matrix_triangular_but_for_its_complex_pairs() {
        // The eigenvalues are 1, 2 ± i and 5.
        let matrix =
            array![[1.0, 0.0, 0.0, 0.0], [3.0, 2.0, -1.0, 0.0], [1.0, 1.0, 2.0, 0.0], [2.0, 4.0, 1.0, 5.0]];
        let vectors = schur_vectors(matrix.view()).unwrap();
        let form = vectors.t().dot(&matrix).dot(&vectors);
        assert!(is_close(&vectors.t().dot(&vectors), &Array2::eye(4)));
        assert!([(1, 0), (2, 0), (3, 0), (3, 1), (3, 2)].iter().all(|&below| form[below].abs() < 1e-12));
        assert!((form[(0, 0)] - 5.0).abs() < 1e-12 && (form[(3, 3)] - 1.0).abs() < 1e-12);
    }

    #[test]
    fn known_eigenpairs_and_solutions() {
        let (values, vectors) = symmetric_eigen(array![[5.0, 2.0], [2.0, 2.0]].view()).unwrap();
        assert!((values[0] - 6.0).abs() < 1e-12 && (values[1] - 1.0).abs() < 1e-12);
        assert!(is_close(&vectors, &(array![[2.0, -1.0], [1.0, 2.0]] / 5f64.sqrt())));
        let b = array![[2.0], [7.0]];
        assert!(is_close(
            &solve(array![[0.0, 1.0], [3.0, 2.0]].view(), b.view()).unwrap(),
            &array![[1.0], [2.0]]
        ));
        assert_eq!(solve(array![[1.0, 2.0], [2.0, 4.0]].view(), b.view()), None);
    }
}
