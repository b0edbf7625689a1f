//! Joint diagonalisation of symmetric matrices by Jacobi rotations, with the angles of Cardoso and Souloumiac.

use multiversion::multiversion;
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::cumulants::packed;
use crate::error::Result;
use crate::numerics::linalg::gram;
use crate::numerics::moments::principal_axes;
use crate::store::Stage;

const MOST_SWEEPS: usize = 1000;
/// Entries that are rotated between two ticks, roughly.
const TICK_WORK: usize = 1 << 27;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Jacobi {
    /// For each packed entry, its value in all the matrices, so that a rotation runs along contiguous memory.
    entries: Vec<Vec<f64>>,
    /// The directions found so far.
    directions: Vec<Vec<f64>>,
    /// How far this sweep has come, and whether it has turned any plane.
    planes_done: usize,
    has_turned: bool,
    pub sweeps: usize,
    pub converged: bool,
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn rotate(first: &mut [f64], second: &mut [f64], cos: f64, sin: f64) {
    for (a, b) in first.iter_mut().zip(second) {
        (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
    }
}

fn rotate_pair(vectors: &mut [Vec<f64>], places: [usize; 2], cos: f64, sin: f64) {
    let [first, second] = vectors.get_disjoint_mut(places).expect("two different places");
    rotate(first, second, cos, sin);
}

impl Jacobi {
    /// Each row of `matrices` is one packed matrix of `size` rows.
    pub fn new(matrices: ArrayView2<f64>, size: usize) -> Result<Self> {
        // The angles depend only on sums of products of entries, and half as many matrices give the same sums.
        let (weights, fewer) = principal_axes(gram(matrices).view())?;
        let scaled =
            |row: ndarray::ArrayView1<f64>| row.iter().zip(&weights).map(|(x, w)| x * w.sqrt()).collect();
        Ok(Self {
            entries: fewer.outer_iter().map(scaled).collect(),
            directions: Array2::eye(size).outer_iter().map(|row| row.to_vec()).collect(),
            ..Self::default()
        })
    }

    fn is_done(&self) -> bool {
        self.converged || self.sweeps >= MOST_SWEEPS
    }

    /// Goes on for `steps` planes. It has converged when no angle of a sweep exceeds `tolerance`, in radians.
    fn advance(&mut self, steps: usize, tolerance: f64) {
        let size = self.directions.len();
        let planes: Vec<_> = (0..size).flat_map(|p| (p + 1..size).map(move |q| (p, q))).collect();
        for _ in 0..steps {
            if self.is_done() {
                return self.entries.clear();
            }
            let Some(&(p, q)) = planes.get(self.planes_done) else {
                self.converged = !std::mem::take(&mut self.has_turned);
                (self.sweeps, self.planes_done) = (self.sweeps + 1, 0);
                continue;
            };
            let angle = self.best_angle(p, q);
            if angle.abs() > tolerance {
                self.turn(p, q, angle);
                self.has_turned = true;
            }
            self.planes_done += 1;
        }
    }

    fn best_angle(&self, p: usize, q: usize) -> f64 {
        let [pp, qq, pq] = [packed(p, p), packed(q, q), packed(p, q)].map(|entry| &self.entries[entry]);
        let (mut along, mut across) = (0.0, 0.0);
        for ((pp, qq), pq) in pp.iter().zip(qq).zip(pq) {
            along += (pp - qq).powi(2) - 4.0 * pq * pq;
            across += 4.0 * (pp - qq) * pq;
        }
        f64::atan2(across, along) / 4.0
    }

    fn turn(&mut self, p: usize, q: usize, angle: f64) {
        let (sin, cos) = angle.sin_cos();
        for other in (0..self.directions.len()).filter(|&other| other != p && other != q) {
            rotate_pair(&mut self.entries, [packed(other, p), packed(other, q)], cos, sin);
        }
        let corner = [packed(p, p), packed(q, q), packed(p, q)];
        let [pp, qq, pq] = self.entries.get_disjoint_mut(corner).expect("p is not q");
        for ((pp, qq), pq) in pp.iter_mut().zip(qq).zip(pq) {
            let shift = sin * sin * (*qq - *pp) + 2.0 * cos * sin * *pq;
            (*pp, *qq, *pq) =
                (*pp + shift, *qq - shift, cos * sin * (*qq - *pp) + (cos * cos - sin * sin) * *pq);
        }
        rotate_pair(&mut self.directions, [p, q], cos, sin);
    }

    /// Orthogonal, with the directions as columns.
    pub fn rotation(&self) -> Array2<f64> {
        let size = self.directions.len();
        Array2::from_shape_fn((size, size), |(row, column)| self.directions[column][row])
    }
}

/// Collective; the whole of a stage. Each search stays on one rank, and travels only for a checkpoint.
pub fn diagonalise(begun: Vec<Jacobi>, tolerance: f64, stage: &mut Stage) -> Result<Vec<Jacobi>> {
    let (team, steps) = (stage.team(), TICK_WORK.div_ceil(begun[0].directions.len().pow(3)));
    let own = team.share(begun.len());
    let mut mine: Vec<Jacobi> = stage.resume()?.unwrap_or(begun).drain(own).collect();
    loop {
        mine.par_iter_mut().for_each(|search| search.advance(steps, tolerance));
        let unfinished = mine.iter().filter(|search| !search.is_done()).map(|search| search.sweeps as f64);
        let Some(&sweeps) = team.concat(unfinished.collect())?.first() else { return team.concat(mine) };
        stage.tick_with(sweeps / (sweeps + 50.0), || team.concat(mine.clone()))?;
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use rand::RngExt;

    use super::*;
    use crate::analyses::anca::cumulants::packed_len;
    use crate::numerics::linalg::symmetric_eigen;
    use crate::numerics::random::stream;

    #[test]
    fn matrices_with_common_eigenvectors_give_them_back() {
        let mut random = stream(0, "jacobi", &[]);
        let noise = Array2::from_shape_simple_fn((6, 6), || random.random::<f64>());
        let (_, planted) = symmetric_eigen(gram(noise.view()).view()).unwrap();
        let mut matrices = Array2::zeros((9, packed_len(6)));
        for mut row in matrices.rows_mut() {
            let values = Array1::from_shape_simple_fn(6, || random.random::<f64>() - 0.5);
            let matrix = (&planted * &values).dot(&planted.t());
            matrix.indexed_iter().for_each(|((k, l), &entry)| row[packed(k, l)] = entry);
        }
        let mut jacobi = Jacobi::new(matrices.view(), 6).unwrap();
        let mut at_once = jacobi.clone();
        at_once.advance(usize::MAX, 1e-10);
        while !jacobi.is_done() {
            jacobi.advance(7, 1e-10);
        }
        assert_eq!((jacobi.sweeps, jacobi.rotation()), (at_once.sweeps, at_once.rotation()));
        let overlaps = planted.t().dot(&jacobi.rotation());
        assert!(jacobi.converged && overlaps.iter().filter(|cosine| cosine.abs() > 1.0 - 1e-12).count() == 6);
    }
}
