//! What the table of transitions says about which domain steers which.

use ndarray::{Array1, Array2, Array4};
use serde::{Deserialize, Serialize};

use super::hmm::{Chain, Hmm, log_likelihood};
use crate::error::Result;
use crate::store::Journal;

/// A switch sends at least this many times the information that it receives.
const SWITCH_RATIO: f64 = 3.0;
/// The normal deviate that chance exceeds once in a thousand times.
const RARE_DEVIATE: f64 = 3.09;

/// All information is in nats per step.
#[derive(Serialize, Deserialize)]
pub struct Influence {
    /// What the state of one domain (row) tells of the next state of another (column), given all other domains.
    pub information: Array2<f64>,
    /// For each domain, the fall of the training log-likelihood when the others are made deaf to it.
    /// Unlike `information`, it is small when the hidden states are only guessed at.
    pub evidence: Vec<f64>,
    /// The outgoing information that a domain which steers nothing exceeds once in a thousand fits.
    pub chance: f64,
}

fn entropy(chance: f64) -> f64 {
    -chance * chance.ln() - (1.0 - chance) * (1.0 - chance).ln()
}

fn silenced(model: &Hmm, domain: usize, occupancy: &Array1<f64>) -> Hmm {
    let mut silenced = model.clone();
    silenced.silence(domain, occupancy);
    silenced
}

/// The conditional mutual information: how much less certain the next state is when one domain is unknown.
fn influence(model: &Hmm, occupancy: &Array1<f64>) -> Array2<f64> {
    let uncertainty = |model: &Hmm| occupancy.dot(&model.transition.mapv(entropy));
    let mut influence = Array2::zeros((model.domains, model.domains));
    for (domain, mut row) in influence.rows_mut().into_iter().enumerate() {
        let gain = uncertainty(&silenced(model, domain, occupancy)) - uncertainty(model);
        row.assign(&gain.mapv(|nats| nats.max(0.0)));
    }
    influence
}

/// Twice the summed information is χ² by chance. Its quantile is Wilson and Hilferty's.
fn chance_level(domains: usize, independent_steps: f64) -> f64 {
    if domains < 2 {
        return 0.0;
    }
    let freedom = ((domains - 1) << (domains - 1)) as f64;
    let variance = 2.0 / (9.0 * freedom);
    freedom * (1.0 - variance + RARE_DEVIATE * variance.sqrt()).powi(3) / (2.0 * independent_steps)
}

impl Influence {
    /// Collective.
    pub fn new(
        journal: &mut Journal,
        chain: &Chain,
        model: &Hmm,
        occupancy: &Array1<f64>,
        lag: usize,
    ) -> Result<Self> {
        let full = log_likelihood(journal, model, chain)?;
        let fall = |domain| Ok(full - log_likelihood(journal, &silenced(model, domain, occupancy), chain)?);
        Ok(Self {
            information: influence(model, occupancy),
            evidence: (0..model.domains).map(fall).collect::<Result<_>>()?,
            // The interleaved sequences all follow the same history, so together they count as one.
            chance: chance_level(model.domains, chain.steps() as f64 / lag as f64),
        })
    }

    pub fn outgoing(&self, domain: usize) -> f64 {
        self.information.row(domain).sum()
    }

    pub fn incoming(&self, domain: usize) -> f64 {
        self.information.column(domain).sum()
    }

    /// Of the domains that steer above chance and far more than they are steered, the one that steers most.
    pub fn switch(&self) -> Option<usize> {
        let qualifies = |&domain: &usize| {
            let outgoing = self.outgoing(domain);
            outgoing.min(self.evidence[domain]) > self.chance
                && outgoing >= SWITCH_RATIO * self.incoming(domain)
        };
        (0..self.evidence.len())
            .filter(qualifies)
            .min_by(|&a, &b| self.outgoing(b).total_cmp(&self.outgoing(a)))
    }
}

/// For each domain and each of its states, the transition matrix of the other domains, the first one highest.
pub fn conditional_transitions(model: &Hmm) -> Array4<f64> {
    let rest = model.states().div_ceil(2);
    Array4::from_shape_fn((model.domains, 2, rest, rest), |(given, state, from, to)| {
        let bit = model.bit(given);
        let overall = |others: usize| others / bit * 2 * bit + state * bit + others % bit;
        let others = (0..model.domains).filter(|&domain| domain != given);
        others.map(|domain| model.chance(overall(from), domain, overall(to))).product()
    })
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_domain_that_copies_a_coin_receives_one_bit_and_sends_none() {
        let (no, yes) = (1e-12, 1.0 - 1e-12);
        let transition = array![[no, 0.5], [yes, 0.5], [no, 0.5], [yes, 0.5]];
        let model = Hmm { domains: 2, assignment: Vec::new(), weights: Vec::new(), transition };
        let influence = influence(&model, &model.stationary());
        assert!((&influence - array![[0.0, 0.0], [2f64.ln(), 0.0]]).iter().all(|error| error.abs() < 1e-9));
        let switch = |evidence: f64| {
            Influence { information: influence.clone(), evidence: vec![evidence; 2], chance: 0.01 }.switch()
        };
        assert_eq!((switch(0.5), switch(0.005)), (Some(1), None));
        assert_eq!(conditional_transitions(&model)[(1, 1, 0, 1)], yes);
    }

    #[test]
    fn the_chance_level_is_the_tabulated_quantile() {
        // Three domains give 8 degrees of freedom, whose 99.9% point is 26.12.
        assert!((chance_level(3, 0.5) - 26.12).abs() < 0.3);
    }
}
