//! From the parameters to the model.

use std::collections::BTreeSet;

use ndarray::{Array1, Axis};

use super::model::Kinetics;
use super::passage::Passages;
use super::validation::{Validation, Validator};
use super::{Model, Params, datasets, findings, section};
use crate::analysis::{Analysis, Plan};
use crate::error::Result;
use crate::kinetics::features::FeatureSet;
use crate::kinetics::free_energy::FreeEnergyMap;
use crate::kinetics::markov::examples::{Examples, candidates, lined_up};
use crate::kinetics::markov::{MOST_CHOSEN, ProjectedFrames, SlowCoordinates, StateFinder, States, TicaMap};
use crate::molecule::{Residue, Topology};
use crate::parameters::required;
use crate::report::Section;
use crate::series::{Series, Snapshots};
use crate::store::{Dataset, Findings, Results, Revision, Spool, Stages, Stored};

pub struct Estimator {
    params: Params,
    finder: StateFinder,
    /// The atoms of the example structures; `None` without a topology.
    shown: Option<Vec<usize>>,
}

impl Analysis for Estimator {
    const NAME: &'static str = "msm";
    const ABOUT: &'static str =
        "Find slow coordinates, metastable states and their rates (tICA, Markov model)";
    const EXAMPLE: &'static str = "mdmine msm -s protein.pdb -f run*.xtc --lag 10ns -o out";
    const TITLE: &'static str = "Slow coordinates and Markov model";
    const PAPERS: &'static [&'static str] =
        &["Clementi, Multiscale characterization of macromolecular dynamics, lecture slides (2018)."];
    const SYMBOLS: &'static str = datasets::SYMBOLS;
    const REVISION: Revision = Revision { current: 2, same_results_since: 1 };
    const STAGES_USE_UNITS: bool = false;

    type Params = Params;
    type Model = Model;

    fn prepare(params: &Params, series: &Series) -> Result<(Self, Plan)> {
        let features = FeatureSet::new(params.states.features.features, series)?;
        let shown = series.topology().map(|topology| whole_chains(topology, features.selected()));
        let finder = StateFinder::new(&params.states, features, required("lag", params.lag)?)?;
        let microstates = params.states.microstates.min(series.frames());
        let macrostates = params.states.macrostates.given().unwrap_or(MOST_CHOSEN);
        let bytes = Passages::bytes(microstates)
            + Validation::bytes(microstates, macrostates, series.frames(), params.bootstrap)
            + Examples::bytes(macrostates, params.structures, shown.as_ref().map_or(0, Vec::len));
        let plan = finder.plan((!params.tica_only).then_some(bytes));
        Ok((Self { params: params.clone(), finder, shown }, plan))
    }

    fn fit(self, series: &Series, stages: &mut Stages) -> Result<Model> {
        let (with_model, map) = (!self.params.tica_only, self.params.states.map);
        let SlowCoordinates { tica, frames, warnings } = self.finder.slow_coordinates(with_model, stages)?;
        let scale = if map == TicaMap::Commute { series.dt_ps().sqrt() } else { 1.0 };
        let scaled = |block| Ok(frames.block(block)?.into_iter().map(|value| value * scale as f32).collect());
        let coordinates =
            frames.series.spool(stages, "projection", &scale, frames.projection.dimensions(), scaled)?;
        let kinetics = with_model.then(|| self.kinetics(series, &frames, stages)).transpose()?;
        let states = kinetics.as_ref().map(|kinetics| &kinetics.states);
        // Not saved, as it is quick and depends on the temperature.
        let free_energies = stages.run_unsaved("free energy", |stage| match stage.team().is_root() {
            true => free_energies(&coordinates, states, series.temperature()),
            false => Ok(Vec::new()),
        })?;
        let (lag, projection) = (self.finder.pairs.lag, frames.projection);
        Ok(Model { lag, tica, projection, map, scale, coordinates, free_energies, kinetics, warnings })
    }

    fn datasets() -> Vec<Dataset<'static>> {
        datasets::all()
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

impl Estimator {
    fn kinetics(&self, series: &Series, frames: &ProjectedFrames, stages: &mut Stages) -> Result<Kinetics> {
        let Params { timescales, bootstrap, structures: count, .. } = self.params;
        let (timeline, lag, selected) =
            (series.timeline(), self.finder.pairs.lag, self.finder.features.selected());
        let (states, modes) = self.finder.states(frames, stages)?;
        let passages = Passages::of(&states, &modes, lag as f64, stages)?;
        let (eigenvalues, seed) = (modes.eigenvalues, stages.seed());
        let validator = Validator::new(&states, timeline, lag, timescales.min(eigenvalues.len()), seed);
        let validation =
            stages.run("validation", &(timescales, bootstrap), |stage| validator.run(bootstrap, stage))?;

        let snapshots = |shown: &Vec<usize>| {
            Snapshots::new(series, shown.clone(), if selected.len() < 3 { shown } else { selected })
        };
        let snapshots = self.shown.as_ref().map(snapshots).transpose()?;
        let chosen = Examples::of_states(&candidates(&states, count), count, snapshots.as_ref(), stages)?;
        let by_state = chosen.iter().enumerate();
        let examples =
            by_state.flat_map(|(state, own)| own.frames.iter().map(move |&frame| (state, frame))).collect();
        let structures = (snapshots.zip(series.topology()))
            .map(|(snapshots, topology)| snapshots.structures(topology, lined_up(chosen, &snapshots)));
        let visits = states.visits(timeline, lag);
        Ok(Kinetics { states, eigenvalues, visits, passages, validation, examples, structures })
    }
}

/// All atoms of the residues of `selected`, and of the rest of their chains.
fn whole_chains(topology: &Topology, selected: &[usize]) -> Vec<usize> {
    let touched = topology.residues_of(selected);
    let chain = |residue: &Residue| residue.is_polymer().then_some(residue.strand);
    let chains: BTreeSet<usize> =
        touched.iter().filter_map(|&index| chain(&topology.residues[index])).collect();
    let is_shown = |(index, residue): &(usize, &Residue)| {
        touched.binary_search(index).is_ok() || chain(residue).is_some_and(|chain| chains.contains(&chain))
    };
    topology
        .residues
        .iter()
        .enumerate()
        .filter(is_shown)
        .flat_map(|(_, residue)| residue.atoms.clone())
        .collect()
}

/// Over the first two coordinates: as sampled, and then at the equilibrium of the states, if there are any.
fn free_energies(
    coordinates: &Spool<f32>,
    states: Option<&States>,
    kelvin: f64,
) -> Result<Vec<FreeEnergyMap>> {
    let plane = coordinates.columns(0..coordinates.width().min(2))?;
    let mut axes = plane.axis_iter(Axis(1)).map(|axis| axis.mapv(f64::from));
    let [x, y] = [(); 2].map(|()| axes.next().unwrap_or_else(|| Array1::zeros(plane.nrows())));
    let map = |weights: Option<&[f64]>| FreeEnergyMap::new(x.view(), y.view(), weights, kelvin);
    Ok([map(None)].into_iter().chain(states.map(|states| map(Some(&states.frame_weights())))).collect())
}
