//! Mean first-passage times and commute distances, in the unit of the lag.

use ndarray::{Array1, Array2, Axis};

use crate::error::{Result, failure};
use crate::kinetics::markov::{Macrostates, MarkovModel, Modes, States, submatrix};
use crate::numerics::linalg::{gram, solve};
use crate::store::Stages;

pub struct Passages {
    pub microstates: Array2<f64>,
    pub macrostates: Array2<f64>,
    /// Of being in each macrostate one lag after being in each.
    pub chances: Array2<f64>,
    pub commute_distances: Array2<f64>,
}

impl Passages {
    /// The two results, and each thread's system of equations with its factors.
    pub fn bytes(microstates: usize) -> usize {
        8 * microstates.pow(2) * (2 + 2 * rayon::current_num_threads())
    }

    /// Collective. Each system of equations is a step of its own, so that the job can stop between them.
    pub fn of(states: &States, modes: &Modes, lag: f64, stages: &mut Stages) -> Result<Self> {
        let (team, model) = (stages.team(), &states.model);
        let Macrostates { assignments, populations, .. } = &states.macrostates;
        let microstates =
            stages.run("passages", &(), |_| team.on_root(|| between_microstates(model, lag)))?;
        let (commute_distances, chances) = stages.run("commute distances", &(), |_| {
            team.on_root(|| Ok((commute_distances(modes, lag), states.macrostates.transition_matrix(model))))
        })?;
        let columns = stages.run("macrostate passages", &(), |stage| {
            stage.map(populations.len(), |target| into_set(model, assignments, populations, target, lag))
        })?;
        let macrostates = Array2::from_shape_fn(chances.dim(), |(from, to)| columns[to][from]);
        Ok(Self { microstates, macrostates, chances, commute_distances })
    }
}

fn solved(matrix: Array2<f64>, right: Array2<f64>) -> Result<Array2<f64>> {
    solve(matrix.view(), right.view())
        .ok_or_else(|| failure!("the passage times are too long to compute. Try fewer --microstates"))
}

/// From each microstate (row) to each (column), by the fundamental matrix (1 − T + 1πᵀ)⁻¹.
fn between_microstates(model: &MarkovModel, lag: f64) -> Result<Array2<f64>> {
    let identity = Array2::eye(model.states());
    let fundamental = solved(&identity - &model.transition_matrix.to_dense() + &model.stationary, identity)?;
    Ok((&fundamental.diag() - &fundamental) * lag / &model.stationary)
}

/// From each set, entered at equilibrium, to the first arrival in `target`.
fn into_set(
    model: &MarkovModel,
    set_of: &[usize],
    populations: &[f64],
    target: usize,
    lag: f64,
) -> Result<Vec<f64>> {
    let mut times = vec![0.0; populations.len()];
    let outside: Vec<usize> = (0..model.states()).filter(|&state| set_of[state] != target).collect();
    if !outside.is_empty() {
        let leaving = Array2::eye(outside.len()) - submatrix(&model.transition_matrix, &outside).to_dense();
        let waits = solved(leaving, Array2::from_elem((outside.len(), 1), lag))?;
        for (&state, wait) in outside.iter().zip(waits) {
            times[set_of[state]] += wait * model.stationary[state] / populations[set_of[state]];
        }
    }
    Ok(times)
}

/// d, where d² = ½ Σ_k lag / (1 − λ_k) · (ψ_k(i) − ψ_k(j))² is half the time of the round trip between i and
/// j.
fn commute_distances(modes: &Modes, lag: f64) -> Array2<f64> {
    let scales: Array1<f64> =
        modes.eigenvalues.iter().map(|value| (0.5 * lag / (1.0 - value)).sqrt()).collect();
    let products = gram((&modes.vectors * &scales).t());
    let squares = &products.diag().insert_axis(Axis(1)) + &products.diag() - 2.0 * &products;
    squares.mapv(|square| square.max(0.0).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kinetics::markov::{of_dense, wells};

    #[test]
    fn on_a_ring_the_squared_commute_distance_is_the_known_half_round_trip() {
        // A walk on a ring of n needs k(n − k) steps to get k places away. For even n it has the eigenvalue
        // −1.
        for n in [7usize, 8] {
            let counts =
                Array2::from_shape_fn((n, n), |(i, j)| f64::from([1, n - 1].contains(&i.abs_diff(j))));
            let model = of_dense(&counts).unwrap();
            let times = between_microstates(&model, 2.5).unwrap();
            for ((i, j), distance) in commute_distances(&model.modes().unwrap(), 2.5).indexed_iter() {
                let known = 2.5 * (i.abs_diff(j) * (n - i.abs_diff(j))) as f64;
                assert!((distance.powi(2) - known).abs() < 1e-10 && (times[(i, j)] - known).abs() < 1e-10);
            }
        }
    }

    #[test]
    fn in_a_metastable_chain_three_routes_give_the_same_round_trips() {
        let model = wells(&[3, 5, 2]);
        let times = between_microstates(&model, 10.0).unwrap();
        let (sets, populations) = (Vec::from_iter(0..10), model.stationary.to_vec());
        let by_absorption = |from: usize, to| into_set(&model, &sets, &populations, to, 10.0).unwrap()[from];
        for ((i, j), distance) in commute_distances(&model.modes().unwrap(), 10.0).indexed_iter() {
            let half_trip = (times[(i, j)] + times[(j, i)]) / 2.0;
            assert!((distance.powi(2) - half_trip).abs() <= 1e-9 * half_trip);
            assert!((by_absorption(i, j) - times[(i, j)]).abs() <= 1e-9 * half_trip);
        }
    }
}
