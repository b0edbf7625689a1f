//! An `atan2` without branches or calls, so that loops over millions of phases are vectorised.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};

/// Enough terms of the arctangent's series for full precision up to tan(π/8).
const TERMS: usize = 19;
const SERIES: [f64; TERMS] = {
    let (mut series, mut term) = ([0.0; TERMS], 0);
    while term < TERMS {
        series[term] = if term % 2 == 0 { 1.0 } else { -1.0 } / (2 * term + 1) as f64;
        term += 1;
    }
    series
};

/// The angle of `re + i·im`, from −π to π, and 0 at the origin.
#[inline(always)]
pub fn angle(re: f64, im: f64) -> f64 {
    let is_steep = im.abs() > re.abs();
    let (short, long) = if is_steep { (re.abs(), im.abs()) } else { (im.abs(), re.abs()) };
    // Beyond π/8 the angle is measured from the diagonal.
    let is_wide = short > (SQRT_2 - 1.0) * long;
    let (rise, run) = if is_wide { (short - long, short + long) } else { (short, long) };
    let slope = rise / if run > 0.0 { run } else { 1.0 };
    let square = slope * slope;
    let (mut sum, mut term) = (0.0, TERMS);
    while term > 0 {
        term -= 1;
        sum = sum * square + SERIES[term];
    }
    let in_octant = slope * sum + if is_wide { FRAC_PI_4 } else { 0.0 };
    let in_quadrant = if is_steep { FRAC_PI_2 - in_octant } else { in_octant };
    let in_half = if re < 0.0 { PI - in_quadrant } else { in_quadrant };
    if im < 0.0 { -in_half } else { in_half }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_atan2_all_round_the_circle() {
        for (step, radius) in (-9999..10_000).flat_map(|step| [(step, 1e-200), (step, 3.0), (step, 1e200)]) {
            let (im, re) = (PI * f64::from(step) / 1e4).sin_cos();
            assert!((angle(radius * re, radius * im) - im.atan2(re)).abs() < 1e-15, "{step}");
        }
        assert_eq!([angle(0.0, 0.0), angle(-1.0, 0.0), angle(0.0, -2.0)], [0.0, PI, -FRAC_PI_2]);
    }
}
