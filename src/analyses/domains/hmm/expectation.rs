//! The likelihood and the posterior of a whole chain, exactly, with its tiles shared among the ranks.
//!
//! Each lane is first reduced to a transfer matrix from the state before it to its last state. Chaining those
//! is cheap, and tells every lane what came before it and what follows.

use ndarray::Array2;

use super::Hmm;
use super::chain::{Chain, steps};
use super::kernels::{CELLS, LANES, Lanes, Row, STEPS};
use super::trellis::{Trellis, backward, forward, marginalise};
use super::workspace::Workspace;
use crate::analyses::domains::spins::Spins;
use crate::error::Result;
use crate::statistics::LaggedPairs;
use crate::store::Journal;

/// The transfer matrices of a tile by lane and row, and the log of the factor that was taken out of them.
fn transfers(model: &Hmm, matrix: &[f32], chain: &Chain, index: usize) -> (Vec<f32>, f64) {
    let states = model.states();
    let mut transfers = vec![0.0; LANES * states * states];
    Workspace::on(chain, index, |workspace, tile| {
        let mut log_factor: f64 = workspace.emit(model, tile).iter().sum();
        let mut logs = Vec::new();
        for from in 0..states {
            let entry: Vec<Lanes> = (0..states).map(|state| [f32::from(state == from); LANES]).collect();
            logs.push(forward(&mut workspace.trellis, matrix, tile, &entry));
            for (to, belief) in workspace.trellis.belief.iter().enumerate() {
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
struct Boundaries<'a> {
    model: &'a Hmm,
    chain: &'a Chain,
    matrix: Vec<f32>,
    log_likelihood: f64,
    /// By tile and state, as the recursions take them.
    entries: Vec<Lanes>,
    exits: Vec<Lanes>,
}

impl<'a> Boundaries<'a> {
    /// Collective.
    fn new(journal: &mut Journal, model: &'a Hmm, chain: &'a Chain) -> Result<Self> {
        let (states, matrix) = (model.states(), model.single_matrix());
        let tiles = journal.map(chain.tiles(), |tile| transfers(model, &matrix, chain, tile))?;
        let log_factor = tiles.iter().fold(0.0, |sum, tile| sum + tile.1);
        // Carries a vector through the lanes. Swapping the two strides transposes the matrices.
        let sweep = |lanes: &mut dyn Iterator<Item = usize>, stride_in: usize, stride_out: usize| {
            let mut met = vec![[0.0; LANES]; chain.tiles() * states];
            let (mut vector, mut next, mut log) = (vec![1.0 / states as f64; states], vec![0.0; states], 0.0);
            for lane in lanes {
                let transfer = &tiles[lane / LANES].0[lane % LANES * matrix.len()..][..matrix.len()];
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
        Ok(Self { model, chain, matrix, log_likelihood: log_factor + log, entries, exits })
    }

    /// Shows `read` the trellis of one tile, smoothed.
    fn smooth<T>(&self, index: usize, read: impl FnOnce(&Trellis) -> T) -> T {
        let states = index * self.model.states()..(index + 1) * self.model.states();
        Workspace::on(self.chain, index, |workspace, tile| {
            workspace.emit(self.model, tile);
            forward(&mut workspace.trellis, &self.matrix, tile, &self.entries[states.clone()]);
            backward(&mut workspace.trellis, &self.matrix, tile, &self.exits[states]);
            read(&workspace.trellis)
        })
    }
}

/// Collective. Per step.
pub fn log_likelihood(journal: &mut Journal, model: &Hmm, chain: &Chain) -> Result<f64> {
    journal.step(|journal| Ok(Boundaries::new(journal, model, chain)?.log_likelihood / chain.steps() as f64))
}

/// The E step.
pub struct Expectation {
    pub log_likelihood: f64,
    /// Expected transitions between overall states, by rows.
    pub counts: Vec<f64>,
    /// The posterior of B, by tile, domain and cell.
    in_b: Vec<Vec<f32>>,
}

impl Expectation {
    /// The transfer matrices, the posterior as it is decoded, and each thread's rows.
    pub fn bytes(frames: usize, residues: usize, domains: usize) -> usize {
        let states = 1 << domains;
        let boundaries = frames / STEPS * states * (Journal::COPIES * states + 2);
        let rows = rayon::current_num_threads() * (5 * residues + 4 * states);
        (boundaries + (Journal::COPIES + 1) * frames * states) * size_of::<f32>() + rows * size_of::<Row>()
    }

    /// Collective.
    pub fn new(journal: &mut Journal, model: &Hmm, chain: &Chain) -> Result<Self> {
        let boundaries = Boundaries::new(journal, model, chain)?;
        let read = |trellis: &Trellis| {
            let (mut posterior, mut in_b) = (Default::default(), Vec::with_capacity(model.domains * CELLS));
            for domain in 0..model.domains {
                marginalise(trellis, model.bit(domain), &mut posterior);
                in_b.extend_from_slice(posterior[1].cells());
            }
            (trellis.counts(&boundaries.matrix), in_b)
        };
        let tiles = if model.domains > 0 { chain.tiles() } else { 0 };
        let (mut counts, mut in_b) = (vec![0.0; boundaries.matrix.len()], Vec::new());
        for (more, posterior) in journal.map(tiles, |tile| boundaries.smooth(tile, read))? {
            counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
            in_b.push(posterior);
        }
        Ok(Self { log_likelihood: boundaries.log_likelihood, counts, in_b })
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

/// Collective. The posterior of each overall state in each frame. One that is in no pair keeps the uniform
/// distribution.
pub fn decode(journal: &mut Journal, model: &Hmm, spins: &Spins, pairs: &LaggedPairs) -> Result<Array2<f32>> {
    let (states, matrix, chain) =
        (model.states(), model.transition_matrix(), Chain::new(journal, spins, pairs)?);
    let boundaries = Boundaries::new(journal, model, &chain)?;
    let by_step = |trellis: &Trellis| {
        let mut shares = Vec::with_capacity(CELLS * states);
        for cell in 0..CELLS {
            let step = trellis.belief.iter().map(|row| row.steps[cell % STEPS][cell / STEPS]);
            let total: f32 = step.clone().sum();
            shares.extend(step.map(|share| share / total));
        }
        shares
    };
    let tiles = journal.map(chain.tiles(), |tile| boundaries.smooth(tile, by_step))?;
    let mut posterior = Array2::from_elem((spins.frames, states), 1.0 / states as f32);
    // The state before a first step, given the state after it.
    let reversed = &matrix / &matrix.sum_axis(ndarray::Axis(0));
    for (shares, (frame, is_first)) in tiles.iter().flat_map(|tile| tile.chunks(states)).zip(steps(pairs)) {
        posterior.row_mut(frame).assign(&ndarray::aview1(shares));
        for (from, row) in reversed.rows().into_iter().enumerate().filter(|_| is_first) {
            let share: f64 = row.iter().zip(shares).map(|(chance, &share)| chance * f64::from(share)).sum();
            posterior[(frame - pairs.lag, from)] = share as f32;
        }
    }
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
            let (journal, chain) = (&mut Journal::detached(), case.chain());
            let (expected_log, expected) = case.smooth(&case.model);
            let log = log_likelihood(journal, &case.model, &chain).unwrap() * chain.steps() as f64;
            assert!((log - expected_log).abs() < 5e-3);
            let found = decode(journal, &case.model, &case.bits(), &case.pairs()).unwrap();
            assert!(found.iter().zip(&expected).all(|(&a, b)| (f64::from(a) - b).abs() < 1e-4), "{domains}");
        }
    }
}
