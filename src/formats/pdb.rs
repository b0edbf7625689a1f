//! PDB files, as the archive and as simulation programs write them. Models are frames.

use std::collections::HashMap;

use super::alternates::Alternates;
use super::text::{Odometer, field, finite, lines, position, time_in_title, words};
use super::{Fault, Frame, Index, Layout, Parsed, Reader, fault};
use crate::molecule::{AtomRecord, Cell, Draft, Topology, element_called};

fn is_atom(line: &[u8]) -> bool {
    (line.starts_with(b"ATOM") && !line.get(4).is_some_and(u8::is_ascii_alphabetic))
        || line.starts_with(b"HETATM")
}

/// `END` or `ENDMDL`, or the `MODEL` that starts the next one.
fn separates_models(line: &[u8]) -> bool {
    matches!(words(line).next(), Some("END" | "ENDMDL")) || line.starts_with(b"MODEL")
}

fn cell(line: &[u8]) -> Parsed<Option<Cell>> {
    let columns = [6..15, 15..24, 24..33, 33..40, 40..47, 47..54].map(|columns| field(line, columns));
    let parse = |texts: &[&str]| {
        texts.iter().map(|text| finite(text, "a number of the cell")).collect::<Parsed<Vec<_>>>()
    };
    let values: Vec<f64> =
        parse(&columns).or_else(|_: Fault| parse(&words(line).skip(1).take(6).collect::<Vec<_>>()))?;
    match values[..] {
        [a, b, c, alpha, beta, gamma] => Ok(Cell::from_lengths_and_angles([a, b, c], [alpha, beta, gamma])),
        [a, b, c] => Ok(Cell::from_lengths_and_angles([a, b, c], [90.0; 3])),
        [] => Ok(None),
        _ => Err(fault!("CRYST1 needs three lengths and three angles")),
    }
}

/// Whether an atom's line is not a later alternate location.
fn is_kept(alternates: &mut Alternates, line: &[u8]) -> bool {
    let location = field(line, 16..17);
    location.is_empty()
        || alternates.keeps(field(line, 21..27), field(line, 17..21), field(line, 12..16), location)
}

/// Reads one model's coordinates, showing `visit` every line but those of atoms that are left out.
fn parse(bytes: &[u8], frame: &mut Frame, mut visit: impl FnMut(&[u8]) -> Parsed<()>) -> Parsed<()> {
    let mut alternates = Alternates::default();
    for (number, line) in lines(bytes).enumerate() {
        let mut read = || {
            if is_atom(line) {
                if !is_kept(&mut alternates, line) {
                    return Ok(());
                }
                frame.positions.push(position(line, 30, 8, 1.0)?);
            } else if line.starts_with(b"CRYST1") {
                frame.cell = cell(line)?;
            } else if is_atom(&line.trim_ascii_start().to_ascii_uppercase()) {
                return Err(fault!("ATOM and HETATM must be in capitals and start in the first column"));
            }
            visit(line)
        };
        read().map_err(|fault| fault.on_line(number))?;
    }
    Ok(())
}

/// Residue numbers past 9999 come as five digits, hexadecimal (VMD), hybrid-36, stars, or wrapped to zero.
#[derive(Default)]
struct ResidueNumbers {
    odometer: Odometer,
    last: i64,
    hexadecimal: bool,
}

impl ResidueNumbers {
    /// `None` if the number is starred out.
    fn read(&mut self, text: &str) -> Parsed<Option<i64>> {
        let hexadecimal = i64::from_str_radix(text, 16).ok().filter(|&value| value >= 10_000);
        self.hexadecimal =
            hexadecimal.is_some() && (self.hexadecimal || (self.last == 9999 && text == "2710"));
        let hybrid = || {
            let beyond = i64::from_str_radix(text, 36).ok()? - 10 * 36 * 36 * 36;
            (text.len() == 4 && beyond >= 0).then_some(10_000 + beyond)
        };
        // OpenMM starts at A000 as hybrid-36 does, but counts on in hexadecimal.
        let counted_on = hexadecimal
            .map(|value| value - 0xA000 + 10_000)
            .filter(|&value| value >= 10_000 && (0..=1).contains(&(value - self.last)));
        let decimal = text.parse().ok().filter(|_| !self.hexadecimal);
        self.last = match decimal {
            Some(number) => self.odometer.read(number, 10_000),
            None if text.is_empty() => 0,
            None if text.contains('*') => return Ok(None),
            None => (hexadecimal.filter(|_| self.hexadecimal).or(counted_on).or_else(hybrid).or(hexadecimal))
                .ok_or_else(|| fault!("expected a residue number in columns 23-26, but found `{text}`"))?,
        };
        Ok(Some(self.last))
    }
}

pub fn topology(reader: &mut Reader) -> Parsed<Topology> {
    let first_model = next_model(reader, 0)?;
    if reader.cut_off && !first_model.closed {
        return Err(Fault::ends_early());
    }
    let (mut draft, mut frame, mut numbers) = (Draft::default(), Frame::default(), ResidueNumbers::default());
    let mut serials: HashMap<String, Option<usize>> = HashMap::new();
    let (mut after_ter, mut leader) = (false, String::new());
    parse(reader.exactly(0, first_model.end)?, &mut frame, |line| {
        if !is_atom(line) {
            after_ter |= line.starts_with(b"TER");
            return Ok(());
        }
        let (name, last) = (field(line, 12..16), numbers.last);
        let five_digits = line[26].is_ascii_digit();
        let end = if five_digits { 27 } else { 26 };
        // Without numbers, a residue ends where its first atom's name comes again.
        let number = numbers.read(field(line, 22..end))?.unwrap_or(last + i64::from(name == leader));
        numbers.last = number;
        if number != last || leader.is_empty() {
            leader = name.into();
        }
        serials
            .entry(field(line, 6..11).into())
            .and_modify(|atom| *atom = None)
            .or_insert(Some(draft.atoms()));
        draft.push(AtomRecord {
            name,
            element: element_called(field(line, 76..78)),
            residue_name: field(line, 17..21),
            residue_number: number,
            insertion: field(line, end..27),
            chain: field(line, 21..22),
            segment: field(line, 72..76),
            starts_residue: std::mem::take(&mut after_ter),
            mass: None,
        });
        Ok(())
    })?;
    // CONECT follows the last model. A serial number that occurs twice cannot be resolved.
    let tail = reader.size().saturating_sub(1 << 24);
    for line in lines(reader.up_to(tail, u64::MAX)?).filter(|line| line.starts_with(b"CONECT")) {
        let atom = |at: usize| serials.get(field(line, 6 + 5 * at..11 + 5 * at)).copied().flatten();
        let near = |&[a, b]: &[usize; 2]| {
            (0..3).map(|axis| (frame.positions[a][axis] - frame.positions[b][axis]).powi(2)).sum::<f32>()
                < 25.0
        };
        // Tools that renumber atoms often leave CONECT as it was, so a long bond is not believed.
        draft.bonds.extend((1..5).filter_map(|at| Some([atom(0)?, atom(at)?])).filter(near));
    }
    Ok(draft.finish_with_guessed_bonds(&frame.positions, frame.cell))
}

#[derive(Default)]
struct Model {
    end: u64,
    atoms: usize,
    time: Option<f64>,
    cell: Option<Cell>,
    closed: bool,
    /// The last atom's line stops before its coordinates do.
    ragged: bool,
}

fn next_model(reader: &mut Reader, start: u64) -> Parsed<Model> {
    let (mut model, mut alternates) = (Model { end: start, ..Model::default() }, Alternates::default());
    let mut offset = start;
    while let Some(line) = reader.line(&mut offset)? {
        if is_atom(line) {
            model.atoms += usize::from(is_kept(&mut alternates, line));
            model.ragged = line.len() < 54;
        } else if separates_models(line) && model.atoms > 0 {
            model.closed = true;
            break;
        } else if line.starts_with(b"CRYST1") {
            model.cell = cell(line).unwrap_or_default();
        } else if line.starts_with(b"TITLE") {
            model.time = time_in_title(line).or(model.time);
        }
        model.end = offset;
    }
    // Some programs write each model's cell after it.
    if model.cell.is_none()
        && let Some(line) = reader.line(&mut offset)?.filter(|line| line.starts_with(b"CRYST1"))
    {
        (model.cell, model.end) = (cell(line).unwrap_or_default(), offset);
    }
    Ok(model)
}

pub fn index(reader: &mut Reader) -> Parsed<Index> {
    let mut model = next_model(reader, 0)?;
    let mut index = Index::new(Layout::Pdb(model.cell));
    index.precision = 0.001;
    let mut offset = 0;
    while model.atoms > 0 {
        if !model.closed && offset > 0 && (model.atoms < index.atoms || model.ragged) {
            return Ok(index.ending_at(offset, reader.size()));
        }
        index.push(offset, model.atoms, model.time)?;
        offset = model.end;
        model = next_model(reader, offset)?;
    }
    Ok(index.ending_at(offset, offset))
}

/// A model without a CRYST1 line of its own has the file's first cell.
pub fn read(bytes: &[u8], first_cell: Option<Cell>, frame: &mut Frame) -> Parsed<()> {
    frame.cell = first_cell;
    parse(bytes, frame, |_| Ok(()))
}
