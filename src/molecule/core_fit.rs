//! Superposition in which the rigid core leads: an atom that misses its place by d weighs exp(−d²/c), and the
//! fit and the weights are refined in turn.

use multiversion::multiversion;

use super::Motion;
use super::geometry::Vector;

/// The c of the weights, in Å².
const WEIGHT_WIDTH: f64 = 5.0;
/// A fit has settled when a refit moves its atoms by less than this root mean square, in Å.
pub const CORE_TOLERANCE: f64 = 1e-3;
const MOST_REFITS: usize = 50;
const LANES: usize = 8;

/// All x, all y and all z, each padded with zeros to whole vector registers.
type Columns = [Vec<f64>; 3];

fn columns<T: Copy + Into<f64>>(points: &[[T; 3]]) -> Columns {
    [0, 1, 2].map(|axis| {
        let mut column = vec![0.0; points.len().next_multiple_of(LANES)];
        column.iter_mut().zip(points).for_each(|(value, point)| *value = point[axis].into());
        column
    })
}

/// 1, x, y and z of a mobile atom, times 1, x, y and z of its reference. A fit needs only their weighted sums.
type Terms = [[f64; 4]; 4];

fn terms((&[x, y, z], &[a, b, c]): (&[f32; 3], &Vector)) -> Terms {
    let times = |factor: f64| [factor, factor * a, factor * b, factor * c];
    [times(1.0), times(x.into()), times(y.into()), times(z.into())]
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn weighted_sums(terms: &[Terms], weights: &[f64]) -> Terms {
    let mut sums = [[0.0; 4]; 4];
    for (terms, weight) in terms.iter().zip(weights) {
        for (sum, term) in sums.as_flattened_mut().iter_mut().zip(terms.as_flattened()) {
            *sum += weight * term;
        }
    }
    sums
}

fn weighted_fit(terms: &[Terms], weights: &[f64]) -> Motion {
    let sums = weighted_sums(terms, weights);
    let (mut from, mut to, mut covariance) = ([0.0; 3], [0.0; 3], [[0.0; 3]; 3]);
    for axis in 0..3 {
        (from[axis], to[axis]) = (sums[axis + 1][0] / sums[0][0], sums[0][axis + 1] / sums[0][0]);
        for other in 0..3 {
            covariance[axis][other] = sums[axis + 1][other + 1] - from[axis] * sums[0][other + 1];
        }
    }
    Motion::from_covariance(covariance, from, to)
}

/// Moves `placed` to where `motion` puts the atoms, and finds each one's squared miss and squared step.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn place(
    motion: &Motion,
    [mobile, reference]: [&Columns; 2],
    placed: &mut Columns,
    misses: &mut [f64],
    steps: &mut [f64],
) {
    let (shift, [xs, ys, zs]) = (motion.apply([0.0; 3]), mobile);
    misses.fill(0.0);
    steps.fill(0.0);
    for axis in 0..3 {
        let (row, atoms) = (motion.rotation[axis], xs.iter().zip(ys).zip(zs).zip(&reference[axis]));
        let outputs = placed[axis].iter_mut().zip(&mut *misses).zip(&mut *steps);
        for ((((x, y), z), target), ((placed, miss), step)) in atoms.zip(outputs) {
            let now = row[0] * x + row[1] * y + row[2] * z + shift[axis];
            *miss += (now - target) * (now - target);
            *step += (now - *placed) * (now - *placed);
            *placed = now;
        }
    }
}

/// Replaces each x by exp(−x/width), to within 10⁻¹², as the 64th power of a series. Unlike `exp` it vectorises.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn fade(values: &mut [f64], width: f64) {
    const SERIES: [f64; 7] = [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    let rate = -(64.0 * width).recip();
    for value in values {
        let (small, mut power) = ((*value * rate).max(-1.0), 1.0 / 5040.0);
        for coefficient in SERIES {
            power = power * small + coefficient;
        }
        for _ in 0..6 {
            power *= power;
        }
        *value = power;
    }
}

/// Where under a quarter of the atoms lie within √c of the reference, as in an unfolded frame, c widens until
/// a quarter do. Otherwise the fit would hang on two or three atoms.
fn weight_width(misses: &[f64]) -> f64 {
    let quarter = misses.len() / 4;
    if misses.iter().filter(|&&miss| miss <= WEIGHT_WIDTH).count() > quarter {
        return WEIGHT_WIDTH;
    }
    *misses.to_vec().select_nth_unstable_by(quarter, f64::total_cmp).1
}

impl Motion {
    /// Begins with equal weights. There is at least one atom.
    pub fn fit_core(mobile: &[[f32; 3]], reference: &[Vector]) -> Self {
        let terms: Vec<Terms> = mobile.iter().zip(reference).map(terms).collect();
        let (atoms, mobile, reference) = (mobile.len(), columns(mobile), columns(reference));
        let (mut placed, mut weights, mut steps) =
            (mobile.clone(), vec![1.0; mobile[0].len()], vec![0.0; mobile[0].len()]);
        let mut motion = weighted_fit(&terms, &weights);
        for refits in 0..MOST_REFITS {
            place(&motion, [&mobile, &reference], &mut placed, &mut weights, &mut steps);
            if refits > 0 && steps[..atoms].iter().sum::<f64>() < CORE_TOLERANCE.powi(2) * atoms as f64 {
                break;
            }
            let width = weight_width(&weights[..atoms]);
            fade(&mut weights, width);
            motion = weighted_fit(&terms, &weights);
        }
        motion
    }
}

#[cfg(test)]
mod tests {
    use super::super::geometry::{norm, subtract};
    use super::*;

    #[test]
    fn a_swinging_tail_does_not_drag_the_core_and_the_fit_is_that_of_its_own_weights() {
        let helix: Vec<Vector> =
            (0..30).map(f64::from).map(|at| [6.0 * at.cos(), 6.0 * at.sin(), 0.8 * at]).collect();
        let swung = |reach: f64| {
            let swing = |(atom, &[x, y, z]): (usize, &Vector)| {
                [y + 300.0 + if atom < 25 { 0.0 } else { reach }, z, x]
            };
            helix.iter().enumerate().map(swing).map(|atom| atom.map(|x| x as f32)).collect::<Vec<_>>()
        };
        let misses = |motion: Motion, frame: &[[f32; 3]]| -> Vec<f64> {
            frame
                .iter()
                .zip(&helix)
                .map(|(&atom, &target)| norm(subtract(motion.apply(atom), target)))
                .collect()
        };
        let far = swung(12.0);
        assert!(misses(Motion::fit_core(&far, &helix), &far)[..25].iter().all(|&miss| miss < 1e-3));
        assert!(misses(Motion::fit(&far, &helix, None), &far)[..25].iter().any(|&miss| miss > 1.0));

        let near = swung(2.0);
        let found = misses(Motion::fit_core(&near, &helix), &near);
        let weights: Vec<f64> = found.iter().map(|miss| (-miss * miss / 5.0).exp()).collect();
        let refitted = misses(Motion::fit(&near, &helix, Some(&weights)), &near);
        assert!(found.iter().zip(refitted).all(|(a, b)| (a - b).abs() < 2e-3));
    }

    #[test]
    fn weights_equal_the_exponential_and_widen_for_an_unfolded_frame() {
        let misses: Vec<f64> = (0..2000).map(|atom| 0.3 * f64::from(atom)).collect();
        let mut weights = misses.clone();
        fade(&mut weights, 5.0);
        assert!(
            weights.iter().zip(&misses).all(|(weight, miss)| (weight - (-miss / 5.0).exp()).abs() < 1e-12)
        );
        assert_eq!([weight_width(&misses[..40]), weight_width(&misses)], [5.0, 150.0]);
    }
}
