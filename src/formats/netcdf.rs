//! The header of a classic NetCDF file (CDF-1, CDF-2 or CDF-5), which says where each variable lies.

use std::collections::HashMap;

use super::binary::Cursor;
use super::{Fault, Parsed, fault};

pub const FLOAT: i32 = 5;
pub const DOUBLE: i32 = 6;

pub struct Variable {
    /// The unlimited dimension, which can only come first, has length 0.
    pub shape: Vec<u64>,
    pub kind: i32,
    pub start: u64,
    pub units: String,
    pub scale: f64,
}

pub struct Header {
    /// The length of the unlimited dimension, as last noted by the writer.
    pub records: u64,
    /// The bytes from one step along it to the next.
    pub record_len: u64,
    pub variables: HashMap<String, Variable>,
}

fn corrupt() -> Fault {
    fault!("the NetCDF header is corrupt. Copy or write the file again")
}

fn item_size(kind: i32) -> Parsed<u64> {
    match kind {
        1 | 2 | 7 => Ok(1),
        3 | 8 => Ok(2),
        4 | FLOAT | 9 => Ok(4),
        DOUBLE | 10 | 11 => Ok(8),
        _ => Err(corrupt()),
    }
}

impl Variable {
    /// The bytes of everything from dimension `first` on.
    pub fn slab_len(&self, first: usize) -> Parsed<u64> {
        let mut lengths = self.shape.iter().skip(first);
        let len = lengths.try_fold(item_size(self.kind)?, |len, &more| len.checked_mul(more));
        len.filter(|&len| len < 1 << 48).ok_or_else(corrupt)
    }
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    version: u8,
}

impl<'a> Parser<'a> {
    fn number(&mut self, wide: bool) -> Parsed<u64> {
        if wide { self.cursor.long() } else { Ok(u64::from(self.cursor.int()? as u32)) }
    }

    fn count(&mut self) -> Parsed<u64> {
        self.number(self.version == 5)
    }

    /// A count, then that many items, padded to four bytes.
    fn items(&mut self, size: u64) -> Parsed<&'a [u8]> {
        let len = usize::try_from(self.count()?.saturating_mul(size)).map_err(|_| corrupt())?;
        let bytes = self.cursor.bytes(len)?;
        self.cursor.bytes(len.next_multiple_of(4) - len).map(|_| bytes)
    }

    /// A tag and a count, then that many named entries.
    fn list<T>(&mut self, mut entry: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<(String, T)>> {
        self.cursor.int()?;
        (0..self.count()?)
            .map(|_| Ok((String::from_utf8_lossy(self.items(1)?).into(), entry(self)?)))
            .collect()
    }

    /// The units and the scale factor.
    fn attributes(&mut self) -> Parsed<(String, f64)> {
        let (mut units, mut scale) = (String::new(), 1.0);
        let attributes = self.list(|parser| {
            let kind = parser.cursor.int()?;
            Ok((kind, parser.items(item_size(kind)?)?))
        })?;
        for (name, (kind, rest)) in attributes {
            match (name.as_str(), kind) {
                ("units", _) => {
                    units = String::from_utf8_lossy(rest).trim_matches(['\0', ' ']).to_lowercase()
                }
                ("scale_factor", FLOAT | DOUBLE) => scale = Cursor { rest, double: kind == DOUBLE }.real()?,
                ("scale_factor", 4) => scale = Cursor::new(rest).int()?.into(),
                ("scale_factor", _) => return Err(fault!("a scale_factor is not a floating-point number")),
                _ => {}
            }
        }
        Ok((units, scale))
    }
}

pub fn header(bytes: &[u8]) -> Parsed<Header> {
    let mut cursor = Cursor::new(bytes);
    let version = cursor.bytes(4)?[3];
    let mut parser = Parser { cursor, version };
    let records = parser.count()?;
    let dimensions = parser.list(Parser::count)?;
    parser.attributes()?;
    let variables = parser.list(|parser| {
        let length = |id: u64| dimensions.get(id as usize).map(|dimension| dimension.1).ok_or_else(corrupt);
        let shape = (0..parser.count()?).map(|_| length(parser.count()?)).collect::<Parsed<_>>()?;
        let (units, scale) = parser.attributes()?;
        let (kind, _len, start) = (parser.cursor.int()?, parser.count()?, parser.number(version > 1)?);
        if start < 1 << 60 { Ok(Variable { shape, kind, start, units, scale }) } else { Err(corrupt()) }
    })?;
    let recorded = variables.iter().filter(|(_, variable)| variable.shape.first() == Some(&0));
    let lens: Vec<_> = recorded.map(|(_, variable)| variable.slab_len(1)).collect::<Parsed<_>>()?;
    let record_len = lens.iter().fold(0u64, |sum, len| sum.saturating_add(len.next_multiple_of(4)));
    Ok(Header { records, record_len, variables: variables.into_iter().collect() })
}
