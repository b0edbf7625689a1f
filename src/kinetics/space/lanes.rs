//! What the two distance kernels share: frames side by side, one in each lane of a vector register.

pub const LANES: usize = 8;

/// One number of each of [`LANES`] frames.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);
}

/// Up to [`LANES`] rows of `width` numbers, transposed. Spare lanes repeat the last row.
pub fn side_by_side(rows: &[f64], width: usize) -> Vec<Lanes> {
    let mut panel = vec![Lanes::ZERO; width];
    for (column, lanes) in panel.iter_mut().enumerate() {
        for (lane, value) in lanes.0.iter_mut().enumerate() {
            *value = rows[(lane * width).min(rows.len() - width) + column];
        }
    }
    panel
}

/// a·b + c. Without the instruction, `mul_add` would be a slow library call.
#[inline(always)]
pub fn multiply_add<const FUSED: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FUSED { a.mul_add(b, c) } else { a * b + c }
}
