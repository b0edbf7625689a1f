//! Coupled domain dynamics: domains of residues, two hidden states of each, and which domain switches which.

mod control;
mod datasets;
mod findings;
mod fit;
mod model;
mod params;
mod plan;
mod search;
mod shapes;
mod states;
mod steering;

use ndarray::{Array1, Array2, Axis};

use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::series::{Features, Input};
use crate::store::{Findings, Results, Stages};
use crate::units::{Span, counted};
use control::{Scores, Split, Verdict};
use fit::{Candidate, Fitter};
use model::{Chain, Pairs};
use params::{DomainCount, Options, ResidueFeatures};
use plan::Sizes;
use search::Settings;
use shapes::Shapes;
use states::{Describer, Spins};
use steering::Steering;

/// About what one residue's visited bins take for each overall state, with the copies made in adding them up.
const HISTOGRAM_BYTES: usize = 64 << 10;

pub struct Domains {
    options: Options,
    pairs: Pairs,
    /// `None` with `--series`.
    describer: Option<Describer>,
    /// Of every selected residue or column, constant ones too.
    labels: Vec<String>,
}

pub struct Output {
    spins: Spins,
    /// The places of the residues that change state, among all that were selected.
    kept: Vec<usize>,
    split: Split,
    chosen: Candidate,
    /// For 0 domains, and then for each number that was tried.
    verdicts: Vec<Verdict>,
    independent: Scores,
    posterior: Array2<f32>,
    occupancy: Array1<f64>,
    /// For each overall state, the first frame in which it is likeliest.
    representatives: Vec<usize>,
    steering: Steering,
    /// Of the spins.
    covariance: Array2<f64>,
    shapes: Option<Shapes>,
}

impl Output {
    fn switch(&self) -> Option<usize> {
        self.steering.switch().filter(|_| self.chosen.verdict.has_hidden_states())
    }

    /// |h[B] − h[A]| of each residue.
    fn indicators(&self) -> Array1<f64> {
        let fields = self.chosen.model.fields();
        (&fields.row(1) - &fields.row(0)).mapv(f64::abs)
    }
}

impl Domains {
    fn sizes(&self, input: &Input, residues: usize) -> Sizes {
        Sizes { residues, frames: input.timeline().frames(), pairs: self.pairs.count() }
    }

    /// Indices into the topology, or columns of the table.
    fn residues(&self, places: &[usize]) -> Vec<usize> {
        places
            .iter()
            .map(|&place| self.describer.as_ref().map_or(place, |describer| describer.residues[place]))
            .collect()
    }
}

fn describer_of(input: &Input, selection: &[usize], wanted: ResidueFeatures) -> Result<Describer> {
    let describer = Describer::new(input.require_topology()?, selection, wanted);
    if (0..describer.residues.len()).all(|place| describer.size(place) == 0) {
        return Err(bad_input!(
            "no selected residue has a shape to take two states from: distances need two selected heavy atoms \
             in a residue, and dihedrals need the backbone's N, CA and C in the files. Select whole residues"
        ));
    }
    Ok(describer)
}

impl Analysis for Domains {
    const NAME: &'static str = "domains";
    const ABOUT: &'static str =
        "Find domains, two hidden states of each, and which domain switches the others";
    const EXAMPLE: &'static str =
        "mdmine domains -s protein.pdb -f run*.xtc --lag 10ns --domains auto -o out";
    const STAGES_USE_UNITS: bool = false;

    type Options = Options;
    type Output = Output;

    fn prepare(options: Options, input: &Input) -> Result<(Self, Plan)> {
        let timeline = input.timeline();
        let pairs = Pairs::all(timeline, timeline.lag(options.lag)?);
        let atoms = (!input.is_series())
            .then(|| input.require_topology().and(input.select("protein or nucleic")))
            .transpose()?;
        let describer =
            atoms.as_ref().map(|atoms| describer_of(input, atoms, options.residue_features)).transpose()?;
        let labels: Vec<String> = match (&describer, input.topology()) {
            (Some(describer), Some(topology)) => {
                describer.residues.iter().map(|&residue| topology.residue_label(residue)).collect()
            }
            _ => Features::series(input)?.names().into(),
        };
        let analysis = Self { options, pairs, describer, labels };
        let (residues, lag) = (analysis.labels.len(), analysis.pairs.lag);
        let sizes = analysis.sizes(input, residues);
        let domain_counts = sizes.domain_counts(analysis.options.domains)?;

        let states = match analysis.describer.as_ref().map(|describer| describer.kind) {
            None => format!("{} of two-valued states", counted(residues, "column")),
            Some(ResidueFeatures::Dihedrals) => {
                format!("{}, with two states each from their dihedrals", counted(residues, "residue"))
            }
            Some(_) => format!(
                "{}, with two states each from their heavy-atom distances",
                counted(residues, "residue")
            ),
        };
        let lagged = format!(
            "{} at a lag of {} ({}); a tenth is held out",
            counted(sizes.pairs, "pair"),
            Span::Frames(lag),
            Span::Picoseconds(lag as f64 * timeline.dt_ps)
        );
        let mut plan = Plan {
            atoms,
            notes: vec![states, lagged],
            fixed_bytes: sizes.fixed_bytes(&domain_counts, analysis.options.models),
            capped_bytes: 0,
            to_shrink: "lower --models or --domains, select fewer residues, or raise --stride",
        };
        if let Some(describer) = &analysis.describer {
            let histograms = (residues * HISTOGRAM_BYTES) << domain_counts.last().map_or(0, |&most| most);
            plan.fixed_bytes += histograms.max(states::SMALLEST_SAMPLE_BYTES);
            plan.capped_bytes = describer.sample_bytes(0..residues, sizes.frames);
        }
        Ok((analysis, plan))
    }

    fn run(&self, input: &Input, stages: &mut Stages) -> Result<Output> {
        let (team, options, lag) = (stages.team(), &self.options, self.pairs.lag);
        let mut spins = match &self.describer {
            Some(describer) => states::from_trajectory(input, describer, stages)?,
            None => states::from_table(input, stages)?,
        };
        let kept = spins.keep_changing();
        if kept.is_empty() {
            return Err(bad_input!(
                "every residue is constant, so there are no dynamics to fit. Check the input"
            ));
        }
        let domain_counts = self.sizes(input, kept.len()).domain_counts(options.domains)?;

        let split = Split::new(&self.pairs);
        let fitter = stages.run_unsaved("pairs", |_| Fitter::new(team, &spins, &split, options.ridge))?;
        let (independent, single) = fitter.baselines(stages)?;
        let Options { models, init: start, patience, max_rounds, .. } = *options;
        let mut candidates = vec![single];
        for domains in domain_counts {
            candidates.push(fitter.candidate(
                stages,
                domains,
                Settings { models, start, patience, max_rounds },
            )?);
        }
        let verdicts: Vec<Verdict> = candidates.iter().map(|candidate| candidate.verdict.clone()).collect();
        let is_auto = options.domains == DomainCount::Auto;
        let chosen =
            candidates.swap_remove(if is_auto { control::choose(&verdicts) } else { verdicts.len() - 1 });

        let (posterior, covariance) = stages.run_unsaved("decode", |_| {
            let chain = Chain::new(team, &spins, &self.pairs)?;
            let posterior = model::decode(team, &chosen.model, &chain, &self.pairs, spins.frames)?;
            Ok((posterior, model::covariance(team, &spins.columns, &spins.columns, spins.frames)?))
        })?;
        let occupancy =
            posterior.fold_axis(Axis(0), 0.0, |sum, &share| sum + f64::from(share)) / spins.frames as f64;
        let representatives: Vec<usize> = posterior.columns().into_iter().map(model::first_largest).collect();
        let steering = stages.run("steering", &is_auto, |_| {
            Steering::new(fitter.training(), &chosen.model, &occupancy, lag)
        })?;
        let shapes = self.describer.as_ref().map(|describer| {
            let residues = self.residues(&kept);
            stages.run("shapes", &(), |stage| {
                Shapes::new(stage, input, describer, &residues, &posterior, &representatives)
            })
        });
        let shapes = shapes.transpose()?;
        Ok(Output {
            spins,
            kept,
            split,
            chosen,
            verdicts,
            independent,
            posterior,
            occupancy,
            representatives,
            steering,
            covariance,
            shapes,
        })
    }

    fn write(&self, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
        datasets::write(self, input, output, results)
    }

    fn findings(&self, input: &Input, output: &Output) -> Findings {
        findings::findings(self, input, output)
    }
}
