//! The bit kernels against this CPU's AND-popcount peak. Prints a kernel, a workload and its rate on each line.
//!
//! The kernels are compiled in from their source, so that the library need not make them public.

#[allow(dead_code, unused_imports, unused_macros)]
#[path = "../src"]
mod library {
    pub mod error;
    pub mod parameters;
    pub mod numerics {
        pub mod bits;
        pub mod random;
    }
}

use std::hint::black_box;
use std::time::{Duration, Instant};

use library::numerics::bits::{BitMatrix, Kernel, KernelChoice, PANEL_ROWS, Panel};
use library::{error, numerics, parameters};

/// Billions of 64-bit AND-popcounts a second, in the best of many short bursts.
fn rate(words: usize, mut work: impl FnMut()) -> f64 {
    let (started, mut best) = (Instant::now(), Duration::MAX);
    while started.elapsed() < Duration::from_millis(500) {
        let burst = Instant::now();
        (0..20).for_each(|_| work());
        best = best.min(burst.elapsed());
    }
    20.0 * words as f64 / best.as_secs_f64() / 1e9
}

fn main() {
    let choices = [KernelChoice::Avx512, KernelChoice::Avx2, KernelChoice::Portable];
    for kernel in choices.into_iter().filter_map(Kernel::new) {
        // The peak: one tile whose data never leaves the first-level cache, and which has nothing to add up.
        let (tile, words) = (BitMatrix::zeros(4, 96), 96);
        let (rows, panel, mut counts) = (tile.all_rows(), Panel::zeros(4, words), [0; 16 * PANEL_ROWS]);
        let peak = rate(100 * counts.len() * words, || {
            (0..100).for_each(|_| kernel.count_panel(black_box(&rows), &panel, &mut counts))
        });
        println!("{kernel} peak {peak:.2}");

        let (mut matrix, mut counts) = (BitMatrix::zeros(80, BitMatrix::width_for(45_201)), [0; 16 * 64]);
        // Untouched zero pages would all be one page in the cache.
        matrix.words_mut().fill(0x5555);
        let rows = matrix.all_rows();
        let grid = rate(counts.len() * matrix.width(), || {
            kernel.count_into(black_box(&rows[..16]), &rows[16..], &mut counts)
        });
        println!("{kernel} grid {grid:.2}");
    }
}
