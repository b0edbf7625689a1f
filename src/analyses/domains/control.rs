//! Held-out segments, scores on them, and the choice of the number of domains.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::model::{Chain, Model, Pairs, log_likelihood};
use super::states::Spins;
use crate::error::Result;
use crate::parallel::Team;

/// Time is cut into this many segments with equally many pairs, so there must be as many pairs.
pub const SEGMENTS: usize = 100;
/// One segment in this many is held out.
const HELD_OUT_RATIO: usize = 10;

/// The lagged pairs, divided.
pub struct Split {
    pub training: Pairs,
    pub held_out: Vec<Pairs>,
}

impl Split {
    pub fn new(pairs: &Pairs) -> Self {
        let (border, count) = (|segment: usize| segment * pairs.count() / SEGMENTS, pairs.count());
        let held: Vec<Range<usize>> = (HELD_OUT_RATIO / 2..SEGMENTS)
            .step_by(HELD_OUT_RATIO)
            .map(|at| border(at)..border(at + 1))
            .collect();
        let starts = [0].into_iter().chain(held.iter().map(|segment| segment.end));
        let ends = held.iter().map(|segment| segment.start).chain([count]);
        Self {
            training: pairs.only(&starts.zip(ends).map(|(start, end)| start..end).collect::<Vec<_>>()),
            held_out: held.chunks(1).map(|segment| pairs.only(segment)).collect(),
        }
    }
}

pub struct HeldOut(Vec<Chain>);

impl HeldOut {
    /// Collective.
    pub fn new(team: &Team, spins: &Spins, split: &Split) -> Result<Self> {
        split.held_out.iter().map(|pairs| Chain::new(team, spins, pairs)).collect::<Result<_>>().map(Self)
    }

    /// Collective.
    pub fn score(&self, team: &Team, model: &Model) -> Result<Scores> {
        let per_step = |chain: &Chain| Ok(log_likelihood(team, model, chain)? / chain.steps() as f64);
        self.0.iter().map(per_step).collect::<Result<_>>().map(Scores)
    }
}

/// The log-likelihood per step in each held-out segment.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scores(pub Vec<f64>);

/// A mean difference of scores, and its standard error over the segments.
#[derive(Clone, Copy)]
pub struct Lead {
    pub mean: f64,
    pub error: f64,
}

impl Lead {
    pub fn is_clear(self) -> bool {
        self.mean > 2.0 * self.error
    }
}

impl Scores {
    pub fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / self.0.len() as f64
    }

    pub fn lead_over(&self, other: &Self) -> Lead {
        let (mean, count) = (self.mean() - other.mean(), self.0.len() as f64);
        let squares: f64 = self.0.iter().zip(&other.0).map(|(a, b)| (a - b - mean).powi(2)).sum();
        Lead { mean, error: (squares / (count - 1.0) / count).sqrt() }
    }
}

/// How a model with some number of domains did.
#[derive(Clone, Serialize, Deserialize)]
pub struct Verdict {
    pub domains: usize,
    pub scores: Scores,
    /// Of the same domains without hidden states.
    pub stateless: Scores,
}

impl Verdict {
    pub fn has_hidden_states(&self) -> bool {
        self.scores.lead_over(&self.stateless).is_clear()
    }
}

/// The place of the fewest domains that score within one standard error of the best. The first is 0 domains.
///
/// Only models whose hidden states earn their keep take part. Any division has fewer couplings to overfit
/// than the single model, and would beat it on data that has no hidden states at all.
pub fn choose(verdicts: &[Verdict]) -> usize {
    let entrants =
        || verdicts.iter().enumerate().filter(|(place, verdict)| *place == 0 || verdict.has_hidden_states());
    let scores = entrants().map(|(_, verdict)| &verdict.scores);
    let best = scores.max_by(|a, b| a.mean().total_cmp(&b.mean())).unwrap_or(&verdicts[0].scores);
    let is_close = |(_, verdict): &(usize, &Verdict)| {
        let deficit = best.lead_over(&verdict.scores);
        deficit.mean <= deficit.error
    };
    entrants().find(is_close).map_or(0, |(place, _)| place)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::series::Timeline;

    #[test]
    fn every_pair_is_either_trained_on_or_held_out() {
        let pairs = Pairs::all(&Timeline::new(vec![333, 2, 71, 604], 1.0), 3);
        let Split { training, held_out } = Split::new(&pairs);
        let frames = |parts: &[&Pairs]| {
            let mut frames: Vec<usize> =
                parts.iter().flat_map(|part| part.steps().map(|step| step.0)).collect();
            frames.sort_unstable();
            frames
        };
        assert_eq!(frames(&held_out.iter().chain([&training]).collect::<Vec<_>>()), frames(&[&pairs]));
        assert_eq!(held_out.iter().map(Pairs::count).collect::<Vec<_>>(), [10; 10]);
    }

    #[test]
    fn the_simplest_of_the_near_best_wins_and_idle_states_do_not_compete() {
        let verdict = |domains: usize, scores: [f64; 2], stateless: f64| Verdict {
            domains,
            scores: Scores(scores.into()),
            stateless: Scores(vec![stateless; 2]),
        };
        let [single, two] = [verdict(0, [-9.0; 2], -9.0), verdict(2, [-5.0; 2], -9.0)];
        assert_eq!(choose(&[single.clone(), two.clone(), verdict(3, [-4.0, -5.5], -9.0)]), 1);
        assert_eq!(choose(&[single.clone(), two, verdict(3, [-4.0, -4.5], -9.0)]), 2);
        assert_eq!(choose(&[single, verdict(3, [-8.5; 2], -8.4)]), 0);
    }
}
