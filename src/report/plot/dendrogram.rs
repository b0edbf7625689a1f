//! The tree of a hierarchical clustering.

use std::collections::BTreeMap;

use ndarray::ArrayView2;

use super::{Axis, Color, Plot};
use crate::error::{Result, bad_input};
use crate::numerics::ward::{Merge, leaf_order};

pub struct Dendrogram {
    merges: Vec<Merge>,
}

impl Dendrogram {
    /// From a linkage matrix in SciPy's layout.
    pub fn new(linkage: ArrayView2<f64>) -> Result<Self> {
        let damaged = || bad_input!("a linkage in results.h5 is no tree. Run the job again with --force");
        let mut is_free = vec![true; linkage.nrows() + 1];
        let mut merges = Vec::new();
        for row in linkage.rows() {
            let [a, b, height, size] = row.to_vec()[..] else { return Err(damaged()) };
            let children = [a as usize, b as usize];
            if !children.iter().all(|&child| is_free.get_mut(child).is_some_and(std::mem::take)) {
                return Err(damaged());
            }
            is_free.push(true);
            merges.push([a, b, height, size]);
        }
        Ok(Self { merges })
    }

    /// The leaves as the tree shows them, from the top.
    pub fn order(&self) -> Vec<usize> {
        leaf_order(&self.merges)
    }

    /// With the root at the left, to stand beside a heat map of the same height whose y axis is reversed.
    /// A branch whose leaves share a class has that class's colour.
    pub fn plot(&self, height_label: &str, class_of: impl Fn(usize) -> Option<usize>) -> Plot {
        let order = self.order();
        let mut nodes = vec![([0.0; 2], None); order.len()];
        for (place, &leaf) in order.iter().enumerate() {
            nodes[leaf] = ([0.0, place as f64], class_of(leaf));
        }
        let mut branches: BTreeMap<Option<usize>, Vec<_>> = BTreeMap::new();
        for &[a, b, height, _] in &self.merges {
            let [(a, a_class), (b, b_class)] = [a, b].map(|child| nodes[child as usize]);
            let class = a_class.filter(|_| a_class == b_class);
            branches.entry(a_class).or_default().push([a, [height, a[1]]]);
            branches.entry(b_class).or_default().push([b, [height, b[1]]]);
            branches.entry(class).or_default().push([[height, a[1]], [height, b[1]]]);
            nodes.push(([height, (a[1] + b[1]) / 2.0], class));
        }
        let tallest = self.merges.iter().map(|merge| merge[2]).fold(0.0, f64::max);
        let x = Axis::new(height_label).range(0.0, 1.04 * tallest).reversed();
        let y = Axis::hidden("").range(-0.5, order.len() as f64 - 0.5).reversed();
        branches.into_iter().fold(Plot::new(x, y), |plot, (class, segments)| {
            plot.segments(segments, class.map_or(Color::GREY, Color::class), 1.2)
        })
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn leaves_come_in_the_order_of_the_tree() {
        let linkage = array![[1.0, 3.0, 0.1, 2.0], [0.0, 2.0, 0.2, 2.0], [4.0, 5.0, 0.9, 4.0]];
        assert_eq!(Dendrogram::new(linkage.view()).unwrap().order(), [1, 3, 0, 2]);
        assert!(Dendrogram::new(array![[0.0, 2.0, 0.1, 2.0]].view()).is_err());
    }
}
