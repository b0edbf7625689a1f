//! Lloyd's iteration, skipping the distances that the triangle inequality shows cannot matter (Elkan).
//!
//! A point keeps a lower bound for each group of centroids. A group is one centroid if memory allows, and
//! larger if not. Bounds only save work: the labels are those of the plain iteration.

use rayon::prelude::*;

use super::centroid::Centroid;
use super::{BLOCK, Points};
use crate::error::Result;
use crate::numerics::bits::BitMatrix;
use crate::parallel::{Team, blocks};
use crate::store::Stage;

const UNLABELLED: usize = usize::MAX;

/// Bounds on the distances of one block of points.
struct Bounds {
    points: std::ops::Range<usize>,
    /// From each point's own centroid.
    upper: [f32; BLOCK],
    /// By group, from its centroids other than the point's own.
    lower: Vec<[f32; BLOCK]>,
}

struct Lloyd<'a> {
    points: Points<'a>,
    labels: Vec<usize>,
    centroids: Vec<Centroid>,
    /// How far each centroid moved in the last iteration, rounded up.
    drifts: Vec<f32>,
    group_size: usize,
    /// More than the rounding error of any bound.
    margin: f32,
}

/// Collective. The labels, the number of iterations and the centroids. Centroids that lose all their
/// members are dropped. Bounds take at most `room` bytes.
pub fn fit(
    points: Points,
    seeds: &[usize],
    room: usize,
    stage: &mut Stage,
) -> Result<(Vec<usize>, usize, Vec<Centroid>)> {
    let (team, len) = (stage.team(), points.substructures.len());
    let (labels, mut iterations) = stage.resume()?.unwrap_or_else(|| (vec![UNLABELLED; len], 0));
    let centroids = match iterations {
        0 => seeds.par_iter().map(|&seed| Centroid::of(points, &[seed])).collect(),
        _ => Centroid::of_labels(points, &labels, team)?,
    };
    // Dealt round, because the points that keep moving lie close together in the order.
    let mine: Vec<_> = blocks(len, BLOCK).into_iter().skip(team.rank()).step_by(team.size()).collect();
    let group_size = centroids.len().div_ceil((room / (4 * BLOCK * mine.len().max(1))).max(1));
    let groups = centroids.len().div_ceil(group_size);
    let mut bounds: Vec<Bounds> = mine
        .into_iter()
        .map(|points| Bounds { points, upper: [f32::INFINITY; BLOCK], lower: vec![[0.0; BLOCK]; groups] })
        .collect();
    let margin = 1e-6 * (points.edges.frames as f32).sqrt();
    let mut lloyd =
        Lloyd { points, labels, drifts: vec![0.0; centroids.len()], centroids, group_size, margin };
    loop {
        let moves = bounds
            .par_iter_mut()
            .map_init(BitMatrix::default, |vectors, bounds| lloyd.assign(bounds, vectors));
        let moves = team.concat(moves.flatten_iter().collect())?;
        iterations += 1;
        if moves.is_empty() {
            break;
        }
        lloyd.update(&moves, team)?;
        stage
            .tick(1.0 - (moves.len() as f64).ln_1p() / (len as f64).ln_1p(), &(&lloyd.labels, iterations))?;
    }
    let kept: Vec<usize> =
        (0..lloyd.centroids.len()).filter(|&label| !lloyd.centroids[label].is_empty()).collect();
    lloyd.centroids.retain(|centroid| !centroid.is_empty());
    let labels = lloyd.labels.iter().map(|label| kept.partition_point(|earlier| earlier < label)).collect();
    Ok((labels, iterations, lloyd.centroids))
}

impl Lloyd<'_> {
    /// Loosens the bounds by the centroids' drifts. Returns the points, by place in the block, that may move.
    fn unsettled(&self, bounds: &mut Bounds) -> Vec<usize> {
        let mut least = [f32::INFINITY; BLOCK];
        for (lower, drifts) in bounds.lower.iter_mut().zip(self.drifts.chunks(self.group_size)) {
            let drift = drifts.iter().copied().fold(0.0, f32::max);
            for (lower, least) in lower.iter_mut().zip(&mut least) {
                *lower -= drift;
                *least = if *lower < *least { *lower } else { *least };
            }
        }
        for (upper, &label) in bounds.upper.iter_mut().zip(&self.labels[bounds.points.clone()]) {
            *upper += self.drifts.get(label).unwrap_or(&0.0);
        }
        (0..bounds.points.len()).filter(|&place| least[place] <= bounds.upper[place]).collect()
    }

    /// The points of the block whose nearest centroid has changed, each with the new one.
    fn assign(&self, bounds: &mut Bounds, vectors: &mut BitMatrix) -> Vec<(usize, usize)> {
        let places = self.unsettled(bounds);
        if places.is_empty() {
            return Vec::new();
        }
        let Bounds { points, upper, lower } = bounds;
        let (substructures, labels) =
            (&self.points.substructures[points.clone()], &self.labels[points.clone()]);
        self.points.edges.rebuild(places.iter().map(|&place| &substructures[place]), vectors);
        let mut rows: [&[u64]; BLOCK] = [&[]; BLOCK];
        places.iter().enumerate().for_each(|(row, &place)| rows[place] = vectors.row(row));
        let distances = |label: usize, places: &[usize]| -> Vec<f64> {
            let rows: Vec<&[u64]> = places.iter().map(|&place| rows[place]).collect();
            self.centroids[label]
                .squared_distances(&rows, places.iter().map(|&place| substructures[place].support))
                .collect()
        };
        let (above, below) = (
            |squared: f64| squared.sqrt() as f32 + self.margin,
            |squared: f64| squared.sqrt() as f32 - self.margin,
        );

        // Squared distance and label: the lower label wins a tie.
        let mut best = [(f64::INFINITY, UNLABELLED); BLOCK];
        for places in
            places.chunk_by(|&a, &b| labels[a] == labels[b]).filter(|places| labels[places[0]] != UNLABELLED)
        {
            for (&place, squared) in places.iter().zip(distances(labels[places[0]], places)) {
                (best[place], upper[place]) = ((squared, labels[place]), above(squared));
            }
        }
        let mut needed = Vec::new();
        for group in 0..lower.len() {
            needed.clear();
            needed.extend(places.iter().filter(|&&place| lower[group][place] <= upper[place]));
            if needed.is_empty() {
                continue;
            }
            needed.iter().for_each(|&place| lower[group][place] = f32::INFINITY);
            let members = (group * self.group_size..self.centroids.len()).take(self.group_size);
            for label in members.filter(|&label| !self.centroids[label].is_empty()) {
                for (&place, squared) in needed.iter().zip(distances(label, &needed)) {
                    let mut other = (squared, label);
                    if other < best[place] {
                        std::mem::swap(&mut other, &mut best[place]);
                        upper[place] = above(squared);
                    }
                    if other.1 != best[place].1 && other.1 != UNLABELLED {
                        let bound = &mut lower[other.1 / self.group_size][place];
                        *bound = bound.min(below(other.0));
                    }
                }
            }
        }
        let moved = places.into_iter().filter(|&place| best[place].1 != labels[place]);
        moved.map(|place| (points.start + place, best[place].1)).collect()
    }

    /// Collective. Moves the points, and with them the centroids.
    fn update(&mut self, moves: &[(usize, usize)], team: &Team) -> Result<()> {
        let is_first = self.labels[0] == UNLABELLED;
        let mut changes = vec![(Vec::new(), Vec::new()); self.centroids.len()];
        for &(point, label) in moves {
            changes[label].0.push(point);
            if let Some((_, leaving)) = changes.get_mut(std::mem::replace(&mut self.labels[point], label)) {
                leaving.push(point);
            }
        }
        let changed: Vec<usize> =
            (0..changes.len()).filter(|&label| is_first || changes[label] != Default::default()).collect();
        let update = |place: usize| {
            let (old, (joining, leaving)) = (&self.centroids[changed[place]], &changes[changed[place]]);
            let new = if is_first {
                Centroid::of(self.points, joining)
            } else {
                old.changed(self.points, joining, leaving)
            };
            let drift = if new.is_empty() { 0.0 } else { new.distance(old) as f32 + self.margin };
            Ok((new, drift))
        };
        // Sending a centroid costs about as much as a few moves, so small updates are repeated on every rank.
        let alone = Team::alone();
        let updated =
            if moves.len() > 8 * changed.len() { team } else { &alone }.map(0..changed.len(), update)?;
        self.drifts.fill(0.0);
        for (label, (centroid, drift)) in changed.into_iter().zip(updated) {
            (self.centroids[label], self.drifts[label]) = (centroid, drift);
        }
        Ok(())
    }
}
