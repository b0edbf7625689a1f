//! The time axis of an analysis: its runs, end to end.

use super::plot::{Axis, Plot};
use crate::error::Result;
use crate::store::{Stored, record};

/// With more runs than this, their borders would hide the data.
const MOST_BORDERS: usize = 150;

pub struct Clock {
    run_lengths: Vec<usize>,
    unit: &'static str,
    /// The time between frames, in that unit.
    step: f64,
}

impl Clock {
    pub fn read(stored: &Stored) -> Result<Self> {
        let (run_lengths, dt_ps) =
            (stored.vector::<usize>(record::RUN_LENGTHS)?, stored.number::<f64>(record::DT)?);
        let total = dt_ps * run_lengths.iter().sum::<usize>() as f64;
        let units = [("ms", 1e9), ("µs", 1e6), ("ns", 1e3)];
        let (unit, size) = units.into_iter().find(|&(_, size)| total >= 2.0 * size).unwrap_or(("ps", 1.0));
        Ok(Self { run_lengths, unit, step: dt_ps / size })
    }

    pub fn frames(&self) -> usize {
        self.run_lengths.iter().sum()
    }

    /// Where a frame, counted over all runs, lies on the axis.
    pub fn at(&self, frame: usize) -> f64 {
        frame as f64 * self.step
    }

    /// Of every frame.
    pub fn times(&self) -> Vec<f64> {
        (0..self.frames()).map(|frame| self.at(frame)).collect()
    }

    pub fn label(&self) -> String {
        format!(
            "{} ({})",
            if self.run_lengths.len() > 1 { "Time, runs end to end" } else { "Time" },
            self.unit
        )
    }

    /// An empty plot against time, with a thin line where a run ends.
    pub fn plot(&self, y: Axis) -> Plot {
        let borders = (1..self.run_lengths.len()).filter(|_| self.run_lengths.len() <= MOST_BORDERS);
        let borders = borders.map(|run| self.at(self.run_lengths[..run].iter().sum()));
        Plot::new(Axis::new(self.label()).range(0.0, self.at(self.frames())), y).borders(borders)
    }
}
