//! From the parameters to the model.

use super::diffusion::Diffusion;
use super::partition::{StateDomains, common_units};
use super::states::{DEFAULT_SELECTION, MetastableStates, state_features};
use super::{Model, Params, datasets, findings, section};
use crate::analysis::{Analysis, Plan};
use crate::error::{Result, bad_input};
use crate::kinetics::markov::examples::{Examples, lined_up};
use crate::kinetics::markov::{MOST_CHOSEN, StateFinder, States};
use crate::report::Section;
use crate::series::{Series, Snapshots};
use crate::store::{Dataset, Findings, Results, Revision, Stages, Stored};
use crate::units::{counted, rounded};

pub struct Estimator {
    params: Params,
    atoms: Vec<usize>,
    /// `None` if all frames are one state.
    finder: Option<StateFinder>,
}

impl Analysis for Estimator {
    const NAME: &'static str = "s3d";
    const ABOUT: &'static str = "Find the coherent domains of each metastable state, and their common units";
    const EXAMPLE: &'static str = "mdmine s3d -s protein.pdb -f run*.xtc --lag 10ns -o out";
    const TITLE: &'static str = "Coherent domains and assembly units";
    const PAPERS: &'static [&'static str] = &[
        "Boninsegna, Banisch and Clementi, J. Chem. Theory Comput. 14, 453 (2018).",
        "Banisch and Koltai, Chaos 27, 035804 (2017).",
    ];
    const SYMBOLS: &'static str =
        "S is the number of states, N of atoms (those of `input/atoms`), U of units and T of frames.";
    const REVISION: Revision = Revision { current: 2, same_results_since: 1 };
    const STAGES_USE_UNITS: bool = false;

    type Params = Params;
    type Model = Model;

    fn prepare(params: &Params, series: &Series) -> Result<(Self, Plan)> {
        series.require_topology()?;
        let (atoms, macrostates) = (series.select(DEFAULT_SELECTION)?, params.states.macrostates.given());
        let least = params.domains.given().unwrap_or(0).max(2) + 1;
        if atoms.len() < least {
            return Err(bad_input!(
                "{} domains need at least {least} atoms, and the selection has {}. Widen --select, or ask \
                 for fewer --domains",
                least - 1,
                atoms.len()
            ));
        }
        let finder = match (macrostates, params.lag) {
            (Some(1), _) => None,
            (_, Some(lag)) => Some(StateFinder::new(&params.states, state_features(params, series)?, lag)?),
            (_, None) => {
                return Err(bad_input!(
                    "s3d finds its states with a Markov model, which needs --lag. Give one, or take all \
                     frames as one state with --macrostates 1"
                ));
            }
        };
        let mut plan = finder.as_ref().map_or_else(Plan::default, |finder| finder.plan(Some(0)));
        let (count, reach) = (counted(atoms.len(), "atom"), rounded(2.0 * params.epsilon.sqrt(), 3));
        plan.notes.push(format!("Diffusion among {count}, which are neighbours within {reach} Å"));
        let states = macrostates.unwrap_or(MOST_CHOSEN);
        let bytes = Diffusion::bytes(atoms.len(), states, eigenvectors(params, &atoms))
            + Examples::bytes(states, 1, atoms.len())
            + States::BYTES_PER_FRAME * series.frames();
        if bytes > plan.fixed_bytes {
            plan.fixed_bytes = bytes;
            plan.to_shrink =
                "select fewer atoms, such as \"backbone\": the matrices grow with the square of their number";
        }
        plan.atoms = Some(atoms.clone());
        Ok((Self { params: params.clone(), atoms, finder }, plan))
    }

    fn fit(self, series: &Series, stages: &mut Stages) -> Result<Model> {
        let Self { params, atoms, finder } = self;
        let metastable = match &finder {
            Some(finder) => MetastableStates::find(finder, stages)?,
            None => MetastableStates::single(series.frames()),
        };
        let snapshots = Snapshots::new(series, atoms.clone(), &atoms)?;
        let typical = Examples::of_states(&metastable.candidates, 1, Some(&snapshots), stages)?;

        let (epsilon, eigenvectors, limit) =
            (params.epsilon, eigenvectors(&params, &atoms), params.frames_per_state);
        let diffusion = Diffusion { positions: series.positions_of(&atoms)?, epsilon, eigenvectors };
        let mut maps = Vec::new();
        for (state, typical) in typical.iter().enumerate() {
            maps.push(stages.run(
                &format!("diffusion {state}"),
                &(epsilon, eigenvectors, limit),
                |stage| diffusion.maps(&metastable.frames_of(state, limit), &typical.models[0], stage),
            )?);
        }
        let all_counts = || (2..=params.max_domains.min(atoms.len() - 1)).collect();
        let counts_tried: Vec<usize> = params.domains.given().map_or_else(all_counts, |count| vec![count]);
        let states = StateDomains::find(maps, &counts_tried, stages)?;
        let topology = series.require_topology()?;
        Ok(Model {
            units: common_units(&states.iter().map(|state| &state.best.domains[..]).collect::<Vec<_>>()),
            typical_frames: typical.iter().map(|typical| typical.frames[0]).collect(),
            structures: snapshots.structures(topology, lined_up(typical, &snapshots)),
            topology: topology.clone(),
            params,
            atoms,
            metastable,
            counts_tried,
            states,
        })
    }

    fn datasets() -> Vec<Dataset<'static>> {
        datasets::DATASETS.into()
    }

    fn write(model: &Model, results: &mut Results) -> Result<()> {
        datasets::write(model, results)
    }

    fn findings(model: &Model) -> Findings {
        findings::describe(model)
    }

    fn section(stored: &Stored, section: &mut Section) -> Result<()> {
        section::write(stored, section)
    }
}

/// As many as the most domains need.
fn eigenvectors(params: &Params, atoms: &[usize]) -> usize {
    params.max_domains.max(params.domains.given().unwrap_or(0)).min(atoms.len()) - 1
}
