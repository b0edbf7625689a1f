//! How each pair's output follows its input.

use ndarray::Array2;

use super::Params;
use super::band::BandMeans;
use super::curves::{COHERENCE, Curves, GAIN, PHASE};
use super::distant::Baseline;
use super::grid::Grid;
use super::network::Network;
use crate::error::{Result, bad_input};
use crate::series::Series;

/// The coherence, gain and phase of each pair.
pub struct Model {
    pub(super) params: Params,
    pub(super) signals: Series,
    pub(super) grid: Grid,
    pub(super) network: Network,
    pub(super) power: Array2<f64>,
    pub(super) curves: Curves,
    /// These two have an entry for each pair, the distant ones too. A table has no distances,
    /// which are a mean and a variance.
    pub(super) means: Vec<BandMeans>,
    pub(super) distances: Vec<[f64; 2]>,
    pub(super) baseline: Option<Baseline>,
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

    /// The coherence, gain and phase of one of [`Self::pairs`]. The phase is in radians, and negative if the output lags.
    pub fn curves(&self, pair: usize) -> Result<[Vec<f64>; 3]> {
        if pair >= self.network.asked() {
            return Err(bad_input!("there is no pair {pair}. Give an index below {}", self.network.asked()));
        }
        let read = |curve| self.curves.read(curve, pair..pair + 1).map(Vec::from_iter);
        Ok([read(COHERENCE)?, read(GAIN)?, read(PHASE)?])
    }
}
