//! Which atom of one ensemble stands for which of another.

use super::Ensemble;
use crate::error::{Result, bad_input};
use crate::molecule::Topology;
use crate::units::counted;

/// The residues of the ensemble's selection, or else its chains, or else all.
fn paired_residues(ensemble: &Ensemble, topology: &Topology) -> Result<Vec<usize>> {
    let has_chains = topology.residues.iter().any(|residue| residue.is_polymer());
    Ok(topology.residues_of(&ensemble.select(if has_chains { "protein or nucleic" } else { "all" })?))
}

/// The atoms of `other` that stand for `atoms` of `first`. Selected residues pair off in order, whatever their
/// numbers, and atoms by their names. Without topologies, atoms pair off in order.
pub fn counterparts(first: &Ensemble, other: &Ensemble, atoms: &[usize]) -> Result<Vec<usize>> {
    let (ours, theirs) = match (first.topology(), other.topology()) {
        (Some(ours), Some(theirs)) => (ours, theirs),
        (None, None) if first.files.atoms() == other.files.atoms() => return Ok(atoms.into()),
        _ => return Err(bad_input!("series of different atoms can be joined only if each has a topology")),
    };
    let (from, to) = (paired_residues(first, ours)?, paired_residues(other, theirs)?);
    let name = &other.timeline().run_name(0);
    if from.len() != to.len() {
        return Err(bad_input!(
            "the first series has {} selected, and that of {name} has {}. Select the residues that they share",
            counted(from.len(), "residue"),
            to.len()
        ));
    }
    let counterpart = |&atom: &usize| {
        // A torsion reaches into the neighbours of the selected residues.
        let own = ours.atoms[atom].residue;
        let place = from.partition_point(|&residue| residue + 1 < own).min(from.len() - 1);
        let place = from.binary_search(&own).unwrap_or(place);
        let residue =
            (to[place] + own).checked_sub(from[place]).filter(|&residue| residue < theirs.residues.len());
        let is_neighbour =
            |&residue: &usize| theirs.residues[residue].strand == theirs.residues[to[place]].strand;
        let found =
            residue.filter(is_neighbour).and_then(|residue| theirs.find(residue, &ours.atoms[atom].name));
        found.filter(|_| ours.residues[own].strand == ours.residues[from[place]].strand).ok_or_else(|| {
            bad_input!(
                "{} has no counterpart in {name}. Select atoms that all series have",
                ours.atom_label(atom)
            )
        })
    };
    atoms.iter().map(counterpart).collect()
}
