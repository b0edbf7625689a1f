//! What a structure file says about the atoms, apart from where they are.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Atom {
    pub name: String,
    /// Capitalised as in the periodic table; empty for a virtual site or an unknown element.
    pub element: String,
    /// In amu.
    pub mass: f64,
    /// Index into [`Topology::residues`].
    pub residue: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ResidueKind {
    Protein,
    Nucleic,
    #[default]
    Other,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Residue {
    pub name: String,
    /// The file's own number, which need be neither unique nor ascending.
    pub number: i64,
    pub insertion: String,
    pub chain: String,
    pub segment: String,
    pub kind: ResidueKind,
    /// Residues joined by an unbroken backbone share this number, whatever the file calls their chain.
    pub strand: usize,
    /// The residue's atoms, as indices into [`Topology::atoms`].
    pub atoms: std::ops::Range<usize>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Topology {
    pub atoms: Vec<Atom>,
    pub residues: Vec<Residue>,
    pub bonds: Vec<[usize; 2]>,
}

impl Topology {
    pub fn residue_of(&self, atom: usize) -> &Residue {
        &self.residues[self.atoms[atom].residue]
    }

    /// The atom called `name` in the residue of index `residue`.
    pub fn find(&self, residue: usize, name: &str) -> Option<usize> {
        self.residues[residue].atoms.clone().find(|&atom| self.atoms[atom].name == name)
    }

    /// The topology of `atoms` alone, numbered in the order given. Residues keep their kind and strand.
    pub fn subset(&self, atoms: &[usize]) -> Self {
        let mut subset = Self::default();
        let mut places = vec![None; self.atoms.len()];
        for members in atoms.chunk_by(|&a, &b| self.atoms[a].residue == self.atoms[b].residue) {
            let start = subset.atoms.len();
            for &atom in members {
                places[atom] = Some(subset.atoms.len());
                subset.atoms.push(Atom { residue: subset.residues.len(), ..self.atoms[atom].clone() });
            }
            let atoms = start..subset.atoms.len();
            subset.residues.push(Residue { atoms, ..self.residue_of(members[0]).clone() });
        }
        subset.bonds = self.bonds.iter().filter_map(|&[a, b]| Some([places[a]?, places[b]?])).collect();
        subset
    }
}
