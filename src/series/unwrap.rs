//! Unwrapping in time: undoing the jumps that molecules make when they are put back into the cell.

use serde::{Deserialize, Serialize};

use super::Timeline;
use crate::formats::Frame;
use crate::molecule::geometry::{Vector, add, moved, scale, subtract, widen};

/// A body was put back into the cell just before `frame`, and moving it by `cells` continues its path.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Jump {
    frame: usize,
    body: usize,
    cells: [i32; 3],
}

/// Whole cells along a, b and c.
type Image = [i64; 3];

/// For each body, the image that continues its path.
pub struct Images {
    /// The body of each selected atom, counted from 0.
    bodies: Vec<usize>,
    /// For each body, the frames at which its image changes, and the new image.
    changes: Vec<Vec<(usize, Image)>>,
    run_starts: Vec<usize>,
}

impl Images {
    /// Atoms with the same label move together. `jumps` are in the order of time.
    pub fn new(labels: &[usize], timeline: &Timeline, jumps: &[Jump]) -> Self {
        let mut distinct = labels.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let mut images = Self {
            bodies: labels.iter().map(|label| distinct.partition_point(|other| other < label)).collect(),
            changes: vec![Vec::new(); distinct.len()],
            run_starts: timeline.runs().iter().map(|run| run.start).collect(),
        };
        for &Jump { frame, body, cells } in jumps {
            let image = images.image(body, frame);
            images.changes[body].push((frame, [0, 1, 2].map(|axis| image[axis] + i64::from(cells[axis]))));
        }
        images
    }

    /// Adds the jumps that lead into `frame`, from the bodies' centres in the frame `before`, which it updates.
    pub fn follow(&self, at: usize, frame: &Frame, before: &mut Vec<Vector>, jumps: &mut Vec<Jump>) {
        let now = self.centres(frame);
        if let Some(cell) = frame.cell.filter(|_| self.run_start(at) < at) {
            let lattice = cell.lattice();
            for (body, (&from, &to)) in before.iter().zip(&now).enumerate() {
                let cells =
                    cell.fractions(lattice.shift(subtract(to, from))).map(|cells| cells.round() as i32);
                jumps.extend((cells != [0; 3]).then_some(Jump { frame: at, body, cells }));
            }
        }
        *before = now;
    }

    fn centres(&self, frame: &Frame) -> Vec<Vector> {
        let mut sums = vec![([0.0; 3], 0.0); self.changes.len()];
        for (&body, &position) in self.bodies.iter().zip(&frame.positions) {
            sums[body] = (add(sums[body].0, widen(position)), sums[body].1 + 1.0);
        }
        sums.into_iter().map(|(sum, count): (Vector, f64)| scale(sum, 1.0 / count)).collect()
    }

    fn run_start(&self, frame: usize) -> usize {
        self.run_starts[self.run_starts.partition_point(|&start| start <= frame) - 1]
    }

    fn image(&self, body: usize, frame: usize) -> Image {
        let changes = &self.changes[body];
        let latest = changes[..changes.partition_point(|change| change.0 <= frame)].last();
        latest.filter(|change| change.0 > self.run_start(frame)).map_or([0; 3], |change| change.1)
    }

    pub fn apply(&self, at: usize, frame: &mut Frame) {
        let Some(cell) = frame.cell else { return };
        let shift = |body| cell.translation(self.image(body, at).map(|cells| cells as f64));
        let shifts: Vec<_> = (0..self.changes.len()).map(shift).collect();
        for (position, &body) in frame.positions.iter_mut().zip(&self.bodies) {
            *position = moved(*position, shifts[body]);
        }
    }
}
