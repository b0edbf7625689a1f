//! The rounds of the population: propose, settle, and accept by Metropolis.

use rand::RngExt;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::descent::{self, Descent};
use super::population::{History, Individual, Population, Round, ranking};
use super::proposals::{Move, Proposer};
use super::spectral::informed_assignment;
use crate::analyses::domains::hmm::kernels::{LANES, Row, STEPS};
use crate::analyses::domains::hmm::{Batch, Chain, Hmm, Moments, Training, Workspace};
use crate::analyses::domains::params::{Params, Start};
use crate::error::{Result, failure};
use crate::numerics::random::stream;
use crate::store::Journal;

const ROUNDS_PER_SELECTION: usize = 3;
/// One model in this many accepts its proposal.
const ACCEPTANCE_RATIO: usize = 20;
/// Tiles of fresh segments, on which old and new are compared.
const TRIAL_TILES: usize = 2;

pub struct Search<'a> {
    pub domains: usize,
    pub params: &'a Params,
    pub seed: u64,
    /// The rough likelihoods draw their segments from this.
    pub pool: &'a Chain,
    pub accurate: Training<'a>,
    pub moments: &'a Moments,
}

/// A proposal, with summed log-likelihoods on the fresh segments.
#[derive(Serialize, Deserialize)]
struct Trial {
    /// Dropped once it cannot be among the accepted, so that few models travel or are saved.
    model: Option<Hmm>,
    old: f64,
    new: f64,
    /// The largest shift at which Metropolis accepts. Founders, which have no old model, are ranked by `new`.
    margin: f64,
    only_move: Option<Move>,
}

impl Search<'_> {
    /// A round's unpacked tiles and its proposals, with the copies of those that are kept.
    pub fn bytes(models: usize, residues: usize, domains: usize) -> usize {
        // Domains are seldom of equal size.
        let weights = residues * ((3 * residues / (2 * domains)).min(residues) + 6) * size_of::<[f32; 2]>();
        let model = weights + (domains << domains) * size_of::<f64>() + size_of::<(Trial, Individual)>();
        (descent::STEPS + TRIAL_TILES) * residues * size_of::<Row>() + 2 * models * model
    }

    /// Collective. The best model, and how it was found.
    pub fn run(&self, journal: &mut Journal) -> Result<(Hmm, History)> {
        let descent = Descent::new(self.moments)?;
        // With one domain only the hidden states are sought.
        let patience = if self.domains == 1 { 1 } else { self.params.patience };
        let Population { best, history, .. } =
            journal.repeat(Population::default(), |journal, population| {
                let round = population.history.rounds.len();
                let line = self.play_round(journal, &descent, population)?;
                let is_last = round + 1 == self.params.max_rounds;
                if round.is_multiple_of(ROUNDS_PER_SELECTION) || is_last {
                    population.select(journal, self.accurate, self.seed)?;
                }
                population.history.rounds.push(Round { best_score: population.best_score(), ..line });
                population.history.was_cut_short = population.stalls < patience;
                let goes_on = population.stalls < patience && !is_last && population.best.is_some();
                Ok(goes_on.then(|| {
                    let least_left =
                        (patience - population.stalls) * ROUNDS_PER_SELECTION - round % ROUNDS_PER_SELECTION;
                    (round + 1) as f64 / (round + 1 + least_left) as f64
                }))
            })?;
        Ok((best.ok_or_else(|| failure!("no model has a finite likelihood"))?.model, history))
    }

    /// The tiles for the gradient steps, and others for the trial. All models get the same, so that luck in
    /// the draw does not decide between them.
    fn draw<'m>(&self, round: usize, best: Option<&'m Hmm>) -> (Vec<Batch<'m>>, Vec<Batch<'m>>) {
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
    fn play_round(
        &self,
        journal: &mut Journal,
        descent: &Descent,
        population: &mut Population,
    ) -> Result<Round> {
        let (team, models, round) = (journal.team(), self.params.models, population.history.rounds.len());
        let Population { individuals, hints, best, .. } = population;
        individuals.resize(models, Individual::default());
        let best = best.as_ref().map(|best| &best.model);
        let (batches, fresh) = self.draw(round, best);
        let is_informed = round == 0 && self.params.init == Start::Informed;
        let informed = is_informed.then(|| informed_assignment(self.moments, self.domains)).transpose()?;
        let attempt = |index: usize| {
            let random = stream(self.seed, "domains proposal", &[self.domains, round, index]);
            let mut proposer = Proposer { moments: self.moments, hints, random };
            let old = individuals[index].model.as_ref().or(best);
            let mut proposal = match old {
                Some(model) => proposer.propose(model)?,
                None => proposer.found(self.domains, informed.as_deref().filter(|_| index.is_multiple_of(2))),
            };
            let (old, new) = Workspace::with(|workspace| {
                descent.settle(&mut proposal, &batches, workspace);
                let mut score = |model| fresh.iter().map(|batch| workspace.score(model, batch)).sum::<f64>();
                (old.map(&mut score), score(&proposal.model).max(f64::MIN))
            });
            let margin = old.map_or(new, |old| new - old - proposer.random.random::<f64>().ln());
            let (model, only_move) = (Some(proposal.model), proposal.only_move);
            Ok(Trial { model, old: old.unwrap_or(new), new, margin, only_move })
        };
        // All founders accept, but a selection follows at once.
        let accepting = ((models + ACCEPTANCE_RATIO / 2) / ACCEPTANCE_RATIO).max(1);
        let kept = if round == 0 { Population::considered(models) } else { accepting };
        let mut trials = journal.in_waves(models, |done: &[Trial], wave| {
            let mut mine = team.map_on_demand(wave, attempt)?;
            let mut margins = team.concat(mine.iter().map(|(_, trial)| trial.margin).collect())?;
            margins.extend(done.iter().map(|trial| trial.margin));
            let last = kept.min(margins.len()) - 1;
            let least = *margins.select_nth_unstable_by(last, |a, b| b.total_cmp(a)).1;
            mine.iter_mut()
                .filter(|(_, trial)| trial.margin < least)
                .for_each(|(_, trial)| trial.model = None);
            team.in_order(mine)
        })?;

        let mut accepted = ranking(trials.iter().map(|trial| trial.margin));
        accepted.truncate(kept);
        individuals.iter_mut().zip(&trials).for_each(|(individual, trial)| individual.rough = trial.old);
        for &index in &accepted {
            let (model, rough) = (trials[index].model.take(), trials[index].new);
            individuals[index] = Individual { model, rough, has_changed: true };
        }
        *hints = accepted.iter().filter_map(|&index| trials[index].only_move).collect();

        let steps: f64 = fresh.iter().map(Batch::steps).sum();
        let total: f64 = individuals.iter().map(|individual| individual.rough / models as f64).sum();
        // The shift is set to where just the wanted share accepts.
        let (accepted_share, shift) = match round {
            0 => (1.0, 0.0),
            _ => (kept as f64 / models as f64, trials[accepted[kept - 1]].margin / steps),
        };
        Ok(Round { best_score: 0.0, mean_rough: total / steps, accepted_share, shift })
    }
}
