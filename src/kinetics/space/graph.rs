//! The undirected graph in which two frames are joined if either lists the other, and its pieces.

use std::ops::Range;

use super::Neighbors;
use crate::error::Result;
use crate::parallel::Team;
use crate::series::Timeline;
use crate::units::counted;

/// The edges of some consecutive frames.
pub struct Graph {
    pub rows: Range<usize>,
    starts: Vec<usize>,
    ends: Vec<u32>,
    values: Vec<f64>,
}

impl Graph {
    /// At most; mutual neighbours need less.
    pub fn bytes(frames: usize, count: usize) -> usize {
        2 * Neighbors::bytes(frames, count)
    }

    /// Joins each of `rows` by its `count` nearest neighbours. Each edge holds its length.
    pub fn new(neighbors: &Neighbors, count: usize, rows: Range<usize>) -> Self {
        let for_each_edge = |visit: &mut dyn FnMut(usize, usize, f64)| {
            for frame in 0..neighbors.frames {
                for (other, length) in neighbors.of(frame).take(count) {
                    if rows.contains(&frame) {
                        visit(frame - rows.start, other, length);
                    }
                    if rows.contains(&other) {
                        visit(other - rows.start, frame, length);
                    }
                }
            }
        };
        let mut starts = vec![0; rows.len() + 1];
        for_each_edge(&mut |row, _, _| starts[row + 1] += 1);
        (0..rows.len()).for_each(|row| starts[row + 1] += starts[row]);
        let (mut ends, mut values) = (vec![0; starts[rows.len()]], vec![0.0; starts[rows.len()]]);
        let mut next = starts.clone();
        for_each_edge(&mut |row, other, length| {
            (ends[next[row]], values[next[row]]) = (other as u32, length);
            next[row] += 1;
        });

        // Mutual neighbours are in twice. Their two lengths may differ by rounding; both rows keep the lesser.
        let (mut kept, mut edges) = (0, Vec::new());
        for row in 0..rows.len() {
            edges.extend((starts[row]..next[row]).map(|edge| (ends[edge], values[edge].to_bits())));
            edges.sort_unstable();
            edges.dedup_by_key(|edge| edge.0);
            for (end, length) in edges.drain(..) {
                (ends[kept], values[kept]) = (end, f64::from_bits(length));
                kept += 1;
            }
            next[row] = kept;
        }
        starts[1..].copy_from_slice(&next[..rows.len()]);
        ends.truncate(kept);
        ends.shrink_to_fit();
        values.truncate(kept);
        values.shrink_to_fit();
        Self { rows, starts, ends, values }
    }

    fn span(&self, frame: usize) -> Range<usize> {
        self.starts[frame - self.rows.start]..self.starts[frame - self.rows.start + 1]
    }

    pub fn edges(&self, frame: usize) -> impl Iterator<Item = (usize, f64)> {
        let span = self.span(frame);
        self.ends[span.clone()].iter().map(|&end| end as usize).zip(self.values[span].iter().copied())
    }

    /// Replaces the value of each edge by `change(frame, other, value)`.
    pub fn map_edges(&mut self, change: impl Fn(usize, usize, f64) -> f64) {
        for frame in self.rows.clone() {
            for edge in self.span(frame) {
                self.values[edge] = change(frame, self.ends[edge] as usize, self.values[edge]);
            }
        }
    }
}

/// Connected pieces, as a forest whose roots are each piece's first frame.
pub struct Pieces(Vec<u32>);

impl Pieces {
    pub fn new(frames: usize) -> Self {
        Self((0..frames as u32).collect())
    }

    fn root(&mut self, mut frame: usize) -> usize {
        while self.0[frame] as usize != frame {
            self.0[frame] = self.0[self.0[frame] as usize];
            frame = self.0[frame] as usize;
        }
        frame
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b) as u32;
    }

    /// Collective. Adds the other ranks' joins; then describes the pieces, if there is more than one.
    pub fn breakage(mut self, team: &Team, timeline: &Timeline) -> Result<Option<String>> {
        let joins = (0..).zip(self.0.iter().copied()).filter(|(frame, parent)| frame != parent);
        for (frame, parent) in team.concat(joins.collect::<Vec<(u32, u32)>>())? {
            self.join(frame as usize, parent as usize);
        }
        let mut sizes = vec![0; self.0.len()];
        (0..sizes.len()).for_each(|frame| sizes[self.root(frame)] += 1);
        let mut pieces: Vec<(usize, usize)> =
            sizes.into_iter().enumerate().filter(|&(_, size)| size > 0).collect();
        pieces.sort_by_key(|&(_, size)| std::cmp::Reverse(size));
        Ok(pieces.get(1).map(|&(first, size)| {
            format!(
                "it falls apart into {} pieces. The largest has {}; the next has {}, from {} on",
                pieces.len(),
                counted(pieces[0].1, "frame"),
                counted(size, "frame"),
                timeline.origin(first),
            )
        }))
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::super::Space;
    use super::*;
    use crate::store::Stages;

    #[test]
    fn edges_are_mutual_and_single_and_pieces_are_counted() {
        let space = Space::of_table(array![[0.0], [1.0], [3.0], [10.0], [10.5]]);
        let neighbors = Neighbors::search(&mut Stages::detached(0), &space, 2).unwrap();
        let part = Graph::new(&neighbors, 1, 1..4);
        let edges: Vec<Vec<_>> = (1..4).map(|frame| part.edges(frame).collect()).collect();
        assert_eq!(edges, [vec![(0, 1.0), (2, 2.0)], vec![(1, 2.0)], vec![(4, 0.5)]]);

        let breakage = |count| {
            let (graph, mut pieces) = (Graph::new(&neighbors, count, 0..5), Pieces::new(5));
            (0..5).for_each(|frame| graph.edges(frame).for_each(|(other, _)| pieces.join(frame, other)));
            pieces.breakage(&Team::alone(), &Timeline::new(vec![5], 1.0)).unwrap()
        };
        assert!(
            breakage(1)
                .unwrap()
                .contains("2 pieces. The largest has 3 frames; the next has 2 frames, from frame 3")
        );
        assert_eq!(breakage(2), None);
    }
}
