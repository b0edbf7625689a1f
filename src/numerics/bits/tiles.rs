//! The counting loops, written once for every instruction set.
//!
//! Each works on a tile of up to four rows by four, so that sixteen sums stay in registers and every line
//! that is loaded is used four times.

use super::{BitMatrix, LINE};

pub(super) const TILE: usize = 4;

/// The operations on eight words at once. Holding a value of the type proves that the CPU has them.
pub(super) trait Lanes: Copy {
    type Vector: Copy;

    fn load(self, line: &[u64; LINE]) -> Self::Vector;
    fn splat(self, word: u64) -> Self::Vector;
    /// sums + popcount(a & b), word by word.
    fn add_overlap(self, sums: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn words(self, vector: Self::Vector) -> [u64; LINE];
    fn total(self, vector: Self::Vector) -> u64;
}

/// The rows of a panel that are counted side by side.
pub const PANEL_ROWS: usize = LINE;

/// Groups of eight rows with their words interleaved. A vector then holds one word of eight rows, so that
/// counts need no sum across the vector, which would cost more than the counting itself in short rows.
pub struct Panel {
    /// A row for each group.
    lines: BitMatrix,
}

impl Panel {
    /// For rows of which only the first `words` words are used.
    pub fn zeros(groups: usize, words: usize) -> Self {
        Self { lines: BitMatrix::zeros(groups, words * LINE) }
    }

    pub fn groups(&self) -> usize {
        self.lines.rows()
    }

    pub fn set_row(&mut self, place: usize, row: &[u64]) {
        let (group, lane) = (place / PANEL_ROWS, place % PANEL_ROWS);
        for (line, &word) in self.lines.row_mut(group).chunks_exact_mut(LINE).zip(row) {
            line[lane] = word;
        }
    }
}

/// Calls `$tile::<_, R, C>` for a tile of `$rows` by `$columns`.
macro_rules! sized {
    ($tile:ident, $rows:expr, $columns:expr, $arguments:tt) => {
        match $rows {
            1 => sized!(@ $tile, 1, $columns, $arguments),
            2 => sized!(@ $tile, 2, $columns, $arguments),
            3 => sized!(@ $tile, 3, $columns, $arguments),
            _ => sized!(@ $tile, 4, $columns, $arguments),
        }
    };
    (@ $tile:ident, $rows:literal, $columns:expr, $arguments:tt) => {
        match $columns {
            1 => $tile::<_, $rows, 1> $arguments,
            2 => $tile::<_, $rows, 2> $arguments,
            3 => $tile::<_, $rows, 3> $arguments,
            _ => $tile::<_, $rows, 4> $arguments,
        }
    };
}

// Closures and iterator adaptors are avoided around vectors: they would not inherit the caller's
// instruction set.
#[inline(always)]
fn accumulate<L: Lanes, const R: usize, const C: usize>(
    lanes: L,
    sums: &mut [[L::Vector; C]; R],
    a: &[L::Vector; R],
    b: &[&[[u64; LINE]]; C],
    place: usize,
) {
    for (column, lines) in b.iter().enumerate() {
        let b = lanes.load(&lines[place]);
        for (sums, &a) in sums.iter_mut().zip(a) {
            sums[column] = lanes.add_overlap(sums[column], a, b);
        }
    }
}

#[inline(always)]
fn grid_tile<L: Lanes, const R: usize, const C: usize>(
    lanes: L,
    a: &[&[u64]],
    b: &[&[u64]],
    counts: &mut [u32],
    stride: usize,
) {
    let len = a[0].len() / LINE;
    let a: [&[[u64; LINE]]; R] = std::array::from_fn(|row| &a[row].as_chunks().0[..len]);
    let b: [&[[u64; LINE]]; C] = std::array::from_fn(|row| &b[row].as_chunks().0[..len]);
    let mut sums = [[lanes.splat(0); C]; R];
    let mut loaded = [lanes.splat(0); R];
    for place in 0..len {
        for (vector, lines) in loaded.iter_mut().zip(&a) {
            *vector = lanes.load(&lines[place]);
        }
        accumulate(lanes, &mut sums, &loaded, &b, place);
    }
    for (row, sums) in sums.iter().enumerate() {
        for (count, &sum) in counts[row * stride..][..C].iter_mut().zip(sums) {
            *count = lanes.total(sum) as u32;
        }
    }
}

#[inline(always)]
pub(super) fn grid<L: Lanes>(lanes: L, a: &[&[u64]], b: &[&[u64]], counts: &mut [u32]) {
    for (row, a_tile) in a.chunks(TILE).enumerate() {
        for (column, b_tile) in b.chunks(TILE).enumerate() {
            let counts = &mut counts[TILE * (row * b.len() + column)..];
            sized!(grid_tile, a_tile.len(), b_tile.len(), (lanes, a_tile, b_tile, counts, b.len()));
        }
    }
}

#[inline(always)]
fn panel_tile<L: Lanes, const R: usize, const C: usize>(
    lanes: L,
    a: &[&[u64]],
    panel: &Panel,
    first_group: usize,
    counts: &mut [u32],
) {
    let len = panel.lines.width() / LINE;
    let a: [&[u64]; R] = std::array::from_fn(|row| &a[row][..len]);
    let b: [&[[u64; LINE]]; C] =
        std::array::from_fn(|group| &panel.lines.row(first_group + group).as_chunks().0[..len]);
    let mut sums = [[lanes.splat(0); C]; R];
    let mut loaded = [lanes.splat(0); R];
    for place in 0..len {
        for (vector, words) in loaded.iter_mut().zip(&a) {
            *vector = lanes.splat(words[place]);
        }
        accumulate(lanes, &mut sums, &loaded, &b, place);
    }
    for (row, sums) in sums.iter().enumerate() {
        let counts = &mut counts[(row * panel.groups() + first_group) * LINE..][..C * LINE];
        for (counts, &sum) in counts.as_chunks_mut::<LINE>().0.iter_mut().zip(sums) {
            for (count, word) in counts.iter_mut().zip(lanes.words(sum)) {
                *count = word as u32;
            }
        }
    }
}

#[inline(always)]
pub(super) fn against_panel<L: Lanes>(lanes: L, a: &[&[u64]], panel: &Panel, counts: &mut [u32]) {
    for group in (0..panel.groups()).step_by(TILE) {
        for (row, a_tile) in a.chunks(TILE).enumerate() {
            let counts = &mut counts[TILE * row * panel.groups() * LINE..];
            sized!(panel_tile, a_tile.len(), panel.groups() - group, (lanes, a_tile, panel, group, counts));
        }
    }
}
