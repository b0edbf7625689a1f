//! Lloyd's iteration, skipping the distances that the triangle inequality shows cannot matter (Elkan).
//!
//! A point keeps a lower bound for each group of centroids. A group is one centroid if memory allows, and
//! larger if not. Bounds only save work: the labels are those of the plain iteration.

use std::iter::zip;

use multiversion::multiversion;
use rayon::prelude::*;

use super::centroid::Centroid;
use super::points::{BLOCK, Overlaps, Points};
use crate::error::Result;
use crate::numerics::bits::{BitMatrix, ones, pack};
use crate::parallel::Team;
use crate::store::Stage;

const UNLABELLED: usize = usize::MAX;

/// Bounds on the distances of one block of points.
struct Bounds {
    /// The squared distance from each point's own centroid, if it is known.
    own: [Option<f64>; BLOCK],
    /// On that distance. Places past the last point have a bound that nothing is below.
    upper: [f32; BLOCK],
    /// By group, from its centroids other than the point's own.
    lower: Vec<[f32; BLOCK]>,
    /// What seeding has counted. The first iteration makes `lower` in its memory.
    overlaps: Vec<[u32; BLOCK]>,
}

struct Lloyd<'a> {
    points: Points<'a>,
    labels: Vec<usize>,
    centroids: Vec<Centroid>,
    /// How far each centroid moved in the last iteration, rounded up.
    drifts: Vec<f32>,
    /// The largest in each group.
    group_drifts: Vec<f32>,
    group_size: usize,
    /// More than the rounding error of any bound.
    margin: f32,
}

/// Collective. The labels and the number of iterations. The centroids go into `fitted`, without those that
/// lose all their members. Bounds take at most `room` bytes.
pub fn fit(
    points: Points,
    seeds: &[usize],
    mut overlaps: Overlaps,
    room: usize,
    fitted: &mut Vec<Centroid>,
    stage: &mut Stage,
) -> Result<(Vec<usize>, usize)> {
    let (team, len) = (stage.team(), points.substructures.len());
    // Within an iteration: the blocks that are left, and the moves of the others.
    let (labels, mut iterations, mut pending, mut moves, mut progress) =
        stage.resume()?.unwrap_or_else(|| (vec![UNLABELLED; len], 0, points.blocks(), Vec::new(), 0.0));
    let centroids = match iterations {
        0 => seeds.par_iter().map(|&seed| Centroid::of(points, &[seed])).collect(),
        _ => Centroid::of_labels(points, &labels, team)?,
    };
    overlaps.resize(len.div_ceil(BLOCK * team.size()), Vec::new());
    let group_size = centroids.len().div_ceil((room / (size_of::<f32>() * BLOCK * overlaps.len())).max(1));
    let unset = |overlaps| Bounds {
        own: [None; BLOCK],
        upper: [f32::NEG_INFINITY; BLOCK],
        lower: Vec::new(),
        overlaps,
    };
    let mut bounds: Vec<Bounds> = overlaps.into_iter().map(unset).collect();
    let margin = 1e-6 * (points.edges.frames as f32).sqrt();
    let [drifts, group_drifts] = [1, group_size].map(|size| vec![0.0; centroids.len().div_ceil(size)]);
    let mut lloyd = Lloyd { points, labels, centroids, drifts, group_drifts, group_size, margin };
    loop {
        let assign = |block, bounds: &mut _, vectors: &mut _| lloyd.assign(block, bounds, vectors);
        moves.extend(team.work_off(&mut pending, &mut bounds, assign)?);
        if pending.is_empty() {
            iterations += 1;
            if moves.is_empty() {
                break;
            }
            lloyd.update(&moves, team)?;
            progress = 1.0 - (moves.len() as f64).ln_1p() / (len as f64).ln_1p();
            (pending, moves) = (points.blocks(), Vec::new());
        }
        stage.tick(progress, &(&lloyd.labels, iterations, &pending, &moves, progress))?;
    }
    let kept: Vec<usize>;
    (kept, *fitted) =
        lloyd.centroids.into_iter().enumerate().filter(|(_, centroid)| !centroid.is_empty()).unzip();
    let renumbered = |label: &usize| kept.partition_point(|earlier| earlier < label);
    Ok((lloyd.labels.iter().map(renumbered).collect(), iterations))
}

/// The points whose lower bound does not rule a group out, as bits.
#[inline(always)]
fn within_reach(lower: &[f32; BLOCK], upper: &[f32; BLOCK]) -> u64 {
    pack(|place| lower[place] <= upper[place])
}

/// Lowers each group's bounds by its drift, and lists the groups that some point can reach.
#[multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn loosen(lower: &mut [[f32; BLOCK]], drifts: &[f32], upper: &[f32; BLOCK]) -> (Vec<usize>, u64) {
    let (mut groups, mut points) = (Vec::new(), 0);
    for (group, (lower, drift)) in lower.iter_mut().zip(drifts).enumerate() {
        lower.iter_mut().for_each(|lower| *lower -= drift);
        let reach = within_reach(lower, upper);
        if reach != 0 {
            groups.push(group);
            points |= reach;
        }
    }
    (groups, points)
}

impl Lloyd<'_> {
    /// The points of the block whose nearest centroid has changed, each with the new one.
    fn assign(&self, block: usize, bounds: &mut Bounds, vectors: &mut BitMatrix) -> Vec<(usize, usize)> {
        let (Bounds { own, upper, lower, overlaps }, points) = (bounds, self.points.in_block(block));
        let mut counted = overlaps.clone();
        if lower.is_empty() {
            upper[..points.len()].fill(f32::INFINITY);
            *lower = std::mem::take(overlaps).into_iter().map(|_| [0.0; BLOCK]).collect();
            lower.reserve_exact(self.group_drifts.len().saturating_sub(lower.len()));
            lower.resize(self.group_drifts.len(), [0.0; BLOCK]);
        }
        let (substructures, labels) =
            (&self.points.substructures[points.clone()], &self.labels[points.clone()]);
        for (place, &label) in labels.iter().enumerate() {
            if let Some(drift) = self.drifts.get(label).filter(|&&drift| drift > 0.0) {
                (own[place], upper[place]) = (None, upper[place] + drift);
            }
        }
        let (groups, unsettled) = loosen(lower, &self.group_drifts, upper);
        let places: Vec<usize> = ones(&[unsettled]).collect();
        self.points.edges.rebuild(places.iter().map(|&place| &substructures[place]), vectors);
        let mut rows: [&[u64]; BLOCK] = [&[]; BLOCK];
        places.iter().enumerate().for_each(|(row, &place)| rows[place] = vectors.row(row));

        // The first iteration needs every distance from every seed, which the kernels count fastest at once.
        let overlaps = (labels[0] == UNLABELLED).then(|| {
            let seeds: Vec<&[u64]> =
                self.centroids[counted.len()..].iter().map(|seed| seed.counts.planes()[0]).collect();
            counted.extend(self.points.overlaps(&seeds, &rows[..labels.len()]));
            counted
        });
        let (kernel, mut chosen, mut products) =
            (self.points.edges.kernel, Vec::with_capacity(BLOCK), [0; BLOCK]);
        let mut distances = |label: usize, places: &[usize], found: &mut dyn FnMut(usize, f64)| {
            let centroid = &self.centroids[label];
            if let Some(overlaps) = &overlaps {
                zip(places, &mut products)
                    .for_each(|(&place, product)| *product = overlaps[label][place].into());
            } else {
                chosen.clear();
                chosen.extend(places.iter().map(|&place| rows[place]));
                centroid.counts.products_into(kernel, &chosen, &mut products[..places.len()]);
            }
            for (&place, &product) in places.iter().zip(&products) {
                found(place, centroid.squared_distance(substructures[place].support, product));
            }
        };
        let length = |squared: f64| (squared as f32).sqrt();

        let mut needed = places.clone();
        needed.retain(|&place| own[place].is_none() && labels[place] != UNLABELLED);
        needed.sort_unstable_by_key(|&place| labels[place]);
        for places in needed.chunk_by(|&a, &b| labels[a] == labels[b]) {
            distances(labels[places[0]], places, &mut |place, squared| {
                (own[place], upper[place]) = (Some(squared), length(squared) + self.margin);
            });
        }

        // Squared distance and label: the lower label wins a tie.
        let mut best: Vec<(f64, usize)> =
            own.iter().zip(labels).map(|(own, &label)| (own.unwrap_or(f64::INFINITY), label)).collect();
        for group in groups {
            needed.clear();
            needed.extend(ones(&[within_reach(&lower[group], upper) & unsettled]));
            needed.iter().for_each(|&place| lower[group][place] = f32::INFINITY);
            let members = (group * self.group_size..self.centroids.len()).take(self.group_size);
            for label in members.filter(|&label| !needed.is_empty() && !self.centroids[label].is_empty()) {
                distances(label, &needed, &mut |place, squared| {
                    let (mut loser, mut group) = ((squared, label), group);
                    if loser < best[place] {
                        std::mem::swap(&mut loser, &mut best[place]);
                        (own[place], upper[place]) = (Some(squared), length(squared) + self.margin);
                        group = loser.1 / self.group_size;
                    }
                    if loser.1 != best[place].1 && loser.1 != UNLABELLED {
                        lower[group][place] = lower[group][place].min(length(loser.0) - self.margin);
                    }
                });
            }
        }
        let moved = places.into_iter().filter(|&place| best[place].1 != labels[place]);
        moved.map(|place| (points.start + place, best[place].1)).collect()
    }

    /// Collective. Moves the points, and with them the centroids.
    fn update(&mut self, moves: &[(usize, usize)], team: &Team) -> Result<()> {
        let (is_first, kernel) = (self.labels[0] == UNLABELLED, self.points.edges.kernel);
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
            let drift = if new.is_empty() { 0.0 } else { new.distance(old, kernel) as f32 + self.margin };
            Ok((new, drift))
        };
        // Sending a centroid costs about as much as some dozens of moves, so small updates are repeated on every rank.
        let alone = Team::alone();
        let updated =
            if moves.len() > 32 * changed.len() { team } else { &alone }.map(0..changed.len(), update)?;
        self.drifts.fill(0.0);
        for (label, (centroid, drift)) in changed.into_iter().zip(updated) {
            (self.centroids[label], self.drifts[label]) = (centroid, drift);
        }
        let largest = |drifts: &[f32]| drifts.iter().copied().fold(0.0, f32::max);
        self.group_drifts = self.drifts.chunks(self.group_size).map(largest).collect();
        Ok(())
    }
}
