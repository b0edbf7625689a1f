//! Resampling by runs, or by long stretches of them. Single frames are never drawn, as they are not independent.

use std::ops::Range;

use rand::RngExt;

use super::LaggedPairs;
use crate::numerics::random::Stream;

/// With so many runs of like length, the runs are the units.
const ENOUGH_RUNS: usize = 10;
const BLOCKS_WANTED: usize = 20;
const LAGS_IN_A_BLOCK: usize = 10;

/// The units that a block bootstrap draws.
pub struct Bootstrap {
    /// Each unit's frames, and the end of its run.
    units: Vec<(Range<usize>, usize)>,
}

impl Bootstrap {
    /// The units are whole runs if there are enough, and else blocks that are long beside `lag`.
    pub fn new(runs: &[Range<usize>], lag: usize) -> Self {
        let usable = || runs.iter().filter(|run| run.len() > lag);
        let (frames, longest) = (usable().map(Range::len).sum::<usize>(), usable().map(Range::len).max());
        let block = if usable().count() >= ENOUGH_RUNS && longest.unwrap_or(0) * ENOUGH_RUNS <= 2 * frames {
            usize::MAX
        } else {
            (frames / BLOCKS_WANTED).max(LAGS_IN_A_BLOCK * lag)
        };
        let cut = |run: &Range<usize>| {
            let (Range { start, end }, parts) = (run.clone(), (run.len() / block).max(1));
            let border = move |part: usize| start + part * (end - start) / parts;
            (0..parts).map(move |part| (border(part)..border(part + 1), end))
        };
        Self { units: usable().flat_map(cut).collect() }
    }

    pub fn units(&self) -> usize {
        self.units.len()
    }

    pub fn units_are_runs(&self) -> bool {
        self.units.iter().all(|(frames, run_end)| frames.end == *run_end)
    }

    /// How often one resample holds each unit.
    pub fn draw(&self, random: &mut Stream) -> Vec<u32> {
        let mut weights = vec![0; self.units()];
        (0..self.units()).for_each(|_| weights[random.random_range(0..self.units())] += 1);
        weights
    }

    /// For each unit, the earlier frames of its pairs at any `lag`. A pair may end in the run's next unit.
    pub fn starts(&self, lag: usize) -> impl Iterator<Item = Range<usize>> + '_ {
        self.units
            .iter()
            .map(move |(frames, run_end)| frames.start..frames.end.min(run_end.saturating_sub(lag)))
    }
}

/// Lagged pairs, divided for training and testing.
pub struct HoldOut {
    pub training: LaggedPairs,
    pub held_out: Vec<LaggedPairs>,
}

impl HoldOut {
    /// Cuts time into `segments` with equally many pairs, and holds out one in `every`.
    pub fn new(pairs: &LaggedPairs, segments: usize, every: usize) -> Self {
        let count = pairs.count();
        let border = |segment: usize| segment * count / segments;
        let held: Vec<_> =
            (every / 2..segments).step_by(every).map(|at| border(at)..border(at + 1)).collect();
        let starts = [0].into_iter().chain(held.iter().map(|segment| segment.end));
        let ends = held.iter().map(|segment| segment.start).chain([count]);
        Self {
            training: pairs.numbered(&starts.zip(ends).map(|(start, end)| start..end).collect::<Vec<_>>()),
            held_out: held.chunks(1).map(|segment| pairs.numbered(segment)).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::stream;

    #[test]
    fn many_runs_are_drawn_whole_and_few_in_blocks() {
        let runs = |count: usize| (0..count).map(|run| 1000 * run..1000 * (run + 1)).collect::<Vec<_>>();
        assert_eq!(Bootstrap::new(&runs(30), 5).units(), 30);
        let bootstrap = Bootstrap::new(&runs(2), 5);
        assert!(bootstrap.units() > 2 && !bootstrap.units_are_runs());
        assert!(bootstrap.starts(7).flatten().eq(LaggedPairs::new(&[1000, 1000], 7).earlier()));
        let weights = bootstrap.draw(&mut stream(0, "test", &[]));
        assert!(weights.iter().sum::<u32>() as usize == bootstrap.units() && weights.contains(&0));
    }

    #[test]
    fn every_pair_is_either_trained_on_or_held_out() {
        let pairs = LaggedPairs::new(&[333, 2, 671], 2);
        let HoldOut { training, held_out } = HoldOut::new(&pairs, 100, 10);
        assert_eq!(held_out.iter().map(LaggedPairs::count).collect::<Vec<_>>(), [10; 10]);
        let mut all: Vec<usize> = held_out.iter().chain([&training]).flat_map(LaggedPairs::earlier).collect();
        all.sort_unstable();
        assert!(all.into_iter().eq(pairs.earlier()));
    }
}
