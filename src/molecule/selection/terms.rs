//! The keywords of selections, and the values that they take.

use glob::{MatchOptions, Pattern};

use crate::molecule::{ResidueKind, Topology};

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
    ("name", Field::Name),
    ("resname", Field::ResidueName),
    ("resid", Field::ResidueNumber),
    ("index", Field::Index),
    ("chain", Field::Chain),
    ("segid", Field::Segment),
    ("element", Field::Element),
    ("resindex", Field::ResidueIndex),
    ("resnum", Field::ResidueNumber),
    ("chainid", Field::Chain),
    ("segname", Field::Segment),
    ("bynum", Field::Serial),
    ("serial", Field::Serial),
];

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

#[derive(Clone, Copy, PartialEq)]
pub enum Field {
    Name,
    ResidueName,
    Chain,
    Segment,
    Element,
    ResidueNumber,
    ResidueIndex,
    Index,
    Serial,
}

/// A number and its insertion code.
type Bound = (i64, String);

pub enum Value {
    Text(Pattern),
    /// Both ends are included.
    Range(Bound, Bound),
}

impl Field {
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::ResidueNumber | Self::ResidueIndex | Self::Index | Self::Serial)
    }

    pub fn parse(self, text: &str) -> Result<Value, String> {
        if !self.is_numeric() {
            let pattern = Pattern::new(text).map_err(|_| format!("`{text}` is not a valid wildcard pattern"));
            return pattern.map(Value::Text);
        }
        let bound = |part: &str| {
            let digits =
                part.trim_end_matches(|last: char| self == Self::ResidueNumber && last.is_alphabetic());
            let insertion = &part[digits.len()..];
            Some((digits.parse().ok().filter(|_| insertion.len() <= 1)?, insertion.to_owned()))
        };
        // A leading minus is a sign.
        let dash = text.char_indices().skip(1).find(|&(_, letter)| matches!(letter, '-' | ':'));
        let (first, last) = dash.map_or((text, text), |(at, _)| (&text[..at], &text[at + 1..]));
        match (bound(first), bound(last)) {
            (Some(first), Some(last)) if first.0 <= last.0 => Ok(Value::Range(first, last)),
            (Some(_), Some(_)) => Err(format!("the range `{text}` runs backwards")),
            _ => Err(format!("`{text}` is neither a whole number nor a range such as 10-20")),
        }
    }

    pub fn matches(self, value: &Value, topology: &Topology, index: usize) -> bool {
        let (atom, residue) = (&topology.atoms[index], topology.residue_of(index));
        match value {
            Value::Text(pattern) => match self {
                Self::Name => {
                    pattern.matches(&atom.name)
                        || (atom.name.ends_with('*') && pattern.matches(&atom.name.replace('*', "'")))
                }
                Self::ResidueName => pattern.matches(&residue.name),
                Self::Chain => pattern.matches(&residue.chain),
                Self::Segment => pattern.matches(&residue.segment),
                _ => pattern.matches_with(
                    &atom.element,
                    MatchOptions { case_sensitive: false, ..MatchOptions::new() },
                ),
            },
            Value::Range(first, last) => {
                let place = match self {
                    Self::ResidueNumber => (residue.number, residue.insertion.as_str()),
                    Self::ResidueIndex => (atom.residue as i64, ""),
                    _ => (index as i64 + i64::from(self == Self::Serial), ""),
                };
                // An end without an insertion code takes in all that share its number.
                place >= (first.0, &first.1)
                    && (place <= (last.0, &last.1) || (place.0 == last.0 && last.1.is_empty()))
            }
        }
    }
}
