//! Mean squared deviations after optimal superposition, for eight pairs of frames at once.
//!
//! The best overlap of two centred frames is the largest root of a quartic whose coefficients come from their
//! 3 × 3 correlation matrix (the quaternion characteristic polynomial, QCP). No rotation is ever formed.
//!
//! The loops use plain indices, because `zip` is not inlined in every build, and then nothing is vectorised.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use super::lanes::{LANES, Lanes, multiply_add};
use crate::molecule::geometry::{add, cross, dot, scale, subtract};

/// Collinear atoms give a double root, where Newton's method gains only one bit a step.
const MOST_STEPS: usize = 60;
/// The step after one this small would be lost in rounding.
const LAST_STEP: f64 = 1e-9;
/// Deviations below this share of the frames' own size are rounding, and count as 0.
const ROUNDING: f64 = 1e-13;

/// Appends the row that the kernel reads: centred x, y, z of each atom, then the sum of their squares.
pub fn push_row(positions: &[[f32; 3]], rows: &mut Vec<f64>) {
    let (mut sum, start) = ([0.0; 3], rows.len());
    rows.extend(positions.as_flattened().iter().map(|&value| f64::from(value)));
    let atoms = rows[start..].as_chunks_mut::<3>().0;
    for atom in atoms.iter() {
        sum = add(sum, *atom);
    }
    let (centre, mut size) = (scale(sum, (atoms.len() as f64).recip()), 0.0);
    for atom in atoms {
        *atom = subtract(*atom, centre);
        size += dot(*atom, *atom);
    }
    rows.push(size);
}

/// From each row of `queries` to each lane of `panel`.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
pub fn squared_deviations(queries: &[f64], panel: &[Lanes], squares: &mut [Lanes]) {
    let is_wide = target_cfg_f!(target_feature = "avx512f");
    let is_fused = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    match (is_wide, is_fused) {
        (true, _) => in_registers_of::<8, true>(queries, panel, squares),
        (false, true) => in_registers_of::<4, true>(queries, panel, squares),
        (false, false) => in_registers_of::<2, false>(queries, panel, squares),
    }
}

#[inline(always)]
fn in_registers_of<const WIDE: usize, const FUSED: bool>(
    queries: &[f64],
    panel: &[Lanes],
    squares: &mut [Lanes],
) {
    let (targets, target_sizes) = panel.as_chunks::<3>();
    for (query, squares) in squares.iter_mut().enumerate() {
        let (atoms, size) = queries[query * panel.len()..][..panel.len()].as_chunks::<3>();
        let mut correlation = [Lanes::ZERO; 9];
        for part in 0..LANES / WIDE {
            let mut sums = [[0.0; WIDE]; 9];
            for atom in 0..atoms.len() {
                add_products::<WIDE, FUSED>(&mut sums, &atoms[atom], &targets[atom], part * WIDE);
            }
            for entry in 0..9 {
                for (lane, &sum) in sums[entry].iter().enumerate() {
                    correlation[entry].0[part * WIDE + lane] = sum;
                }
            }
        }
        let mut bounds = target_sizes[0];
        for bound in &mut bounds.0 {
            *bound = 0.5 * (*bound + size[0]);
        }
        let overlaps = largest_roots(&correlation, &bounds);
        for lane in 0..LANES {
            let shortfall = bounds.0[lane] - overlaps.0[lane];
            let is_real = shortfall > ROUNDING * bounds.0[lane];
            squares.0[lane] = if is_real { shortfall * (2.0 / atoms.len() as f64) } else { 0.0 };
        }
    }
}

#[inline(always)]
fn add_products<const WIDE: usize, const FUSED: bool>(
    sums: &mut [[f64; WIDE]; 9],
    atom: &[f64; 3],
    targets: &[Lanes; 3],
    first: usize,
) {
    for row in 0..3 {
        for column in 0..3 {
            for (lane, sum) in sums[3 * row + column].iter_mut().enumerate() {
                *sum = multiply_add::<FUSED>(atom[row], targets[column].0[first + lane], *sum);
            }
        }
    }
}

/// Newton's method from above on (x² − f)² − 8·det·x − 4·g, where f and g are the sums of squares of the
/// correlation matrix and of its cofactors. Each lane stops by itself, so its neighbours do not affect it.
#[inline(always)]
fn largest_roots(correlation: &[Lanes; 9], bounds: &Lanes) -> Lanes {
    let [mut norms, mut linear, mut constant] = [[0.0; LANES]; 3];
    for lane in 0..LANES {
        let x = [correlation[0].0[lane], correlation[1].0[lane], correlation[2].0[lane]];
        let y = [correlation[3].0[lane], correlation[4].0[lane], correlation[5].0[lane]];
        let z = [correlation[6].0[lane], correlation[7].0[lane], correlation[8].0[lane]];
        let (yz, zx, xy) = (cross(y, z), cross(z, x), cross(x, y));
        norms[lane] = dot(x, x) + dot(y, y) + dot(z, z);
        linear[lane] = 8.0 * dot(x, yz);
        constant[lane] = 4.0 * (dot(yz, yz) + dot(zx, zx) + dot(xy, xy));
    }
    let (mut roots, mut steps) = (*bounds, bounds.0);
    for _ in 0..MOST_STEPS {
        let mut any_moving = false;
        for lane in 0..LANES {
            let (x, enough) = (roots.0[lane], LAST_STEP * bounds.0[lane]);
            let excess = x * x - norms[lane];
            let step =
                (excess * excess - linear[lane] * x - constant[lane]) / (4.0 * x * excess - linear[lane]);
            // True steps are positive and shrink; any other is rounding at a multiple root.
            let is_sound = (steps[lane] > enough) & (step > 0.0) & (step < steps[lane]);
            steps[lane] = if is_sound { step } else { 0.0 };
            roots.0[lane] = x - steps[lane];
            any_moving |= steps[lane] > enough;
        }
        if !any_moving {
            break;
        }
    }
    roots
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::super::lanes::side_by_side;
    use super::*;
    use crate::molecule::Motion;
    use crate::numerics::random::stream;

    fn after_fitting(mobile: &[[f32; 3]], reference: &[[f32; 3]]) -> f64 {
        let motion = Motion::fit(mobile, reference, None);
        let square = |(&atom, goal): (&[f32; 3], &[f32; 3])| {
            motion.apply(atom).iter().zip(goal).map(|(a, &b)| (a - f64::from(b)).powi(2)).sum::<f64>()
        };
        mobile.iter().zip(reference).map(square).sum::<f64>() / mobile.len() as f64
    }

    /// Random frames that fill `axes` dimensions, then a turned, a mirrored and an exact copy of the first.
    fn check(atoms: usize, axes: usize, tolerance: f64) {
        let mut random = stream(1, "qcp", &[atoms, axes]);
        let mut atom =
            |_| [0, 1, 2].map(|axis| if axis < axes { random.random_range(-9.0..9.0) } else { 50.0 });
        let mut frames: Vec<Vec<[f32; 3]>> = (0..5).map(|_| (0..atoms).map(&mut atom).collect()).collect();
        for change in [|[x, y, z]: [f32; 3]| [y, z, x], |[x, y, z]: [f32; 3]| [-x, y, z], |same| same] {
            frames.push(frames[0].iter().copied().map(change).collect());
        }
        let mut rows = Vec::new();
        frames.iter().for_each(|frame| push_row(frame, &mut rows));
        let panel = side_by_side(&rows, 3 * atoms + 1);
        for kernel in [squared_deviations, in_registers_of::<4, true>, in_registers_of::<2, false>] {
            let mut squares = [Lanes::ZERO; LANES];
            kernel(&rows, &panel, &mut squares);
            for (a, b) in (0..LANES).flat_map(|a| (0..LANES).map(move |b| (a, b))) {
                let (fast, plain) = (squares[a].0[b], after_fitting(&frames[a], &frames[b]));
                assert!(
                    (fast - plain).abs() < tolerance,
                    "{atoms} atoms, frames {a} and {b}: {fast} and {plain}"
                );
            }
            assert!(axes < 2 || (squares[0].0[5], squares[0].0[7]) == (0.0, 0.0));
        }
    }

    #[test]
    fn every_variant_equals_explicit_superposition() {
        for (atoms, axes) in [(3, 3), (4, 3), (57, 3), (20, 2)] {
            check(atoms, axes, 1e-10);
        }
    }

    #[test]
    fn collinear_and_coincident_atoms() {
        for (atoms, axes) in [(2, 1), (9, 1), (1, 1), (5, 0)] {
            check(atoms, axes, 1e-5);
        }
    }
}
