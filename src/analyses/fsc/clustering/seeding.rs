//! k-means++, with one pass over the points for a whole batch of seeds.
//!
//! A candidate is drawn by the distances as they were before the batch, and accepted with the share of its
//! distance that the batch's seeds have left it. That is rejection sampling, so every seed has exactly the
//! distribution that k-means++ asks for.

use std::collections::BTreeSet;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::points::{BLOCK, Overlaps, Points};
use crate::analyses::fsc::edges::offsets;
use crate::error::Result;
use crate::numerics::bits::BitMatrix;
use crate::numerics::random::stream;
use crate::store::Stage;

const BATCH: usize = 64;
/// A batch ends early when its distances have grown this stale.
const REJECTIONS: usize = 4 * BATCH;

#[derive(Default, Serialize, Deserialize)]
struct Seeding {
    seeds: Vec<usize>,
    /// Each point's squared distance from its nearest seed: the number of frames in which they differ.
    nearest: Vec<u32>,
    /// The latest seeds, and the blocks that have yet to be compared with them.
    batch: Vec<usize>,
    pending: BTreeSet<usize>,
}

impl Points<'_> {
    /// The least distance of a point from `seeds`, given the frames that it shares with each.
    fn least_distance(&self, point: usize, seeds: &[usize], overlaps: impl IntoIterator<Item = u32>) -> u32 {
        let support = |point: usize| self.substructures[point].support;
        let distance =
            |(&seed, overlap): (&usize, u32)| (support(point) - overlap) + (support(seed) - overlap);
        seeds.iter().zip(overlaps).map(distance).fold(u32::MAX, u32::min)
    }
}

/// Collective. Up to `wanted` points with distinct vectors. Records as many overlaps as fit `room` bytes.
pub fn choose(
    points: Points,
    wanted: usize,
    seed: u64,
    room: usize,
    record: &mut Overlaps,
    stage: &mut Stage,
) -> Result<Vec<usize>> {
    let (team, len) = (stage.team(), points.substructures.len());
    // All points are equally far from no seed.
    let fresh = || Seeding { nearest: vec![points.edges.frames as u32; len], ..Seeding::default() };
    let (mut state, mine) = (stage.resume()?.unwrap_or_else(fresh), len.div_ceil(BLOCK * team.size()));
    let seeds_in_room = room / (size_of::<u32>() * BLOCK * mine);
    // Those of the seeds before a checkpoint are gone, and later ones are of no use without them.
    let recorded = if state.seeds.is_empty() { wanted.min(len).min(seeds_in_room) } else { 0 };
    record.resize_with(mine, || Vec::with_capacity(recorded));
    loop {
        if state.pending.is_empty() {
            state.batch = draw(points, &state, (wanted - state.seeds.len()).min(BATCH), seed);
            state.seeds.extend(&state.batch);
            if state.batch.is_empty() || state.seeds.len() == wanted {
                return Ok(state.seeds);
            }
            state.pending = points.blocks();
        }
        let seed_vectors = points.vectors(&state.batch);
        let closer =
            team.work_off(&mut state.pending, record, |block, record, vectors: &mut BitMatrix| {
                points.edges.rebuild(points.substructures[points.in_block(block)].iter(), vectors);
                let overlaps = points.overlaps(&seed_vectors.all_rows(), &vectors.all_rows());
                record.extend(overlaps.iter().take(recorded - record.len()));
                let nearest = points.in_block(block).enumerate().map(|(place, point)| {
                    (point, points.least_distance(point, &state.batch, overlaps.iter().map(|row| row[place])))
                });
                nearest.filter(|&(point, distance)| distance < state.nearest[point]).collect()
            })?;
        closer.into_iter().for_each(|(point, distance)| state.nearest[point] = distance);
        stage.tick(state.seeds.len() as f64 / wanted as f64, &state)?;
    }
}

/// Up to `most` new seeds; none only if every point equals a seed.
fn draw(points: Points, state: &Seeding, most: usize, seed: u64) -> Vec<usize> {
    let mut random = stream(seed, "fsc seeds", &[state.seeds.len()]);
    let starts = offsets(state.nearest.iter().map(|&distance| distance as usize));
    let total = starts[state.nearest.len()] as u64;
    let (mut batch, mut vectors, mut rejections) = (Vec::new(), Vec::<BitMatrix>::new(), 0);
    while total > 0 && batch.len() < most && rejections < REJECTIONS {
        let ticket = random.random_range(0..total);
        let candidate = starts[1..].partition_point(|&end| end as u64 <= ticket);
        let vector = points.vectors(&[candidate]);
        let accepted: Vec<&[u64]> = vectors.iter().map(|vector| vector.row(0)).collect();
        let overlaps = points.edges.kernel.count_grid(&[vector.row(0)], &accepted);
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
