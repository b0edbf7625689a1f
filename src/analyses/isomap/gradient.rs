//! The gradient field of a free-energy map.

use ndarray::Array3;

use crate::kinetics::free_energy::FreeEnergyMap;

/// Bins × bins × 2, by Sobel's stencil: differences across each bin, averaged with those of the bins beside it to
/// calm the counting noise. Differences that touch an empty bin are left out, and empty bins get 0.
pub fn gradient(map: &FreeEnergyMap) -> Array3<f64> {
    let (columns, rows) = map.energy.dim();
    Array3::from_shape_fn((columns, rows, 2), |(x, y, axis)| {
        let at = |along: isize, across: isize| {
            let (dx, dy) = if axis == 0 { (along, across) } else { (across, along) };
            map.energy
                .get((x.checked_add_signed(dx)?, y.checked_add_signed(dy)?))
                .filter(|energy| energy.is_finite())
        };
        let (mut sum, mut weights) = (0.0, 0.0);
        for (across, weight) in [(-1, 1.0), (0, 2.0), (1, 1.0)] {
            for along in [-1, 0] {
                if let (Some(before), Some(after)) = (at(along, across), at(along + 1, across)) {
                    sum += weight * (after - before);
                    weights += weight;
                }
            }
        }
        if weights > 0.0 && at(0, 0).is_some() { sum / (weights * map.bins[axis].width) } else { 0.0 }
    })
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;
    use crate::kinetics::free_energy::Bins;

    #[test]
    fn a_plane_with_a_hole_has_one_slope() {
        let mut energy = Array2::from_shape_fn((5, 4), |(x, y)| 3.0 * x as f64 - y as f64);
        energy[(2, 1)] = f64::INFINITY;
        let field = gradient(&FreeEnergyMap {
            bins: [Bins::between(0.0, 10.0, 5), Bins::between(0.0, 1.0, 4)],
            energy,
        });
        for ((x, y, axis), &slope) in field.indexed_iter() {
            assert_eq!(slope, if (x, y) == (2, 1) { 0.0 } else { [1.5, -4.0][axis] });
        }
    }
}
