//! Atoms, residues and their geometry.

mod assembly;
mod bonds;
mod cell;
mod core_fit;
mod draft;
mod elements;
pub mod geometry;
mod labels;
mod residues;
mod selection;
mod superpose;
#[cfg(test)]
mod tests;
mod topology;
mod torsions;
mod whole;

pub use cell::Cell;
pub use core_fit::CORE_TOLERANCE;
pub use draft::{AtomRecord, Draft};
pub use elements::{element_called, element_numbered};
pub use geometry::dihedral;
pub use selection::select;
pub use superpose::Motion;
pub use topology::{Atom, Residue, ResidueKind, Topology};
pub use torsions::{TorsionKind, torsions};
pub use whole::Repair;
