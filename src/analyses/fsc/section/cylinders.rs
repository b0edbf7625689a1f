//! Each cluster's important pairs as cylinders, after Ho and Hamelberg (2018).

use ndarray::Array2;

use crate::report::{Color, Cylinder, between, distance};

/// In Å. Longer cylinders would hide the protein.
pub const LONGEST: f64 = 10.0;
/// The radius of the most important pair, in Å.
const THICKEST: f64 = 0.28;
/// Red, yellow, green, blue and magenta, from short to long.
const COLORS: [u32; 5] = [0xe03127, 0xf2cd1f, 0x1fa352, 0x2b5fe0, 0xd943d0];

/// What all clusters' cylinders have in common.
pub struct CylinderStyle {
    bins: usize,
    /// The importance below which lie a fifth of the pairs that any cluster contains.
    least: f64,
    greatest: f64,
}

impl CylinderStyle {
    pub fn new(pair_importance: &Array2<f64>, bins: usize) -> Self {
        let mut values: Vec<f64> = pair_importance.iter().copied().filter(|&value| value > 0.0).collect();
        values.sort_unstable_by(f64::total_cmp);
        let [least, greatest] =
            [values.get(values.len() / 5), values.last()].map(|value| *value.unwrap_or(&1.0));
        Self { bins, least, greatest }
    }

    /// Other numbers of bins than five are spread over the same colours.
    fn color(&self, bin: usize) -> Color {
        let place = (bin * (COLORS.len() - 1)) as f64 / (self.bins.max(2) - 1) as f64;
        let below = (place as usize).min(COLORS.len() - 2);
        Color::Rgb(COLORS[below]).mixed(Color::Rgb(COLORS[below + 1]), place - below as f64)
    }

    pub fn legend(&self) -> Vec<(String, Color)> {
        let name = |bin: usize| match (bin, self.bins) {
            (0, _) => "Shortest distances".into(),
            _ if bin + 1 == self.bins => "Longest".into(),
            (1..=3, 5) => ["Short", "Middle", "Long"][bin - 1].into(),
            _ => format!("Bin {bin}"),
        };
        (0..self.bins).map(|bin| (name(bin), self.color(bin))).collect()
    }

    /// One pair's cylinder, in a piece for each bin that has a share of the `importance` of its edges.
    pub fn pieces(&self, [from, to]: [[f64; 3]; 2], importance: f64, edges: &[f64]) -> Vec<Cylinder> {
        if importance < self.least || distance(from, to) > LONGEST {
            return Vec::new();
        }
        let (radius, total) = (THICKEST * (importance / self.greatest).sqrt(), edges.iter().sum::<f64>());
        let border = |bin: usize| between(from, to, edges[..bin].iter().sum::<f64>() / total);
        let piece =
            |bin: usize| Cylinder { ends: [border(bin), border(bin + 1)], radius, color: self.color(bin) };
        // A sliver cannot be seen, and a viewer would find its ends in one place.
        (0..edges.len()).filter(|&bin| edges[bin] > 0.005 * total).map(piece).collect()
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn area_follows_importance_and_colours_follow_the_bins() {
        let style = CylinderStyle::new(&array![[0.0, 0.0, 0.1, 0.2], [0.0, 0.4, 0.6, 0.8]], 5);
        let pieces = |length, edges: [f64; 5]| {
            style.pieces([[0.0; 3], [length, 0.0, 0.0]], edges.iter().sum(), &edges)
        };
        let [red, magenta] = pieces(8.0, [0.6, 0.0, 0.0, 0.0, 0.2])[..] else { panic!("not two pieces") };
        assert_eq!([red.color, magenta.color], [COLORS[0], COLORS[4]].map(Color::Rgb));
        assert!((red.ends[1][0] - 6.0).abs() < 1e-12 && magenta.ends == [red.ends[1], [8.0, 0.0, 0.0]]);
        assert_eq!(pieces(8.0, [0.0, 0.2, 0.0, 0.0, 0.0])[0].radius, red.radius / 2.0);
        assert!(pieces(8.0, [0.1, 0.0, 0.0, 0.0, 0.0]).is_empty());
        assert!(pieces(10.1, [0.8, 0.0, 0.0, 0.0, 0.0]).is_empty());
    }
}
