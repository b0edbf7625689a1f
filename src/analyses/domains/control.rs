//! Held-out segments, scores on them, and the choice of the number of domains.

use serde::{Deserialize, Serialize};

use super::hmm::{Chain, Hmm, log_likelihood};
use crate::error::Result;
use crate::statistics::{HoldOut, LaggedPairs};
use crate::store::Journal;

/// Time is cut into this many segments with equally many pairs, so there must be as many pairs.
pub const SEGMENTS: usize = 100;
/// One segment in this many is held out.
const HELD_OUT_RATIO: usize = 10;

pub fn hold_out(pairs: &LaggedPairs) -> HoldOut {
    HoldOut::new(pairs, SEGMENTS, HELD_OUT_RATIO)
}

/// The log-likelihood per step in each held-out segment.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scores(pub Vec<f64>);

impl Scores {
    /// Collective.
    pub fn new(journal: &mut Journal, model: &Hmm, held_out: &[Chain]) -> Result<Self> {
        held_out.iter().map(|chain| log_likelihood(journal, model, chain)).collect::<Result<_>>().map(Self)
    }

    pub fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / self.0.len() as f64
    }

    /// The mean difference, and its standard error over the segments.
    pub fn lead_over(&self, other: &Self) -> (f64, f64) {
        let (mean, count) = (self.mean() - other.mean(), self.0.len() as f64);
        let squares: f64 = self.0.iter().zip(&other.0).map(|(a, b)| (a - b - mean).powi(2)).sum();
        (mean, (squares / (count - 1.0) / count).sqrt())
    }

    pub fn clearly_beats(&self, other: &Self) -> bool {
        let (lead, error) = self.lead_over(other);
        lead > 2.0 * error
    }
}

/// How a model with some number of domains did.
#[derive(Clone, Serialize, Deserialize)]
pub struct Validation {
    pub domains: usize,
    pub scores: Scores,
    /// Of the same domains without hidden states.
    pub stateless: Scores,
}

impl Validation {
    pub fn has_hidden_states(&self) -> bool {
        self.scores.clearly_beats(&self.stateless)
    }
}

/// The place of the fewest domains that score within one standard error of the best. The first is 0 domains.
///
/// Only models whose hidden states earn their keep take part. Any division has fewer couplings to overfit
/// than the single model, and would beat it on data that has no hidden states at all.
pub fn choose(validations: &[Validation]) -> usize {
    let entrants =
        (0..validations.len()).filter(|&place| place == 0 || validations[place].has_hidden_states());
    let scores = entrants.map(|place| (place, &validations[place].scores));
    let (_, best) =
        scores.clone().max_by(|a, b| a.1.mean().total_cmp(&b.1.mean())).expect("the first takes part");
    let mut deficits = scores.map(|(place, scores)| (place, best.lead_over(scores)));
    deficits.find(|(_, (deficit, error))| deficit <= error).map_or(0, |(place, _)| place)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_simplest_of_the_near_best_wins_and_idle_states_do_not_compete() {
        let validation = |domains: usize, scores: [f64; 2], stateless: f64| Validation {
            domains,
            scores: Scores(scores.into()),
            stateless: Scores(vec![stateless; 2]),
        };
        let [single, two] = [validation(0, [-9.0; 2], -9.0), validation(2, [-5.0; 2], -9.0)];
        assert_eq!(choose(&[single.clone(), two.clone(), validation(3, [-4.0, -5.5], -9.0)]), 1);
        assert_eq!(choose(&[single.clone(), two, validation(3, [-4.0, -4.5], -9.0)]), 2);
        assert_eq!(choose(&[single, validation(3, [-8.5; 2], -8.4)]), 0);
    }
}
