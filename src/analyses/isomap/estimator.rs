//! From the parameters to the model.

use ndarray::s;

use super::residual::residual_variance;
use super::scaling::Scaling;
use super::{Model, Params, datasets, findings, section};
use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::kinetics::features::FeatureSet;
use crate::kinetics::free_energy::FreeEnergyMap;
use crate::kinetics::interpretation::Interpretation;
use crate::kinetics::space::{Graph, Neighbors, Pieces, Space};
use crate::numerics::krylov::Lanczos;
use crate::numerics::random::stream;
use crate::parallel::evenly_spaced;
use crate::report::Section;
use crate::series::Series;
use crate::store::{Dataset, Findings, Results, Revision, Stages, Stored};
use crate::units::counted;

/// The residual variance is followed to at least this many axes.
const SCANNED_AXES: usize = 10;
/// The residual variance is taken over paths from up to this many frames that are not landmarks...
const HELD_OUT: usize = 200;
/// ...or from the landmarks, if there are fewer such frames than this.
const FEWEST_HELD_OUT: usize = 20;

pub struct Estimator {
    features: FeatureSet,
    neighbors: usize,
    landmarks: usize,
    dimensions: usize,
    /// At least 2, and at least `dimensions`.
    axes: usize,
}

impl Analysis for Estimator {
    const NAME: &'static str = "isomap";
    const ABOUT: &'static str =
        "ISOMAP: a flat map that keeps path lengths between conformations, and its free energy";
    const EXAMPLE: &'static str = "mdmine isomap -s protein.pdb -f run*.xtc --features positions -o out";
    const TITLE: &'static str = "ISOMAP";
    const PAPERS: &'static [&'static str] = &["Das et al., Proc. Natl. Acad. Sci. USA 103, 9885 (2006)."];
    const SYMBOLS: &'static str = "T frames, m written axes, a scanned axes, L landmarks.";
    const REVISION: Revision = Revision { current: 2, same_results_since: 1 };
    const STAGES_USE_UNITS: bool = false;
    const USES_WEIGHTS: bool = true;

    type Params = Params;
    type Model = Model;

    fn prepare(params: &Params, series: &Series) -> Result<(Self, Plan)> {
        let features = FeatureSet::new(params.features.features, series)?;
        let (mut plan, frames) = (Space::plan(&features)?, series.frames());
        let (neighbors, landmarks) = (params.neighbors.of(frames - 1), params.landmarks.of(frames));
        let dimensions = params.dimensions.min(frames - 1);
        if landmarks <= dimensions.max(2) {
            let (needed, axes) = (dimensions.max(2) + 1, counted(dimensions, "dimension"));
            return Err(bad_input!("a map of {axes} needs at least {needed} landmarks. Raise --landmarks"));
        }
        let axes = dimensions.max(SCANNED_AXES).min(landmarks - 1);
        let [joined, started] = [counted(neighbors, "neighbour"), counted(landmarks, "landmark")];
        plan.notes.push(format!("Each frame is joined to {joined}, and paths start from {started}"));
        plan.fixed_bytes += Neighbors::saved_bytes(frames, neighbors) + Graph::bytes(frames, neighbors);
        plan.fixed_bytes += 24 * landmarks * landmarks
            + Lanczos::bytes(landmarks, axes)
            + Interpretation::bytes(&features, dimensions);
        plan.fixed_bytes += 8 * frames * axes * (8 + 4 * rayon::current_num_threads());
        plan.to_shrink =
            "use fewer --landmarks, fewer features (narrow --select) or fewer frames (raise --stride)";
        Ok((Self { features, neighbors, landmarks, dimensions, axes }, plan))
    }

    fn fit(self, series: &Series, stages: &mut Stages) -> Result<Model> {
        let (graph, frames) = (self.graph(stages)?, series.frames());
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
        Ok(Model {
            unit: self.features.series.unit(),
            free_energy: FreeEnergyMap::new(
                embedding.column(0),
                embedding.column(1),
                series.weights(),
                series.temperature(),
            ),
            interpretation: Interpretation::find(
                &self.features,
                stages,
                embedding.slice(s![.., ..self.dimensions]),
            )?,
            embedding: embedding.slice(s![.., ..self.dimensions]).to_owned(),
            eigenvalues: scaling.eigenvalues,
            landmarks,
            residual_variance,
            held_out,
        })
    }

    fn datasets() -> Vec<Dataset<'static>> {
        datasets::all()
    }

    fn write(model: &Model, results: &mut Results) -> Result<()> {
        datasets::write(model, results)
    }

    fn findings(model: &Model) -> Findings {
        findings::findings(model)
    }

    fn section(stored: &Stored, section: &mut Section) -> Result<()> {
        section::write(stored, section)
    }
}

impl Estimator {
    /// Every rank holds the whole graph, since any path may cross any part of it.
    fn graph(&self, stages: &mut Stages) -> Result<Graph> {
        let space = Space::load(&self.features, stages)?;
        let (neighbors, frames) = (Neighbors::search(stages, &space, self.neighbors)?, space.frames());
        let (graph, mut pieces) = (Graph::new(&neighbors, self.neighbors, 0..frames), Pieces::new(frames));
        for frame in stages.team().share(frames) {
            graph.edges(frame).for_each(|(other, _)| pieces.join(frame, other));
        }
        match pieces.breakage(stages.team(), self.features.series.timeline())? {
            None => Ok(graph),
            Some(breakage) => Err(bad_input!(
                "the graph of neighbours is disconnected: {breakage}. Raise --neighbors or --stride, or map the pieces separately"
            )),
        }
    }
}
