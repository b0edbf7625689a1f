//! Sets of frames as rows of bits, and the AND-popcount kernels that count their overlaps.
//!
//! A row is a slice of words whose length is a multiple of [`LINE`]; bits past the last frame are zero.

mod kernel;
mod matrix;
mod portable;
mod rows;
mod tally;
mod tiles;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use kernel::{Kernel, KernelChoice};
pub use matrix::BitMatrix;
pub use rows::{and_assign, and_into, ones, or_assign, pack, rotate_into};
pub use tally::Tally;
pub use tiles::{PANEL_ROWS, Panel};

/// Words in a cache line, and in the widest vector.
pub const LINE: usize = 8;
