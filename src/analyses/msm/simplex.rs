//! The downhill simplex method of Nelder and Mead.

use ndarray::Array1;

const MOST_STEPS: usize = 20_000;
const TOLERANCE: f64 = 1e-10;

/// A local minimum of `cost`, no worse than `start`. A cost that is not a number counts as infinite.
pub fn minimise(start: Array1<f64>, cost: impl Fn(&Array1<f64>) -> f64) -> Array1<f64> {
    let corner = |point: Array1<f64>| (cost(&point).min(f64::INFINITY), point);
    let mut corners = vec![corner(start.clone())];
    corners.extend((0..start.len()).map(|axis| {
        let mut point = start.clone();
        point[axis] += 0.05 * point[axis] + 2.5e-4f64.copysign(point[axis]);
        corner(point)
    }));
    let (worst, size) = (start.len(), start.len() as f64);
    let total =
        |corners: &[(f64, Array1<f64>)]| corners.iter().fold(0.0 * &start, |sum, corner| sum + &corner.1);
    let mut sum = total(&corners);
    for step in 0.. {
        corners.sort_by(|a, b| a.0.total_cmp(&b.0));
        if step == MOST_STEPS || corners[worst].0 - corners[0].0 < TOLERANCE {
            break;
        }
        let centre = (&sum - &corners[worst].1) / size;
        let beyond = |factor: f64| corner(&centre + factor * (&centre - &corners[worst].1));
        let reflected = beyond(1.0);
        let better = if reflected.0 < corners[0].0 {
            Some(beyond(2.0)).filter(|expanded| expanded.0 < reflected.0).or(Some(reflected))
        } else if reflected.0 < corners[worst - 1].0 {
            Some(reflected)
        } else {
            let contracted = beyond(if reflected.0 < corners[worst].0 { 0.5 } else { -0.5 });
            (contracted.0 < reflected.0.min(corners[worst].0)).then_some(contracted)
        };
        if let Some(better) = better {
            sum += &(&better.1 - &corners[worst].1);
            corners[worst] = better;
        } else {
            corners = corners.iter().map(|(_, point)| corner((point + &corners[0].1) / 2.0)).collect();
            sum = total(&corners);
        }
    }
    corners.swap_remove(0).1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_rosenbrocks_valley() {
        let valley = |x: &Array1<f64>| (1.0 - x[0]).powi(2) + 100.0 * (x[1] - x[0] * x[0]).powi(2);
        assert!(minimise(ndarray::array![-1.2, 1.0], valley).iter().all(|x| (x - 1.0).abs() < 1e-3));
    }
}
