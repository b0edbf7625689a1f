//! A fitted ISOMAP.

use ndarray::{Array2, ArrayView2};

use crate::kinetics::free_energy::FreeEnergyMap;
use crate::kinetics::interpretation::Interpretation;

/// Every frame's place on the map.
pub struct Model {
    /// That of the features, and so of lengths on the map.
    pub(super) unit: String,
    pub(super) landmarks: Vec<usize>,
    /// Of all the scanned axes, like the residual variance.
    pub(super) eigenvalues: Vec<f64>,
    pub(super) embedding: Array2<f64>,
    pub(super) residual_variance: Vec<f64>,
    /// The frames that the residual variance was tested from; empty if it was the landmarks.
    pub(super) held_out: Vec<usize>,
    pub(super) free_energy: FreeEnergyMap,
    pub(super) interpretation: Interpretation,
}

impl Model {
    /// Frames × axes, in the features' unit.
    pub fn embedding(&self) -> ArrayView2<'_, f64> {
        self.embedding.view()
    }

    /// The share of the variance in path length that is left unexplained by 1, 2 and more axes.
    pub fn residual_variance(&self) -> &[f64] {
        &self.residual_variance
    }

    /// In kJ/mol, by even bins over the range of the first axis, and then of the second. Infinite where empty.
    pub fn free_energy(&self) -> ArrayView2<'_, f64> {
        self.free_energy.energy.view()
    }
}
