//! Windowed transforms of segments. Each signal is transformed by the one rank that owns it, which then hands
//! the result to the ranks whose pairs need it.

use std::f64::consts::TAU;
use std::ops::Range;

use rayon::prelude::*;

use super::kernel::{LANES, Lanes};
use crate::error::Result;
use crate::numerics::spectra::{Fourier, Segment, Segments, Workspace, mean};
use crate::parallel::Team;
use crate::series::{Gathered, Signals};

/// The mean of a signal over a run, given the run and the signal.
pub type RunMeans<'a> = &'a (dyn Fn(usize, usize) -> f64 + Sync);

/// What a Welch estimate is made from.
#[derive(Clone, Copy)]
pub struct Welch<'a> {
    pub signals: &'a dyn Signals,
    pub segments: &'a Segments,
    /// Without these, each segment's own mean is removed.
    pub run_means: Option<RunMeans<'a>>,
}

/// The periodic Hann window.
pub fn hann(length: usize) -> Vec<f64> {
    (0..length).map(|at| 0.5 - 0.5 * (TAU * at as f64 / length as f64).cos()).collect()
}

/// The bytes that a rank may need for each segment that it transforms at once.
pub fn bytes_a_segment(signals: usize, length: usize, bins: usize, ranks: usize) -> usize {
    // Among several ranks, parcels are copies.
    let transforms = bins.div_ceil(LANES) * size_of::<Lanes>() * ranks.min(2);
    signals * transforms + signals.div_ceil(ranks) * length.div_ceil(2) * size_of::<f64>()
}

/// Some segments of the signals that a rank has asked for.
pub struct Transforms {
    /// Ascending.
    pub signals: Vec<usize>,
    segments: usize,
    /// For each signal, its segments within each group of frequencies.
    values: Vec<Vec<Lanes>>,
}

impl Transforms {
    /// For each signal, its segments at one group of frequencies.
    pub fn group(&self, group: usize) -> Vec<&[Lanes]> {
        self.values.iter().map(|values| &values[group * self.segments..][..self.segments]).collect()
    }
}

pub struct Transformer<'a> {
    team: &'a Team,
    welch: Welch<'a>,
    bins: Range<usize>,
    fourier: Fourier,
    window: Vec<f64>,
    gathered: Gathered,
    /// For each signal that this rank owns, the sum of |X|² over the segments so far, at every frequency.
    pub power: Vec<Vec<f64>>,
}

impl<'a> Transformer<'a> {
    /// Collective. The transforms are kept at `bins` only.
    pub fn new(team: &'a Team, welch: Welch<'a>, bins: Range<usize>) -> Result<Self> {
        let (owned, length) = (team.share(welch.signals.width()), welch.segments.length);
        let power = vec![vec![0.0; welch.segments.bins()]; owned.len()];
        let gathered = Gathered::new(team, owned.collect())?;
        Ok(Self { team, welch, bins, fourier: Fourier::new(length), window: hann(length), gathered, power })
    }

    /// How many segments fit in `bytes` at once; at least one.
    pub fn segments_within(&self, bytes: usize) -> usize {
        let Welch { signals, segments, .. } = self.welch;
        (bytes / bytes_a_segment(signals.width(), segments.length, self.bins.len(), self.team.size())).max(1)
    }

    /// Collective. `wanted` is ascending, and differs from rank to rank.
    pub fn transform(&mut self, segments: Range<usize>, wanted: &[usize]) -> Result<Transforms> {
        let (team, segments) = (self.team, &self.welch.segments.list[segments]);
        let frames = segments[0].frames.start..segments[segments.len() - 1].frames.end;
        self.gathered.advance(team, self.welch.signals, frames)?;
        let mut power = std::mem::take(&mut self.power);
        let owned = team.share(self.welch.signals.width());
        let one = |space: &mut Workspace, (place, power): (usize, &mut Vec<f64>)| {
            self.transform_signal(place, owned.start + place, segments, space, power)
        };
        let mut mine: Vec<Vec<Lanes>> =
            power.par_iter_mut().enumerate().map_init(|| self.fourier.workspace(), one).collect();
        self.power = power;

        let places = |wanted: &[usize]| -> Vec<usize> {
            wanted.iter().filter(|signal| owned.contains(signal)).map(|signal| signal - owned.start).collect()
        };
        let copies = |(rank, wanted): (usize, &Vec<usize>)| match rank == team.rank() {
            true => Vec::new(),
            false => places(wanted).into_iter().map(|place| mine[place].clone()).collect(),
        };
        let mut parcels: Vec<Vec<Vec<Lanes>>> =
            team.all_gather(wanted.to_vec())?.iter().enumerate().map(copies).collect();
        parcels[team.rank()] =
            places(wanted).into_iter().map(|place| std::mem::take(&mut mine[place])).collect();
        drop(mine);
        let values = team.exchange(parcels)?.into_iter().flatten().collect();
        Ok(Transforms { signals: wanted.to_vec(), segments: segments.len(), values })
    }

    fn transform_signal(
        &self,
        place: usize,
        signal: usize,
        segments: &[Segment],
        space: &mut Workspace,
        power: &mut [f64],
    ) -> Vec<Lanes> {
        let mut transforms = vec![Lanes::default(); self.bins.len().div_ceil(LANES) * segments.len()];
        for (at, segment) in segments.iter().enumerate() {
            let series = self.gathered.series(place, &segment.frames);
            let level = self.welch.run_means.map_or_else(|| mean(series), |means| means(segment.run, signal));
            for ((windowed, value), weight) in space.series.iter_mut().zip(series).zip(&self.window) {
                *windowed = (value - level) * weight;
            }
            self.fourier.forward(space);
            power.iter_mut().zip(&space.spectrum).for_each(|(power, value)| *power += value.norm_sqr());
            for (group, values) in space.spectrum[self.bins.clone()].chunks(LANES).enumerate() {
                let lanes = &mut transforms[group * segments.len() + at];
                for (lane, value) in values.iter().enumerate() {
                    (lanes.re[lane], lanes.im[lane]) = (value.re, value.im);
                }
            }
        }
        transforms
    }
}
