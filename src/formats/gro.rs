//! GROMACS GRO: a title, a count, one line an atom and a box, once or once a frame.

use super::text::{Odometer, field, fields, finite, lines, number, position, time_in_title, words};
use super::{Frame, Index, Layout, Parsed, Reader, fault};
use crate::molecule::{AtomRecord, Cell, Draft, Topology};

const FIRST_COORDINATE: usize = 20;

/// The columns may be of any width, which the spacing of the decimal points shows.
fn column_width(line: &[u8]) -> usize {
    let mut points = memchr::memchr_iter(b'.', line.get(FIRST_COORDINATE..).unwrap_or_default());
    points.next().zip(points.next()).map_or(8, |(first, second)| second - first)
}

fn atom_count(line: &[u8]) -> Parsed<usize> {
    number(words(line).next().unwrap_or_default(), "the number of atoms")
}

fn cell(line: &[u8]) -> Parsed<Option<Cell>> {
    let mut texts: Vec<_> = words(line).collect();
    if texts.iter().any(|text| text.matches('.').count() > 1) {
        // Wide numbers fill their ten columns and touch.
        texts = fields(line, 10).collect();
    }
    let values: Vec<_> =
        texts.iter().map(|text| Ok(10.0 * finite(text, "a length of the box")?)).collect::<Parsed<_>>()?;
    match values[..] {
        [x, y, z] => Ok(Cell::new([[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]])),
        [ax, by, cz, ay, az, bx, bz, cx, cy] => Ok(Cell::new([[ax, ay, az], [bx, by, bz], [cx, cy, cz]])),
        _ => Err(fault!("expected the box, as 3 or 9 numbers. Check the count of atoms on the second line")),
    }
}

/// Reads the frame at the start of `bytes`, showing `visit` each atom's line.
fn parse(bytes: &[u8], frame: &mut Frame, mut visit: impl FnMut(&[u8]) -> Parsed<()>) -> Parsed<()> {
    let mut lines = lines(bytes).enumerate().skip(1);
    let atoms = atom_count(lines.next().unwrap_or_default().1).map_err(|fault| fault.on_line(1))?;
    let present = lines.clone().take(atoms.saturating_add(1)).count();
    if present <= atoms {
        return Err(fault!(
            "the file is cut off: it promises {atoms} atoms and a box, but only {present} lines follow. \
             Copy or write it again"
        ));
    }
    let mut width = None;
    for (number, line) in lines.by_ref().take(atoms) {
        let width = *width.get_or_insert_with(|| column_width(line));
        let position =
            position(line, FIRST_COORDINATE, width, 10.0).and_then(|xyz| visit(line).map(|()| xyz));
        frame.positions.push(position.map_err(|fault| fault.on_line(number))?);
    }
    let (number, line) = lines.next().unwrap_or_default();
    frame.cell = cell(line).map_err(|fault| fault.on_line(number))?;
    Ok(())
}

pub fn topology(reader: &mut Reader) -> Parsed<Topology> {
    let (mut draft, mut frame, mut odometer) = (Draft::default(), Frame::default(), Odometer::default());
    let end = skip_frame(reader, 0)?.map_or(reader.size(), |(end, _)| end);
    parse(reader.exactly(0, end)?, &mut frame, |line| {
        draft.push(AtomRecord {
            residue_number: odometer.read(number(field(line, 0..5), "a residue number")?, 100_000),
            residue_name: field(line, 5..10),
            name: field(line, 10..15),
            ..AtomRecord::default()
        });
        Ok(())
    })?;
    Ok(draft.finish_with_guessed_bonds(&frame.positions, frame.cell))
}

/// The end and the atom count of the frame at `offset`, unless it is cut off.
fn skip_frame(reader: &mut Reader, mut offset: u64) -> Parsed<Option<(u64, usize)>> {
    reader.line(&mut offset)?;
    let Some(line) = reader.line(&mut offset)?.filter(|line| !line.is_empty()) else { return Ok(None) };
    let atoms = atom_count(line)?;
    for _ in 0..=atoms {
        if reader.line(&mut offset)?.is_none() {
            return Ok(None);
        }
    }
    Ok(Some((offset, atoms)))
}

/// The length of the line that ends at `end`.
fn box_len(reader: &mut Reader, end: u64) -> Parsed<usize> {
    Ok(lines(reader.exactly(end.saturating_sub(256), end.min(256))?).last().map_or(0, <[u8]>::len))
}

pub fn index(reader: &mut Reader) -> Parsed<Index> {
    let mut index = Index::new(Layout::Gro);
    let mut offset = 0;
    while let Some((end, atoms)) =
        skip_frame(reader, offset).map_err(|fault| fault.in_frame(index.frames()))?
    {
        // The last line may lack its ending, but is cut off if it is also shorter than the box before.
        if offset > 0
            && reader.exactly(end - 1, 1)? != b"\n"
            && box_len(reader, end)? < box_len(reader, offset)?
        {
            break;
        }
        index.push(offset, atoms, reader.line(&mut { offset })?.and_then(time_in_title))?;
        offset = end;
    }
    if offset == 0 {
        parse(reader.everything()?, &mut Frame::default(), |_| Ok(()))?;
    }
    let first_atom = lines(reader.up_to(0, 4096)?).nth(2).unwrap_or_default();
    index.precision = 10f32.powi(6 - column_width(first_atom).min(20) as i32);
    index.ending_in_text_at(offset, reader)
}

pub fn read(bytes: &[u8], frame: &mut Frame) -> Parsed<()> {
    parse(bytes, frame, |_| Ok(()))
}
