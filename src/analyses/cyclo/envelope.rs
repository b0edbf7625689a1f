//! The spectra of signals and of their products, for the data and for stationary copies of it.
//!
//! With F[x](f) = Σ x(t) e^(−2πift) / T, the power is 2|F[x](f)|², and the cyclostationary envelope
//! spectrum of a pair is 2|F[xy − mean(xy)](2f)|. A signal's own CSES is that of the pair with itself.

use std::f64::consts::TAU;

use rand::RngExt;

use super::shuffle::Kicks;
use crate::numerics::random::stream;
use crate::numerics::spectra::{Complex, Fourier, Workspace, mean};

/// One segment of some signals, less their means, in time and in frequency.
pub struct Stretch {
    series: Vec<Vec<f64>>,
    spectra: Vec<Vec<Complex>>,
    kicks: Vec<Kicks>,
}

impl Stretch {
    pub fn new<'a>(fourier: &Fourier, signals: impl Iterator<Item = &'a [f64]>) -> Self {
        let centred = |signal: &[f64]| {
            let mean = mean(signal);
            signal.iter().map(|value| value - mean).collect()
        };
        let series: Vec<Vec<f64>> = signals.map(centred).collect();
        let mut space = fourier.workspace();
        let transform = |series: &Vec<f64>| {
            space.series.copy_from_slice(series);
            fourier.forward(&mut space);
            space.spectrum[0] = Complex::ZERO;
            space.spectrum.iter().map(|value| value / series.len() as f64).collect()
        };
        let spectra = series.iter().map(transform).collect();
        let kicks = series.iter().map(|series| Kicks::new(fourier, &mut space, series)).collect();
        Self { series, spectra, kicks }
    }

    pub fn series(&self) -> &[Vec<f64>] {
        &self.series
    }

    pub fn add_power(&self, signal: usize, sum: &mut [f64]) {
        sum.iter_mut().zip(&self.spectra[signal]).for_each(|(sum, value)| *sum += 2.0 * value.norm_sqr());
    }

    /// Fills `copies` with stationary signals that have the same colour and the same tails.
    pub fn shuffle(&self, fourier: &Fourier, space: &mut Workspace, order: &[u32], copies: &mut [Vec<f64>]) {
        self.kicks.iter().zip(copies).for_each(|(kicks, copy)| kicks.replay(fourier, space, order, copy));
    }

    /// Fills `copies` with stationary signals that have the same power spectra and cross-spectra.
    pub fn randomise(
        &self,
        fourier: &Fourier,
        space: &mut Workspace,
        turns: &[Complex],
        copies: &mut [Vec<f64>],
    ) {
        for (spectrum, copy) in self.spectra.iter().zip(copies) {
            for ((turned, value), turn) in space.spectrum.iter_mut().zip(spectrum).zip(turns) {
                *turned = value * turn;
            }
            fourier.inverse(space);
            std::mem::swap(copy, &mut space.series);
        }
    }
}

/// A random rotation for each frequency, which is the same for all signals.
pub fn random_turns(seed: u64, copy: usize, segment: usize, length: usize) -> Vec<Complex> {
    let mut random = stream(seed, "cyclo phases", &[copy, segment]);
    let mut turns: Vec<_> = (0..=length / 2).map(|_| Complex::cis(TAU * random.random::<f64>())).collect();
    if length.is_multiple_of(2) {
        // The Nyquist term is real, so only its sign can change.
        turns[length / 2] = turns[length / 2].re.signum().into();
    }
    turns
}

/// Adds the envelope spectrum of `x` and `y` to `sum`. Its frequencies are half those of the power.
pub fn add_envelope(fourier: &Fourier, space: &mut Workspace, x: &[f64], y: &[f64], sum: &mut [f64]) {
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
        let mut power = vec![0.0; signal.len() / 2 + 1];
        Stretch::new(&Fourier::new(signal.len()), [signal].into_iter()).add_power(0, &mut power);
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

    #[test]
    fn copies_are_new_signals_with_the_same_cross_spectra() {
        for length in [64, 61] {
            let noise: Vec<f64> =
                stream(2, "test", &[]).sample_iter(StandardNormal).take(2 * length).collect();
            let fourier = Fourier::new(length);
            let data = Stretch::new(&fourier, noise.chunks(length));
            let mut copies = vec![vec![0.0; length]; 2];
            data.randomise(&fourier, &mut fourier.workspace(), &random_turns(0, 0, 0, length), &mut copies);
            assert!(copies[0].iter().zip(&data.series[0]).any(|(copy, value)| (copy - value).abs() > 0.5));
            let copy = Stretch::new(&fourier, copies.iter().map(Vec::as_slice));
            let cross = |of: &Stretch, bin: usize| of.spectra[0][bin].conj() * of.spectra[1][bin];
            assert!((0..=length / 2).all(|bin| (cross(&data, bin) - cross(&copy, bin)).norm() < 1e-14));
        }
    }
}
