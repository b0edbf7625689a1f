//! Cutting runs into stretches of one length. None is padded, and none crosses from one run to the next.

use std::ops::Range;

use crate::error::{Result, bad_input};
use crate::units::{counted, simulated_time, thousands};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    pub run: usize,
    /// Counted through all runs.
    pub frames: Range<usize>,
}

#[derive(Clone, Debug)]
pub struct Segments {
    pub length: usize,
    /// In the order of time.
    pub list: Vec<Segment>,
    short_runs: usize,
}

impl Segments {
    /// Within a run, a segment begins every `step` frames.
    pub fn cut(run_lengths: &[usize], length: usize, step: usize) -> Self {
        let (mut list, mut first) = (Vec::new(), 0);
        for (run, &frames) in run_lengths.iter().enumerate() {
            let starts = (first..first + (frames + 1).saturating_sub(length)).step_by(step);
            list.extend(starts.map(|start| Segment { run, frames: start..start + length }));
            first += frames;
        }
        Self { length, list, short_runs: run_lengths.iter().filter(|&&frames| frames < length).count() }
    }

    /// As [`Segments::cut`], for the `length` that `--segment` sets. It must be `least` or more, and fit a run.
    pub fn checked(run_lengths: &[usize], length: usize, step: usize, least: usize) -> Result<Self> {
        let (frames, longest) = (counted(length, "frame"), run_lengths.iter().copied().max().unwrap_or(0));
        if length < least {
            Err(bad_input!("a segment of {frames} is too short. Give --segment {least} or more"))
        } else if length > longest {
            Err(bad_input!(
                "the trajectory is too short for a segment of {frames}: its longest run has {}. Lower --segment",
                thousands(longest)
            ))
        } else {
            Ok(Self::cut(run_lengths, length, step))
        }
    }

    /// Such as "2 segments of 100 frames (1 ns)".
    pub fn describe(&self, dt_ps: f64) -> String {
        let (count, length) = (counted(self.list.len(), "segment"), counted(self.length, "frame"));
        format!("{count} of {length} ({})", simulated_time(self.length as f64 * dt_ps))
    }

    /// From the first frame of some `segments` to their last.
    pub fn span(segments: &[Segment]) -> Range<usize> {
        segments[0].frames.start..segments[segments.len() - 1].frames.end
    }

    /// How many frequencies a segment has, from zero up.
    pub fn bins(&self) -> usize {
        self.length / 2 + 1
    }

    /// In 1/ps.
    pub fn frequencies(&self, dt_ps: f64) -> Vec<f64> {
        (0..self.bins()).map(|bin| bin as f64 / (self.length as f64 * dt_ps)).collect()
    }

    /// The segments of each run that has any.
    pub fn by_run(&self) -> impl Iterator<Item = &[Segment]> {
        self.list.chunk_by(|a, b| a.run == b.run)
    }

    pub fn short_runs_warning(&self) -> Option<String> {
        (self.short_runs > 0).then(|| {
            format!(
                "Left out {} shorter than the segment of {}. Lower --segment to use every run.",
                counted(self.short_runs, "run"),
                counted(self.length, "frame")
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_stay_inside_their_runs() {
        let segments = Segments::cut(&[9, 3, 4], 4, 2);
        let starts: Vec<_> =
            segments.list.iter().map(|segment| (segment.run, segment.frames.start)).collect();
        assert_eq!(starts, [(0, 0), (0, 2), (0, 4), (2, 12)]);
        assert!(segments.short_runs_warning().unwrap().contains("1 run shorter"));
        assert_eq!(segments.frequencies(0.5), [0.0, 0.5, 1.0]);
    }
}
