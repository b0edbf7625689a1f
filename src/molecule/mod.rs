//! Atoms, residues and their geometry.

mod topology;

pub use topology::{Atom, Residue, ResidueKind, Topology};
