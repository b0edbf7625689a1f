//! What all figures of the clusters need.

use ndarray::Array2;

use crate::analyses::fsc::datasets::{ATOM_IMPORTANCE, PAIR_IMPORTANCE, PAIRS};
use crate::error::Result;
use crate::molecule::Topology;
use crate::report::Axis;
use crate::store::{Stored, record};

/// The clusters that get panels of their own.
pub const MOST_SHOWN: usize = 18;
/// With several atoms to a residue, up to this many are named on an axis.
const MOST_NAMED_ATOMS: usize = 30;

pub struct Clusters {
    pub shown: usize,
    /// Of the selected atoms.
    topology: Topology,
    pub pairs: Vec<[usize; 2]>,
    pub pair_importance: Array2<f64>,
    pub atom_importance: Array2<f64>,
}

impl Clusters {
    pub fn read(stored: &Stored) -> Result<Self> {
        Ok(Self {
            shown: stored.shape(PAIR_IMPORTANCE)?[0].min(MOST_SHOWN),
            topology: stored.structures(record::STRUCTURE)?.topology,
            pairs: stored.vector(PAIRS)?.as_chunks().0.to_vec(),
            pair_importance: stored.matrix(PAIR_IMPORTANCE)?,
            atom_importance: stored.matrix(ATOM_IMPORTANCE)?,
        })
    }

    pub fn has_one_atom_a_residue(&self) -> bool {
        self.topology.atoms.len() == self.topology.residues.len()
    }

    pub fn atom_axis(&self) -> Axis {
        let atoms = &self.topology.atoms;
        if self.has_one_atom_a_residue() || atoms.len() > MOST_NAMED_ATOMS {
            return Axis::residues(&self.topology, atoms.iter().map(|atom| atom.residue));
        }
        Axis::names("Atom", self.topology.atom_labels(&Vec::from_iter(0..atoms.len())))
    }
}

pub fn title(cluster: usize) -> String {
    format!("Cluster {cluster}")
}
