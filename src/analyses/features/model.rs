//! The table of features.

use std::ops::Range;

use ndarray::Array2;

use crate::error::Result;
use crate::series::{Column, Series};
use crate::store::Spool;

/// A row of features for each frame.
pub struct Model {
    pub(super) features: Series,
    pub(super) values: Spool<f64>,
    pub(super) summary: String,
}

impl Model {
    /// Each column in turn.
    pub fn columns(&self) -> impl Iterator<Item = Column> + '_ {
        self.features.columns()
    }

    /// The number of rows. Forces may be stored in fewer frames than positions.
    pub fn frames(&self) -> usize {
        self.values.rows()
    }

    /// The rows of `frames`, which are counted through all runs.
    pub fn values(&self, frames: Range<usize>) -> Result<Array2<f64>> {
        self.values.read(frames)
    }
}
