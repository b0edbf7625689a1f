//! What the data can support, and the memory that it takes.

use super::control::SEGMENTS;
use super::model::kernels::{Row, STEPS};
use super::params::{DomainCount, MOST_AUTO_DOMAINS, MOST_DOMAINS};
use super::search::TILES;
use crate::error::{Result, bad_input};
use crate::units::{counted, thousands};

const PAIRS_PER_PARAMETER: usize = 10;

/// The sizes that decide what can be fitted.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub residues: usize,
    pub frames: usize,
    pub pairs: usize,
}

impl Sizes {
    /// Of one residue's regression, in domains of equal size.
    fn parameters_per_residue(self, domains: usize) -> usize {
        if domains == 0 { self.residues + 1 } else { 2 * (self.residues.div_ceil(domains) + 1) }
    }

    fn pairs_needed(self, domains: usize) -> usize {
        (PAIRS_PER_PARAMETER * self.parameters_per_residue(domains).max(1 << domains)).max(SEGMENTS)
    }

    /// The numbers of domains above 0 to fit.
    pub fn domain_counts(self, wanted: DomainCount) -> Result<Vec<usize>> {
        let domains = match wanted {
            DomainCount::Auto => 0,
            DomainCount::Exactly(domains) => domains,
        };
        if domains > self.residues {
            return Err(bad_input!(
                "--domains {domains} asks for more domains than residues: there are {} with two states. \
                 Lower --domains, or select more residues",
                self.residues
            ));
        }
        if domains > MOST_DOMAINS {
            return Err(bad_input!(
                "--domains {domains} is too many, as each one doubles the overall states. Give at most {MOST_DOMAINS}"
            ));
        }
        if self.pairs < self.pairs_needed(domains) {
            return Err(bad_input!(
                "too few lagged pairs for the number of parameters: the runs hold {}, and {} in {} need at least {}, \
                 for {} parameters a residue. Give more frames, shorten --lag or --stride, or select fewer residues",
                counted(self.pairs, "pair"),
                counted(self.residues, "residue"),
                counted(domains.max(1), "domain"),
                thousands(self.pairs_needed(domains)),
                self.parameters_per_residue(domains)
            ));
        }
        let tried = if wanted == DomainCount::Auto {
            1..=MOST_AUTO_DOMAINS.min(self.residues)
        } else {
            domains.max(1)..=domains
        };
        Ok(tried.filter(|&domains| self.pairs >= self.pairs_needed(domains)).collect())
    }

    /// What a rank holds at most, whatever `--memory` says, for any of `domain_counts`.
    pub fn fixed_bytes(self, domain_counts: &[usize], models: usize) -> usize {
        let Self { residues, frames, .. } = self;
        let (fewest, most) =
            (domain_counts.first().map_or(1, |&d| d), domain_counts.last().map_or(0, |&d| d));
        let states = 1 << most;
        // The spins, and their earlier and later bits in two chains, one of them on its way between ranks.
        let bits = frames * residues * 7 / 8;
        let posteriors = frames * (states + most) * size_of::<f32>();
        let transfers = frames / STEPS * states * (states + 2) * size_of::<f32>();
        // The first round's models, and their copies in a message or a checkpoint. Domains are seldom of equal size.
        let weights = residues * (3 * residues / (2 * fewest) + 4).min(residues + 4) * size_of::<[f32; 2]>();
        let population =
            if most == 0 { 0 } else { 3 * models * (weights + states * most * size_of::<f64>()) };
        let rows = TILES * residues + rayon::current_num_threads() * (5 * residues + 4 * states);
        let matrices = (8 + 3 * rayon::current_num_threads()) * residues * residues * size_of::<f64>();
        bits + posteriors + transfers + population + rows * size_of::<Row>() + matrices
    }
}
