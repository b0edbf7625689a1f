//! Stationary copies that keep a signal's heavy tails as well as its colour.
//!
//! Phase-randomised copies are Gaussian. A stationary resonance that is struck by rare large kicks rings in
//! bursts, which they lack, and would be marked most of the time. So the kicks are recovered with an
//! autoregressive model, put in a random order, and passed through that model again.

use rand::seq::SliceRandom;

use crate::numerics::random::stream;
use crate::numerics::spectra::{Complex, Fourier, Workspace};

const HIGHEST_ORDER: usize = 24;
const FRAMES_A_COEFFICIENT: usize = 32;
/// The model stops growing before its kicks fall below this share of the signal's variance.
const LEAST_RESIDUE: f64 = 1e-10;

/// One segment of a signal, as white kicks and the filter that colours them.
pub struct Kicks {
    kicks: Vec<f64>,
    response: Vec<Complex>,
}

/// Burg's method: the whitening filter of `series`, and what that filter leaves of it.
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

impl Kicks {
    pub fn new(fourier: &Fourier, space: &mut Workspace, series: &[f64]) -> Self {
        let (filter, mut kicks) = whiten(series);
        // The first few frames have no past to be predicted from, so later kicks stand in for theirs.
        kicks.extend_from_within(..series.len() - kicks.len());
        kicks.rotate_right(filter.len() - 1);
        space.series.fill(0.0);
        space.series[..filter.len()].copy_from_slice(&filter);
        fourier.forward(space);
        let mut response: Vec<Complex> =
            space.spectrum.iter().map(|value| value.inv() / series.len() as f64).collect();
        response[0] = Complex::ZERO;
        Self { kicks, response }
    }

    /// Makes `copy` the signal that these kicks would have driven, had they come in `order`.
    pub fn replay(&self, fourier: &Fourier, space: &mut Workspace, order: &[u32], copy: &mut Vec<f64>) {
        space.series.iter_mut().zip(order).for_each(|(kick, &from)| *kick = self.kicks[from as usize]);
        fourier.forward(space);
        space.spectrum.iter_mut().zip(&self.response).for_each(|(value, response)| *value *= response);
        fourier.inverse(space);
        std::mem::swap(copy, &mut space.series);
    }
}

/// The same for all signals, so that kicks which came together stay together.
pub fn random_order(seed: u64, copy: usize, segment: usize, length: usize) -> Vec<u32> {
    let mut order: Vec<u32> = (0..length as u32).collect();
    order.shuffle(&mut stream(seed, "cyclo order", &[copy, segment]));
    order
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn a_planted_resonance_is_recovered_and_replayed() {
        let mut series = vec![0.0; 2];
        for kick in stream(0, "test", &[]).sample_iter::<f64, _>(StandardNormal).take(19_998) {
            series.push(1.2 * series[series.len() - 1] - 0.8 * series[series.len() - 2] + kick);
        }
        let planted = [1.0, -1.2, 0.8].into_iter().chain(std::iter::repeat(0.0));
        assert!(whiten(&series).0.iter().zip(planted).all(|(found, planted)| (found - planted).abs() < 0.05));

        let fourier = Fourier::new(series.len());
        let (mut space, mut copy) = (fourier.workspace(), vec![0.0; series.len()]);
        let unshuffled: Vec<u32> = (0..20_000).collect();
        Kicks::new(&fourier, &mut space, &series).replay(&fourier, &mut space, &unshuffled, &mut copy);
        assert!(copy.iter().zip(&series).skip(300).all(|(copy, value)| (copy - value).abs() < 0.05));
    }
}
