//! The largest eigenpairs of a symmetric operator: block Lanczos with thick restarts.
//!
//! The basis is cut into slabs of rows, which the ranks share. Inner products are added slab by slab, in order.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis, concatenate, s};
use rand::RngExt;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::linalg::{add_product, make_largest_positive, product, symmetric_eigen};
use super::random::stream;
use crate::error::{Result, failure};
use crate::parallel::{Team, blocks};

pub const SLAB: usize = 256;
/// The residual at which an eigenpair is accepted, relative to the largest eigenvalue.
const TOLERANCE: f64 = 1e-12;
/// Eigenvalues closer than this may be copies of one.
const REPEATED: f64 = 1e-8;
const FIRST_WIDTH: usize = 4;
const STEPS_IN_A_CYCLE: usize = 14;
pub const MOST_CYCLES: usize = 1000;

/// Given X (size × a few columns) and some rows, those rows of A·X.
pub type Operator<'a> = &'a (dyn Fn(ArrayView2<f64>, Range<usize>) -> Array2<f64> + Sync);

/// Eigenvalues, descending, and unit eigenvectors as columns, each with its largest entry positive.
pub type Eigenpairs = (Vec<f64>, Array2<f64>);

/// The `count` largest eigenpairs, or all if there are fewer. Collective; pass [`Team::alone`] to work alone.
pub fn leading_eigenpairs(team: &Team, size: usize, count: usize, apply: Operator) -> Result<Eigenpairs> {
    let mut solver = Lanczos::new(size, count);
    while solver.cycles < MOST_CYCLES {
        if let Some(pairs) = solver.cycle(team, apply)? {
            return Ok(pairs);
        }
    }
    Err(failure!("an eigenproblem did not converge in {MOST_CYCLES} cycles"))
}

/// The only rows that this rank's operator is asked for, as it is asked for them.
pub fn own_slabs(team: &Team, size: usize) -> Vec<Range<usize>> {
    let all = blocks(size, SLAB);
    all[team.share(all.len())].to_vec()
}

/// [`own_slabs`], joined.
pub fn own_rows(team: &Team, size: usize) -> Range<usize> {
    let slabs = team.share(size.div_ceil(SLAB));
    size.min(slabs.start * SLAB)..size.min(slabs.end * SLAB)
}

/// Some vectors, as this rank's slabs: each is vectors × rows.
type Slabs = Vec<Array2<f64>>;

/// The solver between two cycles.
#[derive(Serialize, Deserialize)]
pub struct Lanczos {
    size: usize,
    count: usize,
    /// A block of `width` vectors finds up to that many copies of an eigenvalue.
    width: usize,
    pub cycles: usize,
    residual: f64,
    ritz_values: Vec<f64>,
    /// The Ritz vectors, and then the next block.
    basis: Slabs,
}

impl Lanczos {
    pub fn new(size: usize, count: usize) -> Self {
        let (count, basis) = (count.min(size), Vec::new());
        Self { size, count, width: FIRST_WIDTH, cycles: 0, residual: 1.0, ritz_values: Vec::new(), basis }
    }

    /// The bytes that all ranks together hold.
    pub fn bytes(size: usize, count: usize) -> usize {
        let solver = Self::new(size, count);
        8 * size * (solver.capacity() + 2 * solver.kept())
    }

    fn kept(&self) -> usize {
        self.count + self.count / 2 + 3 * self.width
    }

    fn capacity(&self) -> usize {
        self.kept() + (STEPS_IN_A_CYCLE + 1) * self.width
    }

    /// The share of the wanted digits that have converged.
    pub fn progress(&self) -> f64 {
        self.residual.ln() / TOLERANCE.ln()
    }

    /// Collective. The solver with every rank's slabs, for a checkpoint.
    pub fn gathered(&self, team: &Team) -> Result<Self> {
        Ok(Self { basis: team.concat(self.basis.clone())?, ritz_values: self.ritz_values.clone(), ..*self })
    }

    /// Undoes [`Self::gathered`], on any team.
    pub fn shared_among(mut self, team: &Team) -> Self {
        self.basis = self.basis.drain(team.share(self.basis.len())).collect();
        self
    }

    /// Collective. Extends the basis and restarts it. Gives the eigenpairs once they have converged.
    pub fn cycle(&mut self, team: &Team, apply: Operator) -> Result<Option<Eigenpairs>> {
        self.cycles += 1;
        if self.size <= 2 * self.capacity() {
            return self.solve_densely(team, apply).map(Some);
        }
        let (width, known) = (self.width, self.ritz_values.len());
        let order = self.capacity() - width;
        let mut basis = self.working_basis(team)?;
        let mut projected = Array2::zeros((order, order));
        projected.diag_mut().iter_mut().zip(&self.ritz_values).for_each(|(entry, &value)| *entry = value);
        let (mut filled, mut coupling) = (known + width, Array2::zeros((0, 0)));
        while filled <= order {
            let newest = filled - width..filled;
            let mut block = self.applied(team, apply, whole(team, &basis, newest.clone())?.view());
            let overlaps = project_out(team, &basis, filled, &mut block)?;
            // The eigensolver reads the lower triangle only.
            projected.slice_mut(s![newest, ..filled]).assign(&overlaps);
            let remainder = (filled + width > order).then(|| block.clone());
            let scale = overlaps.fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
            self.orthonormalize(team, &basis, filled, scale, &mut block)?;
            if let Some(remainder) = remainder {
                coupling = inner_products(team, &block, &remainder, width)?;
            }
            put(&mut basis, filled, &block);
            filled += width;
        }
        let used = filled - width;
        let (values, vectors) = symmetric_eigen(projected.slice(s![..used, ..used]))?;
        let scale = values[0].abs().max(values[used - 1].abs()).max(f64::MIN_POSITIVE);
        let residuals = product(coupling.view(), vectors.slice(s![used - width.., ..self.count]));
        self.residual = residuals.fold(0.0, |largest: f64, entry| largest.max(entry.abs())) / scale;

        let rotation = vectors.slice(s![.., ..self.kept()]).t().to_owned();
        let restart = |slab: Array2<f64>| {
            let ritz = product(rotation.view(), slab.slice(s![..used, ..]));
            concatenate![Axis(0), ritz, slab.slice(s![used..filled, ..])]
        };
        self.basis = basis.into_par_iter().map(restart).collect();
        self.ritz_values = values[..self.kept()].to_vec();
        if self.residual > TOLERANCE {
            return Ok(None);
        }
        let values = &values[..self.count];
        if width < self.count && values.windows(width).any(|run| run[0] - run[width - 1] < REPEATED * scale) {
            // There may be more copies than this block can see.
            *self = Self { width: self.count, cycles: self.cycles, ..Self::new(self.size, self.count) };
            return Ok(None);
        }
        let mut vectors = whole(team, &self.basis, 0..self.count)?;
        vectors.columns_mut().into_iter().for_each(make_largest_positive);
        Ok(Some((values.to_vec(), vectors)))
    }

    /// Room for a whole cycle, holding the last restart or a random block.
    fn working_basis(&mut self, team: &Team) -> Result<Slabs> {
        let empty = |vectors| {
            own_slabs(team, self.size).iter().map(|rows| Array2::zeros((vectors, rows.len()))).collect()
        };
        let mut basis: Slabs = empty(self.capacity());
        if self.ritz_values.is_empty() {
            let mut block = empty(self.width);
            self.orthonormalize(team, &basis, 0, 1.0, &mut block)?;
            self.basis = block;
        }
        put(&mut basis, 0, &std::mem::take(&mut self.basis));
        Ok(basis)
    }

    fn applied(&self, team: &Team, apply: Operator, vectors: ArrayView2<f64>) -> Slabs {
        let slab = |rows| apply(vectors, rows).t().as_standard_layout().into_owned();
        own_slabs(team, self.size).into_par_iter().map(slab).collect()
    }

    fn solve_densely(&self, team: &Team, apply: Operator) -> Result<Eigenpairs> {
        if self.size == 0 {
            return Ok((Vec::new(), Array2::zeros((0, 0))));
        }
        let slabs = self.applied(team, apply, Array2::eye(self.size).view());
        let (values, vectors) = symmetric_eigen(whole(team, &slabs, 0..self.size)?.view())?;
        Ok((values[..self.count].to_vec(), vectors.slice(s![.., ..self.count]).to_owned()))
    }

    /// Makes `block`, which has been projected once, orthonormal and orthogonal to the first `filled` vectors.
    fn orthonormalize(
        &self,
        team: &Team,
        basis: &Slabs,
        filled: usize,
        scale: f64,
        block: &mut Slabs,
    ) -> Result<()> {
        for pass in 0..12 {
            if pass > 0 {
                project_out(team, basis, filled, block)?;
            }
            let (norms, axes) = symmetric_eigen(inner_products(team, block, block, self.width)?.view())?;
            let (largest, least) = (norms[0], norms[self.width - 1]);
            if pass == 0 && least <= 1e-12 * largest.max(scale * scale) {
                // The space is nearly invariant. Noise at the level of rounding supplies new directions.
                let size = largest.sqrt().max(scale).max(1e-100) * 4e-15 / (self.size as f64).sqrt();
                for (slab, rows) in block.iter_mut().zip(own_slabs(team, self.size)) {
                    let mut random = stream(0, "lanczos", &[self.cycles, filled, rows.start]);
                    slab.iter_mut().for_each(|entry| *entry += size * random.random_range(-1.0..1.0));
                }
                continue;
            }
            let scaled =
                |(new, old): (usize, usize)| axes[(old, new)] / norms[new].max(1e-14 * largest).sqrt();
            let rotation = Array2::from_shape_fn(axes.dim(), scaled);
            block.par_iter_mut().for_each(|slab| *slab = product(rotation.view(), slab.view()));
            if pass > 0 && least > 0.5 && largest < 2.0 {
                return Ok(());
            }
        }
        Err(failure!("an eigenproblem broke down; look for extreme values in the input"))
    }
}

fn put(basis: &mut Slabs, first: usize, vectors: &Slabs) {
    for (slab, new) in basis.iter_mut().zip(vectors) {
        slab.slice_mut(s![first..first + new.nrows(), ..]).assign(new);
    }
}

/// Collective. Some of the vectors, as the columns of one matrix.
fn whole(team: &Team, slabs: &Slabs, vectors: Range<usize>) -> Result<Array2<f64>> {
    let mut mine = Vec::new();
    slabs
        .iter()
        .for_each(|slab| slab.slice(s![vectors.clone(), ..]).t().iter().for_each(|&entry| mine.push(entry)));
    let all = team.all_gather(mine)?.concat();
    let shape = (all.len() / vectors.len().max(1), vectors.len());
    Ok(Array2::from_shape_vec(shape, all).expect("whole rows were gathered"))
}

/// Collective. The inner products of the vectors of `left`, by row, with the first `count` of `right`.
fn inner_products(team: &Team, left: &Slabs, right: &Slabs, count: usize) -> Result<Array2<f64>> {
    let part =
        |(left, right): (&Array2<f64>, &Array2<f64>)| product(left.view(), right.slice(s![..count, ..]).t());
    let parts = team.concat(left.par_iter().zip(right).map(part).collect())?;
    Ok(parts.into_iter().reduce(|sum, part| sum + part).expect("there is a slab"))
}

/// Collective. Takes the first `count` vectors of `basis` out of `block`, and returns the overlaps.
fn project_out(team: &Team, basis: &Slabs, count: usize, block: &mut Slabs) -> Result<Array2<f64>> {
    let overlaps = inner_products(team, block, basis, count)?;
    let negated = -&overlaps;
    let slabs = block.par_iter_mut().zip(basis);
    slabs
        .for_each(|(slab, basis)| add_product(slab.view_mut(), negated.view(), basis.slice(s![..count, ..])));
    Ok(overlaps)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks the values against `expected`, and that the vectors are orthonormal eigenvectors.
    fn check(size: usize, expected: &[f64], apply: Operator) {
        let (values, vectors) = leading_eigenpairs(&Team::alone(), size, expected.len(), apply).unwrap();
        assert_eq!(values.len(), expected.len());
        assert!(values.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-10), "{values:?}");
        let residuals = apply(vectors.view(), 0..size) - &vectors * &ndarray::aview1(&values);
        let overlaps = product(vectors.t(), vectors.view()) - Array2::<f64>::eye(values.len());
        assert!(residuals.iter().chain(&overlaps).all(|entry| entry.abs() < 1e-10));
    }

    fn check_diagonal(mut spectrum: Vec<f64>, count: usize) {
        let diagonal = Array2::from_shape_fn((spectrum.len(), 1), |(row, _)| spectrum[row]);
        spectrum.sort_by(|a, b| b.total_cmp(a));
        let apply = |x: ArrayView2<f64>, rows: Range<usize>| {
            &x.slice(s![rows.clone(), ..]) * &diagonal.slice(s![rows, ..])
        };
        check(spectrum.len(), &spectrum[..count], &apply);
    }

    #[test]
    fn a_ring_has_close_pairs_of_equal_eigenvalues() {
        let size = 700;
        let walk = |x: ArrayView2<f64>, rows: Range<usize>| {
            Array2::from_shape_fn((rows.len(), x.ncols()), |(row, column)| {
                let at = |step: usize| x[((rows.start + row + step) % size, column)];
                (at(1) + at(size - 1)) / 2.0
            })
        };
        let wave = |mode: usize| (std::f64::consts::TAU * mode.div_ceil(2) as f64 / size as f64).cos();
        check(size, &(0..7).map(wave).collect::<Vec<_>>(), &walk);
    }

    #[test]
    fn every_copy_of_a_repeated_or_clustered_eigenvalue_is_found() {
        for spacing in [0.0, 1e-13, 1e-9, 1e-7, 1e-4] {
            let value = |i: usize| {
                if i % 100 == 7 { 1.0 - spacing * (i / 100) as f64 } else { 0.9 * (i as f64).sin() }
            };
            check_diagonal((0..900).map(value).collect(), 11);
        }
    }

    #[test]
    fn degenerate_and_tiny_operators() {
        check_diagonal(vec![0.0; 600], 5);
        check_diagonal(vec![2.0; 600], 5);
        check_diagonal((0..600).map(|i| if i < 2 { 3.0 } else { 0.0 }).collect(), 6);
        check_diagonal(vec![-1.0, 4.0, 2.0], 3);
        check_diagonal(vec![5.0], 1);
    }
}
