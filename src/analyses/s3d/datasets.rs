//! The datasets and tables of `/s3d`.

use ndarray::{Array2, Array3, Axis};

use super::Model;
use super::partition::StateDomains;
use crate::error::Result;
use crate::store::{Cell, Results, datasets};

datasets! {
    DATASETS:
    /// Each atom's domain in each state.
    DOMAINS = array("domains", "S × N", "");
    /// Each atom's minimal assembly unit.
    UNITS = array("units", "N", "");
    /// The domain that holds each unit.
    ASSEMBLY = array("assembly", "S × U", "");
    /// Each unit's residues, as text.
    UNIT_RESIDUES = array("unit_residues", "U", "");
    /// Of each state's diffusion matrix Q, descending, without the trivial 1.
    EIGENVALUES = array("eigenvalues", "S × modes", "");
    /// The eigenvectors, made orthogonal in order, with mean 0 and variance 1.
    COORDINATES = array("coordinates", "S × N × modes", "");
    /// The numbers of domains that were scored.
    COUNTS_TRIED = array("domain_counts_tried", "tried", "");
    /// Their scores.
    SILHOUETTES = array("silhouettes", "S × tried", "");
    /// Each frame's state, or −1 outside the Markov model.
    LABELS = array("states/labels", "T", "");
    /// At equilibrium.
    POPULATIONS = array("states/populations", "S", "");
    /// The frames in each mean.
    FRAMES_USED = array("states/frames_used", "S", "");
    /// Counted over all runs.
    TYPICAL_FRAMES = array("states/typical_frames", "S", "");
    /// Those frames, superposed.
    STRUCTURES = structures("states/structures");
    /// The adjusted Rand index between the domains of the halves of the frames; not a number for a state of one frame.
    HALVES_AGREEMENT = array("states/halves_agreement", "S", "");
    /// The same between the domains and those of the typical frame alone.
    STILL_AGREEMENT = array("states/still_agreement", "S", "");
    /// Each atom's unit, and its domain in each state.
    ATOMS_TABLE = table("atoms");
    /// Each unit's size and residues, and its domain in each state.
    UNITS_TABLE = table("units");
}

pub fn write(model: &Model, results: &mut Results) -> Result<()> {
    let Model { atoms, metastable, counts_tried, states, units, .. } = model;
    let (domains, first_atoms) = (model.domains(), model.first_atoms());
    let unit_residues: Vec<String> =
        (0..first_atoms.len()).map(|unit| model.residues_with(units, unit)).collect();
    results.put_indices(DOMAINS, &domains)?;
    results.put_indices(UNITS, units)?;
    results.put_indices(ASSEMBLY, &domains.select(Axis(1), &first_atoms))?;
    results.put_texts(UNIT_RESIDUES, &unit_residues)?;

    let (count, modes) = (states.len(), states[0].spectrum.eigenvalues.len());
    let eigenvalue = |(state, mode): (usize, usize)| states[state].spectrum.eigenvalues[mode];
    let coordinate = |(state, atom, mode): (usize, _, _)| states[state].spectrum.coordinates[(atom, mode)];
    let silhouette = |(state, tried): (usize, usize)| states[state].silhouettes[tried];
    results.put(EIGENVALUES, &Array2::from_shape_fn((count, modes), eigenvalue))?;
    results.put(COORDINATES, &Array3::from_shape_fn((count, atoms.len(), modes), coordinate))?;
    results.put_indices(COUNTS_TRIED, counts_tried)?;
    results.put(SILHOUETTES, &Array2::from_shape_fn((count, counts_tried.len()), silhouette))?;

    let numbers = |pick: fn(&StateDomains) -> f64| states.iter().map(pick).collect::<Vec<_>>();
    let labels = metastable.labels.iter().map(|state| state.map_or(-1, |state| state as i64));
    results.put(LABELS, &labels.collect::<Vec<_>>())?;
    results.put(POPULATIONS, &metastable.populations)?;
    results.put_indices(FRAMES_USED, &states.iter().map(|state| state.frames_used).collect::<Vec<_>>())?;
    results.put_indices(TYPICAL_FRAMES, &model.typical_frames)?;
    results.put(HALVES_AGREEMENT, &numbers(|state| state.halves_agreement))?;
    results.put(STILL_AGREEMENT, &numbers(|state| state.still_agreement))?;
    results.put_structures(STRUCTURES, &model.structures)?;

    let header = |first: &[&str]| {
        let by_state = (0..count).map(|state| format!("domain_in_state_{state}"));
        first.iter().map(|&name| name.into()).chain(by_state).collect::<Vec<String>>()
    };
    let row = |first: Vec<Cell>, atom: usize| {
        first.into_iter().chain(domains.column(atom).iter().map(|&domain| domain.into())).collect()
    };
    let names = model.topology.atom_labels(atoms).into_iter().enumerate();
    let rows = names.map(|(atom, name)| row(vec![atoms[atom].into(), name.into(), units[atom].into()], atom));
    results.table(ATOMS_TABLE, &header(&["index", "atom", "unit"]), rows)?;
    let rows = unit_residues.into_iter().enumerate().map(|(unit, residues)| {
        row(vec![unit.into(), model.unit_size(unit).into(), residues.into()], first_atoms[unit])
    });
    results.table(UNITS_TABLE, &header(&["unit", "atoms", "residues"]), rows)
}
