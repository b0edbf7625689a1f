//! The points of k-means: each substructure as a 0 or 1 for every frame.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::analyses::fsc::edges::{Edges, Substructure};
use crate::numerics::bits::BitMatrix;

/// Points that are rebuilt and compared together. Neighbours in their order are alike.
pub const BLOCK: usize = 64;

/// For each of a rank's blocks, the frames that its points share with the leading seeds, by seed and point.
/// Seeding counts them, and Lloyd's first iteration need not do so again.
pub type Overlaps = Vec<Vec<[u32; BLOCK]>>;

#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub edges: &'a Edges,
    pub substructures: &'a [Substructure],
}

impl Points<'_> {
    /// They are dealt round the ranks, because the points that keep moving lie close together.
    pub fn blocks(&self) -> BTreeSet<usize> {
        (0..self.substructures.len().div_ceil(BLOCK)).collect()
    }

    pub fn in_block(&self, block: usize) -> Range<usize> {
        BLOCK * block..self.substructures.len().min(BLOCK * (block + 1))
    }

    pub fn vectors(&self, points: &[usize]) -> BitMatrix {
        self.edges.vectors(points.iter().map(|&point| &self.substructures[point]))
    }

    /// The frames that each of `seeds` shares with each of a block's `vectors`.
    pub fn overlaps(&self, seeds: &[&[u64]], vectors: &[&[u64]]) -> Vec<[u32; BLOCK]> {
        let padded = |counts: &[u32]| std::array::from_fn(|place| counts.get(place).copied().unwrap_or(0));
        self.edges.kernel.count_grid(seeds, vectors).chunks(vectors.len()).map(padded).collect()
    }
}
