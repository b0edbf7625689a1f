//! The compression inside an XTC frame.
//!
//! Coordinates are integers. A group of atoms starts with one absolute position, and may go on with small
//! steps from atom to atom. Each triple is one mixed-radix number, whose bytes are stored lowest first in a
//! stream of bits that is read highest first.

use super::binary::Cursor;
use super::{Fault, Parsed, fault};

/// Three 32-bit coordinates and the six bits that announce a group.
pub const MOST_BYTES_PER_ATOM: u64 = 13;

const FEWEST_STEP_BITS: usize = 9;

/// The radix of a step stored in 9, 10, … bits: about the cube root of 2^bits. The format fixes these values.
const STEP_RADICES: [u32; 64] = [
    8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 101, 128, 161, 203, 256, 322, 406, 512, 645, 812, 1024, 1290,
    1625, 2048, 2580, 3250, 4096, 5060, 6501, 8192, 10321, 13003, 16384, 20642, 26007, 32768, 41285, 52015,
    65536, 82570, 104031, 131072, 165140, 208063, 262144, 330280, 416127, 524287, 660561, 832255, 1048576,
    1321122, 1664510, 2097152, 2642245, 3329021, 4194304, 5284491, 6658042, 8388607, 10568983, 13316085,
    16777216,
];

static STEPS: [Triple; 64] = {
    let mut steps = [Triple::new(1, 2, 2); 64];
    let mut at = 0;
    while at < steps.len() {
        steps[at] = Triple::new((at + FEWEST_STEP_BITS) as u32, STEP_RADICES[at], STEP_RADICES[at]);
        at += 1;
    }
    steps
};

struct Bits<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl Bits<'_> {
    /// At least the next 57 bits, at the top of the word. Past the end they are zeros.
    #[inline(always)]
    fn peek(&self) -> u64 {
        let word =
            match self.bytes.get(self.position / 8..self.position / 8 + 8).and_then(<[u8]>::first_chunk) {
                Some(word) => *word,
                None => last_word(self.bytes, self.position / 8),
            };
        u64::from_be_bytes(word) << (self.position % 8)
    }

    /// From 1 to 32 bits.
    #[inline(always)]
    fn take(&mut self, count: u32) -> u32 {
        let value = self.peek() >> (64 - count);
        self.position += count as usize;
        value as u32
    }
}

#[cold]
fn last_word(bytes: &[u8], start: usize) -> [u8; 8] {
    std::array::from_fn(|at| bytes.get(start + at).copied().unwrap_or(0))
}

/// How three integers share one number.
#[derive(Clone, Copy)]
struct Triple {
    bits: u32,
    radices: [u64; 2],
    /// 2^64 over each radix, rounded up. Multiplying by it divides exactly if `narrow`.
    inverses: [u64; 2],
    narrow: bool,
}

impl Triple {
    const fn new(bits: u32, y: u32, z: u32) -> Self {
        let narrow = bits <= 56 && bits + (y | z).ilog2() < 64 && y > 1 && z > 1;
        let radices = [y as u64, z as u64];
        let inverses = [(u64::MAX / radices[0]).wrapping_add(1), (u64::MAX / radices[1]).wrapping_add(1)];
        Self { bits, radices, inverses, narrow }
    }

    #[inline(always)]
    fn read(&self, bits: &mut Bits) -> [i32; 3] {
        if !self.narrow {
            let triple = self.read_wide(Bits { ..*bits });
            bits.position += self.bits as usize;
            return triple;
        }
        let (word, whole) = (bits.peek(), self.bits & !7);
        bits.position += self.bits as usize;
        let partial = (word << whole >> 56) >> (8 - self.bits % 8);
        let number = (word.swap_bytes() & ((1 << whole) - 1)) | partial << whole;
        let divide = |value: u64, inverse: u64| ((u128::from(value) * u128::from(inverse)) >> 64) as u64;
        let xy = divide(number, self.inverses[1]);
        let x = divide(xy, self.inverses[0]);
        [x as i32, (xy - x * self.radices[0]) as i32, (number - xy * self.radices[1]) as i32]
    }

    #[inline(never)]
    fn read_wide(&self, mut bits: Bits) -> [i32; 3] {
        let pieces =
            (0..self.bits).step_by(8).map(|low| u128::from(bits.take((self.bits - low).min(8))) << low);
        let (number, [y, z]) = (pieces.sum::<u128>(), self.radices.map(u128::from));
        [(number / z / y) as i32, (number / z % y) as i32, (number % z) as i32]
    }
}

/// The part of a frame's header that says how it was compressed.
#[derive(Clone, Copy)]
pub struct Packing {
    /// Å per integer.
    pub resolution: f32,
    lowest: [i32; 3],
    sizes: [u32; 3],
    step_bits: usize,
}

/// Spelled out, because `array::map` is not always inlined, and this runs for every atom.
#[inline(always)]
fn sum(a: [i32; 3], b: [i32; 3]) -> [i32; 3] {
    [a[0].wrapping_add(b[0]), a[1].wrapping_add(b[1]), a[2].wrapping_add(b[2])]
}

fn corrupt() -> Fault {
    fault!("the compressed coordinates are corrupt")
}

impl Packing {
    pub fn read(cursor: &mut Cursor) -> Parsed<Self> {
        let resolution = (10.0 / cursor.real()?) as f32;
        let (lowest, highest, step_bits) = (cursor.ints::<3>()?, cursor.ints::<3>()?, cursor.count()?);
        let sizes = [0, 1, 2].map(|axis| i64::from(highest[axis]) - i64::from(lowest[axis]) + 1);
        if !(1e-12..1e4).contains(&resolution) || sizes.iter().any(|size| !(1..1 << 32).contains(size)) {
            return Err(corrupt());
        }
        // NaN and infinity turn into the ends of the integer range when they are compressed.
        if lowest.contains(&i32::MIN) || highest.contains(&i32::MAX) {
            return Err(fault!("a coordinate was NaN or infinite when it was written"));
        }
        Ok(Self { resolution, lowest, sizes: sizes.map(|size| size as u32), step_bits })
    }

    /// Leaves at least the first `wanted` of the frame's `atoms` in `positions`, in Å.
    pub fn unpack(
        &self,
        bytes: &[u8],
        wanted: usize,
        atoms: usize,
        positions: &mut Vec<[f32; 3]>,
    ) -> Parsed<()> {
        let Self { resolution, lowest, sizes, mut step_bits } = *self;
        let bit_length = |value: u128| value.ilog2() + 1;
        let joint = (sizes.iter().all(|&size| size < 1 << 24))
            .then(|| Triple::new(bit_length(sizes.map(u128::from).iter().product()), sizes[1], sizes[2]));
        // Points are counted from the lowest corner, so one comparison an axis checks the header's bounds.
        let mut outside = false;
        let mut place = |point: [i32; 3]| {
            outside |=
                (point[0] as u32 >= sizes[0]) | (point[1] as u32 >= sizes[1]) | (point[2] as u32 >= sizes[2]);
            let [x, y, z] = sum(point, lowest);
            [x as f32 * resolution, y as f32 * resolution, z as f32 * resolution]
        };
        let mut bits = Bits { bytes, position: 0 };
        let (mut done, mut steps) = (0, 0);
        positions.resize(atoms.min(wanted + 10), [0.0; 3]);
        while done < wanted {
            let first = match &joint {
                Some(triple) => triple.read(&mut bits),
                None => sizes.map(|size| bits.take(bit_length(size.into())) as i32),
            };
            // A set bit announces the length of this and later groups, and a change in the size of steps.
            let news = (bits.peek() >> 58) as usize;
            let mut next_step_bits = step_bits;
            if news >= 32 {
                steps = (news - 32) / 3;
                next_step_bits = (step_bits + (news - 32) % 3).wrapping_sub(1);
                bits.position += 5;
            }
            bits.position += 1;
            let group = positions.get_mut(done..=done + steps).ok_or_else(corrupt)?;
            if steps == 0 {
                group[0] = place(first);
            } else {
                let triple = STEPS.get(step_bits.wrapping_sub(FEWEST_STEP_BITS)).ok_or_else(corrupt)?;
                let (mut point, half) = (first, (triple.radices[0] / 2) as i32);
                let mut advance = || {
                    point = sum(sum(point, [-half; 3]), triple.read(&mut bits));
                    point
                };
                // The first two atoms are stored exchanged, which suits water.
                group[0] = place(advance());
                group[1] = place(first);
                for position in &mut group[2..] {
                    *position = place(advance());
                }
            }
            done += steps + 1;
            step_bits = next_step_bits;
            if step_bits > 255 {
                return Err(corrupt());
            }
        }
        positions.truncate(done);
        let used = bits.position.div_ceil(8);
        if outside || used > bytes.len() || (wanted == atoms && used != bytes.len()) {
            Err(corrupt())
        } else {
            Ok(())
        }
    }
}
