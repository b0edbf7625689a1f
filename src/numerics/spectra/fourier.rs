//! Fourier transforms of real series of one length, which may be odd or prime.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

pub type Complex = realfft::num_complex::Complex<f64>;

/// Neither direction is scaled: there and back multiplies a series by its length.
pub struct Fourier {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

/// One thread's buffers. A transform reads one of the two public ones, spoils it, and fills the other.
pub struct Workspace {
    pub series: Vec<f64>,
    pub spectrum: Vec<Complex>,
    scratch: Vec<Complex>,
}

impl Fourier {
    pub fn new(length: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        Self { forward: planner.plan_fft_forward(length), inverse: planner.plan_fft_inverse(length) }
    }

    /// Of the tables, and again of each workspace. An odd length, or a large prime factor, needs far more.
    pub fn bytes(length: usize) -> usize {
        let without = |mut rest: usize, prime: &usize| {
            while rest.is_multiple_of(*prime) {
                rest /= prime;
            }
            rest
        };
        let is_smooth = length.is_multiple_of(2) && [2, 3, 5, 7, 11].iter().fold(length, without) == 1;
        length * size_of::<Complex>() * if is_smooth { 2 } else { 8 }
    }

    /// Σ x(t) e^(−2πift) / T at each frequency, and 0 at frequency zero.
    pub fn coefficients(&self, space: &mut Workspace, series: &[f64]) -> Vec<Complex> {
        space.series.copy_from_slice(series);
        self.forward(space);
        space.spectrum[0] = Complex::ZERO;
        space.spectrum.iter().map(|value| value / series.len() as f64).collect()
    }

    pub fn workspace(&self) -> Workspace {
        let scratch = self.forward.get_scratch_len().max(self.inverse.get_scratch_len());
        Workspace {
            series: self.forward.make_input_vec(),
            spectrum: self.forward.make_output_vec(),
            scratch: vec![Complex::ZERO; scratch],
        }
    }

    pub fn forward(&self, Workspace { series, spectrum, scratch }: &mut Workspace) {
        self.forward
            .process_with_scratch(series, spectrum, scratch)
            .expect("the workspace fits its transform");
    }

    /// Ignores the imaginary parts at zero and at the Nyquist frequency, which a real series lacks.
    pub fn inverse(&self, Workspace { series, spectrum, scratch }: &mut Workspace) {
        spectrum[0].im = 0.0;
        if series.len().is_multiple_of(2) {
            spectrum[series.len() / 2].im = 0.0;
        }
        self.inverse
            .process_with_scratch(spectrum, series, scratch)
            .expect("the workspace fits its transform");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_odd_and_prime_lengths_match_the_definition_and_come_back() {
        for length in [4, 15, 64, 97, 202] {
            let series: Vec<f64> = (0..length).map(|t| ((t * t + 3 * t) % 17) as f64).collect();
            let fourier = Fourier::new(length);
            let mut space = fourier.workspace();
            space.series.copy_from_slice(&series);
            fourier.forward(&mut space);
            for (bin, fast) in space.spectrum.iter().enumerate() {
                let turn = |t: usize| Complex::cis(-std::f64::consts::TAU * (bin * t) as f64 / length as f64);
                let slow: Complex = series.iter().enumerate().map(|(t, value)| value * turn(t)).sum();
                assert!((fast - slow).norm() < 1e-9);
            }
            fourier.inverse(&mut space);
            assert!(
                space.series.iter().zip(&series).all(|(back, x)| (back / length as f64 - x).abs() < 1e-11)
            );
        }
    }
}
