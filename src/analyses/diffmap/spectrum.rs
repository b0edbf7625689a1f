//! The leading eigenpairs of the Markov matrix, and the distances that they define.

use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};

use super::kernel::{Kernel, SymmetricForm};
use crate::error::{Result, bad_input};
use crate::numerics::krylov::{Lanczos, MOST_CYCLES};
use crate::numerics::linalg::make_largest_positive;
use crate::series::Timeline;
use crate::store::Stage;

#[derive(Serialize, Deserialize)]
pub struct Spectrum {
    /// From the trivial 1, descending.
    pub eigenvalues: Vec<f64>,
    /// The right eigenvectors after the trivial one, with unit variance under `stationary`.
    pub coordinates: Array2<f64>,
    pub stationary: Vec<f64>,
}

impl Spectrum {
    /// Collective; the whole of a stage. `to_connect` tells the user how to get a better connected kernel.
    pub fn solve(
        stage: &mut Stage,
        kernel: Kernel,
        timeline: &Timeline,
        count: usize,
        to_connect: &str,
    ) -> Result<Self> {
        let (team, frames) = (stage.team(), timeline.frames());
        if let Some(breakage) = kernel.pieces(team, frames).breakage(team, timeline)? {
            return Err(bad_input!("the graph of similar frames is disconnected: {breakage}. {to_connect}"));
        }
        let form = SymmetricForm::new(team, kernel, frames)?;
        let resumed = stage.resume()?.map(|solver: Lanczos| solver.shared_among(team));
        let mut solver = resumed.unwrap_or_else(|| Lanczos::new(frames, count + 1));
        while solver.cycles < MOST_CYCLES {
            if let Some((eigenvalues, vectors)) =
                solver.cycle(team, &|vectors, rows| form.apply(vectors, rows))?
            {
                return Ok(Self::new(eigenvalues, vectors, form.stationary));
            }
            stage.tick_with(solver.progress(), || solver.gathered(team))?;
        }
        Err(bad_input!(
            "the graph of similar frames is nearly disconnected: its leading eigenvalues lie too close to 1 to be \
             told apart. {to_connect}"
        ))
    }

    fn new(eigenvalues: Vec<f64>, vectors: Array2<f64>, stationary: Vec<f64>) -> Self {
        let mut coordinates = vectors.slice(s![.., 1..]).to_owned();
        for (mut row, share) in coordinates.rows_mut().into_iter().zip(&stationary) {
            row /= share.sqrt();
        }
        for mut coordinate in coordinates.columns_mut() {
            // Near a break in the graph, rounding mixes some of the trivial constant in.
            coordinate -= coordinate.iter().zip(&stationary).map(|(value, share)| value * share).sum::<f64>();
            make_largest_positive(coordinate);
        }
        Self { eigenvalues, coordinates, stationary }
    }

    /// The diffusion distance after `steps` steps, as far as the computed coordinates carry it.
    pub fn distance(&self, a: usize, b: usize, steps: usize) -> f64 {
        let term = |(mode, value): (usize, &f64)| {
            (value.abs().powf(steps as f64) * (self.coordinates[(a, mode)] - self.coordinates[(b, mode)]))
                .powi(2)
        };
        self.eigenvalues[1..].iter().enumerate().map(term).sum::<f64>().sqrt()
    }

    /// About how many frames carry a coordinate: all for a step between equal halves, 1 for a lone outlier.
    pub fn carrying_frames(&self, mode: usize) -> f64 {
        let coordinate = self.coordinates.column(mode);
        let moment = |power| coordinate.iter().map(|value| value.powi(power)).sum::<f64>();
        moment(2).powi(2) / moment(4)
    }
}
