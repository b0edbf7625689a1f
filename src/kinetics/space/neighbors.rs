//! The exact nearest neighbours of every frame. Ties go to the earlier frame.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Space;
use crate::error::Result;
use crate::store::Stages;

/// The lists of one block of frames, one after the other.
#[derive(Serialize, Deserialize)]
struct Lists {
    frames: Vec<u32>,
    distances: Vec<f64>,
}

pub struct Neighbors {
    pub frames: usize,
    /// The length of every list. A frame is not its own neighbour.
    pub count: usize,
    block_size: usize,
    blocks: Vec<Lists>,
}

impl Neighbors {
    pub fn bytes(frames: usize, count: usize) -> usize {
        frames * count * (size_of::<u32>() + size_of::<f64>())
    }

    /// With the copies that are made on the way into a checkpoint.
    pub fn saved_bytes(frames: usize, count: usize) -> usize {
        3 * Self::bytes(frames, count)
    }

    /// Collective; a stage.
    pub fn search(stages: &mut Stages, space: &Space, count: usize) -> Result<Self> {
        let (frames, blocks) = (space.frames(), space.query_blocks());
        let lists = stages.run("neighbors", &(count, blocks[0].len()), |stage| {
            stage.map(blocks.len(), |block| Ok(search_block(space, blocks[block].clone(), count)))
        })?;
        Ok(Self { frames, count, block_size: blocks[0].len(), blocks: lists })
    }

    fn list(&self, frame: usize) -> (&[u32], &[f64]) {
        let (lists, start) = (&self.blocks[frame / self.block_size], frame % self.block_size * self.count);
        (&lists.frames[start..][..self.count], &lists.distances[start..][..self.count])
    }

    /// The neighbours of `frame` and their distances, nearest first.
    pub fn of(&self, frame: usize) -> impl Iterator<Item = (usize, f64)> {
        let (frames, distances) = self.list(frame);
        frames.iter().map(|&frame| frame as usize).zip(distances.iter().copied())
    }

    pub fn distances(&self, frame: usize) -> &[f64] {
        self.list(frame).1
    }
}

/// Candidates pile up to twice the number wanted and are then thinned, which is cheaper than a heap.
#[derive(Clone, Default)]
struct Candidates(Vec<(f64, u32)>);

impl Candidates {
    /// Keeps the nearest `count`, and returns the squared distance that a newcomer must beat.
    fn thin(&mut self, count: usize) -> f64 {
        let bound = self.0.select_nth_unstable_by_key(count - 1, Self::order).1.0;
        self.0.truncate(count);
        bound
    }

    /// The bits of numbers that are not negative sort as the numbers do.
    fn order(&(square, frame): &(f64, u32)) -> (u64, u32) {
        (square.to_bits(), frame)
    }
}

fn search_block(space: &Space, block: Range<usize>, count: usize) -> Lists {
    let queries: Vec<usize> = block.collect();
    let mut candidates = vec![Candidates::default(); queries.len()];
    let mut bounds = vec![f64::INFINITY; queries.len()];
    space.compare(&queries, 0..space.frames(), |targets, squares| {
        for (query, squares) in squares.iter().enumerate() {
            let (bound, mut any_near) = (&mut bounds[query], false);
            for square in &squares.0 {
                any_near |= *square < *bound;
            }
            if !any_near {
                continue;
            }
            let near = targets
                .iter()
                .zip(squares.0)
                .filter(|&(&frame, square)| square < *bound && frame != queries[query]);
            candidates[query].0.extend(near.map(|(&frame, square)| (square, frame as u32)));
            if candidates[query].0.len() >= 2 * count {
                *bound = candidates[query].thin(count);
            }
        }
    });
    let room = queries.len() * count;
    let mut lists = Lists { frames: Vec::with_capacity(room), distances: Vec::with_capacity(room) };
    for mut nearest in candidates {
        nearest.thin(count);
        nearest.0.sort_unstable_by_key(Candidates::order);
        lists.frames.extend(nearest.0.iter().map(|&(_, frame)| frame));
        lists.distances.extend(nearest.0.iter().map(|&(square, _)| square.sqrt()));
    }
    lists
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    #[test]
    fn lists_equal_a_full_sort_despite_ties() {
        let points = Array2::from_shape_fn((150, 2), |(frame, axis)| {
            (frame * (7 + 4 * axis) % (13 - axis * 8)) as f64
        });
        let space = Space::of_table(points.clone());
        for count in [1, 6, 149] {
            let neighbors = Neighbors::search(&mut Stages::detached(0), &space, count).unwrap();
            for frame in 0..150 {
                let distance = |other| (&points.row(frame) - &points.row(other)).pow2().sum().sqrt();
                let mut all: Vec<_> =
                    (0..150).filter(|&other| other != frame).map(|other| (other, distance(other))).collect();
                all.sort_by(|a, b| a.1.total_cmp(&b.1));
                assert_eq!(neighbors.of(frame).collect::<Vec<_>>(), all[..count]);
            }
        }
    }
}
