//! The reversible transition matrix of greatest likelihood.
//!
//! Its fluxes are π_i T_ij ∝ (c_ij + c_ji) / (q_i + q_j), where ln q minimises a convex function
//! (Trendelkamp-Schroer et al., 2015). The usual fixed-point iteration for q needs as many steps as the
//! slowest process needs lags; Newton's method needs about ten.

use ndarray::Array1;
use sprs::CsMat;

use super::sparse::{map_entries, sparse_sum};
use crate::error::{Result, failure};

const MOST_STEPS: usize = 500;
/// Convergence is quadratic, so after a step this small the error is at the level of rounding.
const LAST_STEP: f64 = 1e-8;

/// Two different states with counts between them.
struct Link {
    from: usize,
    to: usize,
    forward: f64,
    backward: f64,
}

/// The symmetric matrix π_i T_ij, which adds up to 1. The states of `counts` must all reach each other.
pub fn fluxes(counts: &CsMat<f64>) -> Result<CsMat<f64>> {
    let (states, both_ways) = (counts.rows(), counts + &counts.transpose_view());
    let link = |(both, (from, to)): (&f64, (usize, usize))| {
        let forward = counts.get(from, to).copied().unwrap_or(0.0);
        Link { from, to, forward, backward: both - forward }
    };
    let links: Vec<Link> = both_ways.iter().filter(|(_, (from, to))| to < from).map(link).collect();
    let mut log_q = Array1::zeros(states);
    for _ in 0..MOST_STEPS {
        let step = newton_step(&links, &log_q);
        let size = links.iter().map(|link| (step[link.from] - step[link.to]).abs()).fold(0.0, f64::max);
        // The curvature changes by at most e^size along the step, so this share of it always descends.
        log_q.scaled_add(if size > 0.0 { size.ln_1p() / size } else { 0.0 }, &step);
        if size < LAST_STEP {
            let least = log_q.fold(f64::INFINITY, |least, &value| value.min(least));
            let q = log_q.mapv(|value| (value - least).min(300.0).exp());
            let fluxes = map_entries(both_ways, |i, j, count| count / (q[i] + q[j]));
            let total =
                sparse_sum(states * states, fluxes.iter().map(|(flux, (i, j))| (i * states + j, flux)));
            return Ok(map_entries(fluxes, |_, _, flux| flux / total));
        }
    }
    Err(failure!("the reversible transition matrix did not converge. Try fewer --microstates"))
}

/// The Hessian is a graph Laplacian, so conjugate gradients solve for the step at a cost linear in the links.
fn newton_step(links: &[Link], log_q: &Array1<f64>) -> Array1<f64> {
    let states = log_q.len();
    let (mut residual, mut diagonal) = (Array1::<f64>::zeros(states), Array1::<f64>::zeros(states));
    let mut weights = Vec::with_capacity(links.len());
    for &Link { from, to, forward, backward } in links {
        let ratio = (log_q[to] - log_q[from]).exp();
        let (share, rest) = (1.0 / (1.0 + ratio), 1.0 / (1.0 + 1.0 / ratio));
        let (excess, weight) = (forward * rest - backward * share, (forward + backward) * share * rest);
        residual[from] += excess;
        residual[to] -= excess;
        diagonal[from] += weight;
        diagonal[to] += weight;
        weights.push((from, to, weight));
    }
    let rows: Vec<_> = weights.chunk_by(|a, b| a.0 == b.0).collect();
    let hessian_times = |vector: &Array1<f64>| {
        let (vector, mut image) = (vector.to_vec(), vec![0.0; states]);
        // Only ratios of q matter; tying down the first makes the matrix definite.
        image[0] = diagonal[0] * vector[0];
        for row in &rows {
            // Most of the time goes here, so a row's own sum stays in a register.
            let from = row[0].0;
            let (own, mut sum) = (vector[from], image[from]);
            for &(_, to, weight) in *row {
                let pull = weight * (own - vector[to]);
                sum += pull;
                image[to] -= pull;
            }
            image[from] = sum;
        }
        Array1::from(image)
    };

    let mut step = Array1::zeros(states);
    let mut direction = &residual / &diagonal;
    let mut error = residual.dot(&direction);
    let enough = 1e-20 * error;
    for _ in 0..10 * states {
        if error <= enough {
            break;
        }
        let image = hessian_times(&direction);
        let length = error / direction.dot(&image);
        step.scaled_add(length, &direction);
        residual.scaled_add(-length, &image);
        let scaled = &residual / &diagonal;
        let earlier = std::mem::replace(&mut error, residual.dot(&scaled));
        direction = scaled + error / earlier * direction;
    }
    step
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, Axis, array};
    use rand::RngExt;

    use super::*;
    use crate::numerics::random::stream;

    fn by_newton(counts: &Array2<f64>) -> Array2<f64> {
        fluxes(&CsMat::csr_from_dense(counts.view(), 0.0)).unwrap().to_dense()
    }

    fn by_fixed_point(counts: &Array2<f64>) -> Array2<f64> {
        let both = counts + &counts.t();
        let mut fluxes = both.clone();
        for _ in 0..5000 {
            let q = counts.sum_axis(Axis(1)) / fluxes.sum_axis(Axis(1));
            fluxes = Array2::from_shape_fn(counts.dim(), |(i, j)| both[(i, j)] / (q[i] + q[j]));
        }
        &fluxes / fluxes.sum()
    }

    #[test]
    fn newton_finds_the_fixed_point() {
        for trial in 0..10 {
            let mut random = stream(2, "counts", &[trial]);
            let counts = Array2::from_shape_fn((9, 9), |(i, j)| {
                f64::from(random.random_range(-20..20).max(0) + i32::from(j == (i + 1) % 9))
            });
            let difference = by_newton(&counts) - by_fixed_point(&counts);
            assert!(difference.iter().all(|entry| entry.abs() < 1e-13));
        }
    }

    #[test]
    fn a_chain_without_loops_keeps_its_counted_probabilities_however_lopsided() {
        let counts = array![[1e9, 1e6, 0.0], [1.0, 5.0, 3e5], [0.0, 2.0, 1e8]];
        let rows = |matrix: &Array2<f64>| matrix / &matrix.sum_axis(Axis(1)).insert_axis(Axis(1));
        let difference = rows(&by_newton(&counts)) - rows(&counts);
        assert!(difference.iter().all(|entry| entry.abs() < 1e-12));
    }
}
