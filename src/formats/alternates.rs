//! Alternate locations of crystal structures. The first location of each atom is kept.

use std::collections::{HashMap, HashSet};

#[derive(Default)]
pub struct Alternates {
    /// For each place in a sequence, the first residue name and location seen there.
    firsts: HashMap<String, (String, String)>,
    seen: HashSet<(String, String)>,
}

impl Alternates {
    /// For atoms that have a location code. `place` identifies the residue within the model.
    pub fn keeps(&mut self, place: &str, residue_name: &str, atom_name: &str, location: &str) -> bool {
        let first = self.firsts.entry(place.into()).or_insert_with(|| (residue_name.into(), location.into()));
        let is_new = self.seen.insert((place.into(), atom_name.into()));
        first.1 == location || (first.0 == residue_name && is_new)
    }
}
