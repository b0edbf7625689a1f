//! The keywords of selections, and the values that they take.

use glob::{MatchOptions, Pattern};

use crate::molecule::{Atom, Residue, ResidueKind, Topology};

type Class = fn(&Topology, usize) -> bool;

const CLASSES: [(&str, Class); 9] = [
    ("all", |_, _| true),
    ("protein", |topology, atom| topology.residue_of(atom).kind == ResidueKind::Protein),
    ("nucleic", |topology, atom| topology.residue_of(atom).kind == ResidueKind::Nucleic),
    ("backbone", Topology::is_backbone),
    ("sidechain", is_side_chain),
    ("water", |topology, atom| topology.residue_of(atom).is_water()),
    ("hydrogen", |topology, atom| topology.atoms[atom].element == "H"),
    ("heavy", is_heavy),
    ("noh", is_heavy),
];

const FIELDS: [(&str, Field); 13] = [
    ("name", Field::Text(has_name)),
    ("resname", Field::Text(|_, residue, pattern| pattern.matches(&residue.name))),
    ("resid", Field::ResidueNumber),
    ("index", Field::Count(|_, index| index)),
    ("chain", CHAIN),
    ("segid", SEGMENT),
    ("element", Field::Text(has_element)),
    ("resindex", Field::Count(|atom, _| atom.residue)),
    ("resnum", Field::ResidueNumber),
    ("chainid", CHAIN),
    ("segname", SEGMENT),
    ("bynum", SERIAL),
    ("serial", SERIAL),
];
const CHAIN: Field = Field::Text(|_, residue, pattern| pattern.matches(&residue.chain));
const SEGMENT: Field = Field::Text(|_, residue, pattern| pattern.matches(&residue.segment));
const SERIAL: Field = Field::Count(|_, index| index + 1);

fn has_name(atom: &Atom, _: &Residue, pattern: &Pattern) -> bool {
    pattern.matches(&atom.name) || (atom.name.ends_with('*') && pattern.matches(&atom.name.replace('*', "'")))
}

fn has_element(atom: &Atom, _: &Residue, pattern: &Pattern) -> bool {
    pattern.matches_with(&atom.element, MatchOptions { case_sensitive: false, ..MatchOptions::new() })
}

fn is_heavy(topology: &Topology, atom: usize) -> bool {
    !matches!(topology.atoms[atom].element.as_str(), "H" | "")
}

fn is_side_chain(topology: &Topology, atom: usize) -> bool {
    let main_chain = "H HN H1 H2 H3 HT1 HT2 HT3 HA HA1 HA2 HA3 OXT OT1 OT2 OC1 OC2 O1 O2";
    topology.residue_of(atom).kind == ResidueKind::Protein
        && !topology.is_backbone(atom)
        && !main_chain.split(' ').any(|name| name == topology.atoms[atom].name)
}

pub fn class(keyword: &str) -> Option<Class> {
    CLASSES.iter().find(|entry| entry.0 == keyword).map(|entry| entry.1)
}

pub fn field(keyword: &str) -> Option<Field> {
    FIELDS.iter().find(|entry| entry.0 == keyword).map(|entry| entry.1)
}

pub fn unknown(word: &str) -> String {
    let keywords: Vec<_> = CLASSES.iter().map(|entry| entry.0).chain(FIELDS.map(|entry| entry.0)).collect();
    let distance = |keyword: &&&str| strsim::damerau_levenshtein(keyword, &word.to_lowercase());
    match keywords.iter().min_by_key(distance).filter(|keyword| distance(keyword) <= word.len() / 3) {
        Some(keyword) => format!("`{word}` is not a keyword. Did you mean `{keyword}`?"),
        None => format!("`{word}` is not a keyword. The keywords are {}", keywords.join(", ")),
    }
}

#[derive(Clone, Copy)]
pub enum Field {
    Text(fn(&Atom, &Residue, &Pattern) -> bool),
    /// A number, from an atom and its index.
    Count(fn(&Atom, usize) -> usize),
    /// With its insertion code.
    ResidueNumber,
}

/// Whether the atom of an index has some value of a field.
pub type Test<'a> = Box<dyn Fn(usize) -> bool + 'a>;

impl Field {
    pub fn is_numeric(self) -> bool {
        !matches!(self, Self::Text(_))
    }

    /// `text` is a pattern, a number, or a range that includes both its ends.
    pub fn test<'a>(self, topology: &'a Topology, text: &str) -> Result<Test<'a>, String> {
        if let Self::Text(matches) = self {
            let pattern =
                Pattern::new(text).map_err(|_| format!("`{text}` is not a valid wildcard pattern"))?;
            return Ok(Box::new(move |atom| {
                matches(&topology.atoms[atom], topology.residue_of(atom), &pattern)
            }));
        }
        let bound = |part: &str| {
            let is_code = |last: char| matches!(self, Self::ResidueNumber) && last.is_alphabetic();
            let (digits, insertion) = part.split_at(part.trim_end_matches(is_code).len());
            Some((digits.parse::<i64>().ok().filter(|_| insertion.len() <= 1)?, insertion.to_owned()))
        };
        // A leading minus is a sign.
        let dash = text.char_indices().skip(1).find(|&(_, letter)| matches!(letter, '-' | ':'));
        let (first, last) = dash.map_or((text, text), |(at, _)| (&text[..at], &text[at + 1..]));
        let (Some(first), Some(last)) = (bound(first), bound(last)) else {
            return Err(format!("`{text}` is neither a whole number nor a range such as 10-20"));
        };
        if first.0 > last.0 {
            return Err(format!("the range `{text}` runs backwards"));
        }
        Ok(Box::new(move |atom| {
            let residue = topology.residue_of(atom);
            let place = match self {
                Self::Count(count) => (count(&topology.atoms[atom], atom) as i64, ""),
                _ => (residue.number, residue.insertion.as_str()),
            };
            // An end without an insertion code takes in all that share its number.
            place >= (first.0, &first.1)
                && (place <= (last.0, &last.1) || (place.0 == last.0 && last.1.is_empty()))
        }))
    }
}
