//! Amber's text trajectory: a title, then ten coordinates a line, each frame perhaps followed by a box.
//! It states neither its atom count nor its box's angles, so these come from the topology.

use serde::{Deserialize, Serialize};

use super::text::{fields, finite, lines, words};
use super::{Fault, Frame, Hints, Index, Layout, Parsed, Reader, fault};
use crate::molecule::Cell;

const WIDTH: usize = 8;
const PER_LINE: usize = 10;

#[derive(Clone, Serialize, Deserialize)]
pub struct AmberText {
    hints: Hints,
    has_box: bool,
}

/// Replica exchange puts a line of its own before each frame.
fn is_replica_line(line: &[u8]) -> bool {
    [&b"REMD"[..], b"HREMD", b"RXSGLD"].iter().any(|word| line.starts_with(word))
}

fn numbers_in(line: &[u8]) -> usize {
    memchr::memchr_iter(b'.', line).count()
}

fn misfit(atoms: usize) -> Fault {
    fault!(
        "the line's length does not fit frames of {atoms} atoms. Check that the topology has the same atoms"
    )
}

pub fn index(reader: &mut Reader, hints: Option<Hints>) -> Parsed<Index> {
    let mut offset = 0;
    if reader.line(&mut offset)?.is_some_and(|title| title.starts_with(b"*")) {
        return Err(fault!("this is a CHARMM card file, which holds a single structure. Convert it to PDB"));
    }
    if reader.line(&mut { offset })?.and_then(|line| words(line).next()?.parse::<usize>().ok()).is_some() {
        return Err(fault!(
            "this is an Amber restart, which holds a single structure. Convert it with cpptraj"
        ));
    }
    let hints =
        hints.ok_or_else(|| fault!("an Amber text trajectory does not say how many atoms it has. Add -s"))?;
    let (values, size) = (3 * hints.atoms, reader.size());
    let mut index = Index::new(Layout::Xtc);
    let (mut has_box, mut box_len, mut line_number, mut end) = (false, 0, 1, offset);
    'frames: while offset < size {
        if reader.line(&mut { offset })?.is_some_and(is_replica_line) {
            reader.line(&mut offset)?;
            line_number += 1;
        }
        for first in (0..values).step_by(PER_LINE) {
            let len = reader.line(&mut offset)?.unwrap_or_default().len();
            if len != WIDTH * PER_LINE.min(values - first) {
                if index.frames() > 0 && reader.is_blank_text_from(offset)? {
                    break 'frames;
                }
                return Err(misfit(hints.atoms).on_line(line_number));
            }
            line_number += 1;
        }
        let mut after_box = offset;
        let next = reader.line(&mut after_box)?.unwrap_or_default();
        let is_box = matches!(numbers_in(next), 3 | 6) && !is_replica_line(next);
        if index.frames() == 0 {
            (has_box, box_len) = (is_box && numbers_in(next) != values, next.len());
        }
        if has_box {
            match (is_box, after_box == size && next.len() < box_len) {
                (_, true) => break,
                (false, _) => return Err(misfit(hints.atoms).on_line(line_number)),
                _ => (offset, line_number) = (after_box, line_number + 1),
            }
        }
        index.push(end, hints.atoms, None)?;
        end = offset;
    }
    index.layout = Layout::AmberText(AmberText { hints, has_box });
    index.precision = 0.001;
    index.ending_in_text_at(end, reader)
}

fn fixed_width(line: &[u8]) -> impl Iterator<Item = Parsed<f64>> {
    fields(line, WIDTH).map(|text| finite(text, "a coordinate"))
}

impl AmberText {
    pub fn read(&self, bytes: &[u8], frame: &mut Frame) -> Parsed<()> {
        let mut lines = lines(bytes).filter(|line| !is_replica_line(line));
        frame.positions.resize(self.hints.atoms, [0.0; 3]);
        for values in frame.positions.as_flattened_mut().chunks_mut(PER_LINE) {
            for (value, number) in
                values.iter_mut().zip(fixed_width(lines.next().ok_or_else(Fault::ends_early)?))
            {
                *value = number? as f32;
            }
        }
        if let Some(line) = lines.next().filter(|_| self.has_box) {
            let spaced: Parsed<Vec<_>> =
                words(line).map(|word| finite(word, "a length of the box")).collect();
            frame.cell = match spaced.or_else(|_| fixed_width(line).collect())?[..] {
                [a, b, c] => Cell::from_lengths_and_angles([a, b, c], self.hints.angles),
                [a, b, c, alpha, beta, gamma] => {
                    Cell::from_lengths_and_angles([a, b, c], [alpha, beta, gamma])
                }
                _ => return Err(fault!("expected a box of 3 or 6 numbers")),
            };
        }
        Ok(())
    }
}
