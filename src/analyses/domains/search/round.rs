//! One round of the population: propose, settle, and accept by Metropolis.

use std::sync::Arc;

use rand::RngExt;
use rayon::prelude::*;

use super::descent::{self, Descent};
use super::proposals::{Move, Proposer};
use super::spectral::informed_assignment;
use super::{Progress, Round, Search, Standing};
use crate::analyses::domains::model::kernels::{LANES, STEPS};
use crate::analyses::domains::model::{Batch, Model, Pass};
use crate::analyses::domains::params::Start;
use crate::error::Result;
use crate::numerics::random::stream;

/// One model in this many accepts its proposal.
const ACCEPTANCE_RATIO: usize = 20;
/// Tiles of fresh segments, on which old and new are compared.
const TRIAL_TILES: usize = 2;

/// Tiles that a round holds unpacked.
pub const TILES: usize = descent::STEPS + TRIAL_TILES;

/// Summed log-likelihoods on the fresh segments.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
struct Trial {
    old: f64,
    new: f64,
    /// The largest shift at which Metropolis accepts.
    margin: f64,
    only_move: Option<Move>,
}

impl Search<'_> {
    /// The tiles for the gradient steps, and others for the trial. All models get the same, so that luck in
    /// the draw does not decide between them.
    fn draw<'m>(&self, round: usize, best: Option<&'m Model>) -> (Vec<Batch<'m>>, Vec<Batch<'m>>) {
        let random = &mut stream(self.seed, "domains segments", &[self.domains, round]);
        let words = self.pool.steps().div_ceil(STEPS);
        // A sixth of the segments serve the trial alone, and which sixth changes with the round.
        let (for_trial, for_descent): (Vec<usize>, Vec<usize>) =
            (0..words).partition(|word| word % 6 == round % words.min(6));
        let mut tiles = |words: &[usize], count: usize| {
            let picks = (0..count * LANES).map(|_| words[random.random_range(0..words.len())]);
            let chain = self.pool.excerpt(&picks.map(|word| word..word + 1).collect::<Vec<_>>());
            (0..count).into_par_iter().map(|tile| Batch::new(&chain, tile, best)).collect()
        };
        (tiles(&for_descent, descent::STEPS), tiles(&for_trial, TRIAL_TILES))
    }

    /// Collective. The first round founds the population, which is empty before it.
    pub(super) fn play_round(
        &self,
        descent: &Descent,
        progress: &mut Progress,
        population: &mut Vec<Arc<Model>>,
    ) -> Result<Round> {
        let (team, models, round) = (self.accurate.team, self.settings.models, progress.history.len());
        let (batches, fresh) = self.draw(round, progress.best.as_ref().map(|best| &best.model));
        let is_informed = round == 0 && self.settings.start == Start::Informed;
        let informed = is_informed.then(|| informed_assignment(self.moments, self.domains)).transpose()?;
        let attempt = |index: usize| {
            let random = stream(self.seed, "domains proposal", &[self.domains, round, index]);
            let mut proposer = Proposer { moments: self.moments, hints: &progress.hints, random };
            let old = population.get(index).map(Arc::as_ref);
            let mut proposal = match old {
                Some(model) => proposer.propose(model)?,
                None => proposer.found(self.domains, informed.as_deref().filter(|_| index.is_multiple_of(2))),
            };
            let [old, new] = Pass::with(|pass| {
                descent.settle(&mut proposal, &batches, pass);
                let mut score =
                    |model: &Model| fresh.iter().map(|batch| pass.score(model, batch)).sum::<f64>();
                [old.map_or(f64::MIN, &mut score), score(&proposal.model).max(f64::MIN)]
            });
            let margin = new - old - proposer.random.random::<f64>().ln();
            Ok((proposal.model, Trial { old, new, margin, only_move: proposal.only_move }))
        };
        let mine = team.map_on_demand(0..models, attempt)?;
        let trials = team.in_order(mine.iter().map(|&(index, (_, trial))| (index, trial)).collect())?;

        // The shift is set to where just the wanted share accepts.
        let mut accepted: Vec<usize> = (0..models).collect();
        accepted.sort_by(|&a, &b| trials[b].margin.total_cmp(&trials[a].margin));
        let mut shift = 0.0;
        if round == 0 {
            progress.standings = vec![Standing::default(); models];
        } else {
            accepted.truncate(((models + ACCEPTANCE_RATIO / 2) / ACCEPTANCE_RATIO).max(1));
            shift = trials[accepted[accepted.len() - 1]].margin;
        }
        let offers = mine.into_iter().map(|(index, (model, _))| (index, model));
        let offers: Vec<_> = offers.filter(|(index, _)| round == 0 || accepted.contains(index)).collect();
        if round == 0 {
            *population = team.in_order(offers)?.into_iter().map(Arc::new).collect();
        } else {
            team.concat(offers)?.into_iter().for_each(|(index, model)| population[index] = Arc::new(model));
        }
        progress.standings.iter_mut().zip(&trials).for_each(|(standing, trial)| standing.rough = trial.old);
        for &index in &accepted {
            progress.standings[index] = Standing { rough: trials[index].new, has_changed: true };
        }
        progress.hints = accepted.iter().filter_map(|&index| trials[index].only_move).collect();

        let steps: f64 = fresh.iter().map(Batch::steps).sum();
        let total: f64 = progress.standings.iter().map(|standing| standing.rough / models as f64).sum();
        let accepted_share = accepted.len() as f64 / models as f64;
        Ok(Round { best_score: 0.0, mean_rough: total / steps, accepted_share, shift: shift / steps })
    }
}
