//! GROMACS XTC: frames of compressed coordinates, each behind a header that gives its length.

use super::binary::Cursor;
use super::xtc_codec::{MOST_BYTES_PER_ATOM, Packing};
use super::{Fault, Frame, Index, Layout, Need, Parsed, Reader, fault};
use crate::molecule::Cell;

pub const MAGIC: i32 = 1995;
/// Marks a frame whose byte count takes 64 bits.
pub const MAGIC_OF_HUGE_FRAMES: i32 = 2023;
const LONGEST_HEADER: u64 = 96;
/// Systems this small are stored as plain floats.
const MOST_PLAIN_ATOMS: usize = 9;

struct Header {
    atoms: usize,
    time: f64,
    cell: Option<Cell>,
    packing: Option<Packing>,
    len: u64,
    data_len: u64,
}

fn header(bytes: &[u8]) -> Parsed<Header> {
    let mut cursor = Cursor::new(bytes);
    let magic = cursor.int()?;
    if magic != MAGIC && magic != MAGIC_OF_HUGE_FRAMES {
        return Err(fault!("the frame does not start as XTC frames do, so it or the one before is corrupt"));
    }
    let (atoms, _step, time, cell) = (cursor.count()?, cursor.int()?, cursor.real()?, cursor.cell()?);
    let (mut packing, mut data_len) = (None, 12 * atoms as u64);
    let mut sound = cursor.count()? == atoms;
    if atoms > MOST_PLAIN_ATOMS {
        packing = Some(Packing::read(&mut cursor)?);
        data_len = if magic == MAGIC { cursor.count()? as u64 } else { cursor.long()? };
        sound &= (atoms as u64 / 4..=atoms as u64 * MOST_BYTES_PER_ATOM).contains(&data_len);
    }
    if !sound {
        return Err(fault!("the frame's header is corrupt"));
    }
    Ok(Header { atoms, time, cell, packing, len: (bytes.len() - cursor.rest.len()) as u64, data_len })
}

pub fn index(reader: &mut Reader) -> Parsed<Index> {
    let mut index = Index::new(Layout::Xtc);
    let mut offset = 0;
    while offset < reader.size() {
        let frame = index.frames();
        let header = match header(reader.up_to(offset, LONGEST_HEADER)?) {
            Ok(header) => header,
            Err(fault) if fault == Fault::ends_early() || reader.is_blank_from(offset)? => break,
            Err(fault) => return Err(fault.in_damaged_frame(frame)),
        };
        let end = offset + header.len + header.data_len.next_multiple_of(4);
        if end > reader.size() {
            break;
        }
        index.push(offset, header.atoms, Some(header.time))?;
        index.precision = index.precision.max(header.packing.map_or(0.0, |packing| packing.resolution));
        offset = end;
    }
    Ok(index.ending_at(offset, reader.size()))
}

pub fn read(reader: &mut Reader, offset: u64, need: &Need, frame: &mut Frame) -> Parsed<()> {
    let header = header(reader.up_to(offset, LONGEST_HEADER)?)?;
    frame.cell = header.cell;
    let start = offset + header.len;
    let Some(packing) = header.packing else {
        let mut cursor = Cursor::over_reals(reader, start, 3 * header.atoms, false)?;
        return cursor.vectors(header.atoms, 10.0, &mut frame.positions);
    };
    // Only a frame decoded to its end can be checked against its length, so go on if little is left.
    let nearly_all = need.atoms + need.atoms / 4 + 64 >= header.atoms;
    let wanted = if nearly_all { header.atoms } else { need.atoms };
    let len = header.data_len.min((wanted as u64 + 16) * MOST_BYTES_PER_ATOM);
    packing.unpack(reader.exactly(start, len)?, wanted, header.atoms, &mut frame.positions)
}
