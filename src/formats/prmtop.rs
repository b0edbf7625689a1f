//! Amber's parameter and topology file, also as CHAMBER and ParmEd write it: flagged sections of fixed-width items.

use std::collections::HashMap;
use std::str::FromStr;

use super::text::{field, fields, lines, number, words};
use super::{Parsed, fault};
use crate::molecule::{AtomRecord, Draft, Topology, element_numbered};

struct Section<'a> {
    width: usize,
    /// With their numbers in the file.
    lines: Vec<(usize, &'a [u8])>,
}

struct Sections<'a>(HashMap<&'a str, Section<'a>>);

/// The 8 of `%FORMAT(10I8)`, or the 16 of `%FORMAT(5E16.8)`.
fn item_width(format: &str) -> Option<usize> {
    let (_, rest) = format.split_once('(')?.1.split_once(|letter: char| letter.is_ascii_alphabetic())?;
    rest.split(|letter: char| !letter.is_ascii_digit())
        .next()?
        .parse()
        .ok()
        .filter(|width| (1..=200).contains(width))
}

impl<'a> Sections<'a> {
    fn of(bytes: &'a [u8]) -> Self {
        let mut sections: Vec<(&str, Section)> = Vec::new();
        for (number, line) in lines(bytes).enumerate() {
            if let Some(rest) = line.strip_prefix(b"%FLAG") {
                sections
                    .push((words(rest).next().unwrap_or_default(), Section { width: 80, lines: Vec::new() }));
            } else if let Some((_, section)) = sections.last_mut() {
                if line.starts_with(b"%FORMAT") {
                    section.width = item_width(field(line, 0..80)).unwrap_or(section.width);
                } else if !line.starts_with(b"%COMMENT") {
                    section.lines.push((number, line));
                }
            }
        }
        Self(sections.into_iter().collect())
    }

    /// Each item, with the number of its line.
    fn items(&self, flag: &str) -> Parsed<impl Iterator<Item = (usize, &'a str)>> {
        let Section { width, lines } = (self.0.get(flag)).ok_or_else(|| {
            fault!("it has no %FLAG {flag}, so it is cut off or not a whole prmtop. Write it again")
        })?;
        Ok(lines.iter().flat_map(move |&(number, line)| fields(line, *width).map(move |text| (number, text))))
    }

    fn numbers<T: FromStr>(&self, flag: &str) -> Parsed<Vec<T>> {
        self.items(flag)?
            .map(|(line, text)| number(text, "a number").map_err(|fault| fault.on_line(line)))
            .collect()
    }

    fn names(&self, flag: &str) -> Parsed<Vec<&'a str>> {
        Ok(self.items(flag)?.map(|(_, text)| text).collect())
    }
}

fn expect<T>(items: Vec<T>, count: usize, flag: &str) -> Parsed<Vec<T>> {
    if items.len() == count {
        return Ok(items);
    }
    Err(fault!("%FLAG {flag} has {} items, but POINTERS promises {count}. Write the file again", items.len()))
}

/// Also sets the `angles` of the box.
pub fn topology(bytes: &[u8], angles: &mut [f64; 3]) -> Parsed<Topology> {
    let sections = Sections::of(bytes);
    let pointers: Vec<usize> = sections.numbers("POINTERS")?;
    let Some(&[atoms, _, light_bonds, .., residues, heavy_bonds]) = pointers.first_chunk::<13>() else {
        return Err(fault!("%FLAG POINTERS is too short. Write the file again"));
    };
    let names = expect(sections.names("ATOM_NAME")?, atoms, "ATOM_NAME")?;
    let masses: Vec<f64> = expect(sections.numbers("MASS")?, atoms, "MASS")?;
    let labels = expect(sections.names("RESIDUE_LABEL")?, residues, "RESIDUE_LABEL")?;
    let starts: Vec<usize> = expect(sections.numbers("RESIDUE_POINTER")?, residues, "RESIDUE_POINTER")?;
    let elements: Vec<i64> = sections.numbers("ATOMIC_NUMBER").unwrap_or_default();
    let chains = sections.names("RESIDUE_CHAINID").ok().filter(|chains| chains.len() == residues);
    if starts.first() != Some(&1) || !starts.is_sorted_by(|a, b| a < b) || starts.last() > Some(&atoms) {
        return Err(fault!(
            "%FLAG RESIDUE_POINTER does not rise from 1 within the atoms. Write the file again"
        ));
    }
    let mut draft = Draft::default();
    for (atom, (name, mass)) in names.into_iter().zip(masses).enumerate() {
        let residue = starts.partition_point(|&start| start <= atom + 1) - 1;
        draft.push(AtomRecord {
            name,
            element: elements.get(atom).copied().and_then(element_numbered),
            mass: Some(mass),
            residue_name: labels[residue],
            residue_number: residue as i64 + 1,
            chain: chains.as_ref().map_or("", |chains| chains[residue]),
            ..AtomRecord::default()
        });
    }
    for (flag, count) in [("BONDS_INC_HYDROGEN", light_bonds), ("BONDS_WITHOUT_HYDROGEN", heavy_bonds)] {
        // A bond is two offsets into the array of coordinates, and a type.
        for &[a, b, _] in
            expect(sections.numbers::<usize>(flag)?, count.saturating_mul(3), flag)?.as_chunks().0
        {
            draft.bonds.push([a / 3, b / 3]);
        }
    }
    // Of the box's angles only β is stored. Those of an octahedron or a dodecahedron follow from it.
    *angles = match sections.numbers::<f64>("BOX_DIMENSIONS").unwrap_or_default().first() {
        Some(&beta) if (beta - 109.47).abs() < 0.05 => [beta; 3],
        Some(&beta) if (beta - 60.0).abs() < 0.05 => [60.0, 90.0, 60.0],
        Some(&beta) if beta > 0.0 => [90.0, beta, 90.0],
        _ => [90.0; 3],
    };
    super::finish_listed(draft)
}
