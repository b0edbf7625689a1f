//! NumPy's NPY files: arrays of real numbers whose first axis is time.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::{Storage, Table};
use crate::formats::binary::unsigned;
use crate::formats::text::{excerpt, number};
use crate::formats::{Fault, InputFile, Parsed, Reader, fault};

pub const MAGIC: &[u8] = b"\x93NUMPY";

#[derive(Serialize, Deserialize)]
pub struct Array {
    start: u64,
    pub rows: usize,
    /// The axes after the first, which are flattened into columns.
    shape: Vec<usize>,
    kind: char,
    size: usize,
    big_endian: bool,
    fortran_order: bool,
    /// A scratch copy in row order of an array stored by columns, made on first use.
    #[serde(skip)]
    transposed: OnceLock<Parsed<InputFile>>,
}

/// What follows `'key':` in the header, which is a Python dictionary.
fn entry<'a>(header: &'a str, key: &str) -> Parsed<&'a str> {
    let value = header.split_once(key).and_then(|(_, rest)| rest.split_once(':'));
    value
        .map(|(_, value)| value.trim_start())
        .ok_or_else(|| fault!("the NPY header has no `{key}`. Save it again"))
}

pub fn index(reader: &mut Reader) -> Parsed<Table> {
    let prefix = reader.exactly(0, 12)?;
    let length_bytes = if prefix[6] == 1 { 2 } else { 4 };
    let len = unsigned(&prefix[8..8 + length_bytes], false);
    let header = String::from_utf8_lossy(reader.exactly(8 + length_bytes as u64, len)?).into_owned();
    let dtype =
        entry(&header, "descr")?.get(1..).unwrap_or_default().split(['\'', '"']).next().unwrap_or_default();
    let (kind, size) = match dtype.as_bytes() {
        [_, b'f', size @ (b'2' | b'4' | b'8')] => ('f', size - b'0'),
        [_, kind @ (b'i' | b'u' | b'b'), size @ (b'1' | b'2' | b'4' | b'8')] => {
            (char::from(*kind), size - b'0')
        }
        _ => {
            return Err(fault!(
                "the type `{}` is not plain real numbers. Save it with astype(float)",
                excerpt(dtype)
            ));
        }
    };
    let lengths = entry(&header, "shape")?.split(')').next().unwrap_or_default().split(['(', ',', ' ', 'L']);
    let lengths = lengths.filter(|text| !text.is_empty()).map(|text| number(text, "the length of an axis"));
    let lengths: Vec<usize> = lengths.collect::<Parsed<_>>()?;
    let Some((&rows, shape)) = lengths.split_first().filter(|_| !lengths.contains(&0)) else {
        return Err(fault!("the array has no rows of data. Save one of shape (frames, columns)"));
    };
    let start = 8 + length_bytes as u64 + len;
    let bytes = lengths.iter().try_fold(u64::from(size), |bytes, &len| bytes.checked_mul(len as u64));
    match bytes.map(|bytes| bytes.cmp(&(reader.size() - start))) {
        Some(std::cmp::Ordering::Equal) => {}
        Some(std::cmp::Ordering::Less) => {
            return Err(fault!("more data follows the array. Save one array a file"));
        }
        _ => return Err(Fault::ends_early()),
    }
    let array = Array {
        start,
        rows,
        shape: shape.into(),
        kind,
        size: size.into(),
        big_endian: dtype.starts_with('>'),
        fortran_order: entry(&header, "fortran_order")?.starts_with("True") && !shape.is_empty(),
        transposed: OnceLock::new(),
    };
    let columns = array.columns();
    let mut table = Table::new(Storage::Npy(array), columns, None);
    if columns > 100 * rows {
        table
            .warnings
            .push(format!("it has {rows} rows and {columns} columns. Rows are frames; is it transposed?"));
    }
    Ok(table)
}

impl Array {
    fn columns(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn read_row(&self, reader: &mut Reader, row: usize, values: &mut Vec<f64>) -> Parsed<()> {
        let len = (self.columns() * self.size) as u64;
        let first = values.len();
        let mut append =
            |bytes: &[u8]| values.extend(bytes.chunks_exact(self.size).map(|item| self.value(item)));
        if self.fortran_order {
            let copy =
                self.transposed.get_or_init(|| self.transpose(reader)).as_ref().map_err(Fault::clone)?;
            append(copy.open()?.exactly(row as u64 * len, len)?);
        } else {
            append(reader.exactly(self.start + row as u64 * len, len)?);
        }
        match values[first..].iter().position(|value| !value.is_finite()) {
            Some(column) => Err(fault!(
                "row {row}, column {column} (counting from 0) is NaN or infinite. Remove or fill it"
            )),
            None => Ok(()),
        }
    }

    fn transpose(&self, reader: &mut Reader) -> Parsed<InputFile> {
        let (columns, size) = (self.columns(), self.size);
        let block = ((1 << 24) / (columns * size)).max(1);
        InputFile::scratch(|output| {
            for first in (0..self.rows).step_by(block) {
                let rows = block.min(self.rows - first);
                let mut bytes = vec![0; rows * columns * size];
                for column in 0..columns {
                    let offset =
                        self.start + ((self.stored_column(column) * self.rows + first) * size) as u64;
                    for (row, item) in
                        reader.exactly(offset, (rows * size) as u64)?.chunks_exact(size).enumerate()
                    {
                        bytes[(row * columns + column) * size..][..size].copy_from_slice(item);
                    }
                }
                output.write_all(&bytes)?;
            }
            Ok(())
        })
    }

    /// In Fortran order the first axis varies fastest, so the digits of the column's number are reversed.
    fn stored_column(&self, column: usize) -> usize {
        self.shape
            .iter()
            .rev()
            .fold((0, column), |(stored, rest), len| (stored * len + rest % len, rest / len))
            .0
    }

    fn value(&self, item: &[u8]) -> f64 {
        let bits = unsigned(item, self.big_endian);
        let spare = 64 - 8 * self.size;
        match (self.kind, self.size) {
            ('f', 8) => f64::from_bits(bits),
            ('f', 4) => f32::from_bits(bits as u32).into(),
            // Half precision is single precision with a shorter fraction and another exponent bias.
            ('f', _) if bits & 0x7c00 == 0x7c00 => f64::NAN,
            ('f', _) => {
                f64::from(f32::from_bits(((bits & 0x8000) << 16 | (bits & 0x7fff) << 13) as u32))
                    * 2f64.powi(112)
            }
            ('i', _) => ((bits << spare) as i64 >> spare) as f64,
            _ => bits as f64,
        }
    }
}
