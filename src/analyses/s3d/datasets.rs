//! The datasets and tables of `mdmine s3d`.

use ndarray::{Array2, Array3};

use super::{Output, S3d, State};
use crate::error::Result;
use crate::molecule::Topology;
use crate::store::{Cell, Results, Structures};

pub fn write(s3d: &S3d, topology: &Topology, output: &Output, results: &mut Results) -> Result<()> {
    let Output { ensembles, states, units } = output;
    let (atoms, counts) = (s3d.atoms.len(), s3d.counts_tried());
    let first_atoms = output.first_atoms();
    let domain = |state: usize, atom: usize| states[state].division.domains[atom];
    results.put_indices(
        "domains",
        &Array2::from_shape_fn((states.len(), atoms), |(state, atom)| domain(state, atom)),
    )?;
    results.put_indices("units", units)?;
    let assembly = Array2::from_shape_fn((states.len(), first_atoms.len()), |(state, unit)| {
        domain(state, first_atoms[unit])
    });
    results.put_indices("assembly", &assembly)?;
    let unit_residues: Vec<String> =
        (0..first_atoms.len()).map(|unit| s3d.residues_with(topology, units, unit)).collect();
    results.put_texts("unit_residues", &unit_residues)?;

    let spectrum = |state: usize| &states[state].maps.all_frames;
    let modes = spectrum(0).eigenvalues.len();
    results.put(
        "eigenvalues",
        &Array2::from_shape_fn((states.len(), modes), |(state, mode)| spectrum(state).eigenvalues[mode]),
    )?;
    let coordinate = |(state, atom, mode)| spectrum(state).coordinates[(atom, mode)];
    results.put("coordinates", &Array3::from_shape_fn((states.len(), atoms, modes), coordinate))?;
    results.put_indices("domain_counts_tried", &counts)?;
    results.put(
        "silhouettes",
        &Array2::from_shape_fn((states.len(), counts.len()), |(state, k)| states[state].silhouettes[k]),
    )?;

    let numbers = |pick: fn(&State) -> f64| states.iter().map(pick).collect::<Vec<_>>();
    let indices = |pick: fn(&State) -> usize| states.iter().map(pick).collect::<Vec<_>>();
    let labels = ensembles.labels.iter().map(|state| state.map_or(-1, |state| state as i64));
    results.put("states/labels", &labels.collect::<Vec<_>>())?;
    results.put("states/populations", &ensembles.populations)?;
    results.put_indices("states/frames_used", &indices(|state| state.frames_used))?;
    results.put_indices("states/typical_frames", &indices(|state| state.typical.frames[0]))?;
    results.put("states/halves_agreement", &numbers(|state| state.halves_agreement))?;
    results.put("states/still_agreement", &numbers(|state| state.still_agreement))?;
    let models = states.iter().map(|state| state.typical.models[0].clone()).collect();
    results
        .put_structures("states/structures", &Structures { topology: topology.subset(&s3d.atoms), models })?;

    let header = |first: &[&str]| {
        let by_state = (0..states.len()).map(|state| format!("domain_in_state_{state}"));
        first.iter().map(|&name| name.into()).chain(by_state).collect::<Vec<String>>()
    };
    let row = |first: Vec<Cell>, atom: usize| {
        first.into_iter().chain((0..states.len()).map(|state| domain(state, atom).into())).collect()
    };
    let names = topology.atom_labels(&s3d.atoms).into_iter().enumerate();
    let rows =
        names.map(|(atom, name)| row(vec![s3d.atoms[atom].into(), name.into(), units[atom].into()], atom));
    results.table("atoms", &header(&["index", "atom", "unit"]), rows);
    let rows = unit_residues.into_iter().enumerate().map(|(unit, residues)| {
        row(vec![unit.into(), output.unit_size(unit).into(), residues.into()], first_atoms[unit])
    });
    results.table("units", &header(&["unit", "atoms", "residues"]), rows);
    Ok(())
}

impl Output {
    /// For each unit, the place in the selection of its first atom.
    pub(super) fn first_atoms(&self) -> Vec<usize> {
        (0..).map_while(|unit| self.units.iter().position(|&other| other == unit)).collect()
    }

    pub(super) fn unit_size(&self, unit: usize) -> usize {
        self.units.iter().filter(|&&other| other == unit).count()
    }
}
