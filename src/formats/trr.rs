//! GROMACS TRR, in single or double precision. Each frame holds any of positions, velocities and forces.

use super::binary::Cursor;
use super::{Content, Fault, Frame, Index, Layout, Need, Parsed, Reader, fault};

pub const MAGIC: i32 = 1993;
const LONGEST_HEADER: u64 = 256;

/// Offsets count from the start of the frame.
struct Header {
    atoms: usize,
    time: f64,
    double: bool,
    cell: Option<u64>,
    positions: Option<u64>,
    forces: Option<u64>,
    len: u64,
}

fn header(bytes: &[u8]) -> Parsed<Header> {
    let corrupt = || fault!("the frame's header is corrupt");
    let mut cursor = Cursor::new(bytes);
    let [magic, _, name_len] = cursor.ints()?;
    if magic != MAGIC || !(0..100).contains(&name_len) {
        return Err(corrupt());
    }
    cursor.bytes((name_len as usize).next_multiple_of(4))?;
    let [_, _, cell, virial, pressure, _, _, x, v, f] =
        cursor.ints()?.map(|size: i32| u64::from(size as u32));
    let (atoms, [_step, _energies]) = (cursor.count()?, cursor.ints()?);
    // Only the sizes of the blocks tell the precision.
    let fits = |real: u64| {
        [cell, virial, pressure].iter().all(|&size| size == 0 || size == 9 * real)
            && [x, v, f].iter().all(|&size| size == 0 || size == 3 * real * atoms as u64)
    };
    cursor.double = [4, 8].into_iter().find(|&real| fits(real)).ok_or_else(corrupt)? == 8;
    let (time, _lambda) = (cursor.real()?, cursor.real()?);
    let mut len = (bytes.len() - cursor.rest.len()) as u64;
    let [cell, _, _, positions, _, forces] = [cell, virial, pressure, x, v, f].map(|size| {
        len += size;
        (size > 0).then_some(len - size)
    });
    Ok(Header { atoms, time, double: cursor.double, cell, positions, forces, len })
}

pub fn index(reader: &mut Reader) -> Parsed<Index> {
    let mut index = Index::new(Layout::Trr);
    let mut offset = 0;
    while offset < reader.size() {
        let header = match header(reader.up_to(offset, LONGEST_HEADER)?) {
            Ok(header) if offset + header.len <= reader.size() => header,
            Err(fault) if fault != Fault::ends_early() && !reader.is_blank_from(offset)? => {
                return Err(fault.in_damaged_frame(index.frames()));
            }
            _ => break,
        };
        let content = Content { positions: header.positions.is_some(), forces: header.forces.is_some() };
        index.push_holding(content, offset, header.atoms, Some(header.time))?;
        offset += header.len;
    }
    Ok(index.ending_at(offset, reader.size()))
}

pub fn read(reader: &mut Reader, offset: u64, need: &Need, frame: &mut Frame) -> Parsed<()> {
    let Header { double, cell, positions, forces, .. } = header(reader.up_to(offset, LONGEST_HEADER)?)?;
    if let Some(start) = cell {
        frame.cell = Cursor::over_reals(reader, offset + start, 9, double)?.cell()?;
    }
    let blocks = [
        (positions.filter(|_| need.positions), 10.0, &mut frame.positions),
        (forces.filter(|_| need.forces), 0.1, &mut frame.forces),
    ];
    for (start, unit, vectors) in blocks {
        if let Some(start) = start {
            let mut cursor = Cursor::over_reals(reader, offset + start, 3 * need.atoms, double)?;
            cursor.vectors(need.atoms, unit, vectors)?;
        }
    }
    Ok(())
}
