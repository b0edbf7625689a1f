//! Step 2: every pair's distance into bins of near-equal count, in three passes over the frames.

use std::borrow::Cow;

use multiversion::multiversion;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::atoms::Pair;
use super::coordinates::{BLOCK, Block, Coordinates};
use super::{Edges, Options};
use crate::error::{Result, bad_input};
use crate::numerics::bits::{BitMatrix, pack};
use crate::parallel::Team;
use crate::store::{Stage, Stages};
use crate::units::rounded;

const CELLS: usize = 2000;
/// The fewest pairs whose histograms are made in one pass.
pub const PAIRS_A_PASS: usize = 2048;
pub const HISTOGRAM_BYTES: usize = 4 * CELLS;

/// The least and the greatest distance of a pair.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Extent {
    low: f32,
    high: f32,
}

impl Extent {
    const NONE: Self = Self { low: f32::INFINITY, high: 0.0 };

    fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    #[inline(always)]
    fn cells(self, distances: [f32; BLOCK]) -> [u16; BLOCK] {
        let scale = CELLS as f32 / (self.high - self.low);
        let mut cells = [0; BLOCK];
        for (cell, distance) in cells.iter_mut().zip(distances) {
            // Adding 2²³ leaves the integer in the low bits. Unlike a cast, this vectorises.
            let place = ((distance - self.low) * scale).floor().clamp(0.0, (CELLS - 1) as f32);
            *cell = (place + 8_388_608.0).to_bits() as u16;
        }
        cells
    }

    fn border(self, cell: u16) -> f64 {
        f64::from(self.low) + f64::from(self.high - self.low) * f64::from(cell) / CELLS as f64
    }
}

/// How many pairs were left out, and why.
#[derive(Clone, Copy, Default)]
pub struct LeftOut {
    pub rigid: usize,
    pub distant: usize,
}

pub fn discretise(
    coordinates: &Coordinates,
    pairs: Vec<Pair>,
    options: &Options,
    stages: &mut Stages,
) -> Result<(Edges, LeftOut)> {
    let extents = stages
        .run("distance ranges", &options.min_separation, |stage| extents(coordinates, &pairs, stage))?;
    let precision = coordinates.source.precision();
    let mut left_out = LeftOut::default();
    let mut is_kept = |Extent { low, high }: Extent| {
        // Coordinates stored as floats are rounded too, by a few parts in ten million.
        let is_rigid = !(high - low >= precision.max(1e-5 * high).max(1e-5) && high.is_finite());
        let is_distant = options.max_distance.is_some_and(|limit| f64::from(low) > limit);
        left_out.rigid += usize::from(is_rigid);
        left_out.distant += usize::from(is_distant && !is_rigid);
        !is_rigid && !is_distant
    };
    let kept: Vec<(Pair, Extent)> =
        pairs.into_iter().zip(extents).filter(|&(_, extent)| is_kept(extent)).collect();
    if kept.len() < 2 {
        return Err(bad_input!(
            "fewer than two pairs are left to combine: {} vary by less than the files' precision ({} Å), and {} \
             never come within --max-distance. Select more atoms or frames, or raise --max-distance",
            left_out.rigid,
            rounded(f64::from(precision).max(1e-5), 2),
            left_out.distant
        ));
    }

    let (bins, room) = (options.bins, stages.memory() / 4);
    let cuts = stages.run("histograms", &(bins, options.max_distance), |stage| {
        cuts(coordinates, &kept, bins, room, stage)
    })?;
    let occurrence = stages.run("edges", &(), |stage| occurrence(coordinates, &kept, &cuts, bins, stage))?;
    let borders = kept
        .iter()
        .zip(cuts.chunks(bins - 1))
        .flat_map(|((_, extent), cuts)| cuts.iter().map(|&cut| extent.border(cut)));
    let pairs = kept.iter().map(|&(pair, _)| pair).collect();
    Ok((Edges::new(pairs, bins, coordinates.frames, borders.collect(), occurrence), left_out))
}

#[multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn extent_in(blocks: &[Cow<Block>], pair: Pair) -> Extent {
    // Distances are not negative, so their bits order as they do, and integers reduce in vectors.
    let (mut low, mut high) = (Extent::NONE.low.to_bits(), 0);
    for block in blocks {
        for distance in block.distances(pair) {
            (low, high) = (low.min(distance.to_bits()), high.max(distance.to_bits()));
        }
    }
    Extent { low: f32::from_bits(low), high: f32::from_bits(high) }
}

fn extents(coordinates: &Coordinates, pairs: &[Pair], stage: &mut Stage) -> Result<Vec<Extent>> {
    let team = stage.team();
    let (mut done, mut extents) = stage.resume()?.unwrap_or_else(|| (0, vec![Extent::NONE; pairs.len()]));
    let joined = |mine: &Vec<Extent>| {
        let join = |a: Vec<Extent>, b: Vec<Extent>| a.into_iter().zip(b).map(|(a, b)| a.join(b)).collect();
        team.reduce(0..team.size(), |_| Ok(mine.clone()), join)
    };
    while done < coordinates.blocks() {
        let (wave, blocks) = coordinates.next_wave(stage, done)?;
        extents
            .par_iter_mut()
            .zip(pairs)
            .for_each(|(extent, &pair)| *extent = extent.join(extent_in(&blocks, pair)));
        done = wave.end;
        stage.tick_with(done as f64 / coordinates.blocks() as f64, || Ok((done, joined(&extents)?)))?;
    }
    joined(&extents)
}

#[multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn count_cells(histogram: &mut [u32], blocks: &[Cow<Block>], pair: Pair, extent: Extent) {
    for block in blocks {
        for &cell in &extent.cells(block.distances(pair))[..block.len] {
            histogram[usize::from(cell)] += 1;
        }
    }
}

/// The first cell of each bin but the first. A cell goes to the bin in which its middle frame falls.
fn first_cells(histogram: &[u32], bins: usize, frames: usize) -> Vec<u16> {
    let (mut cuts, mut before) = (Vec::with_capacity(bins - 1), 0);
    for (cell, &count) in histogram.iter().enumerate() {
        while cuts.len() < bins - 1 && bins * (2 * before + count as usize) >= 2 * frames * (cuts.len() + 1) {
            cuts.push(cell as u16);
        }
        before += count as usize;
    }
    cuts.resize(bins - 1, CELLS as u16);
    cuts
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Histograms {
    /// Of the pairs that are finished.
    cuts: Vec<u16>,
    /// The next pairs' counts in the first `blocks_done` blocks, two cells a word.
    counts: Vec<u64>,
    blocks_done: usize,
}

impl Histograms {
    fn summed(mut self, team: &Team) -> Result<Self> {
        team.sum(&mut self.counts)?;
        Ok(self)
    }
}

fn cuts(
    coordinates: &Coordinates,
    pairs: &[(Pair, Extent)],
    bins: usize,
    room: usize,
    stage: &mut Stage,
) -> Result<Vec<u16>> {
    let team = stage.team();
    let at_once =
        if coordinates.are_all_kept() { PAIRS_A_PASS } else { PAIRS_A_PASS.max(room / HISTOGRAM_BYTES) };
    let mut state: Histograms = stage.resume()?.unwrap_or_default();
    if !team.is_root() {
        state.counts.fill(0);
    }
    while let pairs_left @ [_, ..] = &pairs[state.cuts.len() / (bins - 1)..] {
        if state.counts.is_empty() {
            state.counts.resize(pairs_left.len().min(at_once) * CELLS / 2, 0);
        }
        let (wave, blocks) = coordinates.next_wave(stage, state.blocks_done)?;
        let histograms = bytemuck::cast_slice_mut(&mut state.counts).par_chunks_mut(CELLS);
        let in_pass = histograms.len();
        histograms
            .zip(pairs_left)
            .for_each(|(histogram, &(pair, extent))| count_cells(histogram, &blocks, pair, extent));
        let pairs_done = (pairs.len() - pairs_left.len()) as f64
            + (in_pass * wave.end) as f64 / coordinates.blocks() as f64;
        state.blocks_done = wave.end % coordinates.blocks();
        if state.blocks_done == 0 {
            state = state.summed(team)?;
            let histograms = bytemuck::cast_slice(&state.counts).par_chunks(CELLS);
            state.cuts.par_extend(
                histograms.flat_map_iter(|histogram| first_cells(histogram, bins, coordinates.frames)),
            );
            state.counts.clear();
        }
        stage.tick_with(pairs_done / pairs.len() as f64, || state.clone().summed(team))?;
    }
    Ok(state.cuts)
}

/// Fills `words`, by bin and block, with the frames in which the pair is in that bin.
#[multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn bin_words(words: &mut [u64], blocks: &[Cow<Block>], pair: Pair, extent: Extent, cuts: &[u16]) {
    for (place, block) in blocks.iter().enumerate() {
        let cells = extent.cells(block.distances(pair));
        let mut left = u64::MAX >> (BLOCK - block.len);
        for (bin, &cut) in cuts.iter().enumerate() {
            let below = pack(|frame| cells[frame] < cut);
            words[bin * blocks.len() + place] = left & below;
            left &= !below;
        }
        words[cuts.len() * blocks.len() + place] = left;
    }
}

fn occurrence(
    coordinates: &Coordinates,
    pairs: &[(Pair, Extent)],
    cuts: &[u16],
    bins: usize,
    stage: &mut Stage,
) -> Result<BitMatrix> {
    let (team, width) = (stage.team(), BitMatrix::width_for(coordinates.frames));
    let (mut done, mut matrix) =
        stage.resume()?.unwrap_or_else(|| (0, BitMatrix::zeros(pairs.len() * bins, width)));
    while done < coordinates.blocks() {
        let (wave, blocks) = coordinates.next_wave(stage, done)?;
        let mut words = vec![0; pairs.len() * bins * blocks.len()];
        (words.par_chunks_mut((bins * blocks.len()).max(1)).zip(pairs).zip(cuts.par_chunks(bins - 1)))
            .for_each(|((words, &(pair, extent)), cuts)| bin_words(words, &blocks, pair, extent, cuts));
        let parts = team.all_gather((blocks.iter().map(|block| block.index).collect::<Vec<_>>(), words))?;
        matrix.words_mut().par_chunks_mut(width).enumerate().for_each(|(edge, row)| {
            for (indices, words) in &parts {
                indices
                    .iter()
                    .zip(&words[edge * indices.len()..])
                    .for_each(|(&index, &word)| row[index] = word);
            }
        });
        done = wave.end;
        if done < coordinates.blocks() {
            stage.tick(done as f64 / coordinates.blocks() as f64, &(done, &matrix))?;
        }
    }
    Ok(matrix)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_goes_to_the_bin_of_its_middle_frame() {
        let mut histogram = vec![0; CELLS];
        (histogram[0], histogram[5], histogram[6], histogram[CELLS - 1]) = (1, 6, 2, 1);
        // The middles are at 0.5, 4, 8 and 9.5 of 10 frames, so in bins 0, 2, 4 and 4; cell 5 empties bin 1.
        assert_eq!(first_cells(&histogram, 5, 10), [5, 5, 6, 6]);
    }
}
