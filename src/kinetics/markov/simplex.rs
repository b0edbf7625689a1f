//! The downhill simplex method of Nelder and Mead.

use ndarray::Array1;
use serde::{Deserialize, Serialize};

pub const MOST_STEPS: usize = 20_000;
const TOLERANCE: f64 = 1e-10;

type Cost<'a> = &'a dyn Fn(&Array1<f64>) -> f64;
/// A point, after its cost.
type Corner = (f64, Array1<f64>);

/// A cost that is not a number counts as infinite.
fn corner(point: Array1<f64>, cost: Cost) -> Corner {
    (cost(&point).min(f64::INFINITY), point)
}

/// The search for a local minimum, between two steps.
#[derive(Serialize, Deserialize)]
pub struct Simplex {
    /// By ascending cost.
    corners: Vec<Corner>,
    sum: Array1<f64>,
    pub steps: usize,
}

impl Simplex {
    pub fn around(start: &Array1<f64>, cost: Cost) -> Self {
        let moved = (0..start.len()).map(|axis| {
            let mut point = start.clone();
            point[axis] += 0.05 * point[axis] + 2.5e-4f64.copysign(point[axis]);
            point
        });
        Self::of([start.clone()].into_iter().chain(moved), 0, cost)
    }

    fn of(points: impl Iterator<Item = Array1<f64>>, steps: usize, cost: Cost) -> Self {
        let mut corners: Vec<Corner> = points.map(|point| corner(point, cost)).collect();
        let sum = corners.iter().fold(Array1::zeros(corners.len() - 1), |sum, corner| sum + &corner.1);
        corners.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { corners, sum, steps }
    }

    /// No worse than the start.
    pub fn best(&self) -> &Array1<f64> {
        &self.corners[0].1
    }

    pub fn has_converged(&self) -> bool {
        self.corners[self.sum.len()].0 - self.corners[0].0 < TOLERANCE
    }

    /// Takes at most so many steps, and says whether the search is over.
    pub fn advance(&mut self, steps: usize, cost: Cost) -> bool {
        let end = MOST_STEPS.min(self.steps + steps);
        while self.steps < end && !self.has_converged() {
            self.step(cost);
        }
        self.steps == MOST_STEPS || self.has_converged()
    }

    fn step(&mut self, cost: Cost) {
        let Self { corners, sum, steps } = self;
        let worst = sum.len();
        let centre = (&*sum - &corners[worst].1) / worst as f64;
        let beyond = |factor: f64| corner(&centre + factor * (&centre - &corners[worst].1), cost);
        let reflected = beyond(1.0);
        let better = if reflected.0 < corners[0].0 {
            Some(beyond(2.0)).filter(|expanded| expanded.0 < reflected.0).or(Some(reflected))
        } else if reflected.0 < corners[worst - 1].0 {
            Some(reflected)
        } else {
            let contracted = beyond(if reflected.0 < corners[worst].0 { 0.5 } else { -0.5 });
            (contracted.0 < reflected.0.min(corners[worst].0)).then_some(contracted)
        };
        *steps += 1;
        if let Some(better) = better {
            *sum += &(&better.1 - &corners[worst].1);
            corners[worst] = better;
            corners.sort_by(|a, b| a.0.total_cmp(&b.0));
        } else {
            *self = Self::of(corners.iter().map(|(_, point)| (point + &corners[0].1) / 2.0), *steps, cost);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_rosenbrocks_valley() {
        let valley = |x: &Array1<f64>| (1.0 - x[0]).powi(2) + 100.0 * (x[1] - x[0] * x[0]).powi(2);
        let mut simplex = Simplex::around(&ndarray::array![-1.2, 1.0], &valley);
        assert!(
            !simplex.advance(10, &valley) && simplex.advance(MOST_STEPS, &valley) && simplex.has_converged()
        );
        assert!(simplex.best().iter().all(|x| (x - 1.0).abs() < 1e-3));
    }
}
