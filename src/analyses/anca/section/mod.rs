//! Anharmonic conformational analysis: long tails, events, modes and substates.

mod events;
mod modes;
mod residues;
mod tails;

use crate::error::Result;
use crate::report::Section;
use crate::store::Stored;
use residues::Residues;

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let residues = Residues::read(stored)?;
    tails::write(stored, &residues, section)?;
    events::write(stored, &residues, section)?;
    modes::write(stored, &residues, section)
}
