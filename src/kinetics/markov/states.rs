//! The frames in their microstates and metastable states, and the reasons to doubt those.

use ndarray::Array2;

use super::microstates::assign;
use super::model::{MarkovModel, Modes, timescale};
use super::params::StateParams;
use super::pcca::Macrostates;
use super::projection::Projection;
use super::simplex::MOST_STEPS;
use crate::error::Result;
use crate::kinetics::features::FeatureSet;
use crate::parameters::Auto;
use crate::series::Timeline;
use crate::units::{counted, percent, simulated_time, thousands};

/// The share of the population that the model may move away from where the frames are, without a warning.
const FAR_FROM_EQUILIBRIUM: f64 = 0.5;

pub struct States {
    /// Microstates × slow coordinates.
    pub centres: Array2<f64>,
    /// Each frame's microstate.
    pub labels: Vec<u32>,
    pub model: MarkovModel,
    pub macrostates: Macrostates,
    pub warnings: Vec<String>,
}

impl States {
    /// A frame's labels and weight, with their copies.
    pub const BYTES_PER_FRAME: usize = 48;

    /// The microstates fall into so many strongly connected `sets`, and `sought` macrostates were looked for.
    pub(super) fn warn_of_shortfalls(&mut self, params: &StateParams, sets: usize, sought: usize) {
        let Self { centres, labels, model, macrostates, warnings } = self;
        if centres.nrows() < params.microstates {
            let distinct = counted(centres.nrows(), "distinct frame");
            warnings.push(format!("There are only {distinct}, so as many microstates."));
        }
        if sets > 1 {
            let outside = labels.iter().filter(|&&label| model.row_of(label as usize).is_none()).count();
            warnings.push(format!(
                "The count matrix is disconnected: the microstates fall into {} sets that do not all lead \
                 to each other and back. The model covers the largest, with {} of {} microstates, and \
                 leaves out {} ({}). To join them, sample more, or use fewer --microstates or a shorter \
                 --lag.",
                thousands(sets),
                thousands(model.states()),
                thousands(centres.nrows()),
                counted(outside, "frame"),
                percent(outside as f64 / labels.len() as f64)
            ));
        }
        let found = macrostates.count();
        if found < sought {
            warnings.push(format!(
                "The model has only {found} microstates, too few for the {sought} metastable states sought."
            ));
        } else if params.macrostates == Auto::Auto && sought == 1 {
            warnings.push(
                "No process is slower than the lag, so all frames form one state. Try a shorter --lag."
                    .into(),
            );
        }
        if !macrostates.converged {
            warnings.push(format!(
                "PCCA+ did not converge in {} steps, so the borders between the {found} metastable states \
                 may not be the best. Ask for fewer --macrostates.",
                thousands(MOST_STEPS)
            ));
        }
    }

    pub(super) fn warn_of_poor_sampling(&mut self, modes: &Modes, lag: usize, dt: f64) {
        let frames = self.labels.len() as f64;
        let moved: f64 = self.frame_weights().iter().map(|weight| (weight - 1.0 / frames).max(0.0)).sum();
        if moved > FAR_FROM_EQUILIBRIUM {
            self.warnings.push(format!(
                "The model's equilibrium is far from what was sampled: {} of its population lies where the \
                 frames do not. This happens when runs enter a state and end before they leave it. Do not \
                 rely on the populations or rates without more sampling.",
                percent(moved)
            ));
        }
        if timescale(modes.eigenvalues[0].max(0.0), lag as f64) > frames {
            self.warnings.push(format!(
                "The model's slowest timescale is longer than all runs together ({}), so it is an \
                 extrapolation.",
                simulated_time(frames * dt)
            ));
        }
    }

    /// `None` outside the model.
    pub fn macrostate_of(&self, microstate: u32) -> Option<usize> {
        self.model.row_of(microstate as usize).map(|row| self.macrostates.assignments[row])
    }

    /// Each frame's macrostate.
    pub fn of_frames(&self) -> impl Iterator<Item = Option<usize>> {
        self.labels.iter().map(|&label| self.macrostate_of(label))
    }

    /// The microstate of each frame of other features.
    pub fn assign(&self, projection: &Projection, features: &FeatureSet) -> Result<Vec<u32>> {
        projection.of_features(features, |coordinates| assign(projection, &coordinates, &self.centres))
    }

    /// Each frame's share of the equilibrium population; 0 outside the model.
    pub fn frame_weights(&self) -> Vec<f64> {
        let mut sizes = vec![0.0; self.centres.nrows()];
        self.labels.iter().for_each(|&label| sizes[label as usize] += 1.0);
        let weight = |label: usize| {
            self.model.row_of(label).map_or(0.0, |row| self.model.stationary[row] / sizes[label])
        };
        self.labels.iter().map(|&label| weight(label as usize)).collect()
    }

    /// How many separate visits each macrostate has, seen every `lag` frames.
    pub fn visits(&self, timeline: &Timeline, lag: usize) -> Vec<usize> {
        let mut visits = vec![0; self.macrostates.count()];
        for run in timeline.runs() {
            let seen = self.labels[run].iter().step_by(lag);
            let mut path: Vec<usize> = seen.filter_map(|&label| self.macrostate_of(label)).collect();
            path.dedup();
            path.into_iter().for_each(|state| visits[state] += 1);
        }
        // Every state holds a frame, even if its only stay falls between two looks.
        visits.into_iter().map(|visits| visits.max(1)).collect()
    }
}
