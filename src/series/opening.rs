//! Making a series of files, or of other series.

use std::sync::Arc;

use super::features::Features;
use super::frames::Frames;
use super::measured::Measured;
use super::{Column, Ensemble, Input, Series};
use crate::error::{Result, bad_input};
use crate::parallel::Team;

impl Series {
    /// Opens trajectories or tables, and indexes their frames.
    pub fn open(input: &Input) -> Result<Self> {
        Self::of_ensemble(Ensemble::open(input, &Team::alone())?)
    }

    /// The runs of several series, end to end. Each keeps its own topology: the residues that they select pair
    /// off in order, and atoms by their names. Results name them as the first series does.
    pub fn join(parts: &[Self]) -> Result<Self> {
        let mut frames =
            Frames::new(parts.iter().flat_map(|part| part.ensembles().iter().cloned()).collect())?;
        frames.columns.clone_from(&parts[0].measured.frames.columns);
        if parts.iter().any(|part| part.weights().is_some()) {
            let weights: Option<Vec<&[f64]>> = parts.iter().map(Self::weights).collect();
            let weights = weights
                .ok_or_else(|| bad_input!("some of the series have weights. Give them to all or to none"))?;
            frames.weights = Some(weights.concat());
        }
        Self::as_stored(frames)
    }

    /// Names the columns of tables or arrays, and says which are periodic.
    pub fn with_columns(self, columns: Vec<Column>) -> Result<Self> {
        let stored = self.measured.frames.columns.len();
        if !self.is_table() || columns.len() != stored {
            return Err(bad_input!(
                "{} columns were described, and the series has {stored} that can be",
                columns.len()
            ));
        }
        if let Some(odd) = columns
            .iter()
            .find(|column| column.period.is_some_and(|period| !period.is_normal() || period < 0.0))
        {
            return Err(bad_input!(
                "the period of {} is not above zero. Correct it, or leave it out",
                odd.name
            ));
        }
        Self::as_stored(Frames { columns, ..(*self.measured.frames).clone() })
    }

    /// Gives each frame a weight, as for a biased run. An analysis that cannot use weights refuses them.
    pub fn with_weights(self, weights: Vec<f64>) -> Result<Self> {
        if weights.len() != self.frames() {
            return Err(bad_input!(
                "there are {} weights for {} frames. Give one for each",
                weights.len(),
                self.frames()
            ));
        }
        if let Some(frame) = weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
            return Err(bad_input!(
                "the weight of {} is {}. Give finite weights of 0 or more",
                self.origin(frame),
                weights[frame]
            ));
        }
        if weights.iter().all(|&weight| weight == 0.0) {
            return Err(bad_input!("all weights are 0. Give some frame a weight"));
        }
        Self::as_stored(Frames { weights: Some(weights), ..(*self.measured.frames).clone() })
    }

    pub(crate) fn of_ensemble(ensemble: Ensemble) -> Result<Self> {
        Self::as_stored(Frames::new(vec![Arc::new(ensemble)])?)
    }

    /// With the tables' columns, or the selected atoms' positions.
    fn as_stored(frames: Frames) -> Result<Self> {
        let features = match frames.first().is_table() {
            true => Features::Columns((0..frames.columns.len()).collect()),
            false => Features::Positions(frames.first().select("all")?),
        };
        Ok(Self::of_measured(Measured::new(Arc::new(frames), features)))
    }

    /// With only the frames that hold forces. A TRR may have forces less often than positions.
    pub(crate) fn where_forces_are(&self) -> Result<Self> {
        if self.is_table() {
            return Ok(self.clone());
        }
        let ensembles = self.ensembles().iter().map(|ensemble| ensemble.where_forces_are().map(Arc::new));
        Self::as_stored(Frames::new(ensembles.collect::<Result<_>>()?)?)
    }
}
