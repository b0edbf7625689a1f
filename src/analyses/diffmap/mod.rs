//! Diffusion maps: the slowest modes of a random walk that hops between similar frames.

mod datasets;
mod findings;
mod kernel;
mod kramers;
mod local_scale;
mod params;
mod scales;
mod spectrum;

use kernel::Kernel;
use kramers::{Profile, autocorrelation};
use params::{KernelChoice, Options};
use scales::Scales;
use spectrum::Spectrum;

use super::meaning::Meaning;
use super::source::FeatureSet;
use super::space::{Graph, Neighbors, Space};
use crate::analysis::{Analysis, Plan};
use crate::error::Result;
use crate::numerics::krylov::Lanczos;
use crate::series::Input;
use crate::store::{Findings, Results, Stages};
use crate::units::{Span, bytes};

pub struct Diffmap {
    features: FeatureSet,
    kernel: KernelChoice,
    dimensions: usize,
    diffusion_time: u32,
    /// In frames. `None` if the input has no two frames a known time apart.
    lag: Option<usize>,
}

pub struct Output {
    scales: Scales,
    spectrum: Spectrum,
    meaning: Meaning,
    dynamics: Option<Dynamics>,
}

/// All that depends on the order of the frames, which the map itself never sees.
struct Dynamics {
    lag_ps: f64,
    autocorrelations: Vec<f64>,
    profile: Profile,
}

impl Analysis for Diffmap {
    const NAME: &'static str = "diffmap";
    const ABOUT: &'static str =
        "Diffusion maps: slow nonlinear coordinates, their free energy and Kramers rates";
    const EXAMPLE: &'static str = "mdmine diffmap -s protein.pdb -f run*.xtc --features positions -o out";
    const STAGES_USE_UNITS: bool = false;

    type Options = Options;
    type Output = Output;

    fn prepare(options: Options, input: &Input) -> Result<(Self, Plan)> {
        let (features, timeline) = (FeatureSet::new(&options.features, input)?, input.timeline());
        let (mut plan, frames) = (Space::plan(&features, input)?, timeline.frames());
        let (kernel, dimensions) = (
            KernelChoice::new(&options, frames, features.width)?,
            usize::from(options.dimensions).min(frames - 1),
        );
        let lag = match options.lag {
            Some(lag) => Some(timeline.lag(lag)?),
            None => timeline.lag(Span::Frames(1)).ok(),
        };
        plan.notes.push(kernel.describe());
        plan.fixed_bytes +=
            Neighbors::bytes(frames, kernel.listed()) + Lanczos::bytes(frames, dimensions + 1);
        plan.fixed_bytes += Meaning::bytes(&features, dimensions);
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
        Ok((Self { features, kernel, dimensions, diffusion_time: options.diffusion_time, lag }, plan))
    }

    fn run(&self, input: &Input, stages: &mut Stages) -> Result<Output> {
        let (scales, spectrum) = self.map(input, stages)?;
        let meaning = Meaning::find(&self.features, input, stages, spectrum.coordinates.view())?;
        let (timeline, coordinates) = (input.timeline(), &spectrum.coordinates);
        let dynamics = self.lag.map(|lag| Dynamics {
            lag_ps: lag as f64 * timeline.dt_ps,
            autocorrelations: coordinates
                .columns()
                .into_iter()
                .map(|x| autocorrelation(x, timeline, lag))
                .collect(),
            profile: Profile::along(coordinates.column(0), timeline, lag, input.temperature()),
        });
        Ok(Output { scales, spectrum, meaning, dynamics })
    }

    fn write(&self, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
        datasets::write(self, input, output, results)
    }

    fn findings(&self, input: &Input, output: &Output) -> Findings {
        findings::findings(self, input, output)
    }
}

impl Diffmap {
    fn map(&self, input: &Input, stages: &mut Stages) -> Result<(Scales, Spectrum)> {
        let (space, listed) = (Space::load(&self.features, input, stages)?, self.kernel.listed());
        let neighbors = (listed > 0).then(|| Neighbors::search(stages, &space, listed)).transpose()?;
        let scales = Scales::find(self.kernel, input, stages, &space, neighbors.as_ref())?;
        let memory = stages.memory();
        let spectrum =
            stages.run("eigenvectors", &(space.choice, self.kernel, self.dimensions), |stage| {
                let kernel = match neighbors.zip(self.kernel.neighbors) {
                    Some((neighbors, count)) => {
                        Kernel::sparse(stage.team(), &neighbors, count, &scales.epsilon)
                    }
                    None => Kernel::dense(stage.team(), &space, &scales.epsilon, memory),
                };
                Spectrum::solve(stage, kernel, input.timeline(), self.dimensions, self.kernel.to_connect())
            })?;
        Ok((scales, spectrum))
    }
}
