//! Structures inside `results.h5`, so that the report and the viewer files need no other file.

use ndarray::{Array2, Array3};

use super::{Results, Stored};
use crate::error::{Result, bad_input, failure};
use crate::molecule::{Atom, Residue, ResidueKind, Topology};

const KINDS: [(ResidueKind, &str); 3] =
    [(ResidueKind::Protein, "protein"), (ResidueKind::Nucleic, "nucleic"), (ResidueKind::Other, "other")];

/// Some conformations of one set of atoms.
#[derive(Clone, Debug, Default)]
pub struct Structures {
    pub topology: Topology,
    /// In Å; each has a position for every atom.
    pub models: Vec<Vec<[f32; 3]>>,
}

impl Results<'_> {
    /// A group of datasets that [`Stored::structures`] reads back.
    pub fn put_structures(&self, name: &str, structures: &Structures) -> Result<()> {
        let Topology { atoms, residues, bonds } = &structures.topology;
        let at = |dataset: &str| format!("{name}/{dataset}");
        let shape = (structures.models.len(), atoms.len(), 3);
        let positions = Array3::from_shape_vec(shape, structures.models.concat().into_flattened())
            .map_err(|_| failure!("the models of {name} do not match their atoms"))?;
        self.put(&at("positions"), &positions)?;
        self.put_texts(&at("atom_names"), atoms.iter().map(|atom| &atom.name))?;
        self.put_texts(&at("elements"), atoms.iter().map(|atom| &atom.element))?;
        self.put(&at("masses"), &atoms.iter().map(|atom| atom.mass).collect::<Vec<_>>())?;
        self.put_indices(&at("atom_residues"), &atoms.iter().map(|atom| atom.residue).collect::<Vec<_>>())?;
        self.put_indices(&at("bonds"), &Array2::from(bonds.clone()))?;
        self.put_texts(&at("residue_names"), residues.iter().map(|residue| &residue.name))?;
        self.put(&at("residue_numbers"), &residues.iter().map(|residue| residue.number).collect::<Vec<_>>())?;
        self.put_texts(&at("insertions"), residues.iter().map(|residue| &residue.insertion))?;
        self.put_texts(&at("chains"), residues.iter().map(|residue| &residue.chain))?;
        self.put_texts(&at("segments"), residues.iter().map(|residue| &residue.segment))?;
        self.put_indices(&at("strands"), &residues.iter().map(|residue| residue.strand).collect::<Vec<_>>())?;
        let kind = |residue: &Residue| {
            KINDS.iter().find(|(kind, _)| *kind == residue.kind).map_or("", |kind| kind.1)
        };
        self.put_texts(&at("residue_kinds"), residues.iter().map(kind))
    }
}

impl Stored {
    pub fn structures(&self, name: &str) -> Result<Structures> {
        let at = |dataset: &str| format!("{name}/{dataset}");
        let texts = |dataset: &str| self.texts(&at(dataset));
        let indices = |dataset: &str| self.vector::<usize>(&at(dataset));
        let (names, elements, owners) = (texts("atom_names")?, texts("elements")?, indices("atom_residues")?);
        let atoms: Vec<Atom> = (names.into_iter().zip(elements).zip(self.vector(&at("masses"))?).zip(owners))
            .map(|(((name, element), mass), residue)| Atom { name, element, mass, residue })
            .collect();

        let labels = texts("residue_names")?
            .into_iter()
            .zip(self.vector(&at("residue_numbers"))?)
            .zip(texts("insertions")?);
        let places = texts("chains")?.into_iter().zip(texts("segments")?).zip(indices("strands")?);
        let first_atom = |residue: usize| atoms.partition_point(|atom| atom.residue < residue);
        let residues: Vec<Residue> = (labels.zip(places).zip(texts("residue_kinds")?).enumerate())
            .map(|(index, ((((name, number), insertion), ((chain, segment), strand)), kind))| {
                let kind =
                    KINDS.iter().find(|known| known.1 == kind).map_or(ResidueKind::Other, |known| known.0);
                let atoms = first_atom(index)..first_atom(index + 1);
                Residue { name, number, insertion, chain, segment, kind, strand, atoms }
            })
            .collect();

        let bonds = indices("bonds")?;
        let positions: Vec<f32> = self.vector(&at("positions"))?;
        let is_whole = atoms.iter().all(|atom| atom.residue < residues.len())
            && bonds.iter().all(|&atom| atom < atoms.len())
            && positions.len().is_multiple_of(3 * atoms.len());
        if !is_whole {
            return Err(bad_input!(
                "the datasets of {name} in results.h5 do not match. Run the job again with --force"
            ));
        }
        let models = positions.as_chunks().0.chunks(atoms.len().max(1)).map(<[_]>::to_vec).collect();
        Ok(Structures { topology: Topology { atoms, residues, bonds: bonds.as_chunks().0.to_vec() }, models })
    }
}
