//! From the spins to finished models: the baselines, the search, the polish and the held-out scores.

use ndarray::{Array1, Array2, Axis};
use serde::{Deserialize, Serialize};

use super::control::{HeldOut, Scores, Split, Verdict};
use super::model::kernels::STEPS;
use super::model::{Chain, Expectation, Fit, Model, Moments, Training};
use super::search::{Found, Round, Search, Settings, membership};
use super::states::Spins;
use crate::error::Result;
use crate::parallel::Team;
use crate::store::{Stage, Stages};

/// The accurate likelihood takes up to this many segments, of this many words: about 10,000 steps.
const ACCURATE_SEGMENTS: usize = 10;
const ACCURATE_WORDS: usize = 160;
/// EM ends at this gain per step, or after this many iterations.
const SETTLED_GAIN: f64 = 2e-6;
const MOST_ITERATIONS: usize = 100;

pub struct Fitter<'a> {
    team: &'a Team,
    lag: usize,
    ridge: f64,
    chain: Chain,
    /// A part of `chain`, if that is too long to score often.
    excerpt: Option<Chain>,
    held_out: HeldOut,
    moments: Moments,
}

/// The finished fit for one number of domains, with canonical names.
#[derive(Serialize, Deserialize)]
pub struct Candidate {
    pub model: Model,
    pub membership: Array2<f64>,
    pub history: Vec<Round>,
    pub has_settled: bool,
    pub verdict: Verdict,
}

impl<'a> Fitter<'a> {
    /// Collective.
    pub fn new(team: &'a Team, spins: &Spins, split: &Split, ridge: f64) -> Result<Self> {
        let chain = Chain::new(team, spins, &split.training)?;
        let words = chain.steps() / STEPS;
        let firsts = (0..ACCURATE_SEGMENTS).map(|segment| segment * words / ACCURATE_SEGMENTS);
        let segments: Vec<_> = firsts.map(|first| first..first + ACCURATE_WORDS).collect();
        let excerpt = (words > ACCURATE_SEGMENTS * ACCURATE_WORDS).then(|| chain.excerpt(&segments));
        let (held_out, moments) = (HeldOut::new(team, spins, split)?, Moments::new(team, &chain)?);
        Ok(Self { team, lag: split.training.lag, ridge, chain, excerpt, held_out, moments })
    }

    pub fn training(&self) -> Training<'_> {
        Training { team: self.team, chain: &self.chain, ridge: self.ridge }
    }

    fn accurate(&self) -> Training<'_> {
        Training { chain: self.excerpt.as_ref().unwrap_or(&self.chain), ..self.training() }
    }

    /// Collective; the whole of a stage. EM on all training steps.
    fn polish(&self, stage: &mut Stage, model: Model) -> Result<Model> {
        let mut fit = stage.resume()?.unwrap_or(Fit::new(model));
        let is_done = |fit: &Fit| fit.gain < SETTLED_GAIN || fit.iterations >= MOST_ITERATIONS;
        while !fit.advance(self.training(), is_done)? {
            stage.tick(fit.gain.ln() / SETTLED_GAIN.ln(), &fit)?;
        }
        Ok(fit.model)
    }

    /// Collective. The scores of independent residues, and the single graphical model.
    pub fn baselines(&self, stages: &mut Stages) -> Result<(Scores, Candidate)> {
        let (start, residues) = (self.moments.independent_model(), self.chain.residues());
        let joined = start.regrouped(vec![0; residues], &self.moments.means);
        let independent = stages.run("independent residues", &(self.lag, self.ridge), |stage| {
            self.held_out.score(self.team, &self.polish(stage, start)?)
        })?;
        let single = stages.run("single model", &(), |stage| {
            let model = self.polish(stage, joined)?;
            let scores = self.held_out.score(self.team, &model)?;
            let verdict = Verdict { domains: 0, stateless: scores.clone(), scores };
            Ok(Candidate {
                model,
                membership: Array2::zeros((residues, 0)),
                history: Vec::new(),
                has_settled: true,
                verdict,
            })
        })?;
        Ok((independent, single))
    }

    /// Collective. For one or more domains.
    pub fn candidate(&self, stages: &mut Stages, domains: usize, settings: Settings) -> Result<Candidate> {
        let (seed, name) = (stages.seed(), |step: &str| format!("{step} {domains}"));
        let (accurate, moments) = (self.accurate(), &self.moments);
        let search = Search { domains, settings, seed, pool: &self.chain, accurate, moments };
        let Found { model, history, has_settled } =
            stages.run(&name("search"), &settings, |stage| search.run(stage))?;
        let membership = stages
            .run(&name("membership"), &(), |_| membership::sample(accurate, &model, &moments.means, seed))?;
        let start = model.regrouped(membership::largest(&membership), &moments.means);
        let membership = membership.select(Axis(1), &start.canonical_order());
        let model = stages.run(&name("polish"), &(), |stage| {
            let model = self.polish(stage, start)?;
            let occupancy = Array1::from(Expectation::new(self.team, &model, &self.chain)?.visits(&model));
            Ok(model.canonical(&(&occupancy / occupancy.sum())))
        })?;
        let verdict = stages.run(&name("control"), &(), |stage| {
            let stateless =
                self.held_out.score(self.team, &self.polish(stage, model.without_hidden_states())?)?;
            Ok(Verdict { domains, scores: self.held_out.score(self.team, &model)?, stateless })
        })?;
        Ok(Candidate { model, membership, history, has_settled, verdict })
    }
}
