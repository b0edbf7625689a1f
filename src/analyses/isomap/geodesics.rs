//! Shortest paths in the graph of neighbours.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::kinetics::space::Graph;

/// The lengths of the shortest paths from `source` to every frame, by Dijkstra's algorithm.
pub fn geodesics(graph: &Graph, source: usize) -> Vec<f64> {
    let mut lengths = vec![f64::INFINITY; graph.rows.len()];
    lengths[source] = 0.0;
    // The bits of numbers that are not negative sort as the numbers do.
    let mut frontier = BinaryHeap::from([Reverse((0, source))]);
    while let Some(Reverse((bits, frame))) = frontier.pop() {
        let length = f64::from_bits(bits);
        if length > lengths[frame] {
            continue;
        }
        for (other, step) in graph.edges(frame) {
            if length + step < lengths[other] {
                lengths[other] = length + step;
                frontier.push(Reverse((lengths[other].to_bits(), other)));
            }
        }
    }
    lengths
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;
    use crate::kinetics::space::{Neighbors, Space};
    use crate::store::Stages;

    #[test]
    fn paths_on_a_polygon_go_the_short_way_round() {
        let corner =
            |(frame, axis)| (std::f64::consts::TAU * (frame as f64 / 12.0 + axis as f64 / 4.0)).cos();
        let space = Space::of_table(Array2::from_shape_fn((12, 2), corner));
        let graph = Graph::new(&Neighbors::search(&mut Stages::detached(0), &space, 2).unwrap(), 2, 0..12);
        let side = 2.0 * 15f64.to_radians().sin();
        for (frame, length) in geodesics(&graph, 0).into_iter().enumerate() {
            assert!((length - side * frame.min(12 - frame) as f64).abs() < 1e-12);
        }
    }
}
