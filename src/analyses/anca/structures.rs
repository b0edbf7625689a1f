//! Structures to look at: movies of the leading modes, the storyboard, and the substates.

use ndarray::Array1;

use super::merging::in_batches;
use super::modes::Modes;
use super::params::DECOMPOSITIONS;
use super::scatter::{LEADING_MODES, MOVIE_MODELS, Scatter};
use super::signals::{Kind, Signals};
use super::stretches::STORYBOARD_EVENTS;
use crate::error::Result;
use crate::molecule::Topology;
use crate::series::Snapshots;
use crate::store::{Stages, Structures};

pub struct ShownStructures {
    pub storyboard: Structures,
    pub substates: Structures,
    /// For each decomposition.
    pub movies: Vec<Structures>,
    /// Where each analysed residue is among those of the structures.
    pub places: Vec<usize>,
}

/// The analysed residues, without unselected hydrogens.
fn shown_atoms(topology: &Topology, selected: &[usize]) -> Vec<usize> {
    let is_shown =
        |atom: &usize| topology.atoms[*atom].element != "H" || selected.binary_search(atom).is_ok();
    topology.whole_residues(selected).into_iter().filter(is_shown).collect()
}

/// The models, with their copies on the way to a checkpoint and to the results.
pub fn bytes(Signals { series, atoms, .. }: &Signals, substates: usize) -> usize {
    let models = 3 * STORYBOARD_EVENTS + substates + DECOMPOSITIONS.len() * LEADING_MODES * MOVIE_MODELS;
    let shown = series.topology().map_or(0, |topology| shown_atoms(topology, atoms).len());
    3 * models * shown * size_of::<[f32; 3]>()
}

impl ShownStructures {
    /// Collective; `None` without a topology. Real frames are superposed by the selection.
    pub fn collect(
        signals: &Signals,
        [scenes, representatives]: [&[usize]; 2],
        (mean, modes): (&Array1<f64>, &[Modes]),
        scatter: &Scatter,
        stages: &mut Stages,
    ) -> Result<Option<Self>> {
        let Signals { series, atoms, kind, .. } = signals;
        let Some(topology) = series.topology() else { return Ok(None) };
        let snapshots = Snapshots::new(series, shown_atoms(topology, atoms), atoms)?;
        let paths = DECOMPOSITIONS.map(|method| scatter.movies(method, *kind));
        let stations = paths.iter().filter(|_| *kind != Kind::Positions).flatten().map(|&(_, frame)| frame);
        let frames = [scenes, representatives, &stations.collect::<Vec<_>>()].concat();
        let mut models = stages.run("structures", &frames, |stage| {
            let first = snapshots.reference(&snapshots.read(0)?);
            let reference = series.reference().unwrap_or(&first);
            in_batches(stage, &frames, |batch| snapshots.read_onto(batch.iter().copied(), reference))
        })?;

        let mut next = |count: usize| snapshots.structures(topology, models.drain(..count).collect());
        let (storyboard, substates) = (next(scenes.len()), next(representatives.len()));
        let movies = paths.iter().zip(modes).map(|(path, modes)| {
            if *kind != Kind::Positions {
                return next(path.len());
            }
            let models = path.indexed_iter().map(|((mode, _), &(value, _))| {
                (mean + &modes.motions.row(mode) * value).mapv(|x| x as f32).to_vec().as_chunks().0.to_vec()
            });
            Structures { topology: topology.subset(atoms), models: models.collect() }
        });
        let (shown, columns) = (topology.residues_of(atoms), series.columns().collect::<Vec<_>>());
        let place = |signal: usize| shown.partition_point(|&residue| residue < columns[signal].residues[0]);
        let places = signals.residues.iter().map(|own| place(own.start)).collect();
        Ok(Some(Self { storyboard, substates, movies: movies.collect(), places }))
    }
}
