//! Choosing the instruction set at run time, because login and compute nodes often differ.

use std::fmt;

use super::portable::{self, Portable};
#[cfg(target_arch = "x86_64")]
use super::x86::{Avx2, Avx512};
use super::{PANEL_ROWS, Panel, tiles};
use crate::error::{Result, bad_input};
use crate::parameters::choices;

choices! {
    pub enum KernelChoice {
        Auto = "auto",
        Avx512 = "avx512",
        Avx2 = "avx2",
        Portable = "portable",
    }
}

#[derive(Clone, Copy)]
enum Path {
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    Portable,
}

/// The counting operations on one instruction set. All sets give the same results.
#[derive(Clone, Copy)]
pub struct Kernel(Path);

macro_rules! dispatch {
    ($kernel:expr, $method:ident $arguments:tt, $portable:expr) => {
        match $kernel.0 {
            #[cfg(target_arch = "x86_64")]
            Path::Avx512(lanes) => lanes.$method $arguments,
            #[cfg(target_arch = "x86_64")]
            Path::Avx2(lanes) => lanes.$method $arguments,
            Path::Portable => $portable,
        }
    };
}

impl Kernel {
    /// `None` if this CPU cannot run the choice.
    pub fn new(choice: KernelChoice) -> Option<Self> {
        match choice {
            KernelChoice::Auto => [KernelChoice::Avx512, KernelChoice::Avx2, KernelChoice::Portable]
                .into_iter()
                .find_map(Self::new),
            KernelChoice::Portable => Some(Self(Path::Portable)),
            #[cfg(target_arch = "x86_64")]
            KernelChoice::Avx512 => Avx512::detect().map(|lanes| Self(Path::Avx512(lanes))),
            #[cfg(target_arch = "x86_64")]
            KernelChoice::Avx2 => Avx2::detect().map(|lanes| Self(Path::Avx2(lanes))),
            #[cfg(not(target_arch = "x86_64"))]
            KernelChoice::Avx512 | KernelChoice::Avx2 => None,
        }
    }

    pub fn choose(choice: KernelChoice) -> Result<Self> {
        Self::new(choice).ok_or_else(|| {
            let name = choice.word();
            bad_input!("this CPU lacks instructions that the {name} kernels need. Use --kernel auto")
        })
    }

    pub fn fastest() -> Self {
        Self::new(KernelChoice::Auto).unwrap_or(Self(Path::Portable))
    }

    /// The number of bits set in both rows.
    pub fn count(self, a: &[u64], b: &[u64]) -> u32 {
        let mut count = [0];
        self.count_into(&[a], &[b], &mut count);
        count[0]
    }

    /// [`Kernel::count`] for every row of `a` with every row of `b`, which varies fastest.
    pub fn count_grid(self, a: &[&[u64]], b: &[&[u64]]) -> Vec<u32> {
        let mut counts = vec![0; a.len() * b.len()];
        self.count_into(a, b, &mut counts);
        counts
    }

    /// [`Kernel::count_grid`] without allocating.
    pub fn count_into(self, a: &[&[u64]], b: &[&[u64]], counts: &mut [u32]) {
        dispatch!(self, grid(a, b, counts), tiles::grid(Portable, a, b, counts));
    }

    /// The counts of every row of `a` with every row of the panel, ordered by row of `a`, group and lane.
    pub fn count_panel(self, a: &[&[u64]], panel: &Panel, counts: &mut [u32]) {
        assert!(counts.len() >= a.len() * panel.groups() * PANEL_ROWS);
        dispatch!(self, against_panel(a, panel, counts), tiles::against_panel(Portable, a, panel, counts));
    }

    /// Packs the bits of `row` that `mask` has set into `result`, which must have room for them.
    pub fn project(self, result: &mut [u64], row: &[u64], mask: &[u64]) {
        dispatch!(self, project(result, row, mask), portable::project(result, row, mask));
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self.0 {
            #[cfg(target_arch = "x86_64")]
            Path::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Path::Avx2(_) => "avx2",
            Path::Portable => "portable",
        })
    }
}

#[cfg(test)]
pub(super) mod tests {
    use rand::Rng;

    use super::super::{BitMatrix, ones};
    use super::*;
    use crate::numerics::random::stream;

    /// Row 0 is full and row 1 is half full; later ones vary in density.
    pub fn random_rows(rows: usize, width: usize) -> BitMatrix {
        let (mut matrix, mut random) = (BitMatrix::zeros(rows, width), stream(1, "rows", &[rows, width]));
        for row in 0..rows {
            matrix.row_mut(row).fill_with(|| (0..row % 8).fold(u64::MAX, |word, _| word & random.next_u64()));
        }
        matrix
    }

    fn kernels() -> impl Iterator<Item = Kernel> {
        [KernelChoice::Portable, KernelChoice::Avx2, KernelChoice::Avx512].into_iter().filter_map(Kernel::new)
    }

    fn has(row: &[u64], bit: usize) -> bool {
        row[bit / 64] >> (bit % 64) & 1 == 1
    }

    fn bit_by_bit(a: &[&[u64]], b: &[&[u64]]) -> Vec<u32> {
        a.iter().flat_map(|a| b.iter().map(|b| ones(a).filter(|&bit| has(b, bit)).count() as u32)).collect()
    }

    #[test]
    fn every_kernel_counts_every_tile_shape_like_a_plain_loop() {
        for (width, a_len, b_len) in [8, 40].into_iter().flat_map(|w| (0..49).map(move |n| (w, n / 7, n % 7)))
        {
            let matrix = random_rows(PANEL_ROWS * 7, width);
            let rows = matrix.all_rows();
            let mut panel = Panel::zeros(b_len, width);
            let in_panel = &rows[..b_len * PANEL_ROWS];
            in_panel.iter().enumerate().for_each(|(i, row)| panel.set_row(i, row));
            let (a, b) = (&rows[..a_len], &rows[8..8 + b_len]);
            for kernel in kernels() {
                assert_eq!(kernel.count_grid(a, b), bit_by_bit(a, b), "{kernel}");
                let mut counts = vec![0; a_len * in_panel.len()];
                kernel.count_panel(a, &panel, &mut counts);
                assert_eq!(counts, bit_by_bit(a, in_panel), "{kernel}");
            }
        }
    }

    #[test]
    fn every_kernel_projects_like_a_plain_loop() {
        let matrix = random_rows(16, 24);
        for (kernel, pair) in kernels().flat_map(|kernel| (0..256).map(move |pair| (kernel, pair))) {
            let (row, mask) = (matrix.row(pair / 16), matrix.row(pair % 16));
            let mut projected = vec![u64::MAX; BitMatrix::width_for(ones(mask).count())];
            kernel.project(&mut projected, row, mask);
            let expected = ones(mask).enumerate().filter(|&(_, bit)| has(row, bit)).map(|(place, _)| place);
            assert!(ones(&projected).eq(expected), "{kernel}");
        }
    }
}
