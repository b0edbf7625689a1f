//! The four sets of modes, each a rotation of the whitened features.

use ndarray::{Array2, Axis};

use super::cumulants::{CumulantNorm, Halves};
use super::jacobi::{Jacobi, diagonalise};
use super::second_order::{Sd2, Td2};
use crate::error::Result;
use crate::numerics::linalg::{make_largest_positive, product};
use crate::store::Stages;

pub struct Modes {
    /// The projection is Y·rotation.
    pub rotation: Array2<f64>,
    /// W, modes × columns.
    pub separating: Array2<f64>,
    /// Modes × columns: how far each column moves for one standard deviation of the mode.
    pub motions: Array2<f64>,
    /// Modes × all frames, their first half and their second.
    pub kurtosis: Array2<f64>,
    /// For SD4 and TD4.
    pub unmixing: Option<(CumulantNorm, Jacobi)>,
}

impl Modes {
    fn new(
        mut rotation: Array2<f64>,
        kurtosis: &[[f64; 3]],
        sd2: &Sd2,
        unmixing: Option<(CumulantNorm, Jacobi)>,
    ) -> Self {
        let mut order: Vec<usize> = (0..kurtosis.len()).collect();
        if unmixing.is_some() {
            order.sort_by(|&a, &b| kurtosis[b][0].total_cmp(&kurtosis[a][0]));
            rotation = rotation.select(Axis(1), &order);
        }
        let mut separating = product(rotation.t(), sd2.whitening().t());
        for (mut row, mut direction) in separating.rows_mut().into_iter().zip(rotation.columns_mut()) {
            let before = row.to_owned();
            make_largest_positive(row.view_mut());
            if row != before {
                direction *= -1.0;
            }
        }
        let motions = product(rotation.t(), sd2.colouring().t());
        Self {
            rotation,
            separating,
            motions,
            kurtosis: ndarray::aview2(kurtosis).select(Axis(0), &order),
            unmixing,
        }
    }
}

/// Collective. SD2, TD2, SD4 and TD4, from the fourth moments for the last two.
pub fn decompose(sd2: &Sd2, td2: &Td2, moments: [Halves; 2], stages: &mut Stages) -> Result<Vec<Modes>> {
    let (size, [first, second]) = (sd2.modes(), &moments[0].0);
    let norms = stages.run("cumulants", &(), |stage| stage.map(2, |which| Ok(moments[which].norm())))?;
    let begin = |which: usize| Jacobi::new(moments[which].whole().cumulants().view(), size);
    let searches = stages.run("eigenmatrices", &(), |stage| stage.map(2, begin))?;
    // A hundredth of the sampling error of an angle.
    let tolerance = 0.01 / ((first.count + second.count) as f64).sqrt();
    let searches = stages.run("unmix", &(), |stage| diagonalise(searches, tolerance, stage))?;

    let mut rotations = vec![Array2::eye(size), td2.rotation.clone()];
    for (which, search) in searches.iter().enumerate() {
        rotations.push(product(rotations[which].view(), search.rotation().view()));
    }
    let kurtosis = stages.run("mode kurtosis", &(), |stage| {
        let sums = [&moments[0].whole(), first, second];
        stage.map(4 * size, |at| Ok(sums.map(|sums| sums.kurtosis(rotations[at / size].column(at % size)))))
    })?;
    let unmixings = [None, None].into_iter().chain(norms.into_iter().zip(searches).map(Some));
    let all = rotations.into_iter().zip(kurtosis.chunks(size)).zip(unmixings);
    Ok(all.map(|((rotation, kurtosis), unmixing)| Modes::new(rotation, kurtosis, sd2, unmixing)).collect())
}
