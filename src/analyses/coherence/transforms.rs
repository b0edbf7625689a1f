//! Windowed transforms of segments. Each signal is transformed by the one rank that owns it, which then hands
//! the result to the ranks whose pairs need it.

use std::f64::consts::TAU;
use std::ops::Range;

use rayon::prelude::*;

use super::kernel::{LANES, Lanes};
use super::survey::Survey;
use crate::error::Result;
use crate::numerics::spectra::{Fourier, Workspace, mean};
use crate::parallel::Team;
use crate::series::{Pair, Series, Transposed};
use crate::statistics::{Segment, Segments};
use crate::store::Stage;

/// No more values than this are transformed between two ticks, unless one segment has more.
const VALUES_A_WAVE: usize = 1 << 24;

/// What a Welch estimate is made from.
#[derive(Clone, Copy)]
pub struct Welch<'a> {
    pub series: &'a Series,
    /// That of each signal.
    pub columns: &'a [usize],
    pub pairs: &'a [Pair],
    pub segments: &'a Segments,
    /// Without these, each segment's own mean is removed.
    pub run_means: Option<&'a Survey>,
    /// `--memory`.
    pub memory: usize,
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
    transposed: Transposed,
}

impl<'a> Transformer<'a> {
    /// Collective. The transforms are kept at `bins` only.
    pub fn new(team: &'a Team, welch: Welch<'a>, bins: Range<usize>) -> Result<Self> {
        let length = welch.segments.length;
        let transposed = Transposed::new(team, welch.columns[team.share(welch.columns.len())].into())?;
        Ok(Self { team, welch, bins, fourier: Fourier::new(length), window: hann(length), transposed })
    }

    /// How many segments fit in `bytes` at once.
    pub fn segments_within(&self, bytes: usize) -> usize {
        let Welch { columns, segments, .. } = self.welch;
        bytes / bytes_a_segment(columns.len(), segments.length, self.bins.len(), self.team.size())
    }

    /// How many of those to transform at once; at least one.
    pub fn longest_wave(&self, bytes: usize) -> usize {
        let values = self.welch.columns.len().div_ceil(self.team.size()) * self.welch.segments.length;
        self.segments_within(bytes).min(VALUES_A_WAVE / values).max(1)
    }

    /// Collective. Reads the frames of `segments`, and calls `tick` only if the job is to stop.
    pub fn read(
        &mut self,
        stage: &mut Stage,
        segments: &[Segment],
        tick: impl FnMut(&mut Stage) -> Result<()>,
    ) -> Result<()> {
        self.transposed.advance(stage, self.welch.series, Segments::span(segments), tick)
    }

    /// Collective. Of the `segments` just read. `wanted` is ascending, and differs from rank to rank. `power` has a
    /// row for each signal that this rank owns, and gains |X|² at as many frequencies as it has.
    pub fn transform(
        &self,
        segments: &[Segment],
        wanted: &[usize],
        power: &mut [Vec<f64>],
    ) -> Result<Transforms> {
        let (team, owned) = (self.team, self.team.share(self.welch.columns.len()));
        let one = |space: &mut Workspace, (place, power): (usize, &mut Vec<f64>)| {
            self.transform_signal(place, self.welch.columns[owned.start + place], segments, space, power)
        };
        let mut mine: Vec<Vec<Lanes>> =
            power.par_iter_mut().enumerate().map_init(|| self.fourier.workspace(), one).collect();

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
        column: usize,
        segments: &[Segment],
        space: &mut Workspace,
        power: &mut [f64],
    ) -> Vec<Lanes> {
        let mut transforms = vec![Lanes::default(); self.bins.len().div_ceil(LANES) * segments.len()];
        for (at, segment) in segments.iter().enumerate() {
            let series = self.transposed.series(place, &segment.frames);
            let level = match self.welch.run_means {
                Some(survey) => {
                    survey.extents[&segment.run][column].sum
                        / self.welch.series.run_lengths()[segment.run] as f64
                }
                None => mean(series),
            };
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
