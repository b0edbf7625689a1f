//! The spectra, and where they stand out from their surrogates.

use ndarray::Array2;

use super::curves::Curve;
use super::setup::Setup;
use super::significance::{Peak, Significance};

/// The cyclostationary envelope spectra (CSES) of the signals and of the chosen pairs.
pub struct Model {
    pub(super) setup: Setup,
    /// These two have an entry for each of the setup's pairs.
    pub(super) curves: Vec<Curve>,
    pub(super) tests: Vec<Significance>,
    pub(super) ramachandran: Option<Array2<u64>>,
}

impl Model {
    /// The names of the signals.
    pub fn signals(&self) -> &[String] {
        self.setup.signals.names()
    }

    /// Those of the envelope spectra, in 1/ps.
    pub fn frequencies(&self) -> Vec<f64> {
        self.setup.frequencies()
    }

    /// Each curve's two signals, and its unsmoothed spectrum. First comes each signal with itself.
    pub fn spectra(&self) -> impl Iterator<Item = ([usize; 2], &[f64])> {
        self.setup.pairs.iter().zip(&self.curves).map(|(&pair, curve)| (pair, &curve.envelope[..]))
    }

    /// The two signals and the frequency of each peak, the farthest above its band first, and the slow ones last.
    pub fn peaks(&self) -> impl Iterator<Item = ([usize; 2], f64)> + '_ {
        let frequencies = self.frequencies();
        self.ranked_peaks()
            .into_iter()
            .map(move |(curve, peak)| (self.setup.pairs[curve], frequencies[peak.top]))
    }

    /// Every peak with its curve.
    pub(super) fn ranked_peaks(&self) -> Vec<(usize, &Peak)> {
        let of_curve = |curve: usize| self.tests[curve].peaks.iter().map(move |peak| (curve, peak));
        let mut peaks: Vec<_> = (0..self.tests.len()).flat_map(of_curve).collect();
        let excess = |&(curve, peak): &(usize, &Peak)| peak.fraction - self.tests[curve].band;
        peaks.sort_by(|a, b| a.1.is_slow.cmp(&b.1.is_slow).then(excess(b).total_cmp(&excess(a))));
        peaks
    }
}
