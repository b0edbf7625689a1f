//! Expectation-maximisation for a fixed assignment.

use serde::{Deserialize, Serialize};

use super::chain::Chain;
use super::expectation::Expectation;
use super::irls::Regression;
use super::{Hmm, bounded, inputs_of};
use crate::error::Result;
use crate::store::Journal;

/// Half a transition each way, so that a state that is never visited has even chances.
const PRIOR_COUNT: f64 = 0.5;

/// The steps that a model is fitted to, and how.
#[derive(Clone, Copy)]
pub struct Training<'a> {
    pub chain: &'a Chain,
    pub ridge: f64,
    /// Of the earlier spins in all training steps, for [`Hmm::regrouped`].
    pub means: &'a [f64],
}

/// A model on its way to the nearest maximum.
#[derive(Serialize, Deserialize)]
pub struct Fit {
    pub model: Hmm,
    /// The log-likelihood per step, less the ridge and one for each parameter, as Akaike has it: without
    /// that, large domains would win by their number of couplings alone.
    pub score: f64,
    /// The rise of the score in the last iteration.
    pub gain: f64,
    pub iterations: usize,
}

impl Training<'_> {
    /// Collective. Scores the model and improves it in turn, until `share_done` gives `None`.
    pub fn fit(
        self,
        journal: &mut Journal,
        model: Hmm,
        share_done: impl Fn(&Fit) -> Option<f64>,
    ) -> Result<Fit> {
        let Self { chain, ridge, .. } = self;
        let start = Fit { model, score: f64::NEG_INFINITY, gain: f64::INFINITY, iterations: 0 };
        journal.repeat(start, |journal, fit| {
            let (model, expectation) = (&fit.model, &Expectation::new(journal, &fit.model, chain)?);
            let squares: f64 =
                model.weights.iter().flatten().flatten().map(|&weight| f64::from(weight).powi(2)).sum();
            let penalty = 0.25 * ridge * squares * model.states().min(2) as f64 + model.parameters() as f64;
            let score = (expectation.log_likelihood - penalty) / chain.steps() as f64;
            (fit.gain, fit.score) = (score - fit.score, score);
            let Some(share_done) = share_done(fit) else { return Ok(None) };

            let inputs = inputs_of(&model.assignment);
            let weights = journal.map_balanced(model.weights.len(), |residue| {
                let group = model.assignment[residue];
                let domain = (model.domains > 0).then_some(group);
                let own = Regression { chain, expectation, domain, residue, inputs: &inputs[group], ridge };
                Ok(own.improve(&model.weights[residue]))
            })?;
            let (visits, mut transition) = model.departures(&expectation.counts);
            for ((from, _), chance) in transition.indexed_iter_mut() {
                *chance = bounded((*chance + PRIOR_COUNT) / (visits[from] + 2.0 * PRIOR_COUNT));
            }
            (fit.model.weights, fit.model.transition) = (weights, transition);
            fit.iterations += 1;
            Ok(Some(share_done))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::naive::Case;
    use super::super::{Batch, Workspace};
    use super::*;

    #[test]
    fn em_climbs_until_the_gradient_balances_the_ridge() {
        let case = Case::random(3, 2, 6, &[60; 16], 1);
        let chain = case.chain();
        let mut start = case.model.clone();
        start.weights.iter_mut().flatten().flatten().for_each(|weight| *weight *= 6.0);
        // Every lane starts afresh, so that a single pass sees the same chain.
        let lanes = chain.excerpt(&(0..14).map(|word| word..word + 1).collect::<Vec<_>>());
        let goes_on = |fit: &Fit| {
            assert!(fit.iterations > 10 || fit.gain > 0.0, "iteration {}", fit.iterations);
            (fit.iterations < 1500).then_some(0.0)
        };
        let training = Training { chain: &lanes, ridge: 2.0, means: &[] };
        let fit = training.fit(&mut Journal::detached(), start, goes_on).unwrap();
        let gradient = Workspace::default().gradient(&fit.model, &Batch::new(&lanes, 0, None), &[true; 6]);
        let slopes = gradient.weights.iter().flatten().flat_map(|slope| slope.1);
        for (slope, &weight) in slopes.zip(fit.model.weights.iter().flatten().flatten()) {
            assert!((slope - 2.0 * f64::from(weight)).abs() < 0.02, "{slope} against {weight}");
        }
    }
}
