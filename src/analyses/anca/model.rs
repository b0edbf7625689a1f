//! All that was found.

use ndarray::{Array2, ArrayView1, ArrayView2, s};

use super::chance::Chance;
use super::events::{Detector, Events};
use super::modes::Modes;
use super::params::{Decomposition, Params};
use super::profile::{Profile, Summary};
use super::scatter::Scatter;
use super::second_order::{Sd2, Td2, Whitened};
use super::signals::Signals;
use super::stretches::Event;
use super::structures::ShownStructures;
use super::substates::Substates;
use crate::error::{Result, bad_input};
use crate::numerics::kmeans::nearest_centres;
use crate::numerics::linalg::product;
use crate::series::Series;
use crate::store::Spool;
use crate::units::listed;

/// Tails, events, modes and substates. Frames are counted through all runs.
pub struct Model {
    pub(super) params: Params,
    pub(super) signals: Signals,
    pub(super) detector: Detector,
    pub(super) profile: Profile,
    pub(super) events: Events,
    pub(super) chance: Chance,
    pub(super) storyboard: Vec<Event>,
    pub(super) scenes: Vec<[usize; 3]>,
    pub(super) sd2: Sd2,
    pub(super) whitened: Spool<f64>,
    pub(super) td2: Td2,
    /// For each decomposition.
    pub(super) modes: Vec<Modes>,
    pub(super) scatter: Scatter,
    /// Of the scatter's frames, and what they are.
    pub(super) colors: (Vec<f64>, String),
    pub(super) substates: Substates,
    pub(super) structures: Option<ShownStructures>,
}

impl Model {
    pub(super) fn residues(&self) -> impl Iterator<Item = (&String, Summary)> {
        let Signals { labels, residues, kind, .. } = &self.signals;
        labels.iter().zip(residues.iter().map(|own| self.profile.summary(own.clone(), *kind)))
    }

    /// Each residue's label and mean kurtosis. Without a topology, atoms or columns stand for residues.
    pub fn residue_kurtosis(&self) -> Vec<(&str, f64)> {
        self.residues().map(|(label, own)| (label.as_str(), own.kurtosis)).collect()
    }

    /// The frames that caused events in the kurtosis of all signals together.
    pub fn event_frames(&self) -> Vec<usize> {
        self.events.of_kind(true).map(|event| event.frame).collect()
    }

    /// Modes × features: how far each feature moves for one standard deviation of the mode.
    pub fn motions(&self, modes: Decomposition) -> ArrayView2<'_, f64> {
        self.modes[modes as usize].motions.view()
    }

    /// Of each mode; a Gaussian has 3.
    pub fn kurtosis(&self, modes: Decomposition) -> ArrayView1<'_, f64> {
        self.modes[modes as usize].kurtosis.column(0)
    }

    /// The substate of each fitted frame, from 0 for the most populated.
    pub fn substates(&self) -> &[usize] {
        &self.substates.labels
    }

    /// Frames × modes, in standard deviations of the fitted frames. `series` must give the features that were
    /// fitted. Positions are superposed on the model's reference.
    pub fn project(&self, series: &Series, modes: Decomposition) -> Result<Array2<f64>> {
        let (Signals { mut features, .. }, own) =
            (Signals::new(series, self.params.features)?, &self.signals.features);
        if features.names() != own.names() || features.is_table() != own.is_table() {
            let [fitted, given] = [own.names(), features.names()].map(listed);
            return Err(bad_input!(
                "the model was fitted on {fitted}, not on {given}. Give the same atoms or columns"
            ));
        }
        if let Some(reference) = own.reference() {
            features = features.superposed_on(reference.clone());
        }
        let (white, rotation) =
            (Whitened::new(&features, &self.sd2, 0), &self.modes[modes as usize].rotation);
        let mut all = Array2::zeros((features.frames(), white.modes()));
        for block in features.blocks() {
            all.slice_mut(s![block.clone(), ..]).assign(&product(white.rows(block)?.view(), rotation.view()));
        }
        Ok(all)
    }

    /// The nearest substate for each frame of a series that [`Model::project`] takes.
    pub fn label(&self, series: &Series) -> Result<Vec<usize>> {
        let projection = self.project(series, self.params.substate_modes)?;
        Ok(nearest_centres(projection.slice(s![.., ..self.scatter.leading]), self.substates.centres.view()))
    }
}
