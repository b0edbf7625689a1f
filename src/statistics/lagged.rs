//! Pairs of frames that lie one lag apart in one run.

use std::ops::Range;

use crate::parallel::blocks;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LaggedPairs {
    pub lag: usize,
    /// The earlier frames, in the order of time. Each stretch lies in one run, and none is empty.
    pub starts: Vec<Range<usize>>,
}

impl LaggedPairs {
    /// All pairs of the runs.
    pub fn new(run_lengths: &[usize], lag: usize) -> Self {
        let mut end = 0;
        Self::of(
            lag,
            run_lengths.iter().map(|&length| {
                end += length;
                end - length..end.saturating_sub(lag)
            }),
        )
    }

    fn of(lag: usize, starts: impl Iterator<Item = Range<usize>>) -> Self {
        Self { lag, starts: starts.filter(|starts| !starts.is_empty()).collect() }
    }

    pub fn count(&self) -> usize {
        self.starts.iter().map(Range::len).sum()
    }

    /// The earlier frame of each pair.
    pub fn earlier(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        self.starts.iter().cloned().flatten()
    }

    /// The stretches of later frames.
    pub fn ends(&self) -> impl Iterator<Item = Range<usize>> + Clone + '_ {
        self.starts.iter().map(|starts| starts.start + self.lag..starts.end + self.lag)
    }

    /// The pairs whose earlier frame is among `frames`.
    pub fn starting_in(&self, frames: Range<usize>) -> Self {
        let cut = |starts: &Range<usize>| starts.start.max(frames.start)..starts.end.min(frames.end);
        Self::of(self.lag, self.starts.iter().map(cut))
    }

    /// The pairs whose numbers, counted in the order of time, lie in `parts`.
    pub fn numbered(&self, parts: &[Range<usize>]) -> Self {
        let mut passed = 0;
        let inside = self.starts.iter().flat_map(|starts| {
            let before = passed;
            passed += starts.len();
            let frame = move |pair: usize| starts.start + pair.saturating_sub(before).min(starts.len());
            parts.iter().map(move |part| frame(part.start)..frame(part.end))
        });
        Self::of(self.lag, inside)
    }

    /// Batches of at most `most` pairs: even parts of a long run, or several short runs.
    pub fn batches(&self, most: usize) -> Vec<Self> {
        let mut batches: Vec<Self> = Vec::new();
        for run in &self.starts {
            for part in blocks(run.len(), run.len().div_ceil(run.len().div_ceil(most))) {
                let starts = run.start + part.start..run.start + part.end;
                match batches.last_mut().filter(|batch| batch.count() + starts.len() <= most) {
                    Some(batch) => batch.starts.push(starts),
                    None => batches.push(Self { lag: self.lag, starts: vec![starts] }),
                }
            }
        }
        batches
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pairs_stay_inside_their_runs_however_they_are_cut() {
        let pairs = LaggedPairs::new(&[10, 3, 2, 5], 3);
        assert_eq!((&pairs.starts, pairs.count()), (&vec![0..7, 15..17], 9));
        assert_eq!(pairs.ends().collect::<Vec<_>>(), [3..10, 18..20]);
        assert_eq!(pairs.starting_in(5..16).starts, [5..7, 15..16]);
        assert_eq!(pairs.numbered(&[0..2, 6..8]).starts, [0..2, 6..7, 15..16]);
        let batches: Vec<_> =
            pairs.batches(5).iter().map(|batch| batch.earlier().collect::<Vec<_>>()).collect();
        assert_eq!(batches, [vec![0, 1, 2, 3], vec![4, 5, 6, 15, 16]]);
    }
}
