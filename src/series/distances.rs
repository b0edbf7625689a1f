//! All pair distances of one frame.

use multiversion::multiversion;

use crate::molecule::geometry::norm;

/// Pairs i > j, in the order of `numpy.tril_indices`.
pub fn lower_triangle(items: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..items).flat_map(|i| (0..i).map(move |j| (i, j)))
}

/// Appends the pairs i > j, by rows of the lower triangle.
#[multiversion(targets("x86_64+avx2"))]
pub fn append_distances(positions: &[[f32; 3]], values: &mut Vec<f64>) {
    // An array for each axis lets the square roots run side by side.
    let [xs, ys, zs]: [Vec<f64>; 3] =
        [0, 1, 2].map(|axis| positions.iter().map(|atom| atom[axis].into()).collect());
    let start = values.len();
    values.resize(start + xs.len() * xs.len().saturating_sub(1) / 2, 0.0);
    for i in 1..xs.len() {
        let (row, [x, y, z]) = (&mut values[start + i * (i - 1) / 2..][..i], [xs[i], ys[i], zs[i]]);
        let (xs, ys, zs) = (&xs[..i], &ys[..i], &zs[..i]);
        for j in 0..i {
            row[j] = norm([x - xs[j], y - ys[j], z - zs[j]]);
        }
    }
}
