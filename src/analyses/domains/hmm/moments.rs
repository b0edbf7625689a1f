//! Means and covariances of the spins, counted on their bits.

use ndarray::Array2;

use super::Model;
use super::chain::Chain;
use crate::error::Result;
use crate::numerics::bits::Kernel;
use crate::parallel::Team;

pub struct Moments {
    /// Of the earlier frames.
    pub means: Vec<f64>,
    later_means: Vec<f64>,
    /// Among the earlier frames.
    pub covariance: Array2<f64>,
    /// Between the later spin (row) and the earlier one (column).
    pub lagged: Array2<f64>,
}

/// Collective. The covariance of each of `rows` with each of `columns`, as `len` spins each. Other bits are clear.
pub fn covariance(team: &Team, rows: &[Vec<u64>], columns: &[Vec<u64>], len: usize) -> Result<Array2<f64>> {
    let share_up = |a: &[u64], b: &[u64]| f64::from(Kernel::current().count(a, b)) / len as f64;
    let column_shares: Vec<f64> = columns.iter().map(|column| share_up(column, column)).collect();
    let entries = team.map(0..rows.len(), |row| {
        let (row, own) = (&rows[row], share_up(&rows[row], &rows[row]));
        let pairs = columns.iter().zip(&column_shares);
        Ok(pairs.map(|(column, share)| 4.0 * (share_up(row, column) - own * share)).collect::<Vec<f64>>())
    })?;
    Ok(Array2::from_shape_fn((rows.len(), columns.len()), |(row, column)| entries[row][column]))
}

impl Moments {
    /// Collective.
    pub fn new(team: &Team, chain: &Chain) -> Result<Self> {
        let (steps, before) = (chain.steps(), &chain.before[..chain.residues()]);
        let mean =
            |words: &Vec<u64>| 2.0 * f64::from(Kernel::current().count(words, words)) / steps as f64 - 1.0;
        Ok(Self {
            means: before.iter().map(mean).collect(),
            later_means: chain.after.iter().map(mean).collect(),
            covariance: covariance(team, before, before, steps)?,
            lagged: covariance(team, &chain.after, before, steps)?,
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
    pub fn independent_model(&self) -> Model {
        let weights = |residue: usize| {
            let [down, up] = [-1.0, 1.0].map(|spin| self.expected(residue, spin).atanh() as f32);
            vec![[0.5 * (up - down); 2], [0.5 * (up + down); 2]]
        };
        let residues = 0..self.means.len();
        let (assignment, weights) = (residues.clone().collect(), residues.map(weights).collect());
        Model { domains: 0, assignment, weights, transition: Array2::zeros((1, 0)) }
    }
}
