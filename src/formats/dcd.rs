//! DCD from CHARMM, NAMD, OpenMM and X-PLOR: Fortran records, one for each axis of each frame.

use serde::{Deserialize, Serialize};

use super::binary::unsigned;
use super::{Fault, Frame, Index, Layout, Need, Parsed, Reader, check_cell, fault};
use crate::molecule::Cell;

const PICOSECONDS_PER_AKMA: f64 = 0.048_888_21;
/// The CHARMM version that NAMD, VMD and OpenMM claim to be.
const IMITATED_VERSION: i32 = 24;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Records {
    big_endian: bool,
    /// Bytes in the length that comes before and after each record.
    marker: u64,
}

impl Records {
    fn ordered<const N: usize>(self, mut bytes: [u8; N]) -> [u8; N] {
        if self.big_endian {
            bytes.reverse();
        }
        bytes
    }

    fn ints(self, bytes: &[u8]) -> Vec<i32> {
        bytes.as_chunks().0.iter().map(|&word| i32::from_le_bytes(self.ordered(word))).collect()
    }

    /// The whole record at `offset`, which moves past it.
    fn next<'a>(self, reader: &'a mut Reader, offset: &mut u64) -> Parsed<&'a [u8]> {
        let len = unsigned(reader.exactly(*offset, self.marker)?, self.big_endian).min(reader.size());
        let bytes = reader.exactly(*offset + self.marker, len + self.marker)?;
        *offset += len + 2 * self.marker;
        let (record, marker) = bytes.split_at(len as usize);
        if unsigned(marker, self.big_endian) == len { Ok(record) } else { Err(corrupt()) }
    }

    /// The first `wanted` bytes of a record that must hold `len`.
    fn start<'a>(self, reader: &'a mut Reader, offset: &mut u64, len: u64, wanted: u64) -> Parsed<&'a [u8]> {
        let (marker, record) = reader.exactly(*offset, self.marker + wanted)?.split_at(self.marker as usize);
        *offset += len + 2 * self.marker;
        if unsigned(marker, self.big_endian) == len { Ok(record) } else { Err(corrupt()) }
    }
}

fn corrupt() -> Fault {
    fault!("a DCD record has the wrong length, so the file is corrupt")
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Dcd {
    records: Records,
    atoms: usize,
    has_cell: bool,
    /// Written by CHARMM itself, or in its manner.
    shape_matrix: bool,
    /// If some atoms are fixed: the others, which alone are stored after the first frame.
    free: Option<Vec<usize>>,
    first_frame: u64,
}

pub fn index(reader: &mut Reader) -> Parsed<Index> {
    let head = reader.exactly(0, 12)?;
    if &head[4..8] == b"VELD" || &head[8..12] == b"VELD" {
        return Err(fault!("this DCD holds velocities. Give the file of coordinates"));
    }
    let records = Records { big_endian: head[0] == 0, marker: if &head[4..8] == b"CORD" { 4 } else { 8 } };
    let mut offset = 0;
    let header = records.next(reader, &mut offset)?.to_vec();
    let control: [i32; 20] =
        records.ints(header.get(4..).unwrap_or_default()).try_into().map_err(|_| corrupt())?;
    let [claimed, first_step, interval, _, _, _, _, _, fixed, delta, cell, fourth, charges, .., version] =
        control;
    let title = String::from_utf8_lossy(records.next(reader, &mut offset)?).to_lowercase();
    let atoms = match records.ints(records.next(reader, &mut offset)?)[..] {
        [atoms] if atoms > 0 && (0..=atoms).contains(&fixed) => atoms as usize,
        _ => return Err(corrupt()),
    };
    let mut free = None;
    if fixed > 0 {
        let serials = records.ints(records.next(reader, &mut offset)?);
        let list: Vec<_> = serials.iter().map(|&serial| (serial as usize).wrapping_sub(1)).collect();
        if list.len() != atoms - fixed as usize || list.iter().any(|&atom| atom >= atoms) {
            return Err(corrupt());
        }
        free = Some(list);
    }
    // X-PLOR has no version and no flags, and keeps its time step as a double.
    let (delta, [has_cell, fourth, charges]) = match header[40..].first_chunk() {
        Some(&bytes) if version == 0 => (f64::from_le_bytes(records.ordered(bytes)), [false; 3]),
        _ => (f32::from_bits(delta as u32).into(), [cell, fourth, charges].map(|flag| flag == 1)),
    };
    let record = |values: usize| 4 * values as u64 + 2 * records.marker;
    let frame_len = |moving: usize| {
        u64::from(has_cell) * record(12)
            + (3 + u64::from(fourth)) * record(moving)
            + u64::from(charges) * record(atoms)
    };
    let shape_matrix = version > IMITATED_VERSION;
    let mut index =
        Index::new(Layout::Dcd(Dcd { records, atoms, has_cell, shape_matrix, free, first_frame: offset }));
    // Whatever the truth is, VMD, catdcd and MDTraj write a step of 1, and cpptraj one of 0.001.
    let is_placeholder = (delta == 1.0 && (interval == 1 || title.contains("dcd plugin")))
        || (title.contains("cpptraj") && interval == 1 && delta as f32 == 0.001);
    let timed = delta > 0.0 && interval > 0 && !is_placeholder;
    let mut len = frame_len(atoms);
    while offset + len <= reader.size() {
        let step = f64::from(first_step) + index.frames() as f64 * f64::from(interval);
        index.push(offset, atoms, timed.then_some(step * delta * PICOSECONDS_PER_AKMA))?;
        offset += len;
        len = frame_len(atoms - fixed as usize);
    }
    // A node that dies can leave zeros in place of its last frames.
    while let Some(&last) = index.offsets.last()
        && reader.up_to(last, 16)?.iter().all(|&byte| byte == 0)
    {
        index.pop();
        offset = last;
    }
    if claimed as usize != index.frames() {
        let held = index.frames();
        index
            .warnings
            .push(format!("the header claims {claimed} frames, but the file holds {held}, which are used"));
    }
    index.time_source = "the DCD header".into();
    Ok(index.ending_at(offset, reader.size()))
}

impl Dcd {
    pub fn read(&self, reader: &mut Reader, mut offset: u64, need: &Need, frame: &mut Frame) -> Parsed<()> {
        let records = self.records;
        let free = self.free.as_ref().filter(|_| offset != self.first_frame);
        if free.is_some() {
            self.read(reader, self.first_frame, need, frame)?;
        }
        if self.has_cell {
            let words = records.start(reader, &mut offset, 48, 48)?.as_chunks().0;
            frame.cell =
                self.cell(std::array::from_fn(|at| f64::from_le_bytes(records.ordered(words[at]))))?;
        }
        frame.positions.resize(need.atoms, [0.0; 3]);
        let (stored, wanted) = free.map_or((self.atoms, need.atoms), |free| (free.len(), free.len()));
        for axis in 0..3 {
            let words =
                records.start(reader, &mut offset, 4 * stored as u64, 4 * wanted as u64)?.as_chunks().0;
            let values = words.iter().map(|&word| f32::from_le_bytes(records.ordered(word)));
            match free {
                None => frame
                    .positions
                    .iter_mut()
                    .zip(values)
                    .for_each(|(position, value)| position[axis] = value),
                Some(free) => (free.iter().zip(values).filter(|(atom, _)| **atom < need.atoms))
                    .for_each(|(&atom, value)| frame.positions[atom][axis] = value),
            }
        }
        Ok(())
    }

    /// The six numbers are lengths with cosines (NAMD, OpenMM), lengths with degrees (older NAMD, MDAnalysis),
    /// or the lower half of a symmetric matrix whose rows are the cell's vectors (CHARMM).
    fn cell(&self, numbers: [f64; 6]) -> Parsed<Option<Cell>> {
        check_cell(&numbers)?;
        let [a, gamma, b, beta, alpha, c] = numbers;
        let angles = [alpha, beta, gamma];
        let all_in = |low: f64, high: f64| angles.iter().all(|angle| (low..=high).contains(angle));
        Ok(if all_in(-1.0, 1.0) {
            Cell::from_lengths_and_angles([a, b, c], angles.map(|cosine| 90.0 - cosine.asin().to_degrees()))
        } else if all_in(59.0, 121.0) || (!self.shape_matrix && all_in(1.0, 179.0)) {
            Cell::from_lengths_and_angles([a, b, c], angles)
        } else {
            Cell::new([[a, gamma, beta], [gamma, b, alpha], [beta, alpha, c]])
        })
    }
}
