//! From the spins to finished models: the baselines, the search, the polish and the held-out scores.

use ndarray::{Array2, Axis};
use serde::{Deserialize, Serialize};

use super::control::{Scores, Validation};
use super::hmm::kernels::STEPS;
use super::hmm::{Chain, Expectation, Fit, Hmm, Moments, Training};
use super::params::Params;
use super::search::{History, Search, membership};
use super::spins::Spins;
use crate::error::Result;
use crate::statistics::HoldOut;
use crate::store::{Journal, Stages};

/// The accurate likelihood takes up to this many segments, of this many words: about 10,000 steps.
const ACCURATE_SEGMENTS: usize = 10;
const ACCURATE_WORDS: usize = 160;
/// EM ends at this gain per step, or after this many iterations.
const SETTLED_GAIN: f64 = 2e-6;
const MOST_ITERATIONS: usize = 100;

#[derive(Serialize, Deserialize)]
pub struct TrainingData {
    pub chain: Chain,
    held_out: Vec<Chain>,
    moments: Moments,
}

/// The finished fit for one number of domains, with canonical names.
#[derive(Serialize, Deserialize)]
pub struct Candidate {
    pub hmm: Hmm,
    pub membership: Array2<f64>,
    pub history: History,
    pub validation: Validation,
}

impl TrainingData {
    /// Collective.
    pub fn new(journal: &mut Journal, spins: &Spins, split: &HoldOut) -> Result<Self> {
        let chain = Chain::new(journal, spins, &split.training)?;
        let moments = Moments::new(journal, &chain)?;
        let held_out = split.held_out.iter().map(|pairs| Chain::new(journal, spins, pairs));
        Ok(Self { chain, moments, held_out: held_out.collect::<Result<_>>()? })
    }

    /// Collective. The scores of independent residues; and the single graphical model, followed by a model for
    /// each of `domain_counts`.
    pub fn candidates(
        &self,
        stages: &mut Stages,
        domain_counts: &[usize],
        params: &Params,
    ) -> Result<(Scores, Vec<Candidate>)> {
        let Self { chain, held_out, moments } = self;
        let (means, residues) = (&moments.means, chain.residues());
        let training = Training { chain, ridge: params.ridge, means };
        let polish = |journal: &mut Journal, hmm: Hmm| -> Result<Hmm> {
            let is_done = |fit: &Fit| fit.gain < SETTLED_GAIN || fit.iterations >= MOST_ITERATIONS;
            let share_done = |fit: &Fit| (!is_done(fit)).then(|| fit.gain.ln() / SETTLED_GAIN.ln());
            Ok(training.fit(journal, hmm, share_done)?.model)
        };
        let independent = stages.run_journaled("independent residues", &params.ridge, |journal| {
            let hmm = polish(journal, moments.independent_model())?;
            Scores::new(journal, &hmm, held_out)
        })?;
        let mut candidates = vec![stages.run_journaled("single model", &(), |journal| {
            let hmm = polish(journal, moments.independent_model().regrouped(vec![0; residues], means))?;
            let scores = Scores::new(journal, &hmm, held_out)?;
            let validation = Validation { domains: 0, stateless: scores.clone(), scores };
            let (membership, history) = (Array2::zeros((residues, 0)), History::default());
            Ok(Candidate { hmm, membership, history, validation })
        })?];

        // A part of the chain, if that is too long to score often.
        let words = chain.steps() / STEPS;
        let firsts = (0..ACCURATE_SEGMENTS).map(|segment| segment * words / ACCURATE_SEGMENTS);
        let segments: Vec<_> = firsts.map(|first| first..first + ACCURATE_WORDS).collect();
        let excerpt = (words > ACCURATE_SEGMENTS * ACCURATE_WORDS).then(|| chain.excerpt(&segments));
        let accurate = Training { chain: excerpt.as_ref().unwrap_or(chain), ..training };
        for &domains in domain_counts {
            let (seed, name) = (stages.seed(), |step: &str| format!("{step} {domains}"));
            let search = Search { domains, params, seed, pool: chain, accurate, moments };
            let settings = (params.models, params.init.word(), params.patience, params.max_rounds);
            let (found, history) =
                stages.run_journaled(&name("search"), &settings, |journal| search.run(journal))?;
            let membership = stages.run_journaled(&name("membership"), &(), |journal| {
                membership::sample(journal, accurate, &found, seed)
            })?;
            let start = found.regrouped(membership::largest(&membership), means);
            let membership = membership.select(Axis(1), &start.canonical_order());
            let hmm = stages.run_journaled(&name("polish"), &(), |journal| {
                let hmm = polish(journal, start)?;
                let (visits, _) = hmm.departures(&Expectation::new(journal, &hmm, chain)?.counts);
                Ok(hmm.canonical(&(&visits / visits.sum())))
            })?;
            let validation = stages.run_journaled(&name("control"), &(), |journal| {
                let scores = Scores::new(journal, &hmm, held_out)?;
                let stateless = polish(journal, hmm.without_hidden_states())?;
                Ok(Validation { domains, scores, stateless: Scores::new(journal, &stateless, held_out)? })
            })?;
            candidates.push(Candidate { hmm, membership, history, validation });
        }
        Ok((independent, candidates))
    }
}
