//! The likelihood and the posterior of a whole chain, exactly, with its tiles shared among the ranks.
//!
//! Each lane is first reduced to a transfer matrix from the state before it to its last state. Chaining those
//! is cheap, and tells every lane what came before it and what follows.

use ndarray::Array2;

use super::Model;
use super::chain::{Chain, Pairs};
use super::kernels::{CELLS, LANES, Lanes, Row, STEPS};
use super::pass::Pass;
use crate::error::Result;
use crate::parallel::{Team, blocks};

/// Tiles whose results travel at once.
const WAVE: usize = 512;

/// Collective. [`Team::map`] over the tiles, in waves, so that messages stay small beside the result.
fn for_tiles<T: crate::parallel::Message>(
    team: &Team,
    chain: &Chain,
    work: impl Fn(usize) -> T + Sync,
    mut take: impl FnMut(T),
) -> Result<()> {
    for wave in blocks(chain.tiles(), WAVE) {
        team.map(wave, |tile| Ok(work(tile)))?.into_iter().for_each(&mut take);
    }
    Ok(())
}

/// The transfer matrices of a tile by lane and row, and the log of the factor that was taken out of them.
fn transfers(model: &Model, matrix: &[f32], chain: &Chain, index: usize) -> (Vec<f32>, f64) {
    let states = model.states();
    let mut transfers = vec![0.0; LANES * states * states];
    Pass::on(chain, index, |pass, tile| {
        let mut log_factor: f64 = pass.emit(model, tile).iter().sum();
        let mut logs = Vec::new();
        for from in 0..states {
            let entry: Vec<Lanes> = (0..states).map(|state| [f32::from(state == from); LANES]).collect();
            logs.push(pass.trellis.forward(matrix, tile, &entry));
            for (to, belief) in pass.trellis.belief.iter().enumerate() {
                for (lane, &share) in belief.steps[STEPS - 1].iter().enumerate() {
                    transfers[(lane * states + from) * states + to] = share;
                }
            }
        }
        for (lane, transfer) in transfers.chunks_mut(states * states).enumerate() {
            let largest = logs.iter().map(|logs| logs[lane]).fold(f64::MIN, f64::max);
            for (row, logs) in transfer.chunks_mut(states).zip(&logs) {
                let factor = (logs[lane] - largest).exp() as f32;
                row.iter_mut().for_each(|entry| *entry *= factor);
            }
            log_factor += largest;
        }
        (transfers, log_factor)
    })
}

/// What links the lanes of a chain.
struct Links<'a> {
    model: &'a Model,
    chain: &'a Chain,
    matrix: Vec<f32>,
    log_likelihood: f64,
    /// By tile and state, as [`super::trellis::Trellis`] takes them.
    entries: Vec<Lanes>,
    exits: Vec<Lanes>,
}

impl<'a> Links<'a> {
    /// Collective.
    fn new(team: &Team, model: &'a Model, chain: &'a Chain) -> Result<Self> {
        let (states, matrix) = (model.states(), model.single_matrix());
        let (mut all, mut log_likelihood) = (Vec::with_capacity(chain.tiles() * LANES * matrix.len()), 0.0);
        for_tiles(
            team,
            chain,
            |tile| transfers(model, &matrix, chain, tile),
            |(transfers, log_factor)| {
                all.extend(transfers);
                log_likelihood += log_factor;
            },
        )?;
        // Carries a vector through the lanes. Swapping the two strides transposes the matrices.
        let sweep = |lanes: &mut dyn Iterator<Item = usize>, stride_in: usize, stride_out: usize| {
            let mut met = vec![[0.0; LANES]; chain.tiles() * states];
            let (mut vector, mut next, mut log) = (vec![1.0 / states as f64; states], vec![0.0; states], 0.0);
            for lane in lanes {
                let transfer = &all[lane * matrix.len()..][..matrix.len()];
                for (to, next) in next.iter_mut().enumerate() {
                    met[lane / LANES * states + to][lane % LANES] = vector[to] as f32;
                    let weight = |from: usize| f64::from(transfer[from * stride_in + to * stride_out]);
                    *next = vector.iter().enumerate().map(|(from, share)| share * weight(from)).sum();
                }
                let total: f64 = next.iter().sum();
                vector.iter_mut().zip(&next).for_each(|(share, next)| *share = next / total);
                log += total.ln();
            }
            (met, log)
        };
        let lanes = 0..chain.tiles() * LANES;
        let ((entries, log), (exits, _)) =
            (sweep(&mut lanes.clone(), states, 1), sweep(&mut lanes.rev(), 1, states));
        Ok(Self { model, chain, matrix, log_likelihood: log_likelihood + log, entries, exits })
    }

    /// Shows `read` the pass that has smoothed one tile.
    fn smooth<T>(&self, index: usize, read: impl FnOnce(&Pass) -> T) -> T {
        let states = index * self.model.states()..(index + 1) * self.model.states();
        Pass::on(self.chain, index, |pass, tile| {
            pass.emit(self.model, tile);
            pass.trellis.forward(&self.matrix, tile, &self.entries[states.clone()]);
            pass.trellis.backward(&self.matrix, tile, &self.exits[states]);
            read(pass)
        })
    }
}

/// Collective.
pub fn log_likelihood(team: &Team, model: &Model, chain: &Chain) -> Result<f64> {
    Ok(Links::new(team, model, chain)?.log_likelihood)
}

/// The E step.
pub struct Expectation {
    pub log_likelihood: f64,
    /// Expected transitions between overall states, by rows.
    pub(super) counts: Vec<f64>,
    /// The posterior of B, by tile, domain and cell.
    in_b: Vec<Vec<f32>>,
}

impl Expectation {
    /// Collective.
    pub fn new(team: &Team, model: &Model, chain: &Chain) -> Result<Self> {
        let links = Links::new(team, model, chain)?;
        let (mut counts, mut in_b) = (vec![0.0; links.matrix.len()], Vec::new());
        let read = |pass: &Pass| {
            let (mut posterior, mut in_b) = (Default::default(), Vec::with_capacity(model.domains * CELLS));
            for domain in 0..model.domains {
                pass.posterior_of(model.bit(domain), &mut posterior);
                in_b.extend_from_slice(posterior[1].cells());
            }
            (pass.trellis.counts(&links.matrix), in_b)
        };
        if model.domains > 0 {
            for_tiles(
                team,
                chain,
                |tile| links.smooth(tile, read),
                |(more, posterior)| {
                    counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
                    in_b.push(posterior);
                },
            )?;
        }
        Ok(Self { log_likelihood: links.log_likelihood, counts, in_b })
    }

    /// The expected number of steps that leave each overall state.
    pub fn visits(&self, model: &Model) -> Vec<f64> {
        model.departures(&self.counts).0
    }

    /// The posterior of A and of B in a tile, and 0 in its padding. Without hidden states all is in A.
    pub fn load(&self, chain: &Chain, tile: usize, domain: usize, [a, b]: &mut [Row; 2]) {
        chain.load_valid(tile, a);
        match self.in_b.get(tile) {
            Some(in_b) => b.cells_mut().copy_from_slice(&in_b[domain * CELLS..][..CELLS]),
            None => b.cells_mut().fill(0.0),
        }
        a.update(b, b, |valid, b, _| if valid > b { valid - b } else { 0.0 });
    }
}

/// Collective. The posterior of each overall state in each of `frames`, where `chain` is made of `pairs`.
/// A frame that is in no pair keeps the uniform distribution.
pub fn decode(
    team: &Team,
    model: &Model,
    chain: &Chain,
    pairs: &Pairs,
    frames: usize,
) -> Result<Array2<f32>> {
    let (states, matrix, links) =
        (model.states(), model.transition_matrix(), Links::new(team, model, chain)?);
    let mut posterior = Array2::from_elem((frames, states), 1.0 / states as f32);
    let by_step = |pass: &Pass| {
        let mut shares = Vec::with_capacity(CELLS * states);
        for cell in 0..CELLS {
            let step = pass.trellis.belief.iter().map(|row| row.steps[cell % STEPS][cell / STEPS]);
            let total: f32 = step.clone().sum();
            shares.extend(step.map(|share| share / total));
        }
        shares
    };
    // The state before a first step, given the state after it.
    let reversed = &matrix / &matrix.sum_axis(ndarray::Axis(0));
    let mut steps = pairs.steps();
    for_tiles(
        team,
        chain,
        |tile| links.smooth(tile, by_step),
        |shares| {
            for (shares, (frame, is_first)) in shares.chunks(states).zip(&mut steps) {
                posterior.row_mut(frame).assign(&ndarray::aview1(shares));
                for (from, row) in reversed.rows().into_iter().enumerate().filter(|_| is_first) {
                    let share: f64 =
                        row.iter().zip(shares).map(|(chance, &share)| chance * f64::from(share)).sum();
                    posterior[(frame - pairs.lag, from)] = share as f32;
                }
            }
        },
    )?;
    Ok(posterior)
}

#[cfg(test)]
mod tests {
    use super::super::naive::Case;
    use super::*;

    #[test]
    fn long_chains_equal_the_plain_recursions() {
        for (domains, lag) in [(0, 1), (1, 1), (2, 7), (3, 1), (4, 2)] {
            let mut case = Case::random(5, domains, 7, &[1500, 3, 1, 900], lag);
            // Sticky states and weak emissions make a lane's neighbours matter.
            for (state, domain) in ndarray::indices(case.model.transition.dim()) {
                let chance = 0.01 * case.model.transition[(state, domain)];
                let is_b = state & case.model.bit(domain) != 0;
                case.model.transition[(state, domain)] = if is_b { 1.0 - chance } else { chance };
            }
            case.model.weights.iter_mut().flatten().flatten().for_each(|weight| *weight *= 0.1);
            let (team, chain) = (Team::alone(), case.chain());
            let (expected_log, expected) = case.smooth(&case.model);
            assert!((log_likelihood(&team, &case.model, &chain).unwrap() - expected_log).abs() < 5e-3);
            let found = decode(&team, &case.model, &chain, &case.pairs(), expected.nrows()).unwrap();
            assert!(found.iter().zip(&expected).all(|(&a, b)| (f64::from(a) - b).abs() < 1e-4), "{domains}");
        }
    }
}
