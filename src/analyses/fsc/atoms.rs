//! Step 1: the atoms, and the pairs among them.

use crate::error::Result;
use crate::molecule::{ResidueKind, Topology};
use crate::series::Series;
use crate::units::counted;

/// Indices into the selection, the larger first.
pub type Pair = [u32; 2];

/// The atoms to analyse, and a sentence on how they were chosen.
pub fn choose(series: &Series) -> Result<(Vec<usize>, String)> {
    let topology = series.require_topology()?;
    if let Some(selection) = series.ensemble().selection() {
        let atoms = series.select(selection)?;
        let note = format!("{} selected by \"{selection}\"", counted(atoms.len(), "atom"));
        return Ok((atoms, note));
    }
    let alphas = series.select("protein and name CA")?;
    let beta_or_alpha = |&alpha: &usize| topology.find(topology.atoms[alpha].residue, "CB").unwrap_or(alpha);
    let atoms: Vec<usize> = alphas.iter().map(beta_or_alpha).collect();
    let which = if atoms == alphas {
        "Cα of each residue, because the topology has no Cβ"
    } else {
        "Cβ of each residue, Cα for glycine"
    };
    let note = format!("{}: {which}", counted(atoms.len(), "atom"));
    Ok((atoms, note))
}

/// The pairs i > j in order, without those of one chain that are fewer than `min_separation` residues apart.
pub fn pairs(topology: &Topology, atoms: &[usize], min_separation: usize) -> impl Iterator<Item = Pair> {
    let is_kept = move |&[i, j]: &Pair| {
        let (a, b) = (atoms[i as usize], atoms[j as usize]);
        let apart = topology.atoms[a].residue.abs_diff(topology.atoms[b].residue);
        apart >= min_separation || (apart > 0 && !share_a_chain(topology, a, b))
    };
    (0..atoms.len() as u32).flat_map(|i| (0..i).map(move |j| [i, j])).filter(is_kept)
}

fn share_a_chain(topology: &Topology, a: usize, b: usize) -> bool {
    let (a, b) = (topology.residue_of(a), topology.residue_of(b));
    a.kind != ResidueKind::Other && b.kind != ResidueKind::Other && a.strand == b.strand
}

/// The lengths of the stretches of the selection that follow one chain without skipping a residue.
pub fn stretches(topology: &Topology, atoms: &[usize]) -> Vec<usize> {
    let follows = |&a: &usize, &b: &usize| match topology.atoms[b].residue - topology.atoms[a].residue {
        0 => true,
        1 => share_a_chain(topology, a, b),
        _ => false,
    };
    atoms.chunk_by(follows).map(<[usize]>::len).collect()
}
