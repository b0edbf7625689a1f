//! Work shared among MPI ranks and threads. This is the only folder that names MPI.
//!
//! Every rank runs the same code and calls the same collective methods of [`Team`], in the same order and
//! from its main thread. A rank may leave with `?` at any point: the others get its error from their next
//! collective call, so a failure never leaves them waiting.

mod balance;
mod dealt;
mod launch;
mod node;
mod reduce;
mod team;
mod traffic;
#[cfg_attr(feature = "mpi", path = "mpi.rs")]
#[cfg_attr(not(feature = "mpi"), path = "no_mpi.rs")]
mod transport;
mod usage;

pub use dealt::TIME_SLICE;
pub use launch::Launch;
pub use reduce::Partials;
pub use team::{Message, Team};
pub use traffic::{process_cpu_time, thread_cpu_time};
pub use usage::Usage;

use std::ops::Range;

/// Cuts `0..len` into blocks of `size`. Their borders depend on the data alone, never on the team.
pub fn blocks(len: usize, size: usize) -> Vec<Range<usize>> {
    let size = size.max(1);
    (0..len.div_ceil(size)).map(|block| block * size..len.min((block + 1) * size)).collect()
}

/// At most `most` of `0..len`, from all over it.
pub fn evenly_spaced(len: usize, most: usize) -> Vec<usize> {
    let count = len.min(most);
    (0..count).map(|item| item * len / count).collect()
}
