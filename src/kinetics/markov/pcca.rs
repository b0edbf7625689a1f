//! Metastable states by PCCA+ (Röblitz and Weber, 2013).
//!
//! Memberships are combinations of the slowest eigenvectors that are never negative, add up to 1 in every
//! microstate, and are as near to 0 and 1 as that allows.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use serde::{Deserialize, Serialize};

use super::model::{MarkovModel, Modes, timescale};
use super::simplex::{MOST_STEPS, Simplex};
use crate::error::{Result, failure};
use crate::numerics::linalg::{product, solve};
use crate::store::Stage;

/// The gap is looked for among so many states.
pub const MOST_CHOSEN: usize = 10;
const STEPS_BETWEEN_TICKS: usize = 200;

/// Numbered by descending population. Each holds at least one microstate.
#[derive(Serialize, Deserialize)]
pub struct Macrostates {
    /// Rows of the model × macrostates.
    pub memberships: Array2<f64>,
    /// For each row of the model, the macrostate of its largest membership.
    pub assignments: Vec<usize>,
    /// The stationary weight of the microstates assigned to each.
    pub populations: Vec<f64>,
    /// False if the search for the crispest memberships ran out of steps.
    pub converged: bool,
}

/// One more state than there are processes above the largest ratio of successive timescales. A process
/// quicker than the lag is not resolved, and makes no state.
pub fn count_at_widest_gap(modes: &Modes) -> usize {
    let in_lags =
        |mode: usize| timescale(modes.eigenvalues.get(mode).map_or(0.0, |value| value.max(0.0)), 1.0);
    // Timescales far below the lag are noise, and their ratios would be too.
    let gaps = (0..MOST_CHOSEN - 1)
        .take_while(|&mode| in_lags(mode) > 1.0)
        .map(|mode| in_lags(mode) / in_lags(mode + 1).max(0.5));
    first_largest(gaps).map_or(1, |mode| mode + 2)
}

pub fn first_largest(values: impl IntoIterator<Item = f64>) -> Option<usize> {
    values.into_iter().enumerate().min_by(|a, b| b.1.total_cmp(&a.1)).map(|(index, _)| index)
}

impl Macrostates {
    /// Collective; the whole of a stage. `wanted` states, or one for each microstate if those are fewer.
    pub fn find(model: &MarkovModel, modes: &Modes, wanted: usize, stage: &mut Stage) -> Result<Self> {
        let (team, count) = (stage.team(), wanted.min(model.states()));
        if count == 1 {
            return Ok(Self::ranked(Array2::ones((model.states(), 1)), model));
        }
        let vectors = modes.vectors.slice(s![.., ..count - 1]).as_standard_layout().into_owned();
        let start = inner_simplex(vectors.view())?;
        let cost = |free: &Array1<f64>| -feasible(vectors.view(), free).1;
        let free = start.slice(s![1.., 1..]).iter().copied().collect();
        // Only rank 0 searches.
        let mut simplex = stage.resume()?.unwrap_or_else(|| Simplex::around(&free, &cost));
        while !team.on_root(|| Ok(simplex.advance(STEPS_BETWEEN_TICKS, &cost)))? {
            stage.tick(simplex.steps as f64 / MOST_STEPS as f64, &simplex)?;
        }
        team.on_root(|| {
            let found = Self::crispest(model, &vectors, &start, simplex.best());
            Ok(Self { converged: simplex.has_converged(), ..found })
        })
    }

    fn crispest(model: &MarkovModel, vectors: &Array2<f64>, start: &Array2<f64>, best: &Array1<f64>) -> Self {
        let found = Self::ranked(feasible(vectors.view(), best).0, model);
        if (0..found.count()).all(|state| found.assignments.contains(&state)) {
            return found;
        }
        // A state came out as no microstate's first choice. In the inner simplex each has at least its corner.
        let clipped =
            (product(vectors.view(), start.slice(s![1.., ..])) + start.row(0)).mapv(|share| share.max(0.0));
        Self::ranked(&clipped / &clipped.sum_axis(Axis(1)).insert_axis(Axis(1)), model)
    }

    pub fn count(&self) -> usize {
        self.populations.len()
    }

    /// Macrostates × columns: the equilibrium means of `values`, which has a row for each of the model's.
    pub fn means(&self, model: &MarkovModel, values: &Array2<f64>) -> Array2<f64> {
        let mut means = Array2::zeros((self.count(), values.ncols()));
        for ((&state, weight), row) in self.assignments.iter().zip(&model.stationary).zip(values.rows()) {
            means.row_mut(state).scaled_add(weight / self.populations[state], &row);
        }
        means
    }

    /// The chance at equilibrium to be in each macrostate one lag after being in each.
    pub fn transition_matrix(&self, model: &MarkovModel) -> Array2<f64> {
        let is_in = Array2::eye(self.count()).select(Axis(0), &self.assignments);
        self.means(model, &product(model.transition_matrix.to_dense().view(), is_in.view()))
    }

    fn ranked(memberships: Array2<f64>, model: &MarkovModel) -> Self {
        let choice = |row: ArrayView1<f64>| first_largest(row.iter().copied()).unwrap_or(0);
        let choices: Vec<usize> = memberships.rows().into_iter().map(choice).collect();
        let mut weights = vec![0.0; memberships.ncols()];
        choices.iter().zip(&model.stationary).for_each(|(&state, weight)| weights[state] += weight);
        let mut order: Vec<usize> = (0..weights.len()).collect();
        order.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        let place = |choice: &usize| order.iter().take_while(|&state| state != choice).count();
        Self {
            memberships: memberships.select(Axis(1), &order),
            assignments: choices.iter().map(place).collect(),
            populations: order.iter().map(|&state| weights[state]).collect(),
            converged: true,
        }
    }
}

/// The rows that span the largest simplex, found greedily: each is the farthest from the span of those
/// before.
fn corners(vectors: ArrayView2<f64>) -> Vec<usize> {
    let farthest = |points: &Array2<f64>| first_largest(points.rows().into_iter().map(|row| row.dot(&row)));
    let mut corners = vec![farthest(&vectors.to_owned()).unwrap_or(0)];
    let mut points = &vectors - &vectors.row(corners[0]);
    for _ in 0..vectors.ncols() {
        let corner = farthest(&points).unwrap_or(0);
        let direction = &points.row(corner) / points.row(corner).dot(&points.row(corner)).sqrt();
        for mut point in points.rows_mut() {
            let along = point.dot(&direction);
            point.scaled_add(-along, &direction);
        }
        corners.push(corner);
    }
    corners
}

/// The memberships that the free coefficients allow, and their crispness, which is at most the number of
/// states.
fn feasible(vectors: ArrayView2<f64>, free: &Array1<f64>) -> (Array2<f64>, f64) {
    let modes = vectors.ncols();
    let mut weights = Array2::zeros((modes, modes + 1));
    for (mut row, given) in weights.rows_mut().into_iter().zip(free.exact_chunks(modes)) {
        row[0] = -given.sum();
        row.slice_mut(s![1..]).assign(&given);
    }
    let combinations = product(vectors, weights.view());
    let offsets = combinations.fold_axis(Axis(0), 0.0, |offset: &f64, value| offset.max(-value));
    let total = offsets.sum();
    let crispness = 1.0 + (weights.pow2().sum_axis(Axis(0)) / &offsets).sum() / total;
    ((combinations + offsets) / total, crispness)
}

/// The coefficients of 1 and of `vectors` that put each corner wholly in a state of its own.
fn inner_simplex(vectors: ArrayView2<f64>) -> Result<Array2<f64>> {
    let states = vectors.ncols() + 1;
    let mut at_corners = Array2::ones((states, states));
    at_corners.slice_mut(s![.., 1..]).assign(&vectors.select(Axis(0), &corners(vectors)));
    solve(at_corners.view(), Array2::eye(states).view())
        .ok_or_else(|| failure!("the slow modes do not span {states} states. Ask for fewer --macrostates"))
}

#[cfg(test)]
mod tests {
    use super::super::model::tests::wells;
    use super::*;
    use crate::store::Stages;

    fn find(model: &MarkovModel, modes: &Modes, wanted: usize) -> Macrostates {
        Stages::detached(0).run("pcca", &(), |stage| Macrostates::find(model, modes, wanted, stage)).unwrap()
    }

    #[test]
    fn planted_wells_are_counted_and_found() {
        let model = wells(&[4, 7, 5, 2]);
        let modes = model.modes().unwrap();
        assert_eq!(count_at_widest_gap(&modes), 4);
        let found = find(&model, &modes, 4);
        assert!(found.converged);
        assert_eq!(found.assignments, [vec![2; 4], vec![0; 7], vec![1; 5], vec![3; 2]].concat());
        for (row, &state) in found.memberships.rows().into_iter().zip(&found.assignments) {
            assert!(
                row[state] > 0.99 && (row.sum() - 1.0).abs() < 1e-12 && row.iter().all(|&share| share >= 0.0)
            );
        }
    }

    #[test]
    fn one_well_is_one_state_and_no_state_is_ever_empty() {
        let model = wells(&[9]);
        let modes = model.modes().unwrap();
        assert_eq!(count_at_widest_gap(&modes), 1);
        for wanted in [1, 2, 5, 20] {
            let found = find(&model, &modes, wanted);
            assert!(found.count() == wanted.min(9) && found.populations.iter().all(|&weight| weight > 0.0));
        }
    }
}
