//! Steps 4 and 5: k-means on the substructures' occurrence vectors, then Ward on the centroids.

mod centroid;
mod lloyd;
mod seeding;

use std::ops::Range;

use ndarray::Array2;

use super::{Edges, Options, Substructure};
use crate::error::Result;
use crate::numerics::bits::Kernel;
use crate::numerics::ward::{self, Merge};
use crate::parallel::{Team, blocks};
use crate::store::{Stage, Stages};
use centroid::Centroid;

/// Substructures that are rebuilt and compared together. Neighbours in their order are alike.
const BLOCK: usize = 64;

/// The points of k-means: a 0 or 1 for every frame.
#[derive(Clone, Copy)]
struct Points<'a> {
    edges: &'a Edges,
    substructures: &'a [Substructure],
}

impl Points<'_> {
    /// This rank's blocks. They are dealt round, because the points that keep moving lie close together.
    fn blocks_of(&self, team: &Team) -> Vec<Range<usize>> {
        blocks(self.substructures.len(), BLOCK).into_iter().skip(team.rank()).step_by(team.size()).collect()
    }
}

/// For each of a rank's blocks, the frames that its points share with the leading seeds, by seed and point.
/// Seeding counts them, and Lloyd's first iteration need not do so again.
type Overlaps = Vec<Vec<[u32; BLOCK]>>;

/// The frames that each of `seeds` shares with each of a block's `vectors`.
fn count_overlaps(seeds: &[&[u64]], vectors: &[&[u64]]) -> Vec<[u32; BLOCK]> {
    let counts = Kernel::current().count_grid(seeds, vectors);
    let mut overlaps = vec![[0; BLOCK]; seeds.len()];
    for (row, counts) in overlaps.iter_mut().zip(counts.chunks(vectors.len())) {
        row[..counts.len()].copy_from_slice(counts);
    }
    overlaps
}

pub struct Clustering {
    /// The substructures that k-means++ chose.
    pub seeds: Vec<usize>,
    /// Each substructure's centroid.
    pub labels: Vec<usize>,
    pub iterations: usize,
    pub correlation: Array2<f64>,
    pub linkage: Vec<Merge>,
    /// Each centroid's cluster. Cluster 0 has the most substructures.
    pub centroid_cluster: Vec<usize>,
}

impl Clustering {
    pub fn clusters(&self) -> usize {
        self.centroid_cluster.iter().max().map_or(0, |last| last + 1)
    }

    /// Each substructure's cluster.
    pub fn members(&self) -> Vec<usize> {
        self.labels.iter().map(|&label| self.centroid_cluster[label]).collect()
    }
}

pub fn cluster(
    edges: &Edges,
    substructures: &[Substructure],
    options: &Options,
    stages: &mut Stages,
) -> Result<Clustering> {
    let (points, seed, room) = (Points { edges, substructures }, stages.seed(), stages.memory() / 2);
    let mut overlaps = Overlaps::new();
    let seeds = stages.run("seeding", &options.centroids, |stage| {
        let (seeds, counted) = seeding::choose(points, options.centroids, seed, room, stage)?;
        overlaps = counted;
        Ok(seeds)
    })?;
    let mut centroids = None;
    let (labels, iterations) = stages.run("lloyd", &(), |stage| {
        let (labels, iterations, fitted) = lloyd::fit(points, &seeds, overlaps, room, stage)?;
        centroids = Some(fitted);
        Ok((labels, iterations))
    })?;
    let correlation = stages.run("correlation", &(), |stage| {
        let centroids = centroids.map_or_else(|| Centroid::of_labels(points, &labels, stage.team()), Ok)?;
        correlate(&centroids, edges.frames, stage)
    })?;

    let distance = |i: usize, j: usize| 1.0 - correlation[(i, j)];
    let linkage = stages.team().on_root(|| Ok(ward::linkage(correlation.nrows(), distance)))?;
    let branches = ward::cut(&linkage, options.clusters);
    let mut by_size: Vec<(isize, usize)> =
        (0..options.clusters.min(branches.len())).map(|branch| (0, branch)).collect();
    labels.iter().for_each(|&label| by_size[branches[label]].0 -= 1);
    by_size.sort_unstable();
    let centroid_cluster = branches
        .iter()
        .filter_map(|&branch| by_size.iter().position(|&(_, other)| other == branch))
        .collect();
    Ok(Clustering { seeds, labels, iterations, correlation, linkage, centroid_cluster })
}

/// Pearson's correlation between all centroids, over the frames.
fn correlate(centroids: &[Centroid], frames: usize, stage: &mut Stage) -> Result<Array2<f64>> {
    // A few rows at a time, so that each centroid is fetched from memory once for all of them.
    let strips: Vec<_> = blocks(centroids.len(), 8).into_iter().rev().collect();
    let values = stage.map_balanced(strips.len(), |strip| {
        let rows = &centroids[strips[strip].clone()];
        let columns = centroids[..strips[strip].end].iter();
        Ok(columns
            .flat_map(|column| rows.iter().map(|row| row.correlation(column, frames)))
            .collect::<Vec<f64>>())
    })?;
    let mut correlation = Array2::zeros((centroids.len(), centroids.len()));
    for (rows, values) in strips.into_iter().zip(values) {
        for (place, value) in values.into_iter().enumerate() {
            let (row, column) = (rows.start + place % rows.len(), place / rows.len());
            (correlation[(row, column)], correlation[(column, row)]) = (value, value);
        }
    }
    correlation.diag_mut().fill(1.0);
    Ok(correlation)
}

#[cfg(test)]
mod tests;
