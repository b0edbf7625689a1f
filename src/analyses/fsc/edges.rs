//! Edges, the substructures made of them, and the frames in which each occurs.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::atoms::Pair;
use crate::numerics::bits::{BitMatrix, Kernel, and_assign, and_into};

/// Edge p·bins + b is pair p in bin b. In every frame a pair is in exactly one bin.
pub struct Edges {
    pub pairs: Vec<Pair>,
    pub bins: usize,
    pub frames: usize,
    pub occurrence: BitMatrix,
    pub supports: Vec<u32>,
    pub kernel: Kernel,
}

/// Two or more edges, ascending. Substructures order as their lists of edges do.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Substructure {
    pub edges: Vec<u32>,
    pub support: u32,
}

impl Substructure {
    /// Writes the `words` of its occurrence into `row`, from those of all `edges`.
    ///
    /// Occurrences are always rebuilt, never stored: the edges stay in the CPU's cache, so a few ANDs cost
    /// about as much as fetching one stored vector from memory would.
    pub fn occurrence_into(&self, edges: &BitMatrix, words: Range<usize>, row: &mut [u64]) {
        let part = |place: usize| &edges.row(self.edges[place] as usize)[words.clone()];
        and_into(row, part(0), part(1));
        (2..self.edges.len()).for_each(|place| and_assign(row, part(place)));
    }
}

impl Edges {
    pub fn new(pairs: Vec<Pair>, bins: usize, frames: usize, occurrence: BitMatrix, kernel: Kernel) -> Self {
        let supports = occurrence.all_rows().into_par_iter().map(|row| kernel.count(row, row)).collect();
        Self { pairs, bins, frames, occurrence, supports, kernel }
    }

    pub fn len(&self) -> usize {
        self.occurrence.rows()
    }

    /// The words in a row.
    pub fn width(&self) -> usize {
        self.occurrence.width()
    }

    #[inline]
    pub fn row(&self, edge: u32) -> &[u64] {
        self.occurrence.row(edge as usize)
    }

    pub fn pair(&self, edge: u32) -> Pair {
        self.pairs[edge as usize / self.bins]
    }

    /// Makes the rows of `vectors` the occurrences of `substructures`.
    pub fn rebuild<'a>(
        &self,
        substructures: impl ExactSizeIterator<Item = &'a Substructure>,
        vectors: &mut BitMatrix,
    ) {
        vectors.reshape(substructures.len(), self.width());
        for (place, substructure) in substructures.enumerate() {
            substructure.occurrence_into(&self.occurrence, 0..self.width(), vectors.row_mut(place));
        }
    }

    /// [`Edges::rebuild`] into a new matrix.
    pub fn vectors<'a>(&self, substructures: impl ExactSizeIterator<Item = &'a Substructure>) -> BitMatrix {
        let mut vectors = BitMatrix::default();
        self.rebuild(substructures, &mut vectors);
        vectors
    }
}

/// Where each of some lists begins when they lie end to end, and where the last ends.
pub fn offsets(lens: impl Iterator<Item = usize>) -> Vec<usize> {
    lens.chain([0]).scan(0, |end, len| Some(std::mem::replace(end, *end + len))).collect()
}

#[cfg(test)]
impl Edges {
    /// All pairs of `atoms`, each copying one of a few hidden series except in a `noise` share of the frames.
    pub fn random(seed: u64, atoms: u32, bins: usize, frames: usize, noise: f64) -> Self {
        use rand::RngExt;

        let mut random = crate::numerics::random::stream(seed, "edges", &[]);
        let pairs: Vec<Pair> = (0..atoms).flat_map(|i| (0..i).map(move |j| [i, j])).collect();
        let hidden: Vec<Vec<usize>> =
            (0..3).map(|_| (0..frames).map(|_| random.random_range(0..bins)).collect()).collect();
        let mut occurrence = BitMatrix::zeros(pairs.len() * bins, BitMatrix::width_for(frames));
        for pair in 0..pairs.len() {
            for (frame, &bin) in hidden[random.random_range(0..3)].iter().enumerate() {
                let bin = if random.random_bool(noise) { random.random_range(0..bins) } else { bin };
                occurrence.row_mut(pair * bins + bin)[frame / 64] |= 1 << (frame % 64);
            }
        }
        Self::new(pairs, bins, frames, occurrence, Kernel::fastest())
    }
}
