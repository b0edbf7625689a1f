//! Rows of bits, each starting on a cache line.

use std::ops::Range;

use ndarray::Array2;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::LINE;

#[derive(Debug, Default)]
pub struct BitMatrix {
    buffer: Vec<u64>,
    /// Where the first aligned word of the buffer is.
    start: usize,
    rows: usize,
    width: usize,
}

impl BitMatrix {
    /// The words in a row of `bits` bits.
    pub fn width_for(bits: usize) -> usize {
        bits.div_ceil(64 * LINE) * LINE
    }

    /// The memory of such a row.
    pub fn row_bytes(bits: usize) -> usize {
        size_of::<u64>() * Self::width_for(bits)
    }

    /// `rows` empty rows of `width` words.
    pub fn zeros(rows: usize, width: usize) -> Self {
        let mut matrix = Self::default();
        matrix.reshape(rows, width);
        matrix
    }

    /// Changes the shape, reusing the memory if it is large enough. What the rows then hold is arbitrary.
    pub fn reshape(&mut self, rows: usize, width: usize) {
        assert!(width.is_multiple_of(LINE));
        if self.buffer.len() < rows * width + LINE {
            self.buffer = vec![0; rows * width + LINE];
            self.start = first_aligned(&self.buffer);
        }
        (self.rows, self.width) = (rows, width);
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn words(&self) -> &[u64] {
        &self.buffer[self.start..][..self.rows * self.width]
    }

    pub fn words_mut(&mut self) -> &mut [u64] {
        &mut self.buffer[self.start..][..self.rows * self.width]
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[u64] {
        debug_assert!(row < self.rows);
        &self.buffer[self.start + row * self.width..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [u64] {
        debug_assert!(row < self.rows);
        &mut self.buffer[self.start + row * self.width..][..self.width]
    }

    pub fn all_rows(&self) -> Vec<&[u64]> {
        (0..self.rows).map(|row| self.row(row)).collect()
    }

    /// The first `len` bytes of each of `rows`. Bit t is bit t mod 8 of byte t div 8.
    pub fn bytes(&self, rows: Range<usize>, len: usize) -> Array2<u8> {
        let mut bytes = Vec::new();
        for (done, row) in (1..).zip(rows.clone()) {
            bytes.extend(self.row(row).iter().flat_map(|word| word.to_le_bytes()));
            bytes.truncate(done * len);
        }
        Array2::from_shape_vec((rows.len(), len), bytes).expect("no row is shorter")
    }
}

impl Clone for BitMatrix {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.rows, self.width);
        copy.words_mut().copy_from_slice(self.words());
        copy
    }
}

fn first_aligned(buffer: &[u64]) -> usize {
    (buffer.as_ptr().addr() / 8).wrapping_neg() % LINE
}

#[derive(Serialize, Deserialize)]
struct Plain<Words> {
    rows: usize,
    width: usize,
    words: Words,
}

impl Serialize for BitMatrix {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Plain { rows: self.rows, width: self.width, words: self.words() }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for BitMatrix {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Plain { rows, width, words } = Plain::<Vec<u64>>::deserialize(deserializer)?;
        if rows.checked_mul(width) != Some(words.len()) || !width.is_multiple_of(LINE) {
            return Err(de::Error::custom("a bit matrix does not match its shape"));
        }
        // Aligned in place, because a copy of a large matrix might not fit beside it.
        let mut buffer = words;
        buffer.extend([0; LINE]);
        let start = first_aligned(&buffer);
        buffer.copy_within(..rows * width, start);
        Ok(Self { buffer, start, rows, width })
    }
}
