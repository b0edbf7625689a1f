//! Structures inside `results.h5`, so that the report and the viewer files need no other file.

use ndarray::{Array2, Array3};

use super::{Dataset, Results, Stored, datasets};
use crate::error::{Result, bad_input, failure};
use crate::molecule::{Atom, Residue, ResidueKind, Topology};

datasets! {
    DATASETS:
    /// Each model's coordinates.
    POSITIONS = array("positions", "models × atoms × 3", "Å");
    /// As in the topology.
    ATOM_NAMES = array("atom_names", "atoms", "");
    /// Empty if unknown.
    ELEMENTS = array("elements", "atoms", "");
    /// As in the topology, or else the element's.
    MASSES = array("masses", "atoms", "amu");
    /// Indices into the residues.
    ATOM_RESIDUES = array("atom_residues", "atoms", "");
    /// Indices into the atoms.
    BONDS = array("bonds", "bonds × 2", "");
    /// As in the topology.
    RESIDUE_NAMES = array("residue_names", "residues", "");
    /// The topology's own.
    RESIDUE_NUMBERS = array("residue_numbers", "residues", "");
    /// Insertion codes.
    INSERTIONS = array("insertions", "residues", "");
    /// Each residue's chain.
    CHAINS = array("chains", "residues", "");
    /// Each residue's segment.
    SEGMENTS = array("segments", "residues", "");
    /// Equal for residues that an unbroken backbone joins.
    STRANDS = array("strands", "residues", "");
    /// `protein`, `nucleic` or `other`.
    RESIDUE_KINDS = array("residue_kinds", "residues", "");
}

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
    pub fn put_structures(&self, group: Dataset, structures: &Structures) -> Result<()> {
        let Topology { atoms, residues, bonds } = &structures.topology;
        let name = group.path();
        let at = |dataset: Dataset<'static>| dataset.under(&name);
        let shape = (structures.models.len(), atoms.len(), 3);
        let positions = Array3::from_shape_vec(shape, structures.models.concat().into_flattened())
            .map_err(|_| failure!("the models of {name} do not match their atoms"))?;
        self.put(at(POSITIONS), &positions)?;
        self.put_texts(at(ATOM_NAMES), atoms.iter().map(|atom| &atom.name))?;
        self.put_texts(at(ELEMENTS), atoms.iter().map(|atom| &atom.element))?;
        self.put(at(MASSES), &atoms.iter().map(|atom| atom.mass).collect::<Vec<_>>())?;
        self.put_indices(at(ATOM_RESIDUES), &atoms.iter().map(|atom| atom.residue).collect::<Vec<_>>())?;
        self.put_indices(at(BONDS), &Array2::from(bonds.clone()))?;
        self.put_texts(at(RESIDUE_NAMES), residues.iter().map(|residue| &residue.name))?;
        self.put(at(RESIDUE_NUMBERS), &residues.iter().map(|residue| residue.number).collect::<Vec<_>>())?;
        self.put_texts(at(INSERTIONS), residues.iter().map(|residue| &residue.insertion))?;
        self.put_texts(at(CHAINS), residues.iter().map(|residue| &residue.chain))?;
        self.put_texts(at(SEGMENTS), residues.iter().map(|residue| &residue.segment))?;
        self.put_indices(at(STRANDS), &residues.iter().map(|residue| residue.strand).collect::<Vec<_>>())?;
        let kind = |residue: &Residue| {
            KINDS.iter().find(|(kind, _)| *kind == residue.kind).map_or("", |kind| kind.1)
        };
        self.put_texts(at(RESIDUE_KINDS), residues.iter().map(kind))
    }
}

impl Stored {
    pub fn structures(&self, group: Dataset) -> Result<Structures> {
        let name = group.path();
        let at = |dataset: Dataset<'static>| dataset.under(&name);
        let texts = |dataset| self.texts(at(dataset));
        let indices = |dataset| self.vector::<usize>(at(dataset));
        let (names, elements, owners) = (texts(ATOM_NAMES)?, texts(ELEMENTS)?, indices(ATOM_RESIDUES)?);
        let atoms: Vec<Atom> = (names.into_iter().zip(elements).zip(self.vector(at(MASSES))?).zip(owners))
            .map(|(((name, element), mass), residue)| Atom { name, element, mass, residue })
            .collect();

        let labels =
            texts(RESIDUE_NAMES)?.into_iter().zip(self.vector(at(RESIDUE_NUMBERS))?).zip(texts(INSERTIONS)?);
        let places = texts(CHAINS)?.into_iter().zip(texts(SEGMENTS)?).zip(indices(STRANDS)?);
        let first_atom = |residue: usize| atoms.partition_point(|atom| atom.residue < residue);
        let residues: Vec<Residue> = (labels.zip(places).zip(texts(RESIDUE_KINDS)?).enumerate())
            .map(|(index, ((((name, number), insertion), ((chain, segment), strand)), kind))| {
                let kind =
                    KINDS.iter().find(|known| known.1 == kind).map_or(ResidueKind::Other, |known| known.0);
                let atoms = first_atom(index)..first_atom(index + 1);
                Residue { name, number, insertion, chain, segment, kind, strand, atoms }
            })
            .collect();

        let bonds = indices(BONDS)?;
        let positions: Vec<f32> = self.vector(at(POSITIONS))?;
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
