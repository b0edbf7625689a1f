//! What the figures are drawn over.

use crate::analyses::anca::datasets::*;
use crate::error::Result;
use crate::report::{Axis, Coloring, Scale};
use crate::store::{Stored, Structures};

/// The analysed residues, or without a topology the atoms or columns that stand for them.
pub struct Residues {
    pub noun: String,
    pub labels: Vec<String>,
    /// With the place of each residue in it. All the stored structures have the same residues.
    pub structure: Option<(Structures, Vec<usize>)>,
}

impl Residues {
    pub fn read(stored: &Stored) -> Result<Self> {
        let read = || -> Result<_> { Ok((stored.structures(SUBSTATE_STRUCTURES)?, stored.vector(PLACES)?)) };
        let structure = stored.has(PLACES).then(read).transpose()?;
        Ok(Self { noun: stored.text(NOUN)?, labels: stored.texts(LABELS)?, structure })
    }

    pub fn axis(&self) -> Axis {
        match &self.structure {
            Some((structure, places)) => Axis::residues(&structure.topology, places.iter().copied()),
            None => Axis::names("", &self.labels),
        }
    }

    /// From a value for each analysed residue, a colour for each residue of the structures.
    pub fn coloring(&self, values: impl IntoIterator<Item = f64>, scale: Scale) -> Coloring {
        let Some((structure, places)) = &self.structure else { return Coloring::plain() };
        let mut all = vec![f64::NAN; structure.topology.residues.len()];
        places.iter().zip(values).for_each(|(&place, value)| all[place] = value);
        Coloring::by_value(all, scale)
    }
}
