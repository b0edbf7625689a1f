//! The metastable states, as far as S3D needs them.

use super::Params;
use crate::error::{Result, bad_input};
use crate::kinetics::features::{FeatureSet, FrameFeatures};
use crate::kinetics::markov::examples::{CANDIDATES, candidates, spread};
use crate::kinetics::markov::{Projection, StateFinder, States};
use crate::molecule;
use crate::series::Series;
use crate::store::Stages;
use crate::units::counted;

pub const DEFAULT_SELECTION: &str = "(protein or nucleic) and heavy";
/// By default the states are found from the distances between at most this many atoms.
const MOST_LANDMARKS: usize = 64;

pub struct MetastableStates {
    /// Each frame's state; `None` outside the Markov model.
    pub labels: Vec<Option<usize>>,
    pub populations: Vec<f64>,
    /// For each state, the frames to choose its typical one from.
    pub candidates: Vec<Vec<usize>>,
    pub warnings: Vec<String>,
    /// `None` if all frames are one state.
    pub markov: Option<(Projection, States)>,
}

/// The features that define the states.
pub fn state_features(params: &Params, series: &Series) -> Result<FeatureSet> {
    let (topology, choice) = (series.require_topology()?, params.states.features.features);
    let atoms = match &params.state_select {
        Some(selection) => molecule::select(topology, selection)?,
        None => {
            let selected = series.select(DEFAULT_SELECTION)?;
            let landmarks: Vec<_> =
                topology.residues_of(&selected).into_iter().map(|r| topology.landmark(r)).collect();
            let atoms = if landmarks.len() < 4 { selected } else { landmarks };
            spread(&atoms, if choice == FrameFeatures::Distances { MOST_LANDMARKS } else { usize::MAX })
        }
    };
    if atoms.len() < 3 {
        return Err(bad_input!(
            "--state-select matches {}, and needs at least 3",
            counted(atoms.len(), "atom")
        ));
    }
    FeatureSet::of_atoms(choice, atoms, series)
}

impl MetastableStates {
    pub fn single(frames: usize) -> Self {
        let (labels, candidates) =
            (vec![Some(0); frames], vec![spread(&Vec::from_iter(0..frames), CANDIDATES)]);
        Self { labels, populations: vec![1.0], candidates, warnings: Vec::new(), markov: None }
    }

    /// Collective.
    pub fn find(finder: &StateFinder, stages: &mut Stages) -> Result<Self> {
        let slow = finder.slow_coordinates(true, stages)?;
        let (states, _) = finder.states(&slow.frames, stages)?;
        Ok(Self {
            labels: states.of_frames().collect(),
            populations: states.macrostates.populations.clone(),
            candidates: candidates(&states, 1),
            warnings: [&slow.warnings[..], &states.warnings].concat(),
            markov: Some((slow.frames.projection, states)),
        })
    }

    /// At most `limit` frames of `state`, evenly spread.
    pub fn frames_of(&self, state: usize, limit: Option<usize>) -> Vec<usize> {
        let frames: Vec<usize> =
            (0..self.labels.len()).filter(|&frame| self.labels[frame] == Some(state)).collect();
        spread(&frames, limit.unwrap_or(usize::MAX))
    }
}
