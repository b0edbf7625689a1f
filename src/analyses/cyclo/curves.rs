//! The spectra of a few signals and of their products, averaged over segments, and those of their surrogates.
//!
//! With F[x](f) = Σ x(t) e^(−2πift) / T, the power is 2|F[x](f)|², and the cyclostationary envelope
//! spectrum of a pair is 2|F[xy − mean(xy)](2f)|. A signal's own CSES is that of the pair with itself.

use std::ops::Range;

use ndarray::Array2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::fraction::{NullDistribution, Smoothed, similarity};
use super::setup::Setup;
use crate::numerics::random::stream;
use crate::numerics::spectra::{Fourier, Workspace, mean, running_mean};
use crate::series::{Pair, places_among, signals_of};
use crate::statistics::{Segment, SurrogateKind, Surrogates};

/// Runs are compared two by two, so only the first this many are.
pub const MOST_RUNS_COMPARED: usize = 100;
/// In the order of a [`NullDistribution`], each with the name of its random streams.
const KINDS: [(SurrogateKind, &str); 2] =
    [(SurrogateKind::PhaseRandomised, "cyclo phases"), (SurrogateKind::ShuffledResiduals, "cyclo order")];

/// What is known of a pair, which may be of a signal with itself.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Curve {
    pub envelope: Vec<f64>,
    pub null: NullDistribution,
    /// These three are empty but for a single signal. The similarities are runs × runs.
    pub power: Vec<f64>,
    pub similarity: Array2<f64>,
    pub power_similarity: Array2<f64>,
}

/// Pairs that share the surrogates of their signals. A pair's bits do not depend on the others.
pub struct Batch<'a> {
    setup: &'a Setup,
    fourier: &'a Fourier,
    /// By the places of their signals in a segment.
    pairs: Vec<Pair>,
    /// Each segment's signals, less their means.
    segments: Vec<Vec<Vec<f64>>>,
}

impl<'a> Batch<'a> {
    pub fn new<'s>(
        setup: &'a Setup,
        fourier: &'a Fourier,
        pairs: &[Pair],
        series: impl Fn(usize, &Segment) -> &'s [f64] + Sync,
    ) -> Self {
        let centred = |values: &[f64]| {
            let mean = mean(values);
            values.iter().map(|value| value - mean).collect()
        };
        let signals = signals_of(pairs);
        let of_segment = |segment| signals.iter().map(|&signal| centred(series(signal, segment))).collect();
        let segments = setup.segments.list.par_iter().map(of_segment).collect();
        Self { setup, fourier, pairs: places_among(&signals, pairs), segments }
    }

    /// Of a batch of so many pairs, with its surrogates and the buffers of all threads.
    pub fn bytes(setup: &Setup, pairs: usize) -> usize {
        let (length, signals) = (setup.segments.length, setup.signals.width().min(2 * pairs));
        let values = signals * length * setup.segments.list.len();
        // A copy of each signal, a sum for each pair, the random draw and the running means.
        let a_thread = size_of::<f64>() * length * (signals + pairs / 2 + 3) + Fourier::bytes(length);
        size_of::<f64>() * values + Surrogates::bytes(values) + a_thread * rayon::current_num_threads()
    }

    /// One for each pair, without surrogates.
    pub fn curves(&self) -> Vec<Curve> {
        let of_pair = |space: &mut Workspace, &[x, y]: &Pair| {
            let (envelope, by_run) =
                self.average(|signals, sum| add_envelope(self.fourier, space, &signals[x], &signals[y], sum));
            let mut curve = Curve { envelope, ..Curve::default() };
            if x == y {
                let (power, power_by_run) =
                    self.average(|signals, sum| add_power(self.fourier, space, &signals[x], sum));
                curve.power = power;
                [curve.similarity, curve.power_similarity] =
                    [by_run, power_by_run].map(|runs| self.compare(&runs));
            }
            curve
        };
        self.pairs.par_iter().map_init(|| self.fourier.workspace(), of_pair).collect()
    }

    /// The mean over all segments of what `add` adds, and its sum over each of the runs that are compared.
    fn average(&self, mut add: impl FnMut(&[Vec<f64>], &mut [f64])) -> (Vec<f64>, Vec<Vec<f64>>) {
        let (mut mean, mut by_run) = (vec![0.0; self.setup.segments.bins()], Vec::new());
        let mut segments = self.segments.iter();
        for run in self.setup.segments.by_run() {
            let mut sum = vec![0.0; mean.len()];
            segments.by_ref().take(run.len()).for_each(|signals| add(signals, &mut sum));
            mean.iter_mut().zip(&sum).for_each(|(mean, sum)| *mean += sum / self.segments.len() as f64);
            by_run.extend((by_run.len() < MOST_RUNS_COMPARED).then_some(sum));
        }
        (mean, by_run)
    }

    fn compare(&self, by_run: &[Vec<f64>]) -> Array2<f64> {
        let smoothed: Vec<_> =
            by_run.iter().map(|spectrum| running_mean(spectrum, self.setup.smoothing)).collect();
        Array2::from_shape_fn([smoothed.len(); 2], |(a, b)| similarity(&smoothed[a], &smoothed[b]))
    }

    /// What the copies of one `kind` are drawn from, for each segment.
    pub fn surrogates(&self, kind: usize) -> Vec<Surrogates> {
        self.segments
            .par_iter()
            .map(|signals| Surrogates::new(KINDS[kind].0, self.fourier, signals))
            .collect()
    }

    /// For each of `copies`, each pair's largest K, measured from that copy's own baseline.
    pub fn largest_fractions(
        &self,
        from: &[Surrogates],
        kind: usize,
        seed: u64,
        copies: Range<usize>,
    ) -> Vec<Vec<f64>> {
        let &Self { setup: Setup { segments, smoothing, .. }, fourier, .. } = self;
        // Allocating these for each copy would take a quarter of the time of short segments.
        let buffers = || {
            let signals = vec![vec![0.0; segments.length]; self.segments[0].len()];
            (fourier.workspace(), signals, vec![vec![0.0; segments.bins()]; self.pairs.len()])
        };
        let fractions = copies.into_par_iter().map_init(buffers, |(space, signals, sums), copy| {
            sums.iter_mut().for_each(|sum| sum.fill(0.0));
            for (segment, surrogates) in from.iter().enumerate() {
                surrogates.draw(&mut stream(seed, KINDS[kind].1, &[copy, segment]), fourier, space, signals);
                for (&[x, y], sum) in self.pairs.iter().zip(&mut *sums) {
                    add_envelope(fourier, space, &signals[x], &signals[y], sum);
                }
            }
            // K is a ratio, so the sums need not become means.
            sums.iter().map(|sum| Smoothed::new(sum, *smoothing).largest_fraction()).collect()
        });
        fractions.collect()
    }
}

fn add_power(fourier: &Fourier, space: &mut Workspace, x: &[f64], sum: &mut [f64]) {
    sum.iter_mut()
        .zip(fourier.coefficients(space, x))
        .for_each(|(sum, value)| *sum += 2.0 * value.norm_sqr());
}

/// Adds the envelope spectrum of `x` and `y` to `sum`. Its frequencies are half those of the power.
fn add_envelope(fourier: &Fourier, space: &mut Workspace, x: &[f64], y: &[f64], sum: &mut [f64]) {
    space.series.iter_mut().zip(x.iter().zip(y)).for_each(|(product, (x, y))| *product = x * y);
    fourier.forward(space);
    let scale = 2.0 / x.len() as f64;
    // The product's mean lies wholly at zero frequency.
    for (sum, value) in sum[1..].iter_mut().zip(&space.spectrum[1..]) {
        *sum += scale * value.norm_sqr().sqrt();
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;

    /// 200 ps at 400 frames a picosecond.
    const LENGTH: usize = 80_000;
    const PS: f64 = 200.0;

    fn sine(frequency: f64) -> Vec<f64> {
        (0..LENGTH).map(|t| (TAU * frequency * PS * t as f64 / LENGTH as f64).sin()).collect()
    }

    /// The envelope spectrum is the given heights at the given frequencies, and noise elsewhere.
    fn assert_peaks(x: &[f64], y: &[f64], peaks: &[(f64, f64)]) {
        let fourier = Fourier::new(LENGTH);
        let mut spectrum = vec![0.0; LENGTH / 2 + 1];
        add_envelope(&fourier, &mut fourier.workspace(), x, y, &mut spectrum);
        for &(frequency, height) in peaks {
            let found = std::mem::take(&mut spectrum[(2.0 * frequency * PS) as usize]);
            assert!((found - height).abs() < 0.03, "{found} at {frequency}");
        }
        assert!(spectrum.iter().all(|&rest| rest < 0.04));
    }

    fn power(signal: &[f64]) -> Vec<f64> {
        let (fourier, mut power) = (Fourier::new(LENGTH), vec![0.0; LENGTH / 2 + 1]);
        add_power(&fourier, &mut fourier.workspace(), signal, &mut power);
        power
    }

    #[test]
    fn modulated_noise_has_the_known_peaks_and_none_in_its_power() {
        let noise: Vec<f64> = stream(1, "test", &[]).sample_iter(StandardNormal).take(LENGTH).collect();
        let modulated = |frequency| noise.iter().zip(sine(frequency)).map(|(n, s)| n * s).collect::<Vec<_>>();
        let (x, y) = (modulated(2.0), modulated(3.0));
        assert!(power(&x).iter().all(|&power| power < 20.0 / LENGTH as f64));
        assert_peaks(&x, &x, &[(2.0, 0.5)]);
        assert_peaks(&x, &noise, &[(1.0, 1.0)]);
        assert_peaks(&x, &y, &[(0.5, 0.5), (2.5, 0.5)]);
    }

    #[test]
    fn a_sine_gives_half_its_squared_amplitude_in_both_spectra() {
        let wave: Vec<f64> = sine(7.0).iter().map(|value| 3.0 * value).collect();
        assert!((power(&wave)[1400] - 4.5).abs() < 1e-9);
        assert_peaks(&wave, &wave, &[(7.0, 4.5)]);
    }
}
