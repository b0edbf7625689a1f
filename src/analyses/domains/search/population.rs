//! The search for the assignment: a population of models that propose changes, settle by gradient steps,
//! accept by Metropolis, and are replaced by copies of the best.
//!
//! Every rank knows the population, of which few models differ, so a proposal goes to whichever rank is free.

mod descent;
pub mod membership;
mod proposals;
mod round;
mod spectral;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::model::{Chain, Fit, Model, Moments, Training};
use super::params::Start;
use crate::error::{Result, failure};
use crate::store::Stage;
use proposals::Move;
pub use round::TILES;

const ROUNDS_PER_SELECTION: usize = 3;
/// The models that are refitted and scored accurately at a selection.
const FINALISTS: usize = 3;
/// One model in this many is spared at a selection. The others become copies of the best.
const SURVIVOR_RATIO: usize = 50;
/// A smaller rise of the score, per step, counts as standing still.
const REAL_GAIN: f64 = 1e-3;
const MOST_REFIT_ITERATIONS: usize = 15;

/// The options on which the search depends.
#[derive(Clone, Copy, Serialize)]
pub struct Settings {
    pub models: usize,
    pub start: Start,
    pub patience: usize,
    pub max_rounds: usize,
}

pub struct Search<'a> {
    pub domains: usize,
    pub settings: Settings,
    pub seed: u64,
    /// The rough likelihoods draw their segments from this.
    pub pool: &'a Chain,
    pub accurate: Training<'a>,
    pub moments: &'a Moments,
}

/// A line of the search's history. Likelihoods are per step.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Round {
    pub best_score: f64,
    pub mean_rough: f64,
    pub accepted_share: f64,
    pub shift: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Found {
    pub model: Model,
    pub history: Vec<Round>,
    /// False if `--max-rounds` ended the search.
    pub has_settled: bool,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Standing {
    /// On the latest fresh segments.
    rough: f64,
    /// Since the last selection.
    has_changed: bool,
}

/// The search's state, apart from the population.
#[derive(Default, Serialize, Deserialize)]
struct Progress {
    standings: Vec<Standing>,
    hints: Vec<Move>,
    best: Option<Fit>,
    /// Selections in a row without a real gain.
    stalls: usize,
    history: Vec<Round>,
}

#[derive(Serialize, Deserialize)]
struct Checkpoint<P, M> {
    progress: P,
    population: Vec<M>,
}

impl Search<'_> {
    /// Collective; the whole of a stage.
    pub fn run(&self, stage: &mut Stage) -> Result<Found> {
        let fresh = || Checkpoint { progress: Progress::default(), population: Vec::new() };
        let Checkpoint { mut progress, population } = stage.resume()?.unwrap_or_else(fresh);
        let mut population: Vec<Arc<Model>> = population.into_iter().map(Arc::<Model>::new).collect();
        let max_rounds = self.settings.max_rounds;
        let descent = descent::Descent::new(self.moments)?;
        // With one domain only the hidden states are sought.
        let patience = if self.domains == 1 { 1 } else { self.settings.patience };
        loop {
            let round = progress.history.len();
            let mut line = self.play_round(&descent, &mut progress, &mut population)?;
            if round.is_multiple_of(ROUNDS_PER_SELECTION) || round + 1 == max_rounds {
                self.select(&mut progress, &mut population)?;
            }
            let best = progress.best.as_ref().ok_or_else(|| failure!("no model has a finite likelihood"))?;
            line.best_score = best.score;
            progress.history.push(line);
            let has_settled = progress.stalls >= patience;
            if has_settled || round + 1 >= max_rounds {
                return Ok(Found { model: best.model.clone(), history: progress.history, has_settled });
            }
            let least_left =
                (patience - progress.stalls) * ROUNDS_PER_SELECTION - round % ROUNDS_PER_SELECTION;
            stage.tick_with((round + 1) as f64 / (round + 1 + least_left) as f64, || {
                let population: Vec<&Model> = population.iter().map(Arc::as_ref).collect();
                Ok(Checkpoint { progress: &progress, population })
            })?;
        }
    }

    /// Refits `model`, for as long as it has a prospect of beating the best, and keeps it if it does.
    fn challenge(&self, model: Model, best: &mut Option<Fit>) -> Result<()> {
        let (mut fit, record) = (Fit::new(model), best.as_ref().map_or(f64::NEG_INFINITY, |best| best.score));
        let is_done = |fit: &Fit| {
            let is_hopeless = fit.score + 5.0 * fit.gain <= record;
            is_hopeless || fit.gain < 0.1 * REAL_GAIN || fit.iterations >= MOST_REFIT_ITERATIONS
        };
        while !fit.advance(self.accurate, is_done)? {}
        if fit.score > record {
            *best = Some(fit);
        }
        Ok(())
    }

    fn select(&self, progress: &mut Progress, population: &mut [Arc<Model>]) -> Result<()> {
        let models = self.settings.models;
        let Progress { standings, best, stalls, .. } = progress;
        let score = |best: &Option<Fit>| best.as_ref().map_or(f64::NEG_INFINITY, |best| best.score);
        let target = score(best) + REAL_GAIN;
        let mut order: Vec<usize> = (0..models).collect();
        order.sort_by(|&a, &b| standings[b].rough.total_cmp(&standings[a].rough));

        let mut tried = Vec::new();
        for &index in order.iter().filter(|&&index| standings[index].has_changed).take(4 * FINALISTS) {
            let model = &population[index];
            if tried.len() < FINALISTS && !tried.contains(&model.assignment) {
                tried.push(model.assignment.clone());
                self.challenge(Model::clone(model), best)?;
            }
        }
        // At a first stall the memberships have their say. They can move many residues at once.
        if let Some(Fit { model, .. }) = best.as_ref().filter(|best| best.score <= target && *stalls == 0) {
            let assignment = membership::largest(&membership::sample(
                self.accurate,
                model,
                &self.moments.means,
                self.seed,
            )?);
            if assignment != model.assignment {
                self.challenge(model.regrouped(assignment, &self.moments.means), best)?;
            }
        }
        *stalls = if score(best) > target { 0 } else { *stalls + 1 };

        let Some(best) = best else { return Ok(()) };
        let champion = Arc::new(best.model.clone());
        order[models / SURVIVOR_RATIO..].iter().for_each(|&index| population[index] = Arc::clone(&champion));
        standings.iter_mut().for_each(|standing| standing.has_changed = false);
        Ok(())
    }
}
