//! The segments of the estimate, and its frequencies.

use std::ops::Range;

use super::Params;
use crate::error::{Result, bad_input};
use crate::series::Timeline;
use crate::statistics::Segments;
use crate::units::{counted, frequency};

const SHORTEST_SEGMENT: usize = 4;
/// By default a segment is at most one part in this many of the frames.
const DEFAULT_PARTS: usize = 32;
const DEFAULT_BAND_BINS: usize = 13;
/// The squared correlation between transforms of Hann segments that overlap by half.
const OVERLAP_CORRELATION: f64 = 1.0 / 36.0;
/// A band's edge may miss a frequency by this share of it: they are shown to three digits.
const EDGE_TOLERANCE: f64 = 5e-3;

pub struct Grid {
    pub segments: Segments,
    /// The stored frequencies, in 1/ps.
    pub frequencies: Vec<f64>,
    /// Indices into `frequencies`.
    pub band: Range<usize>,
}

impl Grid {
    pub fn new(params: &Params, timeline: &Timeline) -> Result<Self> {
        let dt_ps = timeline.even_step()?;
        let length = match params.segment {
            Some(span) => span.nearest_frames(dt_ps),
            None => default_length(timeline)?,
        };
        let segments =
            Segments::checked(&timeline.run_lengths, length, length.div_ceil(2), SHORTEST_SEGMENT)?;
        if segments.list.len() < 2 {
            return Err(bad_input!(
                "the trajectory is too short for a segment of {}: it holds only one, and coherence needs at least \
                 two segments, since that of one is always 1. Lower --segment, or give more frames",
                counted(length, "frame")
            ));
        }
        let mut frequencies = segments.frequencies(dt_ps);
        if let Some(highest) = params.max_frequency {
            let lowest = frequencies[1];
            frequencies.truncate(bins_between(&frequencies, 0.0, highest).end);
            if frequencies.len() < 2 {
                return Err(bad_input!(
                    "--max-frequency is below the lowest frequency, {}. Raise it",
                    frequency(lowest)
                ));
            }
        }
        let band = choose_band(&params.band, &frequencies)?;
        Ok(Self { segments, frequencies, band })
    }

    /// How many independent segments the overlapping ones are worth.
    pub fn independent_segments(&self) -> f64 {
        let count = self.segments.list.len() as f64;
        let overlaps = count - self.segments.by_run().count() as f64;
        count * count / (count + 2.0 * overlaps * OVERLAP_CORRELATION)
    }

    /// How many independent frequencies the band is worth. The Hann window ties each to two on either side.
    pub fn independent_bins(&self) -> f64 {
        let count = self.band.len() as f64;
        let ties = (count - 1.0) * 4.0 / 9.0 + (count - 2.0).max(0.0) / 36.0;
        count * count / (count + 2.0 * ties)
    }

    pub fn describe_band(&self) -> String {
        let [low, high] = [self.band.start, self.band.end - 1].map(|bin| frequency(self.frequencies[bin]));
        format!("{low} to {high}")
    }
}

fn default_length(timeline: &Timeline) -> Result<usize> {
    let mut lengths = timeline.run_lengths.clone();
    lengths.sort_unstable();
    // Many short runs would otherwise get a segment that fits none of them.
    let typical_run = lengths.get(lengths.len() / 2).copied().unwrap_or(0);
    match (timeline.frames() / DEFAULT_PARTS).min(typical_run) {
        most @ SHORTEST_SEGMENT.. => Ok(1 << most.ilog2()),
        _ => Err(bad_input!(
            "the trajectory is too short for the default segment: it has {} in {}, and needs {} in runs of \
             {SHORTEST_SEGMENT} or more. Give more frames, or choose a length with --segment",
            counted(timeline.frames(), "frame"),
            counted(lengths.len(), "run"),
            DEFAULT_PARTS * SHORTEST_SEGMENT
        )),
    }
}

fn bins_between(frequencies: &[f64], low: f64, high: f64) -> Range<usize> {
    let slack = |edge: f64| (EDGE_TOLERANCE * edge).min(0.1 * frequencies[1]);
    frequencies.partition_point(|&at| at < low - slack(low))
        ..frequencies.partition_point(|&at| at <= high + slack(high))
}

fn choose_band(edges: &[f64], frequencies: &[f64]) -> Result<Range<usize>> {
    match *edges {
        [] => Ok(1..frequencies.len().min(1 + DEFAULT_BAND_BINS)),
        [low, high] if low <= high => {
            let bins = bins_between(frequencies, low, high);
            Some(bins.start.max(1)..bins.end).filter(|bins| !bins.is_empty()).ok_or_else(|| {
                bad_input!(
                    "--band holds none of the frequencies, which go up to {} in steps of {}. Move or widen it",
                    frequency(frequencies[frequencies.len() - 1]),
                    frequency(frequencies[1])
                )
            })
        }
        _ => Err(bad_input!("--band takes two frequencies, the lower first, as in --band 0.4GHz 5GHz")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_segment_fits_a_typical_run() {
        let length = |runs: Vec<usize>| default_length(&Timeline::new(runs, 1.0)).ok();
        assert_eq!(length(vec![65_536]), Some(2048));
        assert_eq!(length(vec![65_535]), Some(1024));
        assert_eq!(length(vec![100; 1000]), Some(64));
        assert_eq!(length(vec![127]), None);
    }

    #[test]
    fn a_band_typed_as_it_is_printed_holds_the_same_frequencies() {
        let frequencies = Segments::cut(&[1000], 256, 128).frequencies(10.0);
        assert_eq!(choose_band(&[], &frequencies), Ok(1..14));
        assert_eq!(choose_band(&[0.391e-3, 5.08e-3], &frequencies), Ok(1..14));
        assert!(choose_band(&[1.0, 2.0], &frequencies).is_err());
    }
}
