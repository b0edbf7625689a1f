//! The parameters of the model, and what follows from them alone.

use std::ops::Index;

use ndarray::{Array1, Array2, Array3, ArrayView1, Axis};
use serde::{Deserialize, Serialize};

/// No transition is less likely than this, which keeps the recursions within single precision.
const LEAST_CHANCE: f64 = 1e-5;

/// For each input of a residue, its weight in state A and in state B. The inputs are the residues of the
/// same group, ascending, with the couplings J; and last a constant, with the field h.
pub type Weights = Vec<[f32; 2]>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hmm {
    /// With 0 there are no hidden states: the groups only limit the couplings, and A equals B.
    pub domains: usize,
    /// The group of each residue.
    pub assignment: Vec<usize>,
    pub weights: Vec<Weights>,
    /// For each overall state and domain, the chance that the domain is in B one lag later.
    pub transition: Array2<f64>,
}

pub fn bounded(chance: f64) -> f64 {
    chance.clamp(LEAST_CHANCE, 1.0 - LEAST_CHANCE)
}

/// The place of the largest value, the first of equals.
pub fn first_largest<T: PartialOrd>(values: ArrayView1<T>) -> usize {
    (0..values.len()).fold(0, |best, place| if values[place] > values[best] { place } else { best })
}

/// The residues of one group, ascending.
pub fn members(assignment: &[usize], group: usize) -> Vec<usize> {
    (0..assignment.len()).filter(|&residue| assignment[residue] == group).collect()
}

/// The inputs of each group.
pub fn inputs_of(assignment: &[usize]) -> Vec<Vec<usize>> {
    let mut inputs = vec![Vec::new(); assignment.iter().max().map_or(0, |last| last + 1)];
    assignment.iter().enumerate().for_each(|(residue, &group)| inputs[group].push(residue));
    inputs.iter_mut().for_each(|group| group.push(assignment.len()));
    inputs
}

impl Hmm {
    pub fn states(&self) -> usize {
        1 << self.domains
    }

    /// The bit of an overall state that is set when `domain` is in B.
    pub fn bit(&self, domain: usize) -> usize {
        1 << (self.domains - 1 - domain)
    }

    /// The overall state as people read it, such as `ABA`.
    pub fn state_name(&self, state: usize) -> String {
        (0..self.domains).map(|domain| if state & self.bit(domain) == 0 { 'A' } else { 'B' }).collect()
    }

    pub fn parameters(&self) -> usize {
        self.weights.iter().map(Vec::len).sum::<usize>() * self.states().min(2) + self.transition.len()
    }

    /// The chance that `domain` goes from the overall state `from` to its state in `to`.
    pub fn chance(&self, from: usize, domain: usize, to: usize) -> f64 {
        let chance_of_b = self.transition[(from, domain)];
        if to & self.bit(domain) == 0 { 1.0 - chance_of_b } else { chance_of_b }
    }

    /// The chance of each next overall state (column) after each present one (row).
    pub fn transition_matrix(&self) -> Array2<f64> {
        Array2::from_shape_fn((self.states(), self.states()), |(from, to)| {
            (0..self.domains).map(|domain| self.chance(from, domain, to)).product()
        })
    }

    /// [`Self::transition_matrix`] by rows, as the recursions take it.
    pub(super) fn single_matrix(&self) -> Vec<f32> {
        self.transition_matrix().iter().map(|&chance| chance as f32).collect()
    }

    /// From transition counts between overall states: how often each state was left, and how often each
    /// domain was then in B.
    pub fn departures(&self, counts: &[f64]) -> (Array1<f64>, Array2<f64>) {
        let rows: Vec<&[f64]> = counts.chunks(self.states()).collect();
        let into_b = Array2::from_shape_fn(self.transition.dim(), |(from, domain)| {
            self.share_in_b(rows[from], domain)
        });
        (rows.iter().map(|row| row.iter().sum()).collect(), into_b)
    }

    pub fn stationary(&self) -> Array1<f64> {
        // Squaring adds only positive terms, so it stays exact for the stickiest chains.
        let mut power = self.transition_matrix();
        for _ in 0..32 {
            power = crate::numerics::linalg::product(power.view(), power.view());
            power /= &power.sum_axis(Axis(1)).insert_axis(Axis(1));
        }
        power.row(0).to_owned()
    }

    /// The part of `shares`, one for each overall state, in which `domain` is in B.
    pub fn share_in_b(&self, shares: &(impl Index<usize, Output = f64> + ?Sized), domain: usize) -> f64 {
        (0..self.states()).filter(|state| state & self.bit(domain) != 0).map(|state| shares[state]).sum()
    }

    /// h, by state and residue.
    pub fn fields(&self) -> Array2<f64> {
        Array2::from_shape_fn((2, self.weights.len()), |(state, residue)| {
            self.weights[residue].last().map_or(0.0, |field| field[state].into())
        })
    }

    /// |h(B) − h(A)| of each residue.
    pub fn indicators(&self) -> Array1<f64> {
        self.fields().map_axis(Axis(0), |fields| (fields[1] - fields[0]).abs())
    }

    /// J, by state, later residue and earlier residue.
    pub fn couplings(&self) -> Array3<f64> {
        let (residues, inputs) = (self.weights.len(), inputs_of(&self.assignment));
        let mut couplings = Array3::zeros((2, residues, residues));
        for (residue, weights) in self.weights.iter().enumerate() {
            for (weight, &input) in weights[..weights.len() - 1].iter().zip(&inputs[self.assignment[residue]])
            {
                couplings[(0, residue, input)] = weight[0].into();
                couplings[(1, residue, input)] = weight[1].into();
            }
        }
        couplings
    }

    /// The same model with other groups. A coupling that is lost leaves its mean effect in the field, and a
    /// residue that leaves its hidden state behind gets the average of its two sets of weights.
    pub fn regrouped(&self, assignment: Vec<usize>, mean_spins: &[f64]) -> Self {
        let (old_inputs, new_inputs) = (inputs_of(&self.assignment), inputs_of(&assignment));
        let stationary = self.stationary();
        let weights_of = |residue: usize| {
            let (home, inputs) = (self.assignment[residue], &new_inputs[assignment[residue]]);
            let mut weights = vec![[0.0; 2]; inputs.len()];
            for (weight, input) in self.weights[residue].iter().zip(&old_inputs[home]) {
                let (place, factor) = match inputs.binary_search(input) {
                    Ok(place) => (place, 1.0),
                    Err(_) => (inputs.len() - 1, mean_spins[*input] as f32),
                };
                weights[place] = [0, 1].map(|state| weights[place][state] + factor * weight[state]);
            }
            if self.domains > 0 && assignment[residue] != home {
                merge_states(&mut weights, self.share_in_b(&stationary, home));
            }
            weights
        };
        let weights = (0..assignment.len()).map(weights_of).collect();
        Self { domains: self.domains, assignment, weights, transition: self.transition.clone() }
    }

    /// The same groups without hidden states.
    pub fn without_hidden_states(&self) -> Self {
        let (mut weights, stationary) = (self.weights.clone(), self.stationary());
        for (weights, &domain) in weights.iter_mut().zip(&self.assignment).filter(|_| self.domains > 0) {
            merge_states(weights, self.share_in_b(&stationary, domain));
        }
        Self { domains: 0, assignment: self.assignment.clone(), weights, transition: Array2::zeros((1, 0)) }
    }

    /// Makes the other domains deaf to the state of `domain`, by averaging over it with these `shares`.
    pub fn silence(&mut self, domain: usize, shares: &Array1<f64>) {
        let bit = self.bit(domain);
        for a in (0..self.states()).filter(|state| state & bit == 0) {
            let in_b = shares[a | bit] / (shares[a] + shares[a | bit]).max(f64::MIN_POSITIVE);
            for other in (0..self.domains).filter(|&other| other != domain) {
                let mut column = self.transition.column_mut(other);
                column[a] += in_b * (column[a | bit] - column[a]);
                column[a | bit] = column[a];
            }
        }
    }

    /// The domains in the order of their first residues.
    pub fn canonical_order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.domains).collect();
        order.sort_by_key(|domain| self.assignment.iter().position(|group| group == domain));
        order
    }

    /// The same model with domains in canonical order, and B the state that holds more of `occupancy`.
    pub fn canonical(&self, occupancy: &Array1<f64>) -> Self {
        let (order, mut renamed) = (self.canonical_order(), self.clone());
        let is_swapped = |old: usize| self.share_in_b(occupancy, old) < 0.5;
        for (new, &old) in order.iter().enumerate() {
            for residue in members(&self.assignment, old) {
                renamed.assignment[residue] = new;
                renamed.weights[residue]
                    .iter_mut()
                    .filter(|_| is_swapped(old))
                    .for_each(|pair| pair.reverse());
            }
        }
        let old_state = |state: usize| -> usize {
            let in_b = |&(new, &old): &(usize, &usize)| (state & self.bit(new) != 0) != is_swapped(old);
            order.iter().enumerate().filter(in_b).map(|(_, &old)| self.bit(old)).sum()
        };
        renamed.transition = Array2::from_shape_fn(self.transition.dim(), |(state, new)| {
            self.chance(old_state(state), order[new], old_state(self.bit(new)))
        });
        renamed
    }
}

/// Sets both states to their average.
pub fn merge_states(weights: &mut Weights, share_in_b: f64) {
    weights.iter_mut().for_each(|pair| *pair = [pair[0] + share_in_b as f32 * (pair[1] - pair[0]); 2]);
}

#[cfg(test)]
mod tests {
    use super::super::naive::Case;

    #[test]
    fn canonical_names_change_no_likelihood() {
        for seed in 0..8 {
            let case = Case::random(seed, 3, 6, &[4], 1);
            let renamed = case.model.canonical(&case.model.stationary());
            assert!((case.sum_over_paths(&renamed) - case.sum_over_paths(&case.model)).abs() < 1e-9);
            assert_eq!(renamed.canonical_order(), [0, 1, 2]);
            assert!((0..3).all(|domain| renamed.share_in_b(&renamed.stationary(), domain) >= 0.5));
        }
    }
}
