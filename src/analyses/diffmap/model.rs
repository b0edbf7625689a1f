//! A fitted diffusion map.

use ndarray::{Array2, ArrayView2};

use super::kramers::Profile;
use super::params::Epsilon;
use super::scales::Scales;
use super::spectrum::Spectrum;
use crate::kinetics::free_energy::FreeEnergyMap;
use crate::kinetics::interpretation::Interpretation;
use crate::series::Series;

/// The diffusion coordinates of every frame.
pub struct Model {
    pub(super) features: Series,
    pub(super) epsilon: Epsilon,
    pub(super) scales: Scales,
    pub(super) spectrum: Spectrum,
    pub(super) interpretation: Interpretation,
    /// If there are two coordinates.
    pub(super) free_energy: Option<FreeEnergyMap>,
    pub(super) distances: Distances,
    /// `None` if no two frames are a known time apart.
    pub(super) dynamics: Option<Dynamics>,
}

/// Diffusion distances among some frames, and from the first frame to all.
pub struct Distances {
    pub frames: Vec<usize>,
    pub matrix: Array2<f64>,
    pub from_first: Vec<f64>,
}

/// All that depends on the order of the frames, which the map itself never sees.
pub struct Dynamics {
    /// In frames.
    pub lag: usize,
    pub autocorrelations: Vec<f64>,
    pub profile: Profile,
}

impl Model {
    /// Of the Markov matrix, descending from the trivial 1.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.spectrum.eigenvalues
    }

    /// Frames × coordinates, not scaled by their eigenvalues.
    pub fn coordinates(&self) -> ArrayView2<'_, f64> {
        self.spectrum.coordinates.view()
    }

    /// Each frame's length scale.
    pub fn scales(&self) -> &[f64] {
        &self.scales.epsilon
    }
}
