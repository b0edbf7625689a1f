//! Step 2: every pair's distance into bins of near-equal count, in three passes over the frames.

use multiversion::multiversion;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Params;
use super::atoms::Pair;
use crate::error::{Result, bad_input};
use crate::numerics::bits::{BitMatrix, pack};
use crate::parallel::Team;
use crate::series::{PositionBlock, PositionBlocks, Totals, WORD_FRAMES};
use crate::store::{Stage, Stages};
use crate::units::rounded;

const CELLS: usize = 2000;
/// The fewest pairs whose histograms are made in one pass.
const PAIRS_A_PASS: usize = 2048;
const HISTOGRAM_BYTES: usize = size_of::<u32>() * CELLS;

/// The edge bits, the histograms and the cuts. A checkpoint or a message holds a second copy for a moment.
pub fn bytes(pairs: usize, bins: usize, frames: usize) -> usize {
    let of_pair = bins * (BitMatrix::row_bytes(frames) + size_of::<f64>()) + size_of::<BinnedPair>();
    2 * (pairs * of_pair + pairs.min(PAIRS_A_PASS) * HISTOGRAM_BYTES)
}

/// The least and the greatest distance of a pair.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct DistanceRange {
    low: f32,
    high: f32,
}

impl DistanceRange {
    const NONE: Self = Self { low: f32::INFINITY, high: 0.0 };

    fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    #[inline(always)]
    fn cells(self, distances: [f32; WORD_FRAMES]) -> [u16; WORD_FRAMES] {
        let scale = CELLS as f32 / (self.high - self.low);
        let mut cells = [0; WORD_FRAMES];
        for (cell, distance) in cells.iter_mut().zip(distances) {
            // Adding 2²³ leaves the integer in the low bits. Unlike a cast, this vectorises.
            let place = ((distance - self.low) * scale).floor().clamp(0.0, (CELLS - 1) as f32);
            *cell = (place + 8_388_608.0).to_bits() as u16;
        }
        cells
    }
}

impl Totals for Vec<DistanceRange> {
    fn pool(&mut self, team: &Team) -> Result<()> {
        let join = |a: Self, b: Self| a.into_iter().zip(b).map(|(a, b)| a.join(b)).collect();
        *self = team.reduce(0..team.size(), |_| Ok(self.clone()), join)?;
        Ok(())
    }
}

pub struct BinnedPair {
    pub pair: Pair,
    range: DistanceRange,
    /// The first cell of each bin but the first.
    cuts: Vec<u16>,
}

impl BinnedPair {
    /// The distance at which `bin` ends and the next begins, in Å.
    pub fn border(&self, bin: usize) -> f64 {
        let DistanceRange { low, high } = self.range;
        f64::from(low) + f64::from(high - low) * f64::from(self.cuts[bin]) / CELLS as f64
    }
}

/// The pairs that are kept, and how many were left out as rigid or as distant.
pub struct Binning {
    pub pairs: Vec<BinnedPair>,
    pub rigid: usize,
    pub distant: usize,
}

/// The bins, and the occurrence of each edge.
pub fn discretise(
    positions: &PositionBlocks,
    pairs: Vec<Pair>,
    params: &Params,
    stages: &mut Stages,
) -> Result<(Binning, BitMatrix)> {
    let ranges = stages.run("distance ranges", &params.min_separation, |stage| {
        let widen_all = |ranges: &mut Vec<_>, blocks: &[PositionBlock]| {
            ranges.par_iter_mut().zip(&pairs).for_each(|(range, &pair)| widen(range, pair, blocks));
        };
        positions.sweep(stage, || vec![DistanceRange::NONE; pairs.len()], widen_all)
    })?;
    // Coordinates stored as floats are rounded too, by a few parts in ten million.
    let (all, precision) = (pairs.len(), positions.series.precision().max(1e-5));
    let mut kept: Vec<(Pair, DistanceRange)> = pairs.into_iter().zip(ranges).collect();
    kept.retain(|&(_, DistanceRange { low, high })| {
        high - low >= precision.max(1e-5 * high) && high.is_finite()
    });
    let rigid = all - kept.len();
    kept.retain(|(_, range)| params.max_distance.is_none_or(|limit| f64::from(range.low) <= limit));
    let distant = all - rigid - kept.len();
    if kept.len() < 2 {
        return Err(bad_input!(
            "fewer than two pairs are left to combine: {rigid} vary by less than the files' precision ({} Å), and \
             {distant} never come within --max-distance. Select more atoms or frames, or raise --max-distance",
            rounded(precision.into(), 2)
        ));
    }

    let (bins, room) = (params.bins, stages.memory() / 4);
    let cuts = stages
        .run("histograms", &(bins, params.max_distance), |stage| cuts(positions, &kept, bins, room, stage))?;
    let pairs: Vec<_> =
        kept.into_iter().zip(cuts).map(|((pair, range), cuts)| BinnedPair { pair, range, cuts }).collect();
    let width = BitMatrix::width_for(positions.series.frames());
    let occurrence = stages.run("edges", &(), |stage| {
        let mark_all = |edges: &mut BitMatrix, blocks: &[PositionBlock]| {
            let rows = edges.words_mut().par_chunks_mut(bins * width);
            rows.zip(&pairs).for_each(|(rows, pair)| mark_bins(rows, pair, blocks, 0));
        };
        positions.sweep(stage, || BitMatrix::zeros(pairs.len() * bins, width), mark_all)
    })?;
    Ok((Binning { pairs, rigid, distant }, occurrence))
}

#[multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn widen(range: &mut DistanceRange, pair: Pair, blocks: &[PositionBlock]) {
    // Distances are not negative, so their bits order as they do, and integers reduce in vectors.
    let (mut low, mut high) = (DistanceRange::NONE.low.to_bits(), 0);
    for block in blocks {
        for distance in block.distances(pair) {
            (low, high) = (low.min(distance.to_bits()), high.max(distance.to_bits()));
        }
    }
    *range = range.join(DistanceRange { low: f32::from_bits(low), high: f32::from_bits(high) });
}

#[multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn count_cells(histogram: &mut [u32], pair: Pair, range: DistanceRange, blocks: &[PositionBlock]) {
    for block in blocks {
        for &cell in &range.cells(block.distances(pair))[..block.len] {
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

fn cuts(
    positions: &PositionBlocks,
    pairs: &[(Pair, DistanceRange)],
    bins: usize,
    room: usize,
    stage: &mut Stage,
) -> Result<Vec<Vec<u16>>> {
    let at_once = if positions.are_all_kept(stage.team()) { 0 } else { room / HISTOGRAM_BYTES };
    let cut = |histogram: &[u32]| first_cells(histogram, bins, positions.series.frames());
    positions.sweep_in_groups(
        stage,
        [pairs.len(), at_once.max(PAIRS_A_PASS)],
        // Two cells a word.
        |pairs| vec![0u64; pairs * CELLS / 2],
        |counts, group, blocks| {
            let histograms = bytemuck::cast_slice_mut(counts).par_chunks_mut(CELLS).zip(&pairs[group]);
            histograms.for_each(|(histogram, &(pair, range))| count_cells(histogram, pair, range, blocks));
        },
        |counts| bytemuck::cast_slice(&counts).par_chunks(CELLS).map(cut).collect(),
    )
}

/// `rows` has a row for each bin, whose words begin at block `first`. Sets the frames in which the pair is in it.
#[multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
pub fn mark_bins(rows: &mut [u64], binned: &BinnedPair, blocks: &[PositionBlock], first: usize) {
    let BinnedPair { pair, range, cuts } = binned;
    let width = rows.len() / (cuts.len() + 1);
    for block in blocks {
        let (cells, word) = (range.cells(block.distances(*pair)), block.index - first);
        let mut left = u64::MAX >> (WORD_FRAMES - block.len);
        for (bin, &cut) in cuts.iter().enumerate() {
            let below = pack(|frame| cells[frame] < cut);
            rows[bin * width + word] = left & below;
            left &= !below;
        }
        rows[cuts.len() * width + word] = left;
    }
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
