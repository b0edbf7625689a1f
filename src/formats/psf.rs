//! Protein structure files of CHARMM, NAMD, X-PLOR and VMD. Their column widths vary, so fields are split at blanks.

use super::text::{excerpt, finite, lines, number, words};
use super::{Parsed, fault};
use crate::molecule::{AtomRecord, Draft, Topology};

/// Moves `lines` past a heading such as `3341 !NATOM`, and returns its count.
fn heading<'a>(lines: &mut impl Iterator<Item = (usize, &'a [u8])>, name: &str) -> Parsed<Option<usize>> {
    let count = lines.find_map(|(_, line)| {
        let (count, rest) = str::from_utf8(line).ok()?.split_once('!')?;
        (rest.starts_with(name) && words(count.as_bytes()).count() == 1).then_some(count.trim())
    });
    count.map(|count| number(count, &format!("the count of !{name}"))).transpose()
}

fn atom(line: &[u8]) -> Parsed<AtomRecord<'_>> {
    let mut fields: Vec<_> = words(line).collect();
    // The charge is the first real number. It comes one field early if the segment is blank.
    if fields.get(5).is_some_and(|charge| charge.contains('.') && charge.parse::<f64>().is_ok()) {
        fields.insert(1, "");
    }
    let [_serial, segment, place, residue_name, name, _type, _charge, mass, ..] = fields[..] else {
        return Err(fault!("expected an atom: its number, segment, residue, name, type, charge and mass"));
    };
    let digits = place.trim_end_matches(|last: char| last.is_ascii_alphabetic());
    Ok(AtomRecord {
        name,
        mass: Some(finite(mass, "a mass")?),
        residue_name,
        residue_number: digits.parse().map_err(|_| fault!("`{}` is not a residue number", excerpt(place)))?,
        insertion: &place[digits.len()..],
        segment,
        ..AtomRecord::default()
    })
}

pub fn topology(bytes: &[u8]) -> Parsed<Topology> {
    let mut lines = lines(bytes).enumerate().filter(|(_, line)| !line.is_empty());
    let cut_off =
        |what: &str| fault!("the file is cut off: it ends before its {what} do. Copy or write it again");
    let mut draft = Draft::default();
    for _ in 0..heading(&mut lines, "NATOM")?.ok_or_else(|| cut_off("atoms"))? {
        let (number, line) = lines.next().ok_or_else(|| cut_off("atoms"))?;
        draft.push(atom(line).map_err(|fault| fault.on_line(number))?);
    }
    if let Some((number, _)) =
        lines.clone().next().filter(|(_, line)| !line.contains(&b'!') && atom(line).is_ok())
    {
        return Err(fault!("there are more atoms than !NATOM says. Correct the count").on_line(number));
    }
    let bonds = heading(&mut lines, "NBOND")?.unwrap_or(0);
    let mut serials = lines.flat_map(|(line, text)| {
        words(text).map(move |word| {
            number::<usize>(word, "the number of a bonded atom").map_err(|fault| fault.on_line(line))
        })
    });
    for _ in 0..bonds {
        let mut next =
            || Ok::<_, super::Fault>(serials.next().ok_or_else(|| cut_off("bonds"))??.wrapping_sub(1));
        draft.bonds.push([next()?, next()?]);
    }
    super::finish_listed(draft)
}
