//! Steps 4 and 5: k-means on the substructures' occurrence vectors, then Ward on the centroids.

mod centroid;
mod lloyd;
mod points;
mod seeding;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;

use ndarray::{Array2, s};

use super::Params;
use super::edges::{Edges, Substructure};
use crate::error::Result;
use crate::numerics::bits::BitMatrix;
use crate::numerics::ward::{self, Merge};
use crate::parallel::blocks;
use crate::store::{Stage, Stages};
use centroid::Centroid;
use points::{Overlaps, Points};

/// A point's label, move and distances, with their copies in messages and checkpoints.
const POINT_BYTES: usize = 96;

/// The centroids before and after a move, their correlations and the points. Elkan's bounds are capped by `--memory`.
pub fn bytes(params: &Params, frames: usize) -> [usize; 2] {
    let (points, centroids) = (params.max_substructures, params.centroids.min(params.max_substructures));
    let centroid = ((points / centroids).ilog2() as usize + 2) * BitMatrix::row_bytes(frames);
    let fixed =
        2 * centroids * centroid + 3 * size_of::<f64>() * centroids * centroids + points * POINT_BYTES;
    [fixed, size_of::<f32>() * points * centroids]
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
    /// Each substructure's cluster.
    pub members: Vec<usize>,
}

impl Clustering {
    pub fn clusters(&self) -> usize {
        self.centroid_cluster.iter().max().map_or(0, |last| last + 1)
    }
}

pub fn cluster(
    edges: &Edges,
    substructures: &[Substructure],
    params: &Params,
    stages: &mut Stages,
) -> Result<Clustering> {
    let (points, seed, room) = (Points { edges, substructures }, stages.seed(), stages.memory() / 2);
    // What a stage leaves for the next is lost with a checkpoint, and is then made anew.
    let (mut overlaps, mut centroids) = (Overlaps::new(), Vec::new());
    let seeds = stages.run("seeding", &params.centroids, |stage| {
        seeding::choose(points, params.centroids, seed, room, &mut overlaps, stage)
    })?;
    let (labels, iterations) = stages
        .run("lloyd", &(), |stage| lloyd::fit(points, &seeds, overlaps, room, &mut centroids, stage))?;
    let correlation = stages.run("correlation", &(), |stage| {
        if centroids.is_empty() {
            centroids = Centroid::of_labels(points, &labels, stage.team())?;
        }
        correlate(&centroids, edges, stage)
    })?;
    let linkage = stages.run("linkage", &(), |stage| {
        stage.team().on_root(|| Ok(ward::linkage(correlation.nrows(), |i, j| 1.0 - correlation[(i, j)])))
    })?;

    let (branches, mut sizes) = (ward::cut(&linkage, params.clusters), vec![0; params.clusters]);
    labels.iter().for_each(|&label| sizes[branches[label]] += 1);
    let order = |branch: usize| (Reverse(sizes[branch]), branch);
    let rank = |&branch: &usize| (0..sizes.len()).filter(|&other| order(other) < order(branch)).count();
    let centroid_cluster: Vec<usize> = branches.iter().map(rank).collect();
    let members = labels.iter().map(|&label| centroid_cluster[label]).collect();
    Ok(Clustering { seeds, labels, iterations, correlation, linkage, centroid_cluster, members })
}

/// Pearson's correlation between all centroids, over the frames.
fn correlate(centroids: &[Centroid], edges: &Edges, stage: &mut Stage) -> Result<Array2<f64>> {
    // A few rows at a time, so that each centroid is fetched from memory once for all of them.
    let strips: Vec<_> = blocks(centroids.len(), 8).into_iter().rev().collect();
    let values = stage.map_balanced(strips.len(), |strip| {
        let rows = &strips[strip];
        let of = |(column, row): (usize, usize)| {
            centroids[rows.start + row].correlation(&centroids[column], edges)
        };
        Ok(Array2::from_shape_fn((rows.end, rows.len()), of))
    })?;
    let mut correlation = Array2::zeros((centroids.len(), centroids.len()));
    for (rows, values) in strips.into_iter().zip(values) {
        correlation.slice_mut(s![..rows.end, rows.clone()]).assign(&values);
        correlation.slice_mut(s![rows.clone(), ..rows.end]).assign(&values.t());
    }
    correlation.diag_mut().fill(1.0);
    Ok(correlation)
}
