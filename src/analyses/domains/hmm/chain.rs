//! The lagged pairs of frames, laid end to end in the order in which the hidden chain visits them.

use std::ops::Range;

use super::kernels::{LANES, Row, STEPS, expand};
use crate::analyses::domains::states::Spins;
use crate::error::Result;
use crate::parallel::Team;
use crate::series::Timeline;

/// Some of the pairs of frames that lie `lag` apart in one run.
pub struct Pairs {
    pub lag: usize,
    /// The later frames. The hidden chain starts afresh in each stretch.
    pub stretches: Vec<Range<usize>>,
}

impl Pairs {
    pub fn all(timeline: &Timeline, lag: usize) -> Self {
        let later = timeline.runs().into_iter().map(|run| run.start + lag..run.end);
        Self { lag, stretches: later.filter(|stretch| !stretch.is_empty()).collect() }
    }

    pub fn count(&self) -> usize {
        self.stretches.iter().map(Range::len).sum()
    }

    /// The pairs whose numbers, counted in order of time, lie in `parts`.
    pub fn only(&self, parts: &[Range<usize>]) -> Self {
        let (mut stretches, mut passed) = (Vec::new(), 0);
        for stretch in &self.stretches {
            let frame = |pair: usize| stretch.start + pair.saturating_sub(passed).min(stretch.len());
            let inside = parts.iter().map(|part| frame(part.start)..frame(part.end));
            stretches.extend(inside.filter(|part| !part.is_empty()));
            passed += stretch.len();
        }
        Self { lag: self.lag, stretches }
    }

    /// The later frame of each step, and whether the step starts one of the `lag` interleaved sequences.
    pub fn steps(&self) -> impl Iterator<Item = (usize, bool)> + '_ {
        self.stretches.iter().flat_map(|stretch| {
            let sequence = |first| (first..stretch.end).step_by(self.lag).map(move |at| (at, at == first));
            stretch.clone().take(self.lag).flat_map(sequence)
        })
    }
}

/// A bit for each step, padded to whole tiles.
#[derive(Clone)]
pub struct Chain {
    /// Each residue's spin in the earlier frame, and last a spin that is always up, which carries the field.
    pub before: Vec<Vec<u64>>,
    pub after: Vec<Vec<u64>>,
    /// Set where the hidden state before the step is unknown.
    starts: Vec<u64>,
    /// Clear in the padding.
    pub valid: Vec<u64>,
}

fn padded(mut words: Vec<u64>) -> Vec<u64> {
    words.resize(words.len().next_multiple_of(LANES), 0);
    words
}

fn packed(steps: usize, bits: impl Iterator<Item = bool>) -> Vec<u64> {
    let mut words = padded(vec![0; steps.div_ceil(STEPS)]);
    bits.enumerate().for_each(|(step, bit)| words[step / STEPS] |= u64::from(bit) << (step % STEPS));
    words
}

fn tile_of(words: &[u64], tile: usize) -> &[u64; LANES] {
    &words.as_chunks().0[tile]
}

impl Chain {
    /// Collective.
    pub fn new(team: &Team, spins: &Spins, pairs: &Pairs) -> Result<Self> {
        let steps = pairs.count();
        let column = |residue: usize, back: usize| {
            packed(steps, pairs.steps().map(|(frame, _)| spins.is_up(frame - back, residue)))
        };
        let columns = team.map(0..spins.residues(), |i| Ok((column(i, pairs.lag), column(i, 0))))?;
        let (mut before, after): (Vec<_>, _) = columns.into_iter().unzip();
        let valid = packed(steps, std::iter::repeat_n(true, steps));
        before.push(vec![u64::MAX; valid.len()]);
        Ok(Self { before, after, starts: packed(steps, pairs.steps().map(|step| step.1)), valid })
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
        self.valid.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn tiles(&self) -> usize {
        self.valid.len() / LANES
    }

    pub fn load_before(&self, tile: usize, residue: usize, row: &mut Row) {
        expand(tile_of(&self.before[residue], tile), [-1.0, 1.0], row);
    }

    pub fn load_after(&self, tile: usize, residue: usize, row: &mut Row) {
        expand(tile_of(&self.after[residue], tile), [-1.0, 1.0], row);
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
        self.before.iter_mut().enumerate().for_each(|(residue, row)| chain.load_before(tile, residue, row));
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
        let pairs = Pairs::all(&Timeline::new(vec![7, 2, 4], 1.0), 2);
        let (first, next) = (|frame| (frame, true), |frame| (frame, false));
        let all = [first(2), next(4), next(6), first(3), next(5), first(11), first(12)];
        assert_eq!(pairs.steps().collect::<Vec<_>>(), all);
        let some = [first(2), first(4), next(6), first(5), first(11)];
        assert_eq!(pairs.only(&[0..1, 2..6]).steps().collect::<Vec<_>>(), some);
    }
}
