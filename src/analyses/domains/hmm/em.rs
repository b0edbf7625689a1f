//! Expectation-maximisation for a fixed assignment.

use serde::{Deserialize, Serialize};

use super::chain::Chain;
use super::expectation::Expectation;
use super::irls::Regression;
use super::{Model, bounded, inputs_of};
use crate::error::Result;
use crate::parallel::Team;

/// Half a transition each way, so that a state that is never visited has even chances.
const PRIOR_COUNT: f64 = 0.5;

/// The steps that a model is fitted to, and how.
#[derive(Clone, Copy)]
pub struct Training<'a> {
    pub team: &'a Team,
    pub chain: &'a Chain,
    pub ridge: f64,
}

/// A model on its way to the nearest maximum.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fit {
    pub model: Model,
    /// The log-likelihood per step, less the ridge and one for each parameter, as Akaike has it: without
    /// that, large domains would win by their number of couplings alone.
    pub score: f64,
    /// The rise of the score in the last iteration.
    pub gain: f64,
    pub iterations: usize,
}

impl Fit {
    pub fn new(model: Model) -> Self {
        Self { model, score: f64::NEG_INFINITY, gain: f64::INFINITY, iterations: 0 }
    }

    /// Collective. Scores the model, and improves it once unless it then `is_done`, which is returned.
    pub fn advance(&mut self, training: Training, is_done: impl Fn(&Self) -> bool) -> Result<bool> {
        let Training { team, chain, ridge } = training;
        let model = &self.model;
        let expectation = &Expectation::new(team, model, chain)?;
        let squares: f64 =
            model.weights.iter().flatten().flatten().map(|&weight| f64::from(weight).powi(2)).sum();
        let penalty = 0.25 * ridge * squares * model.states().min(2) as f64 + model.parameters() as f64;
        let score = (expectation.log_likelihood - penalty) / chain.steps() as f64;
        (self.gain, self.score) = (score - self.score, score);
        if is_done(self) {
            return Ok(true);
        }

        // Dealt in turn from domain after domain, each rank's residues cost about the same.
        let (inputs, mut order) = (inputs_of(&model.assignment), Vec::from_iter(0..model.weights.len()));
        order.sort_by_key(|&residue| model.assignment[residue]);
        let order: Vec<usize> =
            (0..team.size()).flat_map(|rank| order.iter().skip(rank).step_by(team.size())).copied().collect();
        let improved = team.map(0..order.len(), |item| {
            let (residue, group) = (order[item], model.assignment[order[item]]);
            let domain = (model.domains > 0).then_some(group);
            let regression =
                Regression { chain, expectation, domain, residue, inputs: &inputs[group], ridge };
            Ok(regression.improve(&model.weights[residue]))
        })?;
        let (visits, mut transition) = model.departures(&expectation.counts);
        for ((from, _), chance) in transition.indexed_iter_mut() {
            *chance = bounded((*chance + PRIOR_COUNT) / (visits[from] + 2.0 * PRIOR_COUNT));
        }
        order.into_iter().zip(improved).for_each(|(residue, weights)| self.model.weights[residue] = weights);
        self.model.transition = transition;
        self.iterations += 1;
        Ok(false)
    }
}

#[cfg(test)]
mod tests {
    use super::super::naive::Case;
    use super::super::{Batch, Pass};
    use super::*;

    #[test]
    fn em_climbs_until_the_gradient_balances_the_ridge() {
        let case = Case::random(3, 2, 6, &[60; 16], 1);
        let chain = case.chain();
        let mut fit = Fit::new(case.model.clone());
        fit.model.weights.iter_mut().flatten().flatten().for_each(|weight| *weight *= 6.0);
        // Every lane starts afresh, so that a single pass sees the same chain.
        let lanes = chain.excerpt(&(0..14).map(|word| word..word + 1).collect::<Vec<_>>());
        for iteration in 0..1500 {
            fit.advance(Training { team: &Team::alone(), chain: &lanes, ridge: 2.0 }, |_| false).unwrap();
            assert!(iteration > 10 || fit.gain > 0.0, "iteration {iteration}");
        }
        let gradient = Pass::default().gradient(&fit.model, &Batch::new(&lanes, 0, None), &[true; 6]);
        let slopes = gradient.weights.iter().flatten().flat_map(|slope| slope.1);
        for (slope, &weight) in slopes.zip(fit.model.weights.iter().flatten().flatten()) {
            assert!((slope - 2.0 * f64::from(weight)).abs() < 0.02, "{slope} against {weight}");
        }
    }
}
