//! Vector arithmetic on tiles. A tile is 16 stretches of 64 time steps side by side, one in each lane, so
//! that even the recursions in time run on whole vectors.

use multiversion::multiversion;

pub const LANES: usize = 16;
/// The steps of one lane, which are the bits of one word.
pub const STEPS: usize = 64;
pub const CELLS: usize = LANES * STEPS;

pub type Lanes = [f32; LANES];

/// One number for each step of a tile.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Row {
    pub steps: [Lanes; STEPS],
    /// Rows of exactly 4 kB would all compete for the same few cache sets.
    stagger: Lanes,
}

impl Default for Row {
    fn default() -> Self {
        Self { steps: [[0.0; LANES]; STEPS], stagger: [0.0; LANES] }
    }
}

impl Row {
    #[inline(always)]
    pub fn cells(&self) -> &[f32] {
        self.steps.as_flattened()
    }

    #[inline(always)]
    pub fn cells_mut(&mut self) -> &mut [f32] {
        self.steps.as_flattened_mut()
    }

    /// Replaces each cell by `change` of itself and of the same cells of `a` and `b`.
    #[inline(always)]
    pub fn update(&mut self, a: &Self, b: &Self, change: impl Fn(f32, f32, f32) -> f32) {
        for ((cell, &a), &b) in self.cells_mut().iter_mut().zip(a.cells()).zip(b.cells()) {
            *cell = change(*cell, a, b);
        }
    }
}

#[inline(always)]
pub fn lanes(value: impl Fn(usize) -> f32) -> Lanes {
    let mut result = [0.0; LANES];
    for (lane, slot) in result.iter_mut().enumerate() {
        *slot = value(lane);
    }
    result
}

/// sum + a·b
#[inline(always)]
pub fn fused(sum: Lanes, a: Lanes, b: Lanes) -> Lanes {
    lanes(|lane| a[lane].mul_add(b[lane], sum[lane]))
}

/// Written out, since loops over pairs of arrays keep their sums in registers only if all is inlined.
#[inline(always)]
fn fused_four([a, b, c, d]: [Lanes; 4], four: [Lanes; 4], factor: Lanes) -> [Lanes; 4] {
    [
        fused(a, four[0], factor),
        fused(b, four[1], factor),
        fused(c, four[2], factor),
        fused(d, four[3], factor),
    ]
}

/// Highest power first. Two interleaved Horner schemes in x² halve the wait for each result.
#[inline(always)]
fn polynomial<const N: usize>(x: f32, coefficients: [f32; N]) -> f32 {
    let (square, mut higher, mut lower) = (x * x, coefficients[0], coefficients[1]);
    for &coefficient in &coefficients[2..] {
        (higher, lower) = (lower, higher.mul_add(square, coefficient));
    }
    higher.mul_add(x, lower)
}

/// exp(−|x|), down to 2⁻⁶⁰. The library's would not vectorise. The coefficients are a Chebyshev fit of 2ˣ.
#[inline(always)]
pub fn decay(x: f32) -> f32 {
    // Adding this rounds to a whole number, and leaves that number in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let power = -x.abs() * std::f32::consts::LOG2_E;
    let power = if power > -60.0 { power } else { -60.0 };
    let whole = power + ROUNDER;
    let series = [0.001_339_086_3, 0.009_676_032, 0.055_503_57, 0.240_221_07, std::f32::consts::LN_2, 1.0];
    let fraction = polynomial(power - (whole - ROUNDER), series);
    f32::from_bits(fraction.to_bits().wrapping_add(whole.to_bits() << 23))
}

/// ln(1 + x) for x from 0 to 1, by a Chebyshev fit.
#[inline(always)]
fn log_one_plus(x: f32) -> f32 {
    #[rustfmt::skip]
    let series = [
        0.005_126_102, -0.029_074_065, 0.077_516_09, -0.136_022_48, 0.190_768_81, -0.248_353_99, 0.333_181_2,
        -0.499_994_46, 0.999_999_94,
    ];
    x * polynomial(x, series)
}

/// Turns the bits of one word a lane into `values[bit]`.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
pub fn expand(words: &[u64; LANES], values: [f32; 2], row: &mut Row) {
    let (clear, flip) = (values[0].to_bits(), values[0].to_bits() ^ values[1].to_bits());
    for (half, steps) in row.steps.chunks_exact_mut(32).enumerate() {
        let mut bits = [0; LANES];
        for (lane, bits) in bits.iter_mut().enumerate() {
            *bits = (words[lane] >> (32 * half)) as i32;
        }
        for (bit, step) in steps.iter_mut().enumerate() {
            // Hidden from the compiler, which would else vectorise over steps, with scattered stores.
            let to_sign = std::hint::black_box(31 - bit) & 31;
            *step = lanes(|lane| f32::from_bits(clear ^ (flip & (bits[lane] << to_sign >> 31) as u32)));
        }
    }
}

/// `sums[z]` = Σₖ `weights[k][z]` · `rows[inputs[k]]`
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
pub fn combine(weights: &[[f32; 2]], inputs: &[usize], rows: &[Row], sums: &mut [Row; 2]) {
    for block in 0..STEPS / 4 {
        let first = 4 * block;
        let (mut in_a, mut in_b) = ([[0.0; LANES]; 4], [[0.0; LANES]; 4]);
        for (place, weight) in weights.iter().enumerate() {
            let steps = &rows[inputs[place]].steps;
            let four = [steps[first], steps[first + 1], steps[first + 2], steps[first + 3]];
            in_a = fused_four(in_a, four, [weight[0]; LANES]);
            in_b = fused_four(in_b, four, [weight[1]; LANES]);
        }
        sums[0].steps.as_chunks_mut::<4>().0[block] = in_a;
        sums[1].steps.as_chunks_mut::<4>().0[block] = in_b;
    }
}

/// `sums[k][z]` += `factors[z]` · `rows[inputs[k]]`, summed over the tile.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
pub fn add_dots(factors: &[Row; 2], inputs: &[usize], rows: &[Row], sums: &mut [[f64; 2]]) {
    for (block, inputs) in inputs.chunks(4).enumerate() {
        let last = inputs.len() - 1;
        let (a, b) = (&rows[inputs[0]], &rows[inputs[last.min(1)]]);
        let (c, d) = (&rows[inputs[last.min(2)]], &rows[inputs[last]]);
        let (mut first, mut second) = ([[0.0; LANES]; 4], [[0.0; LANES]; 4]);
        for step in 0..STEPS {
            let four = [a.steps[step], b.steps[step], c.steps[step], d.steps[step]];
            first = fused_four(first, four, factors[0].steps[step]);
            second = fused_four(second, four, factors[1].steps[step]);
        }
        // Seeing the sums across lanes, the compiler would split the vectors of the loop above.
        let [first, second] = std::hint::black_box([first, second]);
        for (k, sum) in sums[4 * block..][..inputs.len()].iter_mut().enumerate() {
            sum[0] += f64::from(across(&first[k]));
            sum[1] += f64::from(across(&second[k]));
        }
    }
}

#[inline(always)]
fn across(lanes: &Lanes) -> f32 {
    let quarter = |k: usize| (lanes[k] + lanes[k + 8]) + (lanes[k + 4] + lanes[k + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}

/// For spins s in local fields θ: adds ln P(s) = sθ − ln 2cosh θ to `logs`, and replaces θ by the
/// derivative of that, the residual s − tanh θ.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
pub fn respond(spins: &Row, fields: &mut Row, logs: &mut Row) {
    for ((field, log), &spin) in fields.cells_mut().iter_mut().zip(logs.cells_mut()).zip(spins.cells()) {
        let margin = 2.0 * spin * *field;
        let small = decay(margin);
        *log += if margin < 0.0 { margin } else { 0.0 } - log_one_plus(small);
        *field = 2.0 * spin * if margin < 0.0 { 1.0 } else { small } / (1.0 + small);
    }
}

/// [`respond`] in A and in B.
pub fn respond_in_both(spins: &Row, fields: &mut [Row; 2], logs: &mut [Row; 2]) {
    fields.iter_mut().zip(logs).for_each(|(fields, logs)| respond(spins, fields, logs));
}

/// `result` = a·b
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
pub fn multiply(result: &mut Row, a: &Row, b: &Row) {
    result.update(a, b, |_, a, b| a * b);
}

/// Weighs `residuals` in place, and gives their curvatures with the same weights.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
pub fn weigh(weights: &Row, residuals: &mut Row, curvatures: &mut Row) {
    // 1 − tanh²θ, from the residual s − tanh θ.
    curvatures
        .update(weights, residuals, |_, weight, residual| weight * (residual.abs() * (2.0 - residual.abs())));
    residuals.update(weights, weights, |residual, weight, _| weight * residual);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn responses_equal_the_library_functions_even_in_huge_fields() {
        let (mut spins, mut fields, mut logs) = (Row::default(), Row::default(), Row::default());
        expand(&[0x0123_4567_89ab_cdef; LANES], [-1.0, 1.0], &mut spins);
        let field = |cell: usize| ((cell as f32 - 512.0) / 100.0).powi(3);
        fields.cells_mut().iter_mut().enumerate().for_each(|(cell, slot)| *slot = field(cell));
        respond(&spins, &mut fields, &mut logs);
        for cell in 0..CELLS {
            let (spin, field) = (f64::from(spins.cells()[cell]), f64::from(field(cell)));
            let log = spin * field - (2.0 * field.cosh()).ln();
            assert!((f64::from(logs.cells()[cell]) - log).abs() < 4e-7 * log.abs().max(1.0), "{field}");
            assert!((f64::from(fields.cells()[cell]) - (spin - field.tanh())).abs() < 4e-7, "{field}");
        }
    }
}
