//! From features to metastable states: the stages that `mdmine msm` and `mdmine s3d` share.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::counts::{Stretch, connected_sets, count};
use super::microstates::{find_centres, label_frames, sample_bytes};
use super::model::{Model, Modes, timescale};
use super::pairs::{Batch, MOST_PAIRS};
use super::params::StateOptions;
use super::pcca::{Macrostates, count_at_widest_gap};
use super::projection::Projection;
use super::tica::Tica;
use crate::analysis::Plan;
use crate::error::{Result, bad_input};
use crate::kinetics::source::{FeatureChoice, FeatureSet, Source, constant_columns_warning};
use crate::numerics::moments::LaggedMoments;
use crate::series::Input;
use crate::store::Stages;
use crate::units::{Span, counted, percent, rounded, simulated_time, thousands};

/// Above this noise level, tICA mostly fits noise.
const OVERFITTED: f64 = 0.5;
/// The share of the population that the model may move away from where the frames are, without a warning.
const FAR_FROM_EQUILIBRIUM: f64 = 0.5;

pub struct StateFinder {
    pub options: StateOptions,
    pub features: FeatureSet,
    /// In frames.
    pub lag: usize,
}

pub struct SlowCoordinates {
    pub tica: Tica,
    pub projection: Projection,
    pub warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Estimate {
    model: Model,
    modes: Modes,
    /// The number of strongly connected sets.
    sets: usize,
}

pub struct States {
    /// Microstates × slow coordinates.
    pub centres: Array2<f64>,
    /// Each frame's microstate.
    pub labels: Vec<u32>,
    pub model: Model,
    pub modes: Modes,
    pub macrostates: Macrostates,
    pub warnings: Vec<String>,
}

impl StateFinder {
    pub fn new(options: StateOptions, features: FeatureSet, lag: Span, input: &Input) -> Result<Self> {
        if let Some(wanted) = options.macrostates.0.filter(|&wanted| wanted > options.microstates) {
            return Err(bad_input!(
                "--macrostates {wanted} is more than --microstates {}, which they are made of",
                options.microstates
            ));
        }
        Ok(Self { lag: input.timeline().lag(lag)?, options, features })
    }

    fn variance_floor(&self) -> Option<f64> {
        let by_kind = |choice| if choice == FeatureChoice::Dihedrals { 1e-6 } else { 1e-4 };
        self.options.min_variance.or(self.features.choice.map(by_kind))
    }

    pub fn plan(&self, input: &Input, with_model: bool) -> Plan {
        let (timeline, width, threads) =
            (input.timeline(), self.features.width, rayon::current_num_threads());
        let (frames, blocks) = (timeline.frames(), Batch::all(&timeline.run_lengths, self.lag));
        let pairs: usize = blocks.iter().map(Batch::pairs).sum();
        // Two matrices for each level of the tree of sums and each working thread, and the eigensolver's.
        let (levels, workers) = (blocks.len().ilog2() as usize, threads.min(blocks.len()));
        let covariances =
            8 * width * (width * (2 * levels + 4 * workers + 4) + 3 * workers * pairs.min(MOST_PAIRS));
        let dimensions = self.options.dimensions.0.unwrap_or(width).min(width);
        let microstates = if with_model { self.options.microstates.min(frames) } else { 0 };
        let model = 8 * microstates.pow(2) * (6 + 6 * threads);
        let sample = if with_model { sample_bytes(frames, dimensions, microstates) } else { 0 };
        let lag =
            format!("{} ({})", simulated_time(self.lag as f64 * timeline.dt_ps), counted(self.lag, "frame"));
        Plan {
            atoms: self.features.atoms.clone(),
            notes: vec![format!(
                "tICA of {}, at a lag of {lag}: {}",
                self.features.describe(),
                counted(pairs, "pair")
            )],
            fixed_bytes: covariances.max(sample + model) + 48 * frames,
            capped_bytes: self.features.cache_bytes(frames) + 4 * frames * dimensions,
            to_shrink: if model > covariances {
                "ask for fewer --microstates, as the model grows with their square"
            } else {
                "use fewer features: there are too many for their covariance matrices, which grow with the \
                 square of their number. Narrow the selection, or take --features dihedrals or positions"
            },
        }
    }

    /// Collective. The projection is kept between passes only if `will_cluster`.
    pub fn slow_coordinates(
        &self,
        input: &Input,
        source: &Source,
        stages: &mut Stages,
        will_cluster: bool,
    ) -> Result<SlowCoordinates> {
        let (timeline, options, floor) = (input.timeline(), &self.options, self.variance_floor());
        let blocks = Batch::all(&timeline.run_lengths, self.lag);
        let moments = stages.run("covariances", &(&self.features, self.lag), |stage| {
            stage.reduce(blocks.len(), |block| blocks[block].moments(source, self.lag), LaggedMoments::merge)
        })?;
        let tica =
            stages.run("tica", &floor, |stage| stage.team().on_root(move || Tica::solve(&moments, floor)))?;

        let (rank, frames) = (tica.eigenvalues.len(), timeline.frames());
        let dimensions =
            options.dimensions.0.unwrap_or_else(|| tica.dimensions_for(options.kinetic_variance));
        let constant: Vec<_> =
            tica.constant_columns().iter().map(|&column| &source.names()[column]).collect();
        let mut warnings = Vec::from_iter(timeline.short_runs_warning(self.lag));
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
        let components = tica.components(dimensions.min(rank), options.map, self.lag, frames);
        let for_source = self.features.cache_bytes(frames).div_ceil(stages.team().size());
        let memory = if will_cluster { stages.memory().saturating_sub(for_source) } else { 0 };
        let projection = Projection::new(&tica, components, frames, memory);
        Ok(SlowCoordinates { tica, projection, warnings })
    }

    /// Collective.
    pub fn states(
        &self,
        input: &Input,
        source: &Source,
        projection: &Projection,
        stages: &mut Stages,
    ) -> Result<States> {
        let (StateOptions { map, microstates, macrostates: wanted, .. }, seed) =
            (&self.options, stages.seed());
        let centres = stages.run("microstates", &(map, projection.dimensions(), microstates), |stage| {
            find_centres(source, projection, *microstates, seed, stage)
        })?;
        let labels = stages.run("labels", &(), |stage| label_frames(source, projection, &centres, stage))?;
        let Estimate { model, modes, sets } = stages.run("model", &(), |stage| {
            stage.team().on_root(|| self.estimate(input, &labels, centres.nrows()))
        })?;
        let count = wanted.0.unwrap_or_else(|| count_at_widest_gap(&modes));
        let macrostates = stages.run("macrostates", &count, |stage| {
            stage.team().on_root(|| Macrostates::find(&model, &modes, count))
        })?;

        let mut warnings = Vec::new();
        if centres.nrows() < *microstates {
            warnings.push(format!(
                "There are only {}, so as many microstates.",
                counted(centres.nrows(), "distinct frame")
            ));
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
        if macrostates.count() < count {
            let found = macrostates.count();
            warnings.push(format!(
                "The model has only {found} microstates, too few for the {count} metastable states sought."
            ));
        } else if wanted.0.is_none() && count == 1 {
            warnings.push(
                "No process is slower than the lag, so all frames form one state. Try a shorter --lag."
                    .into(),
            );
        }
        let mut states = States { centres, labels, model, modes, macrostates, warnings };
        states.warn_of_poor_sampling(input, self.lag);
        Ok(states)
    }

    fn estimate(&self, input: &Input, labels: &[u32], microstates: usize) -> Result<Estimate> {
        let runs: Vec<Stretch> = input.timeline().runs().into_iter().map(Stretch::whole).collect();
        let counts = count(labels, microstates, self.lag, runs.iter().map(|run| (run, 1)));
        let model = Model::estimate(&counts)?.ok_or_else(|| {
            bad_input!(
                "the count matrix is disconnected: at a lag of {}, no two of the {} lead to each other and \
                 back. Sample more, use fewer --microstates or a shorter --lag, or stop before the model \
                 with `mdmine msm --tica-only`",
                counted(self.lag, "frame"),
                counted(microstates, "microstate")
            )
        })?;
        Ok(Estimate { modes: model.modes()?, model, sets: connected_sets(&counts).len() })
    }
}

impl States {
    fn warn_of_poor_sampling(&mut self, input: &Input, lag: usize) {
        let (frames, dt) = (self.labels.len() as f64, input.timeline().dt_ps);
        let moved: f64 = self.frame_weights().iter().map(|weight| (weight - 1.0 / frames).max(0.0)).sum();
        if moved > FAR_FROM_EQUILIBRIUM {
            self.warnings.push(format!(
                "The model's equilibrium is far from what was sampled: {} of its population lies where the \
                 frames do not. This happens when runs enter a state and end before they leave it. Do not \
                 rely on the populations or rates without more sampling.",
                percent(moved)
            ));
        }
        if timescale(self.modes.eigenvalues[0].max(0.0), lag as f64) > frames {
            self.warnings.push(format!(
                "The model's slowest timescale is longer than all runs together ({}), so it is an \
                 extrapolation.",
                simulated_time(frames * dt)
            ));
        }
    }

    /// Each frame's macrostate; `None` outside the model.
    pub fn of_frames(&self) -> impl Iterator<Item = Option<usize>> {
        self.labels
            .iter()
            .map(|&label| self.model.row_of(label as usize).map(|row| self.macrostates.assignments[row]))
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
    pub fn visits(&self, input: &Input, lag: usize) -> Vec<usize> {
        let (states, mut visits) = (self.of_frames().collect::<Vec<_>>(), vec![0; self.macrostates.count()]);
        for run in input.timeline().runs() {
            let mut path: Vec<usize> = states[run].iter().step_by(lag).flatten().copied().collect();
            path.dedup();
            path.into_iter().for_each(|state| visits[state] += 1);
        }
        // Every state holds a frame, even if its only stay falls between two looks.
        visits.into_iter().map(|visits| visits.max(1)).collect()
    }
}
