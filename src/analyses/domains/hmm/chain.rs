//! The lagged pairs of frames, laid end to end in the order in which the hidden chain visits them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::kernels::{LANES, Row, STEPS, expand};
use crate::analyses::domains::spins::{Spins, ones};
use crate::error::Result;
use crate::statistics::LaggedPairs;
use crate::store::Journal;

/// The later frame of each step, and whether the step starts one of the `lag` interleaved sequences. The hidden
/// chain starts afresh in each stretch of the pairs.
pub fn steps(pairs: &LaggedPairs) -> impl Iterator<Item = (usize, bool)> + '_ {
    pairs.ends().flat_map(move |Range { start, end }| {
        let sequence = move |first| (first..end).step_by(pairs.lag).map(move |at| (at, at == first));
        (start..end).take(pairs.lag).flat_map(sequence)
    })
}

/// A bit for each step, padded to whole tiles.
#[derive(Serialize, Deserialize)]
pub struct Chain {
    /// Each residue's spin in the earlier frame, and last a spin that is always up, which carries the field.
    pub before: Vec<Vec<u64>>,
    pub after: Vec<Vec<u64>>,
    /// Set where the hidden state before the step is unknown.
    starts: Vec<u64>,
    /// Clear in the padding.
    valid: Vec<u64>,
}

fn padded(mut words: Vec<u64>) -> Vec<u64> {
    words.resize(words.len().next_multiple_of(LANES), 0);
    words
}

pub(super) fn packed(steps: usize, bits: impl Iterator<Item = bool>) -> Vec<u64> {
    let mut words = padded(vec![0; steps.div_ceil(STEPS)]);
    bits.enumerate().for_each(|(step, bit)| words[step / STEPS] |= u64::from(bit) << (step % STEPS));
    words
}

fn tile_of(words: &[u64], tile: usize) -> &[u64; LANES] {
    &words.as_chunks().0[tile]
}

pub fn unpack_spins(words: &[u64], tile: usize, row: &mut Row) {
    expand(tile_of(words, tile), [-1.0, 1.0], row);
}

impl Chain {
    /// The spins, the chains that are fitted and scored, an excerpt, and the chain that is being decoded.
    pub fn bytes(frames: usize, residues: usize) -> usize {
        (1 + 2 * (2 + Journal::COPIES)) * frames * residues / 8
    }

    /// Collective.
    pub fn new(journal: &mut Journal, spins: &Spins, pairs: &LaggedPairs) -> Result<Self> {
        let count = pairs.count();
        let column = |residue: usize, back: usize| {
            packed(count, steps(pairs).map(|(frame, _)| spins.is_up(frame - back, residue)))
        };
        let columns = journal.map(spins.columns.len(), |i| (column(i, pairs.lag), column(i, 0)))?;
        let (mut before, after): (Vec<_>, _) = columns.into_iter().unzip();
        let valid = packed(count, std::iter::repeat_n(true, count));
        before.push(vec![u64::MAX; valid.len()]);
        Ok(Self { before, after, starts: packed(count, steps(pairs).map(|step| step.1)), valid })
    }

    /// The chain of some ranges of words, each of which starts afresh.
    pub fn excerpt(&self, parts: &[Range<usize>]) -> Self {
        let cut =
            |words: &Vec<u64>| padded(parts.iter().flat_map(|part| &words[part.clone()]).copied().collect());
        let starts = parts
            .iter()
            .flat_map(|part| part.clone().map(|at| self.starts[at] | u64::from(at == part.start)));
        Self {
            before: self.before.iter().map(cut).collect(),
            after: self.after.iter().map(cut).collect(),
            starts: padded(starts.collect()),
            valid: cut(&self.valid),
        }
    }

    pub fn residues(&self) -> usize {
        self.after.len()
    }

    pub fn steps(&self) -> usize {
        ones(&self.valid)
    }

    pub fn tiles(&self) -> usize {
        self.valid.len() / LANES
    }

    pub fn load_valid(&self, tile: usize, row: &mut Row) {
        expand(tile_of(&self.valid, tile), [0.0, 1.0], row);
    }
}

/// One tile of a chain, unpacked.
#[derive(Default)]
pub struct Tile {
    pub before: Vec<Row>,
    pub after: Vec<[u64; LANES]>,
    /// 1 or 0. The padding counts as starts, so that it tells nothing about the steps before it.
    pub starts: Row,
    /// 1 or 0.
    pub valid: Row,
}

impl Tile {
    pub fn load(&mut self, chain: &Chain, tile: usize) {
        self.before.resize_with(chain.before.len(), Row::default);
        self.before.iter_mut().zip(&chain.before).for_each(|(row, words)| unpack_spins(words, tile, row));
        self.after = chain.after.iter().map(|words| *tile_of(words, tile)).collect();
        let (starts, valid) = (tile_of(&chain.starts, tile), tile_of(&chain.valid, tile));
        expand(&std::array::from_fn(|lane| starts[lane] | !valid[lane]), [0.0, 1.0], &mut self.starts);
        chain.load_valid(tile, &mut self.valid);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sequences_interleave_and_never_cross_a_run_or_a_gap() {
        let pairs = LaggedPairs::new(&[7, 2, 4], 2);
        let (first, next) = (|frame| (frame, true), |frame| (frame, false));
        let all = [first(2), next(4), next(6), first(3), next(5), first(11), first(12)];
        assert_eq!(steps(&pairs).collect::<Vec<_>>(), all);
        let some = [first(2), first(4), next(6), first(5), first(11)];
        assert_eq!(steps(&pairs.numbered(&[0..1, 2..6])).collect::<Vec<_>>(), some);
    }
}
