//! How each pair's output follows its input.

use ndarray::{Array1, Array2};

use super::Params;
use super::band::BandMeans;
use super::curves::{COHERENCE, Curves, GAIN, PHASE};
use super::grid::Grid;
use super::network::Network;
use super::requests::Request;
use crate::error::{Result, bad_input};
use crate::series::Series;

/// The coherence, gain and phase of each pair.
pub struct Model {
    pub(super) params: Params,
    pub(super) requests: Vec<Request>,
    pub(super) signals: Series,
    pub(super) grid: Grid,
    pub(super) network: Network,
    pub(super) power: Array2<f64>,
    pub(super) curves: Curves,
    pub(super) is_large: bool,
    /// These two have an entry for each pair, the distant ones too. A table has no distances.
    pub(super) means: Vec<BandMeans>,
    pub(super) distances: Vec<[f64; 2]>,
    pub(super) baseline: Option<(Array1<f64>, Array2<f64>)>,
    pub(super) bodies: Option<Vec<Vec<usize>>>,
}

impl Model {
    /// The names of each pair's input and output.
    pub fn pairs(&self) -> impl Iterator<Item = [&str; 2]> {
        (0..self.network.asked()).map(|pair| self.network.names(pair))
    }

    /// Each pair's mean coherence over the band.
    pub fn band_coherence(&self) -> Vec<f64> {
        self.means[..self.network.asked()].iter().map(|means| means.coherence).collect()
    }

    /// Those of the curves, in 1/ps.
    pub fn frequencies(&self) -> &[f64] {
        &self.grid.frequencies
    }

    /// Of one of [`Self::pairs`], at each frequency.
    pub fn coherence(&self, pair: usize) -> Result<Vec<f64>> {
        self.curve(COHERENCE, pair)
    }

    /// How much larger the output is than the input.
    pub fn gain(&self, pair: usize) -> Result<Vec<f64>> {
        self.curve(GAIN, pair)
    }

    /// In radians; negative if the output lags.
    pub fn phase(&self, pair: usize) -> Result<Vec<f64>> {
        self.curve(PHASE, pair)
    }

    fn curve(&self, curve: usize, pair: usize) -> Result<Vec<f64>> {
        if pair >= self.network.asked() {
            return Err(bad_input!("there is no pair {pair}. Give an index below {}", self.network.asked()));
        }
        Ok(self.curves.read(curve, pair..pair + 1)?.into_iter().collect())
    }
}
