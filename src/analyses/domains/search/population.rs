//! The state of the search, and the selection among its models.

use serde::{Deserialize, Serialize};

use super::membership;
use super::proposals::Move;
use crate::analyses::domains::hmm::{Fit, Hmm, Training};
use crate::error::Result;
use crate::store::Journal;

/// The models that are refitted and scored accurately at a selection...
const FINALISTS: usize = 3;
/// ...are the first that differ among so many.
const CONTENDERS: usize = 4 * FINALISTS;
/// One model in this many is spared at a selection. The others become copies of the best.
const SURVIVOR_RATIO: usize = 50;
/// A smaller rise of the score, per step, counts as standing still.
const REAL_GAIN: f64 = 1e-3;
const MOST_REFIT_ITERATIONS: usize = 15;

/// Likelihoods are per step.
#[derive(Serialize, Deserialize)]
pub struct Round {
    pub best_score: f64,
    pub mean_rough: f64,
    pub accepted_share: f64,
    pub shift: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub struct History {
    pub rounds: Vec<Round>,
    /// By `--max-rounds`.
    pub was_cut_short: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Individual {
    /// `None` for a copy of the best.
    pub model: Option<Hmm>,
    /// On the latest fresh segments.
    pub rough: f64,
    /// Since the last selection.
    pub has_changed: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Population {
    pub individuals: Vec<Individual>,
    pub hints: Vec<Move>,
    pub best: Option<Fit>,
    /// Selections in a row without a real gain.
    pub stalls: usize,
    pub history: History,
}

/// The places of `values` from the largest down, and of equal ones in order.
pub fn ranking(values: impl Iterator<Item = f64>) -> Vec<usize> {
    let mut ranked: Vec<_> = values.enumerate().collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    ranked.into_iter().map(|(place, _)| place).collect()
}

impl Population {
    /// How many of the leading `models` a selection looks at.
    pub fn considered(models: usize) -> usize {
        CONTENDERS.max(models / SURVIVOR_RATIO)
    }

    pub fn best_model(&self) -> Option<&Hmm> {
        self.best.as_ref().map(|best| &best.model)
    }

    pub fn best_score(&self) -> f64 {
        self.best.as_ref().map_or(f64::NEG_INFINITY, |best| best.score)
    }

    /// Refits `model`, for as long as it has a prospect of beating the best, and keeps it if it does.
    fn challenge(&mut self, journal: &mut Journal, training: Training, model: Hmm) -> Result<()> {
        let record = self.best_score();
        let fit = training.fit(journal, model, |fit| {
            let is_hopeless = fit.score + 5.0 * fit.gain <= record;
            let is_done =
                is_hopeless || fit.gain < 0.1 * REAL_GAIN || fit.iterations >= MOST_REFIT_ITERATIONS;
            (!is_done).then_some(0.0)
        })?;
        if fit.score > record {
            self.best = Some(fit);
        }
        Ok(())
    }

    /// Collective.
    pub fn select(&mut self, journal: &mut Journal, training: Training, seed: u64) -> Result<()> {
        let (target, mut tried) = (self.best_score() + REAL_GAIN, Vec::new());
        let order = ranking(self.individuals.iter().map(|individual| individual.rough));
        let old = std::mem::replace(&mut self.individuals, vec![Individual::default(); order.len()]);
        for &index in &order[..order.len() / SURVIVOR_RATIO] {
            // A surviving copy stays what it is, though the best may change.
            self.individuals[index].model = old[index].model.as_ref().or(self.best_model()).cloned();
        }
        let changed = order.iter().map(|&index| &old[index]).filter(|individual| individual.has_changed);
        for model in changed.take(CONTENDERS).flat_map(|individual| &individual.model) {
            if tried.len() < FINALISTS && !tried.contains(&&model.assignment) {
                tried.push(&model.assignment);
                self.challenge(journal, training, model.clone())?;
            }
        }
        // At a first stall the memberships have their say. They can move many residues at once.
        if let Some(model) = self.best_model().filter(|_| self.best_score() <= target && self.stalls == 0) {
            let assignment = membership::largest(&membership::sample(journal, training, model, seed)?);
            if assignment != model.assignment {
                self.challenge(journal, training, model.regrouped(assignment, training.means))?;
            }
        }
        self.stalls = if self.best_score() > target { 0 } else { self.stalls + 1 };
        Ok(())
    }
}
