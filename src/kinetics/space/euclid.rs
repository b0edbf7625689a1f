//! Squared Euclidean distances, from differences: nothing cancels, and equal rows are exactly 0 apart.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use super::lanes::{LANES, Lanes, multiply_add};

/// From each row of `queries` to each lane of `panel`.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
pub fn squared_distances(queries: &[f64], panel: &[Lanes], squares: &mut [Lanes]) {
    let is_wide = target_cfg_f!(target_feature = "avx512f");
    let is_fused = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    match (is_wide, is_fused) {
        (true, _) => in_groups::<8, true>(queries, panel, squares),
        (false, true) => in_groups::<4, true>(queries, panel, squares),
        (false, false) => in_groups::<2, false>(queries, panel, squares),
    }
}

/// Takes as many queries at once as there are registers for.
#[inline(always)]
fn in_groups<const GROUP: usize, const FUSED: bool>(queries: &[f64], panel: &[Lanes], squares: &mut [Lanes]) {
    let width = panel.len();
    for (group, squares) in squares.chunks_mut(GROUP).enumerate() {
        let group = &queries[group * GROUP * width..][..squares.len() * width];
        let mut rows = [&group[..width]; GROUP];
        for (member, row) in rows.iter_mut().enumerate() {
            *row = &group[(member * width).min(group.len() - width)..][..width];
        }
        let mut sums = [Lanes::ZERO; GROUP];
        for (column, targets) in panel.iter().enumerate() {
            for member in 0..GROUP {
                let value = rows[member][column];
                for lane in 0..LANES {
                    let difference = targets.0[lane] - value;
                    sums[member].0[lane] =
                        multiply_add::<FUSED>(difference, difference, sums[member].0[lane]);
                }
            }
        }
        squares.copy_from_slice(&sums[..squares.len()]);
    }
}

#[cfg(test)]
mod tests {
    use super::super::lanes::side_by_side;
    use super::*;

    #[test]
    fn every_variant_equals_the_plain_sum() {
        let width = 5;
        let rows: Vec<f64> = (0..11 * width).map(|index| (index as f64).sin()).collect();
        let panel = side_by_side(&rows[..7 * width], width);
        for kernel in [squared_distances, in_groups::<4, true>, in_groups::<2, false>] {
            let mut squares = [Lanes::ZERO; 11];
            kernel(&rows, &panel, &mut squares);
            for (query, target) in (0..11).flat_map(|query| (0..7).map(move |target| (query, target))) {
                let plain: f64 =
                    (0..width).map(|c| (rows[query * width + c] - rows[target * width + c]).powi(2)).sum();
                assert!((squares[query].0[target] - plain).abs() <= 1e-14 * plain);
            }
        }
    }
}
