//! Surrogate data: stationary copies of some signals, to test a statistic against.
//!
//! Phase-randomised surrogates are Gaussian. A stationary resonance that is struck by rare large innovations rings
//! in bursts, which they lack. So a second kind recovers the innovations, as the residuals of an autoregressive
//! model, puts them in a random order, and passes them through that model again.

use std::f64::consts::TAU;

use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use crate::numerics::random::Stream;
use crate::numerics::spectra::{Complex, Fourier, Workspace};

const HIGHEST_ORDER: usize = 24;
const FRAMES_A_COEFFICIENT: usize = 32;
/// The model stops growing before its innovations fall below this share of the signal's variance.
const LEAST_RESIDUE: f64 = 1e-10;

#[derive(Clone, Copy)]
pub enum SurrogateKind {
    /// Keeps the power spectra and the cross-spectra.
    PhaseRandomised,
    /// Keeps the colour and the heavy tails.
    ShuffledResiduals,
}

/// What surrogates are drawn from, for each signal.
pub enum Surrogates {
    Spectra(Vec<Vec<Complex>>),
    Models(Vec<Autoregression>),
}

impl Surrogates {
    /// `signals` are of one run, have no mean, and are as long as the transform.
    pub fn new(kind: SurrogateKind, fourier: &Fourier, signals: &[Vec<f64>]) -> Self {
        let (signals, space) = (signals.par_iter(), || fourier.workspace());
        match kind {
            SurrogateKind::PhaseRandomised => Self::Spectra(
                signals.map_init(space, |space, signal| fourier.coefficients(space, signal)).collect(),
            ),
            SurrogateKind::ShuffledResiduals => Self::Models(
                signals
                    .map_init(space, |space, signal| Autoregression::fit(fourier, space, signal))
                    .collect(),
            ),
        }
    }

    /// The most that either kind holds, for so many frames of all signals together.
    pub fn bytes(values: usize) -> usize {
        2 * values * size_of::<f64>()
    }

    /// Fills `copies`, which are as long as the signals. All get the same random phases, or the same order, so
    /// what came together stays together.
    pub fn draw(
        &self,
        random: &mut Stream,
        fourier: &Fourier,
        space: &mut Workspace,
        copies: &mut [Vec<f64>],
    ) {
        match self {
            Self::Spectra(spectra) => {
                let turns = random_phases(random, space.series.len());
                for (spectrum, copy) in spectra.iter().zip(copies) {
                    for ((turned, value), turn) in space.spectrum.iter_mut().zip(spectrum).zip(&turns) {
                        *turned = value * turn;
                    }
                    fourier.inverse(space);
                    std::mem::swap(copy, &mut space.series);
                }
            }
            Self::Models(models) => {
                let mut order: Vec<u32> = (0..space.series.len() as u32).collect();
                order.shuffle(random);
                models
                    .iter()
                    .zip(copies)
                    .for_each(|(model, copy)| model.replay(fourier, space, &order, copy));
            }
        }
    }
}

/// A rotation for each frequency.
fn random_phases(random: &mut Stream, length: usize) -> Vec<Complex> {
    let mut turns: Vec<_> = (0..=length / 2).map(|_| Complex::cis(TAU * random.random::<f64>())).collect();
    if length.is_multiple_of(2) {
        // The Nyquist term is real, so only its sign can change.
        turns[length / 2] = turns[length / 2].re.signum().into();
    }
    turns
}

/// A signal as white innovations, and the response of the filter that colours them.
pub struct Autoregression {
    innovations: Vec<f64>,
    response: Vec<Complex>,
}

/// Burg's method: the whitening filter of `series`, and its innovations.
fn whiten(series: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let (mut forward, mut backward) = (series.to_vec(), series.to_vec());
    let (mut filter, mut residue) = (vec![1.0], 1.0);
    for _ in 0..HIGHEST_ORDER.min(series.len() / FRAMES_A_COEFFICIENT) {
        let errors = forward[1..].iter().zip(&backward);
        let (across, own) =
            errors.fold((0.0, 0.0), |(across, own), (f, b)| (across + f * b, own + (f * f + b * b)));
        let reflection = if own > 0.0 { -2.0 * across / own } else { 0.0 };
        residue *= 1.0 - reflection * reflection;
        if residue < LEAST_RESIDUE {
            break;
        }
        forward.remove(0);
        backward.pop();
        for (f, b) in forward.iter_mut().zip(&mut backward) {
            (*f, *b) = (*f + reflection * *b, *b + reflection * *f);
        }
        filter.push(0.0);
        filter = filter
            .iter()
            .zip(filter.iter().rev())
            .map(|(own, mirrored)| own + reflection * mirrored)
            .collect();
    }
    (filter, forward)
}

impl Autoregression {
    fn fit(fourier: &Fourier, space: &mut Workspace, series: &[f64]) -> Self {
        let (filter, mut innovations) = whiten(series);
        // The first few frames have no past to be predicted from, so later ones stand in for theirs.
        innovations.extend_from_within(..series.len() - innovations.len());
        innovations.rotate_right(filter.len() - 1);
        space.series.fill(0.0);
        space.series[..filter.len()].copy_from_slice(&filter);
        fourier.forward(space);
        let mut response: Vec<Complex> =
            space.spectrum.iter().map(|value| value.inv() / series.len() as f64).collect();
        response[0] = Complex::ZERO;
        Self { innovations, response }
    }

    /// Makes `copy` the signal that these innovations would have driven, had they come in `order`.
    fn replay(&self, fourier: &Fourier, space: &mut Workspace, order: &[u32], copy: &mut Vec<f64>) {
        space
            .series
            .iter_mut()
            .zip(order)
            .for_each(|(value, &from)| *value = self.innovations[from as usize]);
        fourier.forward(space);
        space.spectrum.iter_mut().zip(&self.response).for_each(|(value, response)| *value *= response);
        fourier.inverse(space);
        std::mem::swap(copy, &mut space.series);
    }
}

#[cfg(test)]
mod tests {
    use rand_distr::StandardNormal;

    use super::*;
    use crate::numerics::random::stream;

    #[test]
    fn a_planted_resonance_is_recovered_and_replayed() {
        let mut series = vec![0.0; 2];
        for innovation in stream(0, "test", &[]).sample_iter::<f64, _>(StandardNormal).take(19_998) {
            series.push(1.2 * series[series.len() - 1] - 0.8 * series[series.len() - 2] + innovation);
        }
        let planted = [1.0, -1.2, 0.8].into_iter().chain(std::iter::repeat(0.0));
        assert!(whiten(&series).0.iter().zip(planted).all(|(found, planted)| (found - planted).abs() < 0.05));

        let fourier = Fourier::new(series.len());
        let (mut space, mut copy) = (fourier.workspace(), vec![0.0; series.len()]);
        let unshuffled: Vec<u32> = (0..20_000).collect();
        Autoregression::fit(&fourier, &mut space, &series).replay(
            &fourier,
            &mut space,
            &unshuffled,
            &mut copy,
        );
        assert!(copy.iter().zip(&series).skip(300).all(|(copy, value)| (copy - value).abs() < 0.05));
    }

    #[test]
    fn random_phases_give_new_signals_with_the_same_cross_spectra() {
        for length in [64, 61] {
            let (mut random, fourier) = (stream(2, "test", &[]), Fourier::new(length));
            let data =
                [(); 2].map(|()| (0..length).map(|_| random.sample(StandardNormal)).collect::<Vec<f64>>());
            let (mut space, mut copies) = (fourier.workspace(), data.clone());
            Surrogates::new(SurrogateKind::PhaseRandomised, &fourier, &data).draw(
                &mut random,
                &fourier,
                &mut space,
                &mut copies,
            );
            assert!(copies[0].iter().zip(&data[0]).any(|(copy, value)| (copy - value).abs() > 0.5));
            let [data, copies] =
                [data, copies].map(|both| both.map(|one| fourier.coefficients(&mut space, &one)));
            let cross = |[x, y]: &[Vec<Complex>; 2], bin: usize| x[bin].conj() * y[bin];
            assert!((0..=length / 2).all(|bin| (cross(&data, bin) - cross(&copies, bin)).norm() < 1e-14));
        }
    }
}
