//! How a model starts, and the changes that it may try.

use ndarray::{Array2, Axis};
use rand::RngExt;
use rand::seq::SliceRandom;

use super::spectral::clusters;
use crate::analyses::domains::hmm::{Hmm, Moments, members, merge_states};
use crate::error::Result;
use crate::numerics::random::Stream;

/// A residue and the domain that it goes to.
pub type Move = (usize, usize);

/// How far apart new hidden states start, in each field.
const SEED_FIELD: f32 = 0.4;

pub struct Proposal {
    pub model: Hmm,
    /// For each residue, whether its weights have to be learnt anew.
    pub is_new: Vec<bool>,
    pub has_new_states: bool,
    /// Set if one move is all that changed.
    pub only_move: Option<Move>,
}

pub struct Proposer<'a> {
    pub moments: &'a Moments,
    /// The single moves that were accepted in the last round, best first.
    pub hints: &'a [Move],
    pub random: Stream,
}

impl Proposer<'_> {
    /// A first model: independent residues, dealt at random unless `assignment` is given.
    pub fn found(&mut self, domains: usize, assignment: Option<&[usize]>) -> Proposal {
        let residues = self.moments.means.len();
        let assignment = assignment.map(<[usize]>::to_vec).unwrap_or_else(|| {
            let mut dealt: Vec<usize> = (0..residues).map(|residue| residue % domains).collect();
            dealt.shuffle(&mut self.random);
            dealt
        });
        let grouped = self.moments.independent_model().regrouped(assignment, &self.moments.means);
        let model = Hmm { domains, transition: Array2::from_elem((1 << domains, domains), 0.5), ..grouped };
        let mut proposal =
            Proposal { model, is_new: vec![true; residues], has_new_states: true, only_move: None };
        (0..domains).for_each(|domain| self.reseed(&mut proposal, domain));
        proposal
    }

    /// Mostly one random residue moves. The other kinds of change leave the traps that single moves cannot.
    pub fn propose(&mut self, model: &Hmm) -> Result<Proposal> {
        let (residues, domain) = (model.assignment.len(), self.random.random_range(0..model.domains));
        let residue = self.random.random_range(0..residues);
        let proposal = match self.random.random_range(0..100) {
            _ if model.domains == 1 => None,
            0..55 => self.send(model, &[residue]),
            55..65 => {
                let loosest = self.loosest(model);
                self.send(model, &[loosest])
            }
            65..72 => {
                let partners = self.with_partners(model, residue);
                self.send(model, &partners)
            }
            72..82 if self.hints.is_empty() => self.send(model, &[residue]),
            72..82 => {
                let count = self.random.random_range(1..=self.hints.len());
                self.moved(model, &self.hints[..count])
            }
            82..94 => self.split(model, model.assignment[residue])?,
            _ => None,
        };
        Ok(proposal.unwrap_or_else(|| {
            let is_new = vec![false; residues];
            let mut proposal =
                Proposal { model: model.clone(), is_new, has_new_states: true, only_move: None };
            self.reseed(&mut proposal, domain);
            proposal
        }))
    }

    fn other_domain(&mut self, model: &Hmm, domain: usize) -> usize {
        (domain + self.random.random_range(1..model.domains)) % model.domains
    }

    /// Moves residues of one domain to a random other one.
    fn send(&mut self, model: &Hmm, residues: &[usize]) -> Option<Proposal> {
        let target = self.other_domain(model, model.assignment[residues[0]]);
        self.moved(model, &residues.iter().map(|&residue| (residue, target)).collect::<Vec<_>>())
    }

    /// Where a residue is named twice, its first move counts. `None` if nothing changes or a domain is emptied.
    fn moved(&self, model: &Hmm, moves: &[Move]) -> Option<Proposal> {
        let mut assignment = model.assignment.clone();
        moves.iter().rev().for_each(|&(residue, domain)| assignment[residue] = domain);
        let is_new: Vec<bool> =
            assignment.iter().zip(&model.assignment).map(|(new, old)| new != old).collect();
        let is_valid =
            is_new.contains(&true) && (0..model.domains).all(|domain| assignment.contains(&domain));
        is_valid.then(|| Proposal {
            model: model.regrouped(assignment, &self.moments.means),
            is_new,
            has_new_states: false,
            only_move: (moves.len() == 1).then(|| moves[0]),
        })
    }

    /// The size of each coupling over both states, in the units of the earlier spin's spread.
    fn strengths(&self, model: &Hmm) -> Array2<f64> {
        let (couplings, stationary) = (model.couplings(), model.stationary());
        let in_b: Vec<f64> = (0..model.domains).map(|domain| model.share_in_b(&stationary, domain)).collect();
        Array2::from_shape_fn(self.moments.covariance.dim(), |(i, j)| {
            let (share, [a, b]) = (in_b[model.assignment[i]], [0, 1].map(|state| couplings[(state, i, j)]));
            let square = ((1.0 - share) * a * a + share * b * b) * self.moments.covariance[(j, j)];
            if i == j { 0.0 } else { square.sqrt() }
        })
    }

    /// One of the residues that are least tied to their domains.
    fn loosest(&mut self, model: &Hmm) -> usize {
        let squares = self.strengths(model).mapv(|strength| strength * strength);
        let ties = squares.sum_axis(Axis(0)) + squares.sum_axis(Axis(1));
        let mut order: Vec<usize> = (0..ties.len()).collect();
        order.sort_by(|&a, &b| ties[a].total_cmp(&ties[b]));
        order[self.random.random_range(0..order.len().div_ceil(6))]
    }

    /// A residue and a few of those that it is most strongly coupled to.
    fn with_partners(&mut self, model: &Hmm, residue: usize) -> Vec<usize> {
        let strengths = self.strengths(model);
        let tie = |other: usize| strengths[(residue, other)] + strengths[(other, residue)];
        let mut group = members(&model.assignment, model.assignment[residue]);
        group.sort_by(|&a, &b| (b == residue).cmp(&(a == residue)).then(tie(b).total_cmp(&tie(a))));
        group.truncate(self.random.random_range(2..=5));
        group
    }

    /// Frees a domain by merging it into another, and gives it one half of `whole`, with new hidden states.
    fn split(&mut self, model: &Hmm, whole: usize) -> Result<Option<Proposal>> {
        let (group, freed) = (members(&model.assignment, whole), self.other_domain(model, whole));
        if group.len() < 2 {
            return Ok(None);
        }
        let halves = clusters(&self.strengths(model).select(Axis(0), &group).select(Axis(1), &group), 2)?;
        let (leaving, heir) = (self.random.random_range(0..2), self.other_domain(model, freed));
        let leavers = (0..group.len()).filter(|&i| halves[i] == leaving).map(|i| (group[i], freed));
        let evicted = members(&model.assignment, freed).into_iter().map(|residue| (residue, heir));
        let mut proposal = self.moved(model, &leavers.chain(evicted).collect::<Vec<_>>());
        proposal.iter_mut().for_each(|proposal| self.reseed(proposal, freed));
        Ok(proposal)
    }

    /// Forgets a domain's hidden states, and starts two new ones a little apart.
    fn reseed(&mut self, proposal: &mut Proposal, domain: usize) {
        let model = &mut proposal.model;
        let stationary = model.stationary();
        let share_in_b = model.share_in_b(&stationary, domain);
        for residue in members(&model.assignment, domain) {
            let weights = &mut model.weights[residue];
            merge_states(weights, share_in_b);
            let (last, offset) = (weights.len() - 1, self.random.random_range(-SEED_FIELD..SEED_FIELD));
            weights[last] = [weights[last][0] - offset, weights[last][1] + offset];
            proposal.is_new[residue] = true;
        }
        model.silence(domain, &stationary);
        let (bit, leaving) = (model.bit(domain), 0.5 * 0.04f64.powf(self.random.random()));
        for (state, chance) in model.transition.column_mut(domain).indexed_iter_mut() {
            *chance = if state & bit == 0 { leaving } else { 1.0 - leaving };
        }
        proposal.has_new_states = true;
    }
}
