//! From the parameters to the model.

use ndarray::Array2;

use super::kernel::Kernel;
use super::kramers::{Profile, autocorrelation};
use super::model::{Distances, Dynamics, Model};
use super::params::Params;
use super::scales::Scales;
use super::shape::KernelShape;
use super::spectrum::Spectrum;
use super::{datasets, findings, section};
use crate::analysis::{Analysis, Plan};
use crate::error::Result;
use crate::kinetics::features::FeatureSet;
use crate::kinetics::free_energy::FreeEnergyMap;
use crate::kinetics::interpretation::Interpretation;
use crate::kinetics::space::{Graph, Neighbors, Space};
use crate::numerics::krylov::Lanczos;
use crate::parallel::evenly_spaced;
use crate::report::Section;
use crate::series::Series;
use crate::store::{Dataset, Findings, Results, Revision, Stages, Stored};
use crate::units::{Span, bytes};

/// The frames between which all diffusion distances are taken.
const SAMPLED_FRAMES: usize = 200;

pub struct Estimator {
    features: FeatureSet,
    kernel: KernelShape,
    dimensions: usize,
    diffusion_time: usize,
    /// In frames. `None` if the input has no two frames a known time apart.
    lag: Option<usize>,
}

impl Analysis for Estimator {
    const NAME: &'static str = "diffmap";
    const ABOUT: &'static str =
        "Diffusion maps: slow nonlinear coordinates, their free energy and Kramers rates";
    const EXAMPLE: &'static str = "mdmine diffmap -s protein.pdb -f run*.xtc --features positions -o out";
    const TITLE: &'static str = "Diffusion map";
    const PAPERS: &'static [&'static str] = &["Rohrdanz et al., J. Chem. Phys. 134, 124116 (2011)."];
    const SYMBOLS: &'static str = "T frames, m coordinates. `free_energy/` needs m > 1, `autocorrelations` and `profile/` need a time step, and \
        `rates/` a barrier. Pairs in `rates/` are for the well at lower x, and then the other.";
    const REVISION: Revision = Revision { current: 2, same_results_since: 1 };
    const STAGES_USE_UNITS: bool = false;

    type Params = Params;
    type Model = Model;

    fn prepare(params: &Params, series: &Series) -> Result<(Self, Plan)> {
        let (features, timeline) = (FeatureSet::new(params.features.features, series)?, series.timeline());
        let (mut plan, frames) = (Space::plan(&features)?, timeline.frames());
        let (kernel, dimensions) =
            (KernelShape::new(params, frames, features.width())?, params.dimensions.min(frames - 1));
        let lag = match params.lag {
            Some(lag) => Some(timeline.lag(lag)?),
            None => timeline.lag(Span::Frames(1)).ok(),
        };
        plan.notes.push(kernel.describe());
        plan.fixed_bytes +=
            Neighbors::saved_bytes(frames, kernel.listed()) + Lanczos::bytes(frames, dimensions + 1);
        plan.fixed_bytes += Interpretation::bytes(&features, dimensions);
        if let Some(count) = kernel.neighbors {
            plan.fixed_bytes += Graph::bytes(frames, count);
        } else {
            plan.capped_bytes = plan.capped_bytes.max(8 * frames * frames);
            plan.fixed_bytes += Kernel::slab_bytes(frames) * rayon::current_num_threads();
            plan.notes.push(format!(
                "The dense kernel takes {} over all ranks; what does not fit --memory is computed anew at every step",
                bytes(8 * frames * frames)
            ));
        }
        Ok((Self { features, kernel, dimensions, diffusion_time: params.diffusion_time, lag }, plan))
    }

    fn fit(self, series: &Series, stages: &mut Stages) -> Result<Model> {
        let (scales, spectrum) = self.map(stages)?;
        let (timeline, coordinates) = (series.timeline(), &spectrum.coordinates);
        let interpretation = Interpretation::find(&self.features, stages, coordinates.view())?;
        let dynamics = self.lag.map(|lag| Dynamics {
            lag,
            autocorrelations: coordinates
                .columns()
                .into_iter()
                .map(|x| autocorrelation(x, timeline, lag))
                .collect(),
            profile: Profile::along(coordinates.column(0), timeline, lag, series.temperature()),
        });
        let free_energy = (self.dimensions > 1).then(|| {
            FreeEnergyMap::new(coordinates.column(0), coordinates.column(1), None, series.temperature())
        });
        let (frames, distance) = (evenly_spaced(series.frames(), SAMPLED_FRAMES), |a, b| {
            spectrum.distance(a, b, self.diffusion_time)
        });
        let distances = Distances {
            matrix: Array2::from_shape_fn((frames.len(), frames.len()), |(a, b)| {
                distance(frames[a], frames[b])
            }),
            from_first: (0..series.frames()).map(|frame| distance(0, frame)).collect(),
            frames,
        };
        let (features, epsilon) = (self.features.series, self.kernel.epsilon);
        Ok(Model { features, epsilon, scales, spectrum, interpretation, free_energy, distances, dynamics })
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
    fn map(&self, stages: &mut Stages) -> Result<(Scales, Spectrum)> {
        let (space, listed, series) =
            (Space::load(&self.features, stages)?, self.kernel.listed(), &self.features.series);
        let neighbors = (listed > 0).then(|| Neighbors::search(stages, &space, listed)).transpose()?;
        let (scales, memory) =
            (Scales::find(self.kernel, series, stages, &space, neighbors.as_ref())?, stages.memory());
        let spectrum = stages.run(
            "eigenvectors",
            &(&scales.epsilon, self.kernel.neighbors, self.dimensions),
            |stage| {
                let kernel = match neighbors.zip(self.kernel.neighbors) {
                    Some((neighbors, count)) => {
                        Kernel::sparse(stage.team(), &neighbors, count, &scales.epsilon)
                    }
                    None => Kernel::dense(stage.team(), &space, &scales.epsilon, memory),
                };
                Spectrum::solve(stage, kernel, series.timeline(), self.dimensions, self.kernel.to_connect())
            },
        )?;
        Ok((scales, spectrum))
    }
}
