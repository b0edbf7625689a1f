//! The four sets of modes, each a rotation of the whitened features.

use ndarray::{Array1, Array2, Axis};
use serde::{Deserialize, Serialize};

use super::cumulants::{Halves, Quartic, Strength};
use super::jacobi::Jacobi;
use super::second_order::{Sd2, Td2};
use crate::error::Result;
use crate::numerics::linalg::{make_largest_positive, product};
use crate::store::Stage;

/// Arithmetic operations between two ticks, roughly.
const TICK_WORK: usize = 1 << 29;

#[derive(Serialize, Deserialize)]
pub struct Modes {
    /// The projection is Y·rotation.
    pub rotation: Array2<f64>,
    /// W, modes × columns.
    pub separating: Array2<f64>,
    /// Modes × columns: how far each column moves for one standard deviation of the mode.
    pub motions: Array2<f64>,
    pub kurtosis: Array1<f64>,
    /// Modes × the two halves of the frames.
    pub half_kurtosis: Array2<f64>,
    /// For SD4 and TD4.
    pub unmixing: Option<Unmixing>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Unmixing {
    pub strength: Strength,
    pub sweeps: usize,
    pub converged: bool,
}

impl Modes {
    /// `instant` holds the fourth moments of Y at τ = 0.
    fn new(mut rotation: Array2<f64>, sd2: &Sd2, instant: &Halves, unmixing: Option<Unmixing>) -> Self {
        let whole = instant.whole();
        let mut kurtosis: Array1<f64> =
            rotation.columns().into_iter().map(|mode| whole.kurtosis(mode)).collect();
        if unmixing.is_some() {
            let mut order: Vec<usize> = (0..kurtosis.len()).collect();
            order.sort_by(|&a, &b| kurtosis[b].total_cmp(&kurtosis[a]));
            (rotation, kurtosis) = (rotation.select(Axis(1), &order), kurtosis.select(Axis(0), &order));
        }
        let mut separating = product(rotation.t(), sd2.whitening().t());
        for (mut row, mut direction) in separating.rows_mut().into_iter().zip(rotation.columns_mut()) {
            let before = row.to_owned();
            make_largest_positive(row.view_mut());
            if row != before {
                direction *= -1.0;
            }
        }
        let in_half =
            |(mode, half): (usize, usize)| Quartic::kurtosis(&instant.0[half], rotation.column(mode));
        Self {
            motions: product(rotation.t(), sd2.colouring().t()),
            half_kurtosis: Array2::from_shape_fn((kurtosis.len(), 2), in_half),
            rotation,
            separating,
            kurtosis,
            unmixing,
        }
    }
}

/// Collective; the whole of a stage. SD2, TD2, SD4 and TD4, from the fourth moments for the last two.
pub fn decompose(
    sd2: &Sd2,
    td2: &Td2,
    moments: &[Halves; 2],
    frames: usize,
    stage: &mut Stage,
) -> Result<Vec<Modes>> {
    let (team, size) = (stage.team(), sd2.modes());
    // A hundredth of the sampling error of an angle.
    let tolerance = 0.01 / (frames as f64).sqrt();
    let begin = || team.map(0..2, |which| Jacobi::new(moments[which].whole().cumulants().view(), size));
    let mut searches: Vec<Jacobi> = stage.resume()?.map_or_else(begin, Ok)?;
    while !searches.iter().all(Jacobi::is_done) {
        searches = team.map(0..2, |which| {
            let mut search = searches[which].clone();
            for _ in 0..TICK_WORK.div_ceil(size.pow(5)) {
                if search.is_done() {
                    break;
                }
                search.sweep(tolerance);
            }
            Ok(search)
        })?;
        let sweeps = searches[0].sweeps.max(searches[1].sweeps) as f64;
        stage.tick(sweeps / (sweeps + 50.0), &searches)?;
    }
    team.map(0..4, |method| {
        let start = if method % 2 == 0 { Array2::eye(size) } else { td2.rotation.clone() };
        let Some(which) = method.checked_sub(2) else { return Ok(Modes::new(start, sd2, &moments[0], None)) };
        let search = &searches[which];
        let unmixing = Unmixing {
            strength: moments[which].strength(),
            sweeps: search.sweeps,
            converged: search.converged,
        };
        Ok(Modes::new(product(start.view(), search.rotation().view()), sd2, &moments[0], Some(unmixing)))
    })
}
