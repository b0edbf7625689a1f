//! What sprs lacks, for square matrices that are stored by rows.

use std::ops::Range;

use ndarray::{Array2, ArrayView2};
use sprs::CsMat;

/// The vectors whose sums are held in registers at once.
const LANES: usize = 4;

/// The sum of `len` values, of which only `entries` are not zero. It is taken in eight lanes, as ndarray takes
/// that of a dense array, so the bits do not depend on how a matrix is stored.
pub fn sparse_sum<'a>(len: usize, entries: impl Iterator<Item = (usize, &'a f64)>) -> f64 {
    let (mut lanes, mut rest) = ([0.0; 8], [0.0; 8]);
    for (place, value) in entries {
        (if place < len - len % 8 { &mut lanes } else { &mut rest })[place % 8] += value;
    }
    (0..4).map(|lane| lanes[lane] + lanes[lane + 4]).chain(rest).sum()
}

/// Replaces each stored entry by what `change` makes of its row, its column and its value.
pub fn map_entries(mut matrix: CsMat<f64>, change: impl Fn(usize, usize, f64) -> f64) -> CsMat<f64> {
    for (i, mut row) in matrix.outer_iterator_mut().enumerate() {
        row.iter_mut().for_each(|(j, value)| *value = change(i, j, *value));
    }
    matrix
}

/// The rows and columns of `set`, which ascends.
pub fn submatrix(matrix: &CsMat<f64>, set: &[usize]) -> CsMat<f64> {
    let mut places = vec![None; matrix.cols()];
    set.iter().enumerate().for_each(|(place, &state)| places[state] = Some(place));
    let (mut ends, mut entries) = (vec![0], (Vec::new(), Vec::new()));
    for row in set.iter().filter_map(|&state| matrix.outer_view(state)) {
        entries.extend(row.iter().filter_map(|(column, &value)| Some((places[column]?, value))));
        ends.push(entries.0.len());
    }
    CsMat::new((set.len(), set.len()), ends, entries.0, entries.1)
}

/// Some rows of matrix · vectors. For a few vectors it is several times as quick as the product of sprs.
pub fn sparse_product(matrix: &CsMat<f64>, rows: Range<usize>, vectors: ArrayView2<f64>) -> Array2<f64> {
    let (width, mut image) = (vectors.ncols(), vec![0.0; rows.len() * vectors.ncols()]);
    // Padded, as the last lanes may reach past the end.
    let values = [vectors.as_standard_layout().as_slice().expect("made contiguous"), &[0.0; LANES]].concat();
    for (sums, row) in image.chunks_mut(width).zip(matrix.slice_outer(rows.clone()).outer_iterator()) {
        for (first, sums) in (0..).step_by(LANES).zip(sums.chunks_mut(LANES)) {
            let mut lanes = [0.0; LANES];
            for (&column, entry) in row.indices().iter().zip(row.data()) {
                let factors = &values[column * width + first..][..LANES];
                (0..LANES).for_each(|lane| lanes[lane] += entry * factors[lane]);
            }
            sums.copy_from_slice(&lanes[..sums.len()]);
        }
    }
    Array2::from_shape_vec((rows.len(), width), image).expect("whole rows")
}

#[cfg(test)]
mod tests {
    use ndarray::s;

    use super::*;

    #[test]
    fn sums_and_products_equal_the_dense_ones() {
        let dense = Array2::from_shape_fn((21, 21), |(i, j)| ((i * 21 + j) as f64).sin().max(0.0));
        let sparse = CsMat::csr_from_dense(dense.view(), 0.0);
        assert!(sparse.outer_iterator().zip(dense.rows()).all(|(a, b)| sparse_sum(21, a.iter()) == b.sum()));
        let vectors = dense.slice(s![.., ..6]);
        let gaps = sparse_product(&sparse, 3..9, vectors) - dense.slice(s![3..9, ..]).dot(&vectors);
        assert!(gaps.iter().all(|gap| gap.abs() < 1e-13));
    }
}
