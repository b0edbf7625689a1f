//! The scaled forward-backward recursions over the overall states, in each lane of a tile.

use multiversion::multiversion;

use super::chain::Tile;
use super::kernels::{LANES, Lanes, Row, STEPS, add_dots, decay, fused, lanes};

/// Each vector has a row for every overall state.
#[derive(Default)]
pub struct Trellis {
    /// Relative to the likeliest state of each step.
    emission: Vec<Row>,
    /// The state before each step, given the steps before it.
    earlier: Vec<Row>,
    /// The state after each step: given the steps so far after `forward`, and given all after `backward`.
    pub belief: Vec<Row>,
    /// The scaled likelihood of each step and those after it, given the state after it.
    ahead: Vec<Row>,
    scales: Row,
    scratch: [Row; 2],
}

impl Trellis {
    /// After `backward`. The expected number of transitions between overall states, by rows.
    pub fn counts(&self, matrix: &[f32]) -> Vec<f64> {
        let states = self.ahead.len();
        let all: Vec<usize> = (0..states).collect();
        let mut counts = Vec::with_capacity(matrix.len());
        for pair in self.earlier.as_chunks().0 {
            let mut sums = vec![[0.0; 2]; states];
            add_dots(pair, &all, &self.ahead, &mut sums);
            counts.extend([0, 1].iter().flat_map(|&half| sums.iter().map(move |sum| sum[half])));
        }
        counts.resize(matrix.len(), 0.0);
        counts.iter().zip(matrix).map(|(count, &chance)| count * f64::from(chance)).collect()
    }
}

/// After `backward`. The posterior of A and of B, for the domain that has this `bit`.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
pub fn marginalise(trellis: &Trellis, bit: usize, posterior: &mut [Row; 2]) {
    posterior.iter_mut().for_each(|row| row.cells_mut().fill(0.0));
    for (state, row) in trellis.belief.iter().enumerate() {
        posterior[usize::from(state & bit != 0)].update(row, row, |sum, share, _| sum + share);
    }
}

/// Takes each domain's log emission in A and B. Returns what the scaling took out of each lane's log-likelihood.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
pub fn observe(trellis: &mut Trellis, logs: &[[Row; 2]], domains: usize, valid: &Row) -> [f64; LANES] {
    for rows in [&mut trellis.emission, &mut trellis.earlier, &mut trellis.belief, &mut trellis.ahead] {
        rows.resize_with(1 << domains, Row::default);
    }
    let Trellis { emission, scratch: [in_a, in_b], scales: largest, .. } = trellis;
    largest.cells_mut().fill(0.0);
    logs.iter().for_each(|[a, b]| largest.update(a, b, |sum, a, b| sum + if a > b { a } else { b }));
    emission[0].cells_mut().fill(1.0);
    // The last domain is the lowest bit, and each one before it doubles the states that are filled in.
    for (done, [a, b]) in logs[..domains].iter().rev().enumerate() {
        in_b.update(a, b, |_, a, b| b - a);
        in_a.update(in_b, valid, |_, lead, valid| if lead > 0.0 { decay(lead * valid) } else { 1.0 });
        in_b.update(valid, valid, |lead, valid, _| if lead > 0.0 { 1.0 } else { decay(lead * valid) });
        let (lower, upper) = emission.split_at_mut(1 << done);
        // A floor far below any transition's chance keeps slow subnormal numbers away.
        let floored = |value: f32| if value > 1e-18 { value } else { 1e-18 };
        for (lower, upper) in lower.iter_mut().zip(upper) {
            upper.update(lower, in_b, |_, rest, own| floored(rest * own));
            lower.update(in_a, in_a, |rest, own, _| floored(rest * own));
        }
    }
    largest.update(valid, valid, |log, valid, _| log * valid);
    let mut sums = [0.0; LANES];
    for step in &largest.steps {
        sums.iter_mut().zip(step).for_each(|(sum, &log)| *sum += f64::from(log));
    }
    sums
}

/// Runs forwards from the distributions `entry`, and returns each lane's scaled log-likelihood.
/// `matrix` is the transition matrix by rows.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
pub fn forward(trellis: &mut Trellis, matrix: &[f32], tile: &Tile, entry: &[Lanes]) -> [f64; LANES] {
    let Trellis { emission, earlier, belief, scales, .. } = trellis;
    let states = emission.len();
    let uniform = 1.0 / states as f32;
    let mut present = entry.to_vec();
    for step in 0..STEPS {
        let starts = tile.starts.steps[step];
        let (kept, fresh) = (lanes(|lane| 1.0 - starts[lane]), lanes(|lane| uniform * starts[lane]));
        for (from, state) in present.iter_mut().enumerate() {
            *state = fused(fresh, kept, *state);
            earlier[from].steps[step] = *state;
        }
        let mut total = [0.0; LANES];
        for (to, belief) in belief.iter_mut().enumerate() {
            let mut sum = [0.0; LANES];
            for (from, &state) in present.iter().enumerate() {
                sum = fused(sum, state, [matrix[from * states + to]; LANES]);
            }
            let joint = fused([0.0; LANES], sum, emission[to].steps[step]);
            belief.steps[step] = joint;
            total = lanes(|lane| total[lane] + joint[lane]);
        }
        let scale = lanes(|lane| 1.0 / total[lane]);
        scales.steps[step] = scale;
        for (to, belief) in belief.iter_mut().enumerate() {
            present[to] = fused([0.0; LANES], belief.steps[step], scale);
            belief.steps[step] = present[to];
        }
    }
    // A scale is at most 1e30, so eight of them fit a double, and share one logarithm.
    let mut logs = [0.0; LANES];
    for eight in scales.steps.chunks_exact(8) {
        let mut products = [1.0; LANES];
        for scale in eight {
            products.iter_mut().zip(scale).for_each(|(product, &scale)| *product *= f64::from(scale));
        }
        logs.iter_mut().zip(products).for_each(|(log, product)| *log -= product.ln());
    }
    logs
}

/// After `forward`. `exit` is in proportion to the likelihood of what follows each lane, given its last state.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
pub fn backward(trellis: &mut Trellis, matrix: &[f32], tile: &Tile, exit: &[Lanes]) {
    let Trellis { emission, belief, ahead, scales, .. } = trellis;
    let states = emission.len();
    let total = belief
        .iter()
        .zip(exit)
        .fold([0.0; LANES], |sum, (row, &exit)| fused(sum, row.steps[STEPS - 1], exit));
    let mut future: Vec<Lanes> = exit.iter().map(|exit| lanes(|lane| exit[lane] / total[lane])).collect();
    for step in (0..STEPS).rev() {
        let (starts, valid) = (tile.starts.steps[step], tile.valid.steps[step]);
        let (kept, scale) =
            (lanes(|lane| 1.0 - starts[lane]), fused([0.0; LANES], scales.steps[step], valid));
        for (state, &future) in future.iter().enumerate() {
            let (filtered, emitted) = (belief[state].steps[step], emission[state].steps[step]);
            belief[state].steps[step] = lanes(|lane| filtered[lane] * future[lane] * valid[lane]);
            ahead[state].steps[step] = lanes(|lane| emitted[lane] * future[lane] * scale[lane]);
        }
        for (from, future) in future.iter_mut().enumerate() {
            let mut sum = [0.0; LANES];
            for (to, ahead) in ahead.iter().enumerate() {
                sum = fused(sum, ahead.steps[step], [matrix[from * states + to]; LANES]);
            }
            *future = fused(starts, kept, sum);
        }
    }
}
