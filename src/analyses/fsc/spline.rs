//! Natural cubic splines through chains of atoms.

/// A cubic from one atom at u = 0 to the next at u = 1: the coefficients of 1, u, u² and u³, each in space.
pub type Segment = [[f64; 3]; 4];

/// The segments through `points`, which are cut into chains of the given lengths. A lone atom gives one
/// segment that stays on it.
pub fn segments(points: &[[f32; 3]], chains: &[usize]) -> Vec<Segment> {
    let (mut segments, mut rest) = (Vec::with_capacity(points.len()), points);
    for &len in chains {
        let chain: Vec<[f64; 3]> = rest[..len].iter().map(|point| point.map(f64::from)).collect();
        rest = &rest[len..];
        let bends = second_derivatives(&chain);
        segments.extend((0..(len - 1).max(1)).map(|from| {
            let to = (from + 1).min(len - 1);
            let (p, q, m, n) = (chain[from], chain[to], bends[from], bends[to]);
            let slope = std::array::from_fn(|axis| q[axis] - p[axis] - (2.0 * m[axis] + n[axis]) / 6.0);
            [p, slope, m.map(|m| m / 2.0), std::array::from_fn(|axis| (n[axis] - m[axis]) / 6.0)]
        }));
    }
    segments
}

/// Solves m[i−1] + 4 m[i] + m[i+1] = 6 (p[i−1] − 2 p[i] + p[i+1]) with m zero at the ends, by elimination.
fn second_derivatives(points: &[[f64; 3]]) -> Vec<[f64; 3]> {
    let (mut bends, mut factors) = (vec![[0.0; 3]; points.len()], vec![0.0; points.len()]);
    for i in 1..points.len().saturating_sub(1) {
        factors[i] = 1.0 / (4.0 - factors[i - 1]);
        let bend = |axis: usize| 6.0 * (points[i - 1][axis] - 2.0 * points[i][axis] + points[i + 1][axis]);
        bends[i] = std::array::from_fn(|axis| (bend(axis) - bends[i - 1][axis]) * factors[i]);
    }
    for i in (1..points.len().saturating_sub(1)).rev() {
        bends[i] = std::array::from_fn(|axis| bends[i][axis] - factors[i] * bends[i + 1][axis]);
    }
    bends
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curve_passes_through_the_atoms_smoothly_and_stops_between_chains() {
        let points: Vec<[f32; 3]> = (0..7).map(|i| [i as f32, (i * i % 5) as f32, (i % 2) as f32]).collect();
        let curve = segments(&points, &[6, 1]);
        assert_eq!(curve.len(), 6);
        assert_eq!(curve[5], [points[6].map(f64::from), [0.0; 3], [0.0; 3], [0.0; 3]]);
        for (i, axis) in (0..5).flat_map(|i| (0..3).map(move |axis| (i, axis))) {
            let [a, b, c, d] = curve[i].map(|coefficient| coefficient[axis]);
            let at_end = [a + b + c + d, b + 2.0 * c + 3.0 * d, c + 3.0 * d];
            let next = if i < 4 {
                curve[i + 1].map(|coefficient| coefficient[axis])
            } else {
                [points[5][axis].into(), at_end[1], 0.0, 0.0]
            };
            assert!(at_end.iter().zip(next).all(|(end, next)| (end - next).abs() < 1e-12), "segment {i}");
        }
    }
}
