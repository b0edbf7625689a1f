//! The space-time diffusion matrix: the mean over frames of B = diag(column sums of P)⁻¹ PᵀP.

use std::sync::{Mutex, PoisonError};

use multiversion::multiversion;
use ndarray::{Array2, Axis};

use crate::error::Result;
use crate::numerics::linalg::gram;
use crate::parallel::Team;

/// Atoms that follow each other lie together, so these rows of P share most of their neighbours.
const ROWS: usize = 128;

/// Some rows of P, without the columns that are zero in all of them.
struct Band {
    columns: Vec<usize>,
    values: Array2<f64>,
}

/// exp(−x) for x from 0 to 4, to 14 digits, as plain arithmetic that the compiler can vectorise.
#[inline(always)]
fn decay(x: f64) -> f64 {
    let series = (1..=12).rev().fold(1.0, |rest, term| 1.0 + x * (-1.0 / (16.0 * f64::from(term))) * rest);
    series.powi(16)
}

/// The kernel between `centre` and each of `points`, which are given axis by axis.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn fill_kernel(row: &mut [f64], centre: [f64; 3], [xs, ys, zs]: &[Vec<f64>; 3], epsilon: f64) {
    let (reach, rate) = (4.0 * epsilon, epsilon.recip());
    for (((value, x), y), z) in row.iter_mut().zip(xs).zip(ys).zip(zs) {
        let square = (x - centre[0]).powi(2) + (y - centre[1]).powi(2) + (z - centre[2]).powi(2);
        let near = decay(square * rate);
        *value = if square <= reach { near } else { 0.0 };
    }
}

fn band(positions: &[[f64; 3]], rows: &[[f64; 3]], epsilon: f64) -> Band {
    let is_near = |a: &[f64; 3], b: &[f64; 3]| {
        (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2) <= 4.0 * epsilon
    };
    let has_neighbour = |&atom: &usize| rows.iter().any(|row| is_near(row, &positions[atom]));
    let columns: Vec<usize> = (0..positions.len()).filter(has_neighbour).collect();
    let points = [0, 1, 2].map(|axis| columns.iter().map(|&atom| positions[atom][axis]).collect());
    let mut values = Array2::zeros((rows.len(), columns.len()));
    for (mut row, &centre) in values.rows_mut().into_iter().zip(rows) {
        fill_kernel(row.as_slice_mut().expect("a row is contiguous"), centre, &points, epsilon);
        row *= row.sum().recip();
    }
    Band { columns, values }
}

/// A sum of B in fixed point. Integers add up to the same bits in any order, so all threads of a rank share
/// this one matrix, where a tree of floating-point sums would hold many.
pub struct DiffusionSum {
    rows: Vec<Mutex<Vec<u64>>>,
    /// What 1 is stored as: the most that cannot overflow.
    unit: f64,
    frames: usize,
}

impl DiffusionSum {
    /// An empty sum that will take `frames` frames, over all ranks.
    pub fn new(atoms: usize, frames: usize) -> Self {
        let unit = ((1 << 62) / frames.next_power_of_two() as u64) as f64;
        Self { rows: (0..atoms).map(|_| Mutex::new(vec![0; atoms])).collect(), unit, frames }
    }

    pub fn add(&self, positions: &[[f32; 3]], epsilon: f64) {
        let positions: Vec<[f64; 3]> = positions.iter().map(|point| point.map(f64::from)).collect();
        let bands: Vec<Band> = positions.chunks(ROWS).map(|rows| band(&positions, rows, epsilon)).collect();
        let mut column_sums = vec![0.0; positions.len()];
        for band in &bands {
            let sums = band.values.sum_axis(Axis(0));
            band.columns.iter().zip(sums).for_each(|(&atom, sum)| column_sums[atom] += sum);
        }
        for band in &bands {
            for (&atom, products) in band.columns.iter().zip(gram(band.values.view()).rows()) {
                let scale = self.unit / column_sums[atom];
                let mut row = self.rows[atom].lock().unwrap_or_else(PoisonError::into_inner);
                for (&other, product) in
                    band.columns.iter().zip(products.to_slice().expect("a row is contiguous"))
                {
                    row[other] += (product * scale) as i64 as u64;
                }
            }
        }
    }

    /// Takes up a total that was saved. One rank does this.
    pub fn restore(&mut self, total: &[u64]) {
        self.rows = total.chunks(self.rows.len()).map(|row| Mutex::new(row.to_vec())).collect();
    }

    /// Collective. The sum over all ranks, row by row.
    pub fn total(&self, team: &Team) -> Result<Vec<u64>> {
        let mut total = Vec::with_capacity(self.rows.len().pow(2));
        for row in &self.rows {
            total.extend_from_slice(&row.lock().unwrap_or_else(PoisonError::into_inner));
        }
        team.sum(&mut total)?;
        Ok(total)
    }

    /// Collective. Zero if there are no frames.
    pub fn mean(&self, team: &Team) -> Result<Array2<f64>> {
        let (atoms, whole) = (self.rows.len(), self.unit * self.frames.max(1) as f64);
        let values = self.total(team)?.into_iter().map(|sum| sum as f64 / whole).collect();
        Ok(Array2::from_shape_vec((atoms, atoms), values).expect("a row for each atom"))
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::numerics::random::stream;

    fn plain(positions: &[[f32; 3]], epsilon: f64) -> Array2<f64> {
        let kernel = Array2::from_shape_fn((positions.len(), positions.len()), |(i, j)| {
            let along = |axis: usize| f64::from(positions[i][axis]) - f64::from(positions[j][axis]);
            let distance = along(0).hypot(along(1)).hypot(along(2));
            if distance > 2.0 * epsilon.sqrt() { 0.0 } else { (-distance * distance / epsilon).exp() }
        });
        let p = &kernel / &kernel.sum_axis(Axis(1)).insert_axis(Axis(1));
        p.t().dot(&p) / p.sum_axis(Axis(0)).insert_axis(Axis(1))
    }

    #[test]
    fn bands_in_fixed_point_give_the_plain_mean() {
        let mut random = stream(5, "chain", &[]);
        let mut chain = || -> Vec<[f32; 3]> {
            (0..300)
                .map(|atom| [0.3 * atom as f32, 0.0, 0.0].map(|x| x + random.random_range(-4.0..4.0)))
                .collect()
        };
        let (frames, sum) = ([chain(), chain(), chain()], DiffusionSum::new(300, 3));
        frames.iter().for_each(|frame| sum.add(frame, 30.0));
        let mean = sum.mean(&Team::alone()).unwrap();
        let difference = frames.iter().fold(mean, |rest, frame| rest - plain(frame, 30.0) / 3.0);
        assert!(difference.iter().all(|entry| entry.abs() < 1e-14));
    }
}
