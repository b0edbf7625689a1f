//! `mdmine inspect`: what the input files hold.

use std::collections::HashMap;

use super::Ensemble;
use crate::error::Result;
use crate::molecule::{ResidueKind, Topology};
use crate::units::{counted, listed, rounded, thousands};

/// The lines to print.
pub fn inspect(ensemble: &Ensemble) -> Result<Vec<String>> {
    let mut lines = ensemble.describe();
    if let Some(topology) = ensemble.topology() {
        lines.extend(composition(topology));
    }
    if let Some(text) = ensemble.selection() {
        let atoms = ensemble.atoms_of(text)?;
        lines.push(format!("Selection \"{text}\": {}", counted(atoms.len(), "atom")));
        if let Some(topology) = ensemble.topology() {
            let residues = topology.residues_of(&atoms);
            lines.push(format!(
                "  {}: {}",
                counted(residues.len(), "residue"),
                topology.describe_residues(&residues)
            ));
            lines.push(format!(
                "  names: {}",
                tally(atoms.iter().map(|&atom| topology.atoms[atom].name.as_str()))
            ));
            lines.push(mass(topology, atoms.into_iter()));
        }
    }
    if !ensemble.files.paths.is_empty() {
        lines.push("Files:".into());
    }
    for (file, part) in ensemble.files.parts(false).enumerate() {
        let mut facts = vec![counted(part.frames.len(), "frame")];
        if let [first, .., last] = part.times[..] {
            facts.push(format!("{} to {} ps", rounded(first, 7), rounded(last, 7)));
        }
        if let Some(trajectory) = ensemble.files.trajectories.get(file) {
            let index = &trajectory.content;
            facts.extend(
                (index.precision > 0.0)
                    .then(|| format!("precision {} Å", rounded(index.precision.into(), 3))),
            );
            let forces = index.count(|content| content.forces);
            facts.extend((forces > 0).then(|| format!("forces in {}", counted(forces, "frame"))));
            let show = |values: [f64; 3]| values.map(|value| format!("{value:.3}")).join(" ");
            facts.push(match ensemble.files.stored_frame((file, part.frames[0]))?.cell {
                Some(cell) => format!("cell {} Å, angles {}", show(cell.lengths()), show(cell.angles())),
                None => "no periodic cell".into(),
            });
        }
        lines.push(format!("  {}: {}", part.name, facts.join(", ")));
    }
    lines.extend(ensemble.warnings().iter().map(|warning| format!("warning: {warning}")));
    Ok(lines)
}

fn mass(topology: &Topology, atoms: impl Iterator<Item = usize>) -> String {
    format!("  mass: {:.3} amu", atoms.map(|atom| topology.atoms[atom].mass).sum::<f64>())
}

/// `SOL ×11,084, NA ×4`, most frequent first.
fn tally<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let mut counts: HashMap<&str, usize> = HashMap::new();
    names.for_each(|name| *counts.entry(name).or_default() += 1);
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|&(name, count)| (std::cmp::Reverse(count), name));
    let entry = |&(name, count): &(&str, usize)| {
        format!("{} ×{}", if name.is_empty() { "none" } else { name }, thousands(count))
    };
    listed(&counts.iter().map(entry).collect::<Vec<_>>())
}

fn composition(topology: &Topology) -> Vec<String> {
    let Topology { atoms, residues, bonds } = topology;
    let mut lines = vec!["Contents:".to_owned()];
    let polymers: Vec<_> = (0..residues.len()).filter(|&residue| residues[residue].is_polymer()).collect();
    let key = |residue: usize| (residues[residue].kind, &residues[residue].chain, &residues[residue].segment);
    for members in polymers.chunk_by(|&a, &b| key(a) == key(b)) {
        let (kind, chain, segment) = key(members[0]);
        let mut line = String::from(if kind == ResidueKind::Protein { "  protein" } else { "  nucleic" });
        for (keyword, name) in
            [("chain", chain), ("segid", segment)].into_iter().filter(|entry| !entry.1.is_empty())
        {
            line += &format!(", {keyword} {name}");
        }
        line += &format!(": {} ({})", counted(members.len(), "residue"), topology.describe_residues(members));
        let ends = members[..members.len() - 1].iter().filter(|&&residue| !topology.continues(residue));
        let breaks: Vec<_> = ends.map(|&residue| residues[residue].label()).collect();
        lines.push(if breaks.is_empty() {
            line
        } else {
            format!("{line}, broken after {}", listed(&breaks))
        });
    }
    if polymers.len() < residues.len() {
        let others = residues.iter().filter(|residue| !residue.is_polymer());
        lines.push(format!("  other residues: {}", tally(others.map(|residue| residue.name.as_str()))));
    }
    lines.push(format!("  atom names: {}", tally(atoms.iter().map(|atom| atom.name.as_str()))));
    lines.push(format!("  elements: {}", tally(atoms.iter().map(|atom| atom.element.as_str()))));
    lines.push(format!("  bonds: {}", thousands(bonds.len())));
    lines.push(mass(topology, 0..atoms.len()));
    lines
}
