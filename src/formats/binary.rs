//! Binary values. The cursor reads big-endian ones, as in GROMACS's XDR files and in NetCDF.

use super::{Fault, Parsed, Reader, fault};
use crate::molecule::Cell;

/// The number in up to eight bytes of either order.
pub fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
}

pub struct Cursor<'a> {
    pub rest: &'a [u8],
    /// Whether [`Self::real`] reads eight bytes.
    pub double: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, double: false }
    }

    /// Over the `count` reals at `offset` of a file.
    pub fn over_reals(reader: &'a mut Reader, offset: u64, count: usize, double: bool) -> Parsed<Self> {
        Ok(Self { rest: reader.exactly(offset, count as u64 * if double { 8 } else { 4 })?, double })
    }

    pub fn bytes(&mut self, len: usize) -> Parsed<&'a [u8]> {
        self.rest.split_off(..len).ok_or_else(Fault::ends_early)
    }

    fn array<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        let (head, rest) = self.rest.split_first_chunk().ok_or_else(Fault::ends_early)?;
        self.rest = rest;
        Ok(*head)
    }

    pub fn int(&mut self) -> Parsed<i32> {
        self.array().map(i32::from_be_bytes)
    }

    pub fn ints<const N: usize>(&mut self) -> Parsed<[i32; N]> {
        let mut values = [0; N];
        for value in &mut values {
            *value = self.int()?;
        }
        Ok(values)
    }

    pub fn long(&mut self) -> Parsed<u64> {
        self.array().map(u64::from_be_bytes)
    }

    pub fn count(&mut self) -> Parsed<usize> {
        usize::try_from(self.int()?).map_err(|_| fault!("a count is negative, so the file is damaged"))
    }

    pub fn real(&mut self) -> Parsed<f64> {
        if self.double {
            self.array().map(f64::from_be_bytes)
        } else {
            Ok(f32::from_be_bytes(self.array()?).into())
        }
    }

    pub fn real_size(&self) -> usize {
        if self.double { 8 } else { 4 }
    }

    /// Appends `count` vectors, each multiplied by `unit`.
    pub fn vectors(&mut self, count: usize, unit: f64, into: &mut Vec<[f32; 3]>) -> Parsed<()> {
        let bytes = self.bytes(count.saturating_mul(3 * self.real_size()))?;
        if self.double {
            let vectors = bytes.as_chunks::<8>().0.as_chunks::<3>().0;
            into.extend(vectors.iter().map(|xyz| xyz.map(|value| (f64::from_be_bytes(value) * unit) as f32)));
        } else {
            let vectors = bytes.as_chunks::<4>().0.as_chunks::<3>().0;
            let scaled = |value| (f64::from(f32::from_be_bytes(value)) * unit) as f32;
            into.extend(vectors.iter().map(|xyz| xyz.map(scaled)));
        }
        Ok(())
    }

    /// A GROMACS box: three vectors in nm.
    pub fn cell(&mut self) -> Parsed<Option<Cell>> {
        let mut vectors = [[0.0; 3]; 3];
        for value in vectors.as_flattened_mut() {
            *value = 10.0 * self.real()?;
        }
        super::check_cell(vectors.as_flattened())?;
        Ok(Cell::new(vectors))
    }
}
