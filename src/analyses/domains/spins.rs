//! Each residue's state in each frame, as a spin of ±1, and the covariances of such bits.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::numerics::ward;
use crate::store::Journal;

/// A bit for each residue and frame, set for +1.
#[derive(Serialize, Deserialize)]
pub struct Spins {
    pub frames: usize,
    /// One for each residue, padded with clear bits to whole cache lines.
    pub columns: Vec<Vec<u64>>,
}

pub fn ones(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

impl Spins {
    pub fn is_up(&self, frame: usize, residue: usize) -> bool {
        self.columns[residue][frame / 64] >> (frame % 64) & 1 == 1
    }

    /// The residues that are not constant.
    pub fn changing(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&i| (1..self.frames).contains(&ones(&self.columns[i]))).collect()
    }

    pub fn only(mut self, residues: &[usize]) -> Self {
        Self { columns: residues.iter().map(|&i| std::mem::take(&mut self.columns[i])).collect(), ..self }
    }
}

/// Collective. The covariance of each of `rows` with each of `columns`, as `len` spins each. Other bits are clear.
pub fn covariance(
    journal: &mut Journal,
    rows: &[Vec<u64>],
    columns: &[Vec<u64>],
    len: usize,
) -> Result<Array2<f64>> {
    let kernel = journal.kernel();
    let share_up = |a: &[u64], b: &[u64]| f64::from(kernel.count(a, b)) / len as f64;
    let column_shares: Vec<f64> = columns.iter().map(|column| share_up(column, column)).collect();
    let entries = journal.map(rows.len(), |row| {
        let (row, own) = (&rows[row], share_up(&rows[row], &rows[row]));
        let pairs = columns.iter().zip(&column_shares);
        pairs.map(|(column, share)| 4.0 * (share_up(row, column) - own * share)).collect::<Vec<f64>>()
    })?;
    Ok(Array2::from_shape_fn((rows.len(), columns.len()), |(row, column)| entries[row][column]))
}

/// Pearson's, and the tree of the residues by it.
#[derive(Serialize, Deserialize)]
pub struct Correlation {
    pub matrix: Array2<f64>,
    pub linkage: Vec<ward::Merge>,
}

impl Correlation {
    /// Collective.
    pub fn new(journal: &mut Journal, spins: &Spins) -> Result<Self> {
        let covariance = covariance(journal, &spins.columns, &spins.columns, spins.frames)?;
        let matrix = Array2::from_shape_fn(covariance.dim(), |(a, b)| {
            (covariance[(a, b)] / (covariance[(a, a)] * covariance[(b, b)]).sqrt()).clamp(-1.0, 1.0)
        });
        // The sign of a spin means nothing, so neither does that of a correlation.
        let linkage = ward::linkage(matrix.nrows(), |a, b| (2.0 - 2.0 * matrix[(a, b)].abs()).sqrt());
        Ok(Self { matrix, linkage })
    }
}
