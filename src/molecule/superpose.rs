//! Optimal superposition, by Horn's quaternion method, which never mirrors a molecule.

use multiversion::multiversion;

/// A rotation about the mobile points' centre, and the shift that puts that centre on the reference's.
#[derive(Clone, Copy, Debug)]
pub struct Motion {
    pub rotation: [[f64; 3]; 3],
    from: [f64; 3],
    to: [f64; 3],
}

fn centre<T: Copy + Into<f64>>(points: &[[T; 3]], weight: impl Fn(usize) -> f64) -> [f64; 3] {
    let (mut sum, mut total) = ([0.0; 3], 0.0);
    for (index, point) in points.iter().enumerate() {
        sum = std::array::from_fn(|axis| sum[axis] + weight(index) * point[axis].into());
        total += weight(index);
    }
    sum.map(|sum| if total > 0.0 { sum / total } else { 0.0 })
}

impl Motion {
    /// The motion of `mobile` that minimises its weighted squared distance from `reference`.
    pub fn fit<A, B>(mobile: &[[A; 3]], reference: &[[B; 3]], weights: Option<&[f64]>) -> Self
    where
        A: Copy + Into<f64>,
        B: Copy + Into<f64>,
    {
        let weight = |index: usize| weights.map_or(1.0, |weights| weights[index]);
        let (from, to) = (centre(mobile, weight), centre(reference, weight));
        let mut covariance = [[0.0; 3]; 3];
        for (index, (a, b)) in mobile.iter().zip(reference).enumerate() {
            let b: [f64; 3] = std::array::from_fn(|axis| weight(index) * (b[axis].into() - to[axis]));
            for (axis, row) in covariance.iter_mut().enumerate() {
                *row = std::array::from_fn(|other| row[other] + (a[axis].into() - from[axis]) * b[other]);
            }
        }
        Self::from_covariance(covariance, from, to)
    }

    /// Moves a whole structure.
    pub fn carry(&self, positions: &mut [[f32; 3]]) {
        positions.iter_mut().for_each(|atom| *atom = self.apply(*atom).map(|value| value as f32));
    }

    /// `covariance` pairs the axes of the mobile points, about `from`, with those of the reference, about `to`.
    pub(super) fn from_covariance(covariance: [[f64; 3]; 3], from: [f64; 3], to: [f64; 3]) -> Self {
        Self { rotation: best_rotation(covariance), from, to }
    }

    pub fn apply<T: Copy + Into<f64>>(&self, point: [T; 3]) -> [f64; 3] {
        let [x, y, z]: [f64; 3] = std::array::from_fn(|axis| point[axis].into() - self.from[axis]);
        std::array::from_fn(|axis| {
            let row = self.rotation[axis];
            row[0] * x + row[1] * y + row[2] * z + self.to[axis]
        })
    }
}

fn best_rotation([[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]]: [[f64; 3]; 3]) -> [[f64; 3]; 3] {
    let [w, x, y, z] = leading_eigenvector([
        [xx + yy + zz, yz - zy, zx - xz, xy - yx],
        [yz - zy, xx - yy - zz, xy + yx, zx + xz],
        [zx - xz, xy + yx, yy - xx - zz, yz + zy],
        [xy - yx, zx + xz, yz + zy, zz - xx - yy],
    ]);
    [
        [w * w + x * x - y * y - z * z, 2.0 * (x * y - w * z), 2.0 * (x * z + w * y)],
        [2.0 * (x * y + w * z), w * w - x * x + y * y - z * z, 2.0 * (y * z - w * x)],
        [2.0 * (x * z - w * y), 2.0 * (y * z + w * x), w * w - x * x - y * y + z * z],
    ]
}

/// Shifts the matrix to be positive and squares it until one direction is left. Unlike the roots of its
/// polynomial, this stays exact when eigenvalues coincide, as they do for points on a line.
#[multiversion(targets("x86_64+avx2"))]
fn leading_eigenvector(mut matrix: [[f64; 4]; 4]) -> [f64; 4] {
    let norm = matrix.as_flattened().iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    if norm == 0.0 {
        return [1.0, 0.0, 0.0, 0.0];
    }
    matrix.as_flattened_mut().iter_mut().for_each(|entry| *entry /= 4.0 * norm);
    (0..4).for_each(|axis| matrix[axis][axis] += 0.25);
    for _ in 0..50 {
        let [a, b, c, d] = matrix;
        for row in &mut matrix {
            let [w, x, y, z] = *row;
            for (j, entry) in row.iter_mut().enumerate() {
                *entry = w * a[j] + x * b[j] + y * c[j] + z * d[j];
            }
        }
        let trace = matrix[0][0] + matrix[1][1] + matrix[2][2] + matrix[3][3];
        let scale = trace.recip();
        matrix.as_flattened_mut().iter_mut().for_each(|entry| *entry *= scale);
        // The other directions had a share of 1 − trace before this squaring.
        if trace > 1.0 - 1e-8 {
            break;
        }
    }
    let row = matrix
        [(0..4).fold(0, |best, axis| if matrix[axis][axis] > matrix[best][best] { axis } else { best })];
    let length = row.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    row.map(|entry| entry / length)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn largest_miss(
        mobile: &[[f64; 3]],
        reference: &[[f64; 3]],
        weights: Option<&[f64]>,
        atoms: usize,
    ) -> f64 {
        let motion = Motion::fit(mobile, reference, weights);
        let misses = (0..atoms)
            .flat_map(|i| (0..3).map(move |axis| motion.apply(mobile[i])[axis] - reference[i][axis]));
        misses.fold(0.0, |largest, miss| miss.abs().max(largest))
    }

    #[test]
    fn rigid_motions_are_undone_and_mirror_images_are_not() {
        let points: Vec<[f64; 3]> =
            (0..9).map(|i| [1.0, 2.3, 4.1].map(|rate| 5.0 * (rate * i as f64).sin())).collect();
        for angle in [0.0, 0.3, 2.0, std::f64::consts::PI] {
            let (sin, cos) = f64::sin_cos(angle);
            let mut moved: Vec<_> =
                points.iter().map(|&[x, y, z]| [z + 7.0, cos * x - sin * y, sin * x + cos * y]).collect();
            for atoms in [1, 2, 3, 9] {
                assert!(largest_miss(&moved[..atoms], &points[..atoms], None, atoms) < 1e-10);
            }
            moved[8] = [50.0; 3];
            let weights = [1.0, 2.0, 1.0, 3.0, 1.0, 1.0, 0.5, 1.0, 0.0];
            assert!(largest_miss(&moved, &points, Some(&weights), 8) < 1e-10);
        }
        let mirrored: Vec<_> = points.iter().map(|&[x, y, z]| [-x, y, z]).collect();
        assert!(largest_miss(&mirrored, &points, None, 9) > 1.0);
    }
}
