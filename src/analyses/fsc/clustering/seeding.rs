//! k-means++, with one pass over the points for a whole batch of seeds.
//!
//! A candidate is drawn by the distances as they were before the batch, and accepted with the share of its
//! distance that the batch's seeds have left it. That is rejection sampling, so every seed has exactly the
//! distribution that k-means++ asks for.

use rand::RngExt;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{BLOCK, Overlaps, Points, count_overlaps};
use crate::error::Result;
use crate::numerics::bits::{BitMatrix, Kernel};
use crate::numerics::random::stream;
use crate::store::Stage;

const BATCH: usize = 64;
/// A batch ends early when its distances have grown this stale.
const REJECTIONS: usize = 4 * BATCH;

#[derive(Serialize, Deserialize)]
struct Seeding {
    seeds: Vec<usize>,
    /// Each point's squared distance from its nearest seed: the number of frames in which they differ.
    nearest: Vec<u32>,
}

impl Points<'_> {
    fn vectors(&self, points: &[usize]) -> BitMatrix {
        let mut vectors = BitMatrix::default();
        self.edges.rebuild(points.iter().map(|&point| &self.substructures[point]), &mut vectors);
        vectors
    }

    /// The least distance of a point from `seeds`, given the frames that it shares with each.
    fn least_distance(&self, point: usize, seeds: &[usize], overlaps: impl IntoIterator<Item = u32>) -> u32 {
        let support = |point: usize| self.substructures[point].support;
        let distances = seeds
            .iter()
            .zip(overlaps)
            .map(|(&seed, overlap)| (support(point) - overlap) + (support(seed) - overlap));
        distances.fold(u32::MAX, u32::min)
    }
}

/// Collective. Up to `wanted` points with distinct vectors, and as many of their overlaps as fit `room` bytes.
pub fn choose(
    points: Points,
    wanted: usize,
    seed: u64,
    room: usize,
    stage: &mut Stage,
) -> Result<(Vec<usize>, Overlaps)> {
    let (team, len) = (stage.team(), points.substructures.len());
    // All points are equally far from no seed.
    let fresh = || Seeding { seeds: Vec::new(), nearest: vec![points.edges.frames as u32; len] };
    let (mut state, mine) = (stage.resume()?.unwrap_or_else(fresh), points.blocks_of(team));
    let seeds_in_room = room / (size_of::<u32>() * BLOCK * mine.len().max(1));
    // Those of the seeds before a checkpoint are gone, and later ones are of no use without them.
    let recorded = if state.seeds.is_empty() { wanted.min(len).min(seeds_in_room) } else { 0 };
    let mut record: Overlaps = mine.iter().map(|_| Vec::with_capacity(recorded)).collect();
    loop {
        let batch = draw(points, &state, (wanted - state.seeds.len()).min(BATCH), seed);
        state.seeds.extend(&batch);
        if batch.is_empty() || state.seeds.len() == wanted {
            return Ok((state.seeds, record));
        }
        let seed_vectors = points.vectors(&batch);
        let seed_rows = seed_vectors.all_rows();
        let blocks = mine.par_iter().zip(&mut record);
        let closer = blocks.map_init(BitMatrix::default, |vectors, (block, record)| {
            points.edges.rebuild(points.substructures[block.clone()].iter(), vectors);
            let overlaps = count_overlaps(&seed_rows, &vectors.all_rows());
            record.extend(overlaps.iter().take(recorded - record.len()));
            let nearest = block.clone().enumerate().map(|(place, point)| {
                let own = overlaps.iter().map(|row| row[place]);
                (point, points.least_distance(point, &batch, own))
            });
            nearest.filter(|&(point, distance)| distance < state.nearest[point]).collect::<Vec<_>>()
        });
        for (point, distance) in team.concat(closer.flatten_iter().collect())? {
            state.nearest[point] = distance;
        }
        stage.tick(state.seeds.len() as f64 / wanted as f64, &state)?;
    }
}

/// Up to `most` new seeds; none only if every point equals a seed.
fn draw(points: Points, state: &Seeding, most: usize, seed: u64) -> Vec<usize> {
    let mut random = stream(seed, "fsc seeds", &[state.seeds.len()]);
    let running = state.nearest.iter().scan(0, |sum, &distance| {
        *sum += u64::from(distance);
        Some(*sum)
    });
    let ends: Vec<u64> = running.collect();
    let total = ends.last().copied().unwrap_or(0);
    let (mut batch, mut vectors, mut rejections) = (Vec::new(), Vec::<BitMatrix>::new(), 0);
    while total > 0 && batch.len() < most && rejections < REJECTIONS {
        let ticket = random.random_range(0..total);
        let candidate = ends.partition_point(|&end| end <= ticket);
        let vector = points.vectors(&[candidate]);
        let accepted: Vec<&[u64]> = vectors.iter().map(|vector| vector.row(0)).collect();
        let overlaps = Kernel::current().count_grid(&[vector.row(0)], &accepted);
        if random.random_range(0..state.nearest[candidate])
            < points.least_distance(candidate, &batch, overlaps)
        {
            batch.push(candidate);
            vectors.push(vector);
        } else {
            rejections += 1;
        }
    }
    batch
}
