//! Means and covariances of the spins, counted on their bits.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::Hmm;
use super::chain::Chain;
use crate::analyses::domains::spins::{covariance, ones};
use crate::error::Result;
use crate::store::Journal;

#[derive(Serialize, Deserialize)]
pub struct Moments {
    /// Of the earlier frames.
    pub means: Vec<f64>,
    later_means: Vec<f64>,
    /// Among the earlier frames.
    pub covariance: Array2<f64>,
    /// Between the later spin (row) and the earlier one (column).
    pub lagged: Array2<f64>,
}

impl Moments {
    /// These and the other square matrices, such as each thread's Hessians.
    pub fn bytes(residues: usize) -> usize {
        (10 + 4 * rayon::current_num_threads()) * residues * residues * size_of::<f64>()
    }

    /// Collective.
    pub fn new(journal: &mut Journal, chain: &Chain) -> Result<Self> {
        let (steps, before) = (chain.steps(), &chain.before[..chain.residues()]);
        let mean = |words: &Vec<u64>| 2.0 * ones(words) as f64 / steps as f64 - 1.0;
        Ok(Self {
            means: before.iter().map(mean).collect(),
            later_means: chain.after.iter().map(mean).collect(),
            covariance: covariance(journal, before, before, steps)?,
            lagged: covariance(journal, &chain.after, before, steps)?,
        })
    }

    /// The mean later spin of a residue, given its own earlier `spin`.
    fn expected(&self, residue: usize, spin: f64) -> f64 {
        let slope = self.lagged[(residue, residue)] / self.covariance[(residue, residue)].max(1e-9);
        (self.later_means[residue] + slope * (spin - self.means[residue])).clamp(-0.999, 0.999)
    }

    /// The variance of the later spin that is left when the earlier one is known.
    pub fn unexplained(&self, residue: usize) -> f64 {
        let given = |spin: f64| {
            0.5 * (1.0 + spin * self.means[residue]) * (1.0 - self.expected(residue, spin).powi(2))
        };
        given(1.0) + given(-1.0)
    }

    /// Each residue as a Markov chain by itself.
    pub fn independent_model(&self) -> Hmm {
        let weights = |residue: usize| {
            let [down, up] = [-1.0, 1.0].map(|spin| self.expected(residue, spin).atanh() as f32);
            vec![[0.5 * (up - down); 2], [0.5 * (up + down); 2]]
        };
        let residues = 0..self.means.len();
        let (assignment, weights) = (residues.clone().collect(), residues.map(weights).collect());
        Hmm { domains: 0, assignment, weights, transition: Array2::zeros((1, 0)) }
    }
}
