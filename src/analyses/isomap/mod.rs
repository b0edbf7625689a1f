//! ISOMAP: a flat map that keeps the lengths of the shortest paths through the sampled frames.

mod datasets;
mod findings;
mod geodesics;
mod gradient;
mod params;
mod residual;
mod scaling;

use ndarray::{Array2, s};
use params::Options;
use residual::residual_variance;
use scaling::Scaling;

use super::meaning::Meaning;
use super::source::FeatureSet;
use super::space::{Graph, Neighbors, Pieces, Space, evenly_spaced};
use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::numerics::krylov::Lanczos;
use crate::numerics::random::stream;
use crate::series::Input;
use crate::store::{Findings, Results, Stages};
use crate::units::counted;

/// The residual variance is followed to at least this many axes.
const SCANNED_AXES: usize = 10;
/// The residual variance is taken over paths from up to this many frames that are not landmarks...
const HELD_OUT: usize = 200;
/// ...or from the landmarks, if there are fewer such frames than this.
const FEWEST_HELD_OUT: usize = 20;

pub struct Isomap {
    features: FeatureSet,
    neighbors: usize,
    landmarks: usize,
    dimensions: usize,
    /// At least 2, and at least `dimensions`.
    axes: usize,
}

pub struct Output {
    landmarks: Vec<usize>,
    eigenvalues: Vec<f64>,
    /// With all the scanned axes.
    embedding: Array2<f64>,
    residual_variance: Vec<f64>,
    /// The frames that the residual variance was tested from; empty if it was the landmarks.
    held_out: Vec<usize>,
    meaning: Meaning,
}

impl Analysis for Isomap {
    const NAME: &'static str = "isomap";
    const ABOUT: &'static str =
        "ISOMAP: a flat map that keeps path lengths between conformations, and its free energy";
    const EXAMPLE: &'static str = "mdmine isomap -s protein.pdb -f run*.xtc --features positions -o out";
    const STAGES_USE_UNITS: bool = false;

    type Options = Options;
    type Output = Output;

    fn prepare(options: Options, input: &Input) -> Result<(Self, Plan)> {
        let features = FeatureSet::new(&options.features, input)?;
        let (mut plan, frames) = (Space::plan(&features, input)?, input.timeline().frames());
        let (neighbors, landmarks) = (options.neighbors.of(frames - 1), options.landmarks.of(frames));
        let dimensions = usize::from(options.dimensions).min(frames - 1);
        if landmarks <= dimensions.max(2) {
            let (needed, axes) = (dimensions.max(2) + 1, counted(dimensions, "dimension"));
            return Err(bad_input!("a map of {axes} needs at least {needed} landmarks. Raise --landmarks"));
        }
        let axes = dimensions.max(SCANNED_AXES).min(landmarks - 1);
        let [joined, started] = [counted(neighbors, "neighbour"), counted(landmarks, "landmark")];
        plan.notes.push(format!("Each frame is joined to {joined}, and paths start from {started}"));
        plan.fixed_bytes += Neighbors::bytes(frames, neighbors) + Graph::bytes(frames, neighbors);
        plan.fixed_bytes += 16 * landmarks * landmarks
            + Lanczos::bytes(landmarks, axes)
            + Meaning::bytes(&features, dimensions);
        plan.fixed_bytes += 8 * frames * axes * (8 + 4 * rayon::current_num_threads());
        plan.to_shrink =
            "use fewer --landmarks, fewer features (narrow --select) or fewer frames (raise --stride)";
        Ok((Self { features, neighbors, landmarks, dimensions, axes }, plan))
    }

    fn run(&self, input: &Input, stages: &mut Stages) -> Result<Output> {
        let (graph, frames) = (self.graph(input, stages)?, input.timeline().frames());
        let mut landmarks =
            rand::seq::index::sample(&mut stream(stages.seed(), "landmarks", &[]), frames, self.landmarks)
                .into_vec();
        landmarks.sort_unstable();
        let scaling = stages.run("landmarks", &(self.landmarks, self.axes), |stage| {
            Scaling::fit(stage, &graph, &landmarks, self.axes)
        })?;
        let embedding = stages.run("embed", &(), |stage| scaling.place(stage, &graph, &landmarks))?;

        let others: Vec<usize> =
            (0..frames).filter(|frame| landmarks.binary_search(frame).is_err()).collect();
        let count = if others.len() < FEWEST_HELD_OUT { 0 } else { HELD_OUT };
        let held_out: Vec<usize> =
            evenly_spaced(others.len(), count).into_iter().map(|other| others[other]).collect();
        let sources = if held_out.is_empty() { &landmarks } else { &held_out };
        let residual_variance = stages
            .run("residual", &(), |stage| residual_variance(stage, &graph, embedding.view(), sources))?;
        let meaning =
            Meaning::find(&self.features, input, stages, embedding.slice(s![.., ..self.dimensions]))?;
        Ok(Output {
            landmarks,
            eigenvalues: scaling.eigenvalues,
            embedding,
            residual_variance,
            held_out,
            meaning,
        })
    }

    fn write(&self, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
        datasets::write(self, input, output, results)
    }

    fn findings(&self, _: &Input, output: &Output) -> Findings {
        findings::findings(self, output)
    }
}

impl Isomap {
    /// Every rank holds the whole graph, since any path may cross any part of it.
    fn graph(&self, input: &Input, stages: &mut Stages) -> Result<Graph> {
        let space = Space::load(&self.features, input, stages)?;
        let (neighbors, frames) = (Neighbors::search(stages, &space, self.neighbors)?, space.frames());
        let (graph, mut pieces) = (Graph::new(&neighbors, self.neighbors, 0..frames), Pieces::new(frames));
        for frame in stages.team().share(frames) {
            graph.edges(frame).for_each(|(other, _)| pieces.join(frame, other));
        }
        match pieces.breakage(stages.team(), input.timeline())? {
            None => Ok(graph),
            Some(breakage) => Err(bad_input!(
                "the graph of neighbours is disconnected: {breakage}. Raise --neighbors or --stride, or map the pieces separately"
            )),
        }
    }
}
