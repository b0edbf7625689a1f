//! Soft membership: how much of each residue belongs to each domain.
//!
//! A residue with membership v has the local field Σ v[d] θ[d], where θ[d] is its field as a member of d, and
//! its spin reaches the residues of d scaled by v[d]. With the hidden posterior and the other residues held,
//! the log-likelihood is expanded to second order in v, and sampled under a Dirichlet prior.

use ndarray::{Array1, Array2};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::analyses::domains::hmm::kernels::{Row, add_dots, combine, respond, weigh};
use crate::analyses::domains::hmm::{
    Expectation, Hmm, Regression, Tile, Training, Weights, first_largest, inputs_of, members, unpack_spins,
};
use crate::error::Result;
use crate::numerics::random::{Stream, stream};
use crate::store::Journal;

const CONCENTRATION: f64 = 0.9;
const SWEEPS: usize = 4000;
const BURN_IN: usize = 400;
const GUEST_ITERATIONS: usize = 2;

/// A log-likelihood of the form slope·v − ½ v·curvature·v.
#[derive(Clone, Serialize, Deserialize)]
struct Quadratic {
    slope: Array1<f64>,
    curvature: Array2<f64>,
}

/// What one residue's own spins say.
#[derive(Serialize, Deserialize)]
struct Evidence {
    own: Quadratic,
    /// The log-likelihood that this residue gains from each other residue's earlier spin.
    gains: Vec<f64>,
}

/// What the log-likelihood is expanded about.
struct Expansion<'a> {
    training: Training<'a>,
    model: &'a Hmm,
    expectation: Expectation,
}

impl Expansion<'_> {
    /// The inputs and weights of `residue` as a member of `domain`.
    fn as_member(&self, residue: usize, domain: usize) -> (Vec<usize>, Weights) {
        let mut assignment = self.model.assignment.clone();
        let is_guest = std::mem::replace(&mut assignment[residue], domain) != domain;
        let inputs = inputs_of(&assignment).swap_remove(domain);
        let mut weights = self.model.regrouped(assignment, self.training.means).weights.swap_remove(residue);
        let (Training { chain, ridge, .. }, expectation) = (self.training, &self.expectation);
        let regression =
            Regression { chain, expectation, domain: Some(domain), residue, inputs: &inputs, ridge };
        (0..GUEST_ITERATIONS).filter(|_| is_guest).for_each(|_| weights = regression.improve(&weights));
        (inputs, weights)
    }

    fn evidence(&self, residue: usize) -> Evidence {
        let (chain, domains, home) =
            (self.training.chain, self.model.domains, self.model.assignment[residue]);
        let fits: Vec<_> = (0..domains).map(|domain| self.as_member(residue, domain)).collect();
        let everyone: Vec<usize> = (0..=chain.residues()).collect();
        let mut own =
            Quadratic { slope: Array1::zeros(domains), curvature: Array2::zeros((domains, domains)) };
        let [mut slopes, mut stiffness] = [(); 2].map(|()| vec![[0.0; 2]; everyone.len()]);
        let [mut fields, mut posteriors] = [(); 2].map(|()| vec![<[Row; 2]>::default(); domains]);
        let (mut tile, mut spins, mut logs, mut curvatures) = <(Tile, Row, Row, [Row; 2])>::default();
        for index in 0..chain.tiles() {
            tile.load(chain, index);
            unpack_spins(&chain.after[residue], index, &mut spins);
            for (domain, (inputs, weights)) in fits.iter().enumerate() {
                combine(weights, inputs, &tile.before, &mut fields[domain]);
                self.expectation.load(chain, index, domain, &mut posteriors[domain]);
            }
            let mut residuals = fields[home].clone();
            for state in 0..2 {
                respond(&spins, &mut residuals[state], &mut logs);
                weigh(&posteriors[home][state], &mut residuals[state], &mut curvatures[state]);
            }
            add_dots(&residuals, &everyone, &tile.before, &mut slopes);
            add_dots(&curvatures, &everyone, &tile.before, &mut stiffness);
            own.add_tile(home, &fields, &posteriors, &residuals, &curvatures);
        }
        let ((inputs, weights), constant) = (&fits[home], chain.residues());
        let gain = |other: usize, state: usize| {
            // Centred, because the field can take up the mean of a spin.
            let mean = stiffness[other][state] / stiffness[constant][state].max(1e-9);
            let curvature = stiffness[constant][state] * (1.0 - mean * mean).max(0.0) + self.training.ridge;
            let best = match inputs.binary_search(&other) {
                Ok(place) => f64::from(weights[place][state]),
                Err(_) => (slopes[other][state] - mean * slopes[constant][state]) / curvature,
            };
            0.5 * curvature * best * best
        };
        Evidence { own, gains: (0..constant).map(|other| gain(other, 0) + gain(other, 1)).collect() }
    }
}

impl Quadratic {
    /// Adds the effect of mixing the other domains' fields into those of `home`.
    fn add_tile(
        &mut self,
        home: usize,
        fields: &[[Row; 2]],
        posteriors: &[[Row; 2]],
        residuals: &[Row; 2],
        curvatures: &[Row; 2],
    ) {
        let guests: Vec<usize> = (0..fields.len()).filter(|&domain| domain != home).collect();
        let (mut shifts, mut spread) = (vec![Row::default(); fields.len()], Row::default());
        for state in 0..2 {
            for &guest in &guests {
                let ([a, b], in_b) = (&fields[guest], &posteriors[guest][1]);
                shifts[guest].update(a, b, |_, a, b| b - a);
                spread.update(&shifts[guest], in_b, |_, gap, in_b| gap * gap * in_b * (1.0 - in_b));
                shifts[guest].update(a, in_b, |gap, a, in_b| a + in_b * gap);
                shifts[guest].update(&fields[home][state], a, |mean, home, _| mean - home);
                let mut variance = [[0.0; 2]];
                add_dots(curvatures, &[0], std::slice::from_ref(&spread), &mut variance);
                self.curvature[(guest, guest)] += variance[0][state];
            }
            let mut factors = [residuals[state].clone(), Row::default()];
            for (place, &guest) in guests.iter().enumerate() {
                let mut sums = vec![[0.0; 2]; guests.len()];
                factors[1]
                    .update(&curvatures[state], &shifts[guest], |_, curvature, shift| curvature * shift);
                add_dots(&factors, &guests, &shifts, &mut sums);
                self.slope[guest] += sums[place][0];
                guests.iter().zip(sums).for_each(|(&other, sum)| self.curvature[(guest, other)] += sum[1]);
            }
        }
    }

    /// The point of the simplex that the logits of the broken shares stand for, and its log density.
    fn density(&self, logits: &[f64]) -> (Vec<f64>, f64) {
        let (mut shares, mut rest, mut log) = (Vec::new(), 1.0, 0.0);
        for (place, logit) in logits.iter().enumerate() {
            let (broken, kept) = (1.0 / (1.0 + (-logit).exp()), 1.0 / (1.0 + logit.exp()));
            // A Dirichlet breaks off Beta shares; the Jacobian of the logit raises both exponents by one.
            log += CONCENTRATION * (broken.ln() + (logits.len() - place) as f64 * kept.ln());
            shares.push(rest * broken);
            rest *= kept;
        }
        shares.push(rest);
        log += self.slope.iter().zip(&shares).map(|(slope, share)| slope * share).sum::<f64>();
        let entries = self.curvature.indexed_iter();
        log -= entries.map(|((a, b), entry)| 0.5 * entry * shares[a] * shares[b]).sum::<f64>();
        (shares, log)
    }

    /// The posterior mean, by Metropolis in stick-breaking coordinates.
    fn mean(&self, random: &mut Stream) -> Array1<f64> {
        let mut logits = vec![0.0; self.slope.len() - 1];
        let (mut present, mut sum) = (self.density(&logits), Array1::zeros(self.slope.len()));
        for sweep in 0..SWEEPS {
            for place in 0..logits.len() {
                // Steps of many sizes, since the data may pin a share tightly or not at all.
                let (old, size) = (logits[place], 8.0 * 0.02f64.powf(random.random()));
                logits[place] += size * random.random_range(-1.0..1.0);
                let proposed = self.density(&logits);
                if random.random::<f64>().ln() < proposed.1 - present.1 {
                    present = proposed;
                } else {
                    logits[place] = old;
                }
            }
            if sweep >= BURN_IN {
                sum += &ndarray::aview1(&present.0);
            }
        }
        &sum / sum.sum()
    }
}

/// Collective. The mean membership of each residue (row) in each domain. Every domain is the largest
/// membership of some residue.
pub fn sample(journal: &mut Journal, training: Training, model: &Hmm, seed: u64) -> Result<Array2<f64>> {
    let (residues, domains) = (model.assignment.len(), model.domains);
    if domains < 2 {
        return Ok(Array2::ones((residues, domains)));
    }
    let expansion =
        Expansion { training, model, expectation: Expectation::new(journal, model, training.chain)? };
    let evidence = journal.map(residues, |residue| expansion.evidence(residue))?;
    let rows = journal.map(residues, |residue| {
        let mut total = evidence[residue].own.clone();
        for other in (0..residues).filter(|&other| other != residue) {
            // The other residue loses gain·(1 − v)², and the pair costs four parameters, as in the score.
            let (domain, gain) = (model.assignment[other], evidence[other].gains[residue]);
            total.slope[domain] += 2.0 * gain - 4.0;
            total.curvature[(domain, domain)] += 2.0 * gain;
        }
        total.mean(&mut stream(seed, "domains membership", &[domains, residue]))
    })?;
    let mut membership =
        Array2::from_shape_fn((residues, domains), |(residue, domain)| rows[residue][domain]);
    while let Some(empty) = (0..domains).find(|domain| !largest(&membership).contains(domain)) {
        let most_loyal = |&a: &usize, &b: &usize| membership[(b, empty)].total_cmp(&membership[(a, empty)]);
        let keeper =
            members(&model.assignment, empty).into_iter().min_by(most_loyal).expect("no domain is empty");
        membership.row_mut(keeper).fill(0.0);
        membership[(keeper, empty)] = 1.0;
    }
    Ok(membership)
}

/// Each residue's largest membership.
pub fn largest(membership: &Array2<f64>) -> Vec<usize> {
    membership.rows().into_iter().map(first_largest).collect()
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::analyses::domains::hmm::naive::Case;

    #[test]
    fn the_sampler_finds_the_mean_that_a_grid_gives() {
        let target =
            Quadratic { slope: array![3.0, 0.0, -2.0], curvature: Array2::from_diag(&array![2.0, 0.0, 4.0]) };
        let (mut expected, side) = (Array1::<f64>::zeros(3), 300);
        for (a, b) in (0..side).flat_map(|a| (0..side - a).map(move |b| (a, b))) {
            let v =
                array![a, b, side - 1 - a - b].mapv(|count| (f64::from(count) + 1.0 / 3.0) / f64::from(side));
            let log = target.slope.dot(&v) - 0.5 * v.dot(&target.curvature.dot(&v));
            expected.scaled_add(log.exp() * v.product().powf(CONCENTRATION - 1.0), &v);
        }
        let chains = (0..40).map(|chain| target.mean(&mut stream(chain, "test", &[])));
        let error =
            chains.fold(Array1::<f64>::zeros(3), |sum, mean| sum + mean) / 40.0 - &expected / expected.sum();
        assert!(error.iter().all(|error| error.abs() < 0.012), "{error}");
    }

    #[test]
    fn a_misplaced_residue_is_called_home() {
        let case = Case::random(1, 3, 15, &[4000], 1);
        let mut assignment = case.model.assignment.clone();
        assignment[4] = (assignment[4] + 1) % 3;
        let (journal, training) =
            (&mut Journal::detached(), Training { chain: &case.chain(), ridge: 1.0, means: &[0.0; 15] });
        let start = case.model.regrouped(assignment, training.means);
        let fit = training.fit(journal, start, |fit| (fit.iterations < 3).then_some(0.0)).unwrap();
        let membership = sample(journal, training, &fit.model, 0).unwrap();
        assert_eq!(largest(&membership), case.model.assignment);
    }
}
