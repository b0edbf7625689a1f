//! `mdmine s3d`: the coherent domains of each metastable state, and the units that they are assembled from.

mod datasets;
mod diffusion;
mod findings;
mod operator;
mod params;
mod partition;
mod spectrum;

use self::diffusion::{Diffusion, Maps};
use self::params::S3dOptions;
use self::partition::{Division, agreement, common_units};
use crate::analyses::msm::examples::{self, Examples, Shown, spread};
use crate::analyses::msm::states::StateFinder;
use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::kinetics::source::{FeatureChoice, FeatureSet};
use crate::molecule;
use crate::series::{Input, Wanted};
use crate::store::{Findings, Results, Stages};
use crate::units::{counted, rounded};

const DEFAULT_SELECTION: &str = "(protein or nucleic) and heavy";
/// By default the states are found from the distances between at most this many atoms.
const MOST_LANDMARKS: usize = 64;

pub struct S3d {
    options: S3dOptions,
    atoms: Vec<usize>,
    /// `None` if all frames are one state.
    finder: Option<StateFinder>,
}

/// The metastable states, as far as S3D needs them.
struct Ensembles {
    /// Each frame's state; `None` outside the Markov model.
    labels: Vec<Option<usize>>,
    populations: Vec<f64>,
    candidates: Vec<Vec<usize>>,
    warnings: Vec<String>,
}

struct State {
    frames_used: usize,
    typical: Examples,
    maps: Maps,
    division: Division,
    /// For each of [`S3d::counts_tried`].
    silhouettes: Vec<f64>,
    /// Between the domains of the two halves of the frames; not a number if there is one frame.
    halves_agreement: f64,
    /// Between the domains and those of the typical frame alone.
    still_agreement: f64,
}

pub struct Output {
    ensembles: Ensembles,
    states: Vec<State>,
    units: Vec<usize>,
}

impl Analysis for S3d {
    const NAME: &'static str = "s3d";
    const ABOUT: &'static str = "Find the coherent domains of each metastable state, and their common units";
    const EXAMPLE: &'static str = "mdmine s3d -s protein.pdb -f run*.xtc --lag 10ns -o out";
    const STAGES_USE_UNITS: bool = false;

    type Options = S3dOptions;
    type Output = Output;

    fn prepare(options: S3dOptions, input: &Input) -> Result<(Self, Plan)> {
        input.require_topology()?;
        let atoms = input.select(DEFAULT_SELECTION)?;
        let least = options.domains.0.unwrap_or(0).max(2) + 1;
        if atoms.len() < least {
            return Err(bad_input!(
                "{} domains need at least {least} atoms, and the selection has {}. Widen --select, or ask \
                 for fewer --domains",
                least - 1,
                atoms.len()
            ));
        }
        let finder = match (options.states.macrostates.0, options.lag) {
            (Some(1), _) => None,
            (_, Some(lag)) => {
                let features = state_features(&options, &atoms, input)?;
                Some(StateFinder::new(options.states.clone(), features, lag, input)?)
            }
            (_, None) => {
                return Err(bad_input!(
                    "s3d finds its states with a Markov model, which needs --lag. Give one, or take all \
                     frames as one state with --macrostates 1"
                ));
            }
        };
        let mut plan = finder.as_ref().map_or_else(Plan::default, |finder| finder.plan(input, true));
        let (count, reach) = (counted(atoms.len(), "atom"), rounded(2.0 * options.epsilon.sqrt(), 3));
        plan.notes.push(format!("Diffusion among {count}, which are neighbours within {reach} Å"));
        let bytes = Diffusion::bytes(atoms.len()) + 32 * input.timeline().frames();
        if bytes > plan.fixed_bytes {
            plan.fixed_bytes = bytes;
            plan.to_shrink =
                "select fewer atoms, such as \"backbone\": the matrices grow with the square of their number";
        }
        Ok((Self { options, atoms: atoms.clone(), finder }, Plan { atoms: Some(atoms), ..plan }))
    }

    fn run(&self, input: &Input, stages: &mut Stages) -> Result<Output> {
        let ensembles = self.ensembles(input, stages)?;
        let shown = Shown { atoms: self.atoms.clone(), fitted: (0..self.atoms.len()).collect() };
        let mut typical = stages.run("structures", &(), |stage| {
            let choose =
                |state: usize| Examples::choose(&ensembles.candidates[state], 1, Some(&shown), input);
            stage.map(ensembles.candidates.len(), choose)
        })?;
        let diffusion = Diffusion {
            source: input.frames(&self.atoms, Wanted::default())?,
            atoms: self.atoms.len(),
            epsilon: self.options.epsilon,
            eigenvectors: self
                .options
                .max_domains
                .max(self.options.domains.0.unwrap_or(0))
                .min(self.atoms.len())
                - 1,
        };
        let (limit, mut found) = (self.options.frames_per_state, Vec::new());
        for (state, typical) in typical.iter().enumerate() {
            let frames: Vec<usize> =
                (0..ensembles.labels.len()).filter(|&t| ensembles.labels[t] == Some(state)).collect();
            let frames = spread(&frames, limit.unwrap_or(usize::MAX));
            let depends_on = (diffusion.epsilon, diffusion.eigenvectors, limit);
            let maps = stages.run(&format!("diffusion {state}"), &depends_on, |stage| {
                diffusion.maps(&frames, &typical.models[0], stage)
            })?;
            found.push((frames.len(), maps));
        }
        shown.line_up(&mut typical);
        let states = self.divide(found, typical, stages)?;
        let units = common_units(&states.iter().map(|state| &state.division.domains[..]).collect::<Vec<_>>());
        Ok(Output { ensembles, states, units })
    }

    fn write(&self, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
        datasets::write(self, input.require_topology()?, output, results)
    }

    fn findings(&self, input: &Input, output: &Output) -> Findings {
        input.topology().map_or_else(Findings::default, |topology| findings::describe(self, topology, output))
    }
}

fn state_features(options: &S3dOptions, selected: &[usize], input: &Input) -> Result<FeatureSet> {
    let (topology, choice) = (input.require_topology()?, options.states.features.features);
    let atoms = match &options.state_select {
        Some(selection) => molecule::select(topology, selection)?,
        None => {
            let landmarks: Vec<_> =
                topology.residues_of(selected).into_iter().map(|r| topology.landmark(r)).collect();
            let atoms = if landmarks.len() < 4 { selected } else { &landmarks };
            spread(atoms, if choice == FeatureChoice::Distances { MOST_LANDMARKS } else { usize::MAX })
        }
    };
    if atoms.len() < 3 {
        return Err(bad_input!(
            "--state-select matches {}, and needs at least 3",
            counted(atoms.len(), "atom")
        ));
    }
    let unmeasured = FeatureSet { choice: Some(choice), atoms: Some(atoms), width: 0 };
    Ok(FeatureSet { width: unmeasured.columns(input)?.width(), ..unmeasured })
}

impl S3d {
    fn ensembles(&self, input: &Input, stages: &mut Stages) -> Result<Ensembles> {
        let Some(finder) = &self.finder else {
            let frames: Vec<usize> = (0..input.timeline().frames()).collect();
            let (labels, candidates) =
                (vec![Some(0); frames.len()], vec![spread(&frames, examples::CANDIDATES)]);
            return Ok(Ensembles { labels, populations: vec![1.0], candidates, warnings: Vec::new() });
        };
        let source = finder.features.open(input, stages)?;
        let slow = finder.slow_coordinates(input, &source, stages, true)?;
        let states = finder.states(input, &source, &slow.projection, stages)?;
        Ok(Ensembles {
            labels: states.of_frames().collect(),
            candidates: examples::candidates(&states, 1),
            populations: states.macrostates.populations,
            warnings: [slow.warnings, states.warnings].concat(),
        })
    }

    fn counts_tried(&self) -> Vec<usize> {
        let all = || (2..=self.options.max_domains.min(self.atoms.len() - 1)).collect();
        self.options.domains.0.map_or_else(all, |count| vec![count])
    }

    fn divide(
        &self,
        found: Vec<(usize, Maps)>,
        typical: Vec<Examples>,
        stages: &mut Stages,
    ) -> Result<Vec<State>> {
        let counts = self.counts_tried();
        let tried = stages.run("domains", &counts, |stage| {
            stage.map(found.len() * counts.len(), |item| {
                Ok(Division::of(&found[item / counts.len()].1.all_frames, counts[item % counts.len()]))
            })
        })?;
        let tried: Vec<&[Division]> = tried.chunks(counts.len()).collect();
        let agreements = stages.run("controls", &(), |stage| {
            stage.map(found.len(), |state| {
                let (maps, best) = (&found[state].1, Division::best(tried[state]));
                let domains = |spectrum| Division::of(spectrum, best.count).domains;
                let halves =
                    maps.halves.first_chunk().map(|[early, late]| agreement(&domains(early), &domains(late)));
                Ok((halves.unwrap_or(f64::NAN), agreement(&best.domains, &domains(&maps.still))))
            })
        })?;
        let parts = found.into_iter().zip(typical).zip(tried).zip(agreements);
        let states =
            parts.map(|((((frames_used, maps), typical), tried), (halves_agreement, still_agreement))| {
                State {
                    frames_used,
                    typical,
                    maps,
                    division: Division::best(tried).clone(),
                    silhouettes: tried.iter().map(|division| division.silhouette).collect(),
                    halves_agreement,
                    still_agreement,
                }
            });
        Ok(states.collect())
    }

    /// The residues in which most selected atoms have this label; failing any, those in which some do.
    fn residues_with(&self, topology: &molecule::Topology, labels: &[usize], label: usize) -> String {
        let labelled: Vec<_> =
            self.atoms.iter().map(|&atom| topology.atoms[atom].residue).zip(labels).collect();
        let holding = |share: f64| -> Vec<usize> {
            let holds = |atoms: &&[(usize, &usize)]| {
                atoms.iter().filter(|atom| *atom.1 == label).count() as f64 > share * atoms.len() as f64
            };
            labelled.chunk_by(|a, b| a.0 == b.0).filter(holds).map(|atoms| atoms[0].0).collect()
        };
        match &holding(0.5)[..] {
            [] => format!("part of {}", topology.describe_residues(&holding(0.0))),
            most => topology.describe_residues(most),
        }
    }
}
