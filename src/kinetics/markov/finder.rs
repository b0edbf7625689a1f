//! The stages from features to metastable states, and their plan.

use super::counts::{connected_sets, count_transitions};
use super::microstates::{self, assign, find_centres};
use super::model::{MarkovModel, Modes};
use super::params::StateParams;
use super::pcca::{Macrostates, count_at_widest_gap};
use super::projection::{ProjectedFrames, Projection};
use super::states::States;
use super::tica::Tica;
use crate::analysis::Plan;
use crate::error::{Result, bad_input};
use crate::kinetics::features::{FeatureSet, FrameFeatures, constant_columns_warning};
use crate::statistics::LaggedPairs;
use crate::store::Stages;
use crate::units::{Span, counted, rounded, simulated_time};

/// Above this noise level, tICA mostly fits noise.
const OVERFITTED: f64 = 0.5;

pub struct StateFinder {
    pub params: StateParams,
    pub features: FeatureSet,
    pub pairs: LaggedPairs,
}

pub struct SlowCoordinates {
    pub tica: Tica,
    pub frames: ProjectedFrames,
    pub warnings: Vec<String>,
}

impl StateFinder {
    pub fn new(params: &StateParams, features: FeatureSet, lag: Span) -> Result<Self> {
        if let Some(wanted) = params.macrostates.given().filter(|&wanted| wanted > params.microstates) {
            return Err(bad_input!(
                "--macrostates {wanted} is more than --microstates {}, which they are made of",
                params.microstates
            ));
        }
        let timeline = features.series.timeline();
        Ok(Self { params: params.clone(), pairs: timeline.pairs(timeline.lag(lag)?), features })
    }

    fn variance_floor(&self) -> Option<f64> {
        let by_kind = |choice| if choice == FrameFeatures::Dihedrals { 1e-6 } else { 1e-4 };
        self.params.min_variance.or(self.features.choice.map(by_kind))
    }

    /// `afterwards` is the bytes that the caller needs beside the states; `None` if it stops before them.
    pub fn plan(&self, afterwards: Option<usize>) -> Plan {
        let (series, width, lag) = (&self.features.series, self.features.width(), self.pairs.lag);
        let (frames, dimensions) =
            (series.frames(), self.params.dimensions.given().unwrap_or(width).min(width));
        let count = self.params.microstates.min(frames);
        let covariances = Tica::bytes(width, &self.pairs);
        let projection = 8 * width * width + Projection::bytes(width, dimensions);
        let sample = afterwards.map_or(0, |_| microstates::bytes(frames, dimensions, count));
        let model =
            afterwards.map_or(0, |more| Modes::bytes(count) + MarkovModel::bytes(count, frames) + more);
        let lag = format!("{} ({})", simulated_time(lag as f64 * series.dt_ps()), counted(lag, "frame"));
        let (features, pairs) = (self.features.describe(), counted(self.pairs.count(), "pair"));
        Plan {
            atoms: self.features.atoms.clone(),
            notes: vec![format!("tICA of {features}, at a lag of {lag}: {pairs}")],
            fixed_bytes: covariances.max(projection + sample + model) + States::BYTES_PER_FRAME * frames,
            capped_bytes: series.cache_bytes() + 4 * frames * dimensions,
            to_shrink: if model > covariances {
                "ask for fewer --microstates, as the model grows with their square"
            } else {
                "use fewer features: there are too many for their covariance matrices, which grow with the \
                 square of their number. Narrow the selection, or take --features dihedrals or positions"
            },
        }
    }

    /// Collective. The projection is kept between passes only if `will_cluster`.
    pub fn slow_coordinates(&self, will_cluster: bool, stages: &mut Stages) -> Result<SlowCoordinates> {
        let (params, lag) = (&self.params, self.pairs.lag);
        let series = self.features.open(stages.memory(), stages)?;
        let tica = Tica::fit(&series, &self.pairs, self.variance_floor(), stages)?;

        let rank = tica.eigenvalues.len();
        let dimensions =
            params.dimensions.given().unwrap_or_else(|| tica.dimensions_for(params.kinetic_variance));
        let constant: Vec<_> =
            tica.constant_columns().iter().map(|&column| &series.names()[column]).collect();
        let mut warnings = Vec::from_iter(series.timeline().short_runs_warning(lag));
        warnings.extend(constant_columns_warning(&constant));
        if dimensions > rank {
            warnings.push(format!("The features span only {}, so all are kept.", counted(rank, "dimension")));
        }
        if tica.noise_level() > OVERFITTED {
            warnings.push(format!(
                "{} of frames are too few for {}: noise alone would give an eigenvalue of {}. Use fewer \
                 features or more frames.",
                counted(tica.pairs, "pair"),
                counted(rank, "independent feature"),
                rounded(tica.noise_level(), 2)
            ));
        }
        let components = tica.components(dimensions.min(rank), params.map, lag, series.frames());
        stages.depend_on(&(params.map.word(), components.ncols()));
        let features = FeatureSet { series: series.uncached(), ..self.features.clone() };
        let for_features = series.cache_bytes().div_ceil(stages.team().size());
        let memory = if will_cluster { stages.memory().saturating_sub(for_features) } else { 0 };
        let frames = ProjectedFrames::new(Projection::new(features, &tica, components), series, memory);
        Ok(SlowCoordinates { tica, frames, warnings })
    }

    /// Collective. The states, and the modes of their model.
    pub fn states(&self, frames: &ProjectedFrames, stages: &mut Stages) -> Result<(States, Modes)> {
        let centres = find_centres(frames, self.params.microstates, stages)?;
        let label = |block| Ok(assign(&frames.projection, &frames.block(block)?, &centres));
        let labels = stages.run("labels", &(), |stage| Ok(frames.series.map(stage, label)?.concat()))?;
        let (model, modes, sets) = stages
            .run("model", &(), |stage| stage.team().on_root(|| self.estimate(&labels, centres.nrows())))?;
        let sought = self.params.macrostates.given().unwrap_or_else(|| count_at_widest_gap(&modes));
        let macrostates =
            stages.run("macrostates", &sought, |stage| Macrostates::find(&model, &modes, sought, stage))?;
        let mut states = States { centres, labels, model, macrostates, warnings: Vec::new() };
        states.warn_of_shortfalls(&self.params, sets, sought);
        states.warn_of_poor_sampling(&modes, self.pairs.lag, frames.series.dt_ps());
        Ok((states, modes))
    }

    /// The model, its modes, and the number of strongly connected sets.
    fn estimate(&self, labels: &[u32], microstates: usize) -> Result<(MarkovModel, Modes, usize)> {
        let starts = self.pairs.starts.iter().map(|starts| (starts.clone(), 1));
        let counts = count_transitions(labels, microstates, self.pairs.lag, starts);
        let model = MarkovModel::estimate(&counts)?.ok_or_else(|| {
            bad_input!(
                "the count matrix is disconnected: at a lag of {}, no two of the {} lead to each other and \
                 back. Sample more, use fewer --microstates or a shorter --lag, or stop before the model \
                 with `mdmine msm --tica-only`",
                counted(self.pairs.lag, "frame"),
                counted(microstates, "microstate")
            )
        })?;
        let modes = model.modes()?;
        Ok((model, modes, connected_sets(&counts).len()))
    }
}
