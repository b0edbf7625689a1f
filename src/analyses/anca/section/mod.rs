//! Anharmonic conformational analysis: long tails, events, modes and substates.

mod events;
mod modes;
mod tails;

use crate::error::Result;
use crate::report::{Axis, Coloring, Scale, Section};
use crate::store::{Stored, Structures};

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let residues = Residues::read(stored)?;
    tails::write(stored, &residues, section)?;
    events::write(stored, &residues, section)?;
    modes::write(stored, &residues, section)
}

/// The analysed residues, or without a topology the atoms or columns that stand for them.
struct Residues {
    noun: String,
    labels: Vec<String>,
    /// With the place of each residue in it. All the stored structures have the same residues.
    structure: Option<(Structures, Vec<usize>)>,
}

impl Residues {
    fn read(stored: &Stored) -> Result<Self> {
        let structure = match stored.has("residues/in_structures") {
            true => {
                Some((stored.structures("substates/structures")?, stored.vector("residues/in_structures")?))
            }
            false => None,
        };
        Ok(Self { noun: stored.text("residues/noun")?, labels: stored.texts("residues/labels")?, structure })
    }

    fn axis(&self) -> Axis {
        match &self.structure {
            Some((structure, places)) => Axis::residues(&structure.topology, places.iter().copied()),
            None => Axis::names("", &self.labels),
        }
    }

    /// From a value for each analysed residue, a colour for each residue of the structures.
    fn coloring(&self, values: impl IntoIterator<Item = f64>, scale: Scale) -> Coloring {
        let Some((structure, places)) = &self.structure else { return Coloring::plain() };
        let mut all = vec![f64::NAN; structure.topology.residues.len()];
        places.iter().zip(values).for_each(|(&place, value)| all[place] = value);
        Coloring::by_value(all, scale)
    }
}
