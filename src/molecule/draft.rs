//! A topology as a file lists it, and the guesses that complete it.

use super::elements::{guess_from_mass, guess_from_name, mass_of};
use super::residues::kind_of;
use super::{Atom, Cell, Residue, Topology, bonds};

/// What a file says about one atom.
#[derive(Clone, Copy, Default)]
pub struct AtomRecord<'a> {
    pub name: &'a str,
    pub element: Option<&'static str>,
    pub mass: Option<f64>,
    pub residue_name: &'a str,
    pub residue_number: i64,
    pub insertion: &'a str,
    pub chain: &'a str,
    pub segment: &'a str,
    /// The file marks a new residue here, even if it is labelled like the last one.
    pub starts_residue: bool,
}

#[derive(Default)]
pub struct Draft {
    topology: Topology,
    masses: Vec<Option<f64>>,
    pub bonds: Vec<[usize; 2]>,
}

impl Draft {
    pub fn atoms(&self) -> usize {
        self.masses.len()
    }

    pub fn push(&mut self, record: AtomRecord) {
        let Topology { atoms, residues, .. } = &mut self.topology;
        let continued = residues.last_mut().filter(|last| {
            !record.starts_residue
                && last.number == record.residue_number
                && [&last.name, &last.insertion, &last.chain, &last.segment]
                    == [record.residue_name, record.insertion, record.chain, record.segment]
        });
        match continued {
            Some(last) => last.atoms.end += 1,
            None => residues.push(Residue {
                name: record.residue_name.into(),
                number: record.residue_number,
                insertion: record.insertion.into(),
                chain: record.chain.into(),
                segment: record.segment.into(),
                atoms: atoms.len()..atoms.len() + 1,
                ..Residue::default()
            }),
        }
        let element = record.element.unwrap_or_default().into();
        atoms.push(Atom { name: record.name.into(), element, mass: 0.0, residue: residues.len() - 1 });
        self.masses.push(record.mass);
    }

    /// For a file that lists every bond. Each must name atoms that exist.
    pub fn finish(self) -> Topology {
        self.completed(None)
    }

    /// For a file that lists few bonds or none, but has a position for each atom.
    pub fn finish_with_guessed_bonds(self, positions: &[[f32; 3]], cell: Option<Cell>) -> Topology {
        self.completed(Some(&bonds::Space::new(positions, cell)))
    }

    fn completed(self, space: Option<&bonds::Space>) -> Topology {
        let Self { mut topology, masses, bonds } = self;
        for residue in &mut topology.residues {
            let atoms = &mut topology.atoms[residue.atoms.clone()];
            residue.kind = kind_of(&residue.name, atoms);
            let is_ion = atoms.len() == 1 && !residue.is_polymer() && !residue.is_water();
            for (atom, &mass) in atoms.iter_mut().zip(&masses[residue.atoms.clone()]) {
                if atom.element.is_empty() {
                    let by_name = guess_from_name(&atom.name, is_ion);
                    let guess = mass.map_or(by_name, |mass| guess_from_mass(mass, by_name));
                    atom.element = guess.unwrap_or_default().into();
                }
                atom.mass = mass.unwrap_or_else(|| mass_of(&atom.element));
            }
        }
        topology.bonds = bonds;
        if let Some(space) = space {
            bonds::add_guessed(&mut topology, space);
        }
        bonds::tidy(&mut topology.bonds);
        bonds::number_strands(&mut topology, space);
        name_chains(&mut topology);
        topology
    }
}

/// Letters the strands A, B, … in a file that has several and tells them apart in no way.
fn name_chains(topology: &mut Topology) {
    let mut polymers: Vec<_> = topology.residues.iter_mut().filter(|residue| residue.is_polymer()).collect();
    let unnamed =
        polymers.iter().all(|residue| residue.chain.is_empty() && residue.segment == polymers[0].segment);
    if !unnamed || polymers.iter().all(|residue| residue.strand == polymers[0].strand) {
        return;
    }
    for (count, strand) in polymers.chunk_by_mut(|a, b| a.strand == b.strand).enumerate() {
        let letter = char::from(b'A' + (count % 26) as u8);
        let chain = if count < 26 { letter.to_string() } else { format!("{letter}{}", count / 26) };
        strand.iter_mut().for_each(|residue| residue.chain.clone_from(&chain));
    }
}
