//! Stochastic gradient steps that let a proposal settle before it is judged.
//!
//! Only what the proposal touched is stepped. Else the noise in thousands of settled weights would drown
//! the gain of moving one residue.

use super::proposals::Proposal;
use crate::analyses::domains::hmm::{Batch, Gradient, Hmm, Moments, Workspace, bounded, inputs_of};
use crate::error::Result;
use crate::numerics::linalg::symmetric_eigen;

pub const STEPS: usize = 10;
/// Steps are divided by variances and shares, but by none smaller than this.
const LEAST_DIVISOR: f64 = 0.25;
/// A state that a batch hardly visits keeps its transition chances.
const PRIOR_VISITS: f64 = 10.0;

pub struct Descent<'a> {
    moments: &'a Moments,
    /// Of the first step; later ones are shorter.
    rate: f64,
}

impl<'a> Descent<'a> {
    /// The rate is 1, or less where the spins are so correlated that this would overshoot.
    pub fn new(moments: &'a Moments) -> Result<Self> {
        let spreads = moments.covariance.diag().mapv(|variance| variance.max(LEAST_DIVISOR).sqrt());
        let scaled = &moments.covariance / &spreads / spreads.view().insert_axis(ndarray::Axis(1));
        let stiffest = symmetric_eigen(scaled.view())?.0[0];
        Ok(Self { moments, rate: 2.0 / stiffest.max(2.0) })
    }

    /// One step on each of `batches`.
    pub fn settle(&self, proposal: &mut Proposal, batches: &[Batch], workspace: &mut Workspace) {
        for (step, batch) in batches.iter().enumerate() {
            let gradient = workspace.gradient(&proposal.model, batch, &proposal.is_new);
            let fading = 1.0 - step as f64 / batches.len() as f64;
            self.step_weights(proposal, &gradient, self.rate * fading);
            if proposal.has_new_states {
                step_transition(&mut proposal.model, &gradient, fading);
            }
        }
    }

    /// The step is taken as if the earlier spins were centred and scaled, which real ones are far from.
    fn step_weights(&self, proposal: &mut Proposal, gradient: &Gradient, rate: f64) {
        let Proposal { model, is_new, .. } = proposal;
        let (inputs, steps) = (inputs_of(&model.assignment), gradient.visits.iter().sum::<f64>().max(1.0));
        let in_b: Vec<f64> =
            (0..model.domains).map(|domain| model.share_in_b(&gradient.visits, domain) / steps).collect();
        for (residue, (weights, slopes)) in model.weights.iter_mut().zip(&gradient.weights).enumerate() {
            let Some((&(field, field_slopes), slopes)) = slopes.split_last() else { continue };
            let domain = model.assignment[residue];
            let stiffness = steps * self.moments.unexplained(residue).max(LEAST_DIVISOR);
            for (state, share) in [1.0 - in_b[domain], in_b[domain]].into_iter().enumerate() {
                let (scale, field_slope) = (rate / stiffness / share.max(LEAST_DIVISOR), field_slopes[state]);
                let mut field_step = if is_new[residue] { scale * field_slope } else { 0.0 };
                for &(place, slope) in slopes {
                    let mean = self.moments.means[inputs[domain][place]];
                    let step =
                        scale * (slope[state] - mean * field_slope) / (1.0 - mean * mean).max(LEAST_DIVISOR);
                    weights[place][state] += step as f32;
                    field_step -= mean * step;
                }
                weights[field][state] += field_step as f32;
            }
        }
    }
}

/// A natural-gradient step, which moves each chance towards its frequency in the batch.
fn step_transition(model: &mut Hmm, gradient: &Gradient, rate: f64) {
    for ((from, domain), chance) in model.transition.indexed_iter_mut() {
        let step = gradient.transition[(from, domain)] / (gradient.visits[from] + PRIOR_VISITS);
        *chance = bounded(*chance + rate * step);
    }
}
