//! The frames of a series: its ensembles, with their runs end to end.

use std::ops::Range;
use std::sync::Arc;

use super::columns::Column;
use super::correspondence::counterparts;
use super::{Ensemble, Timeline};
use crate::error::{Result, bad_input};

#[derive(Clone)]
pub struct Frames {
    /// Never empty. Atoms and residues go by the first one's topology.
    pub ensembles: Vec<Arc<Ensemble>>,
    pub timeline: Timeline,
    /// Of the tables or arrays; empty for atoms.
    pub columns: Vec<Column>,
    pub weights: Option<Vec<f64>>,
}

impl Frames {
    pub fn new(ensembles: Vec<Arc<Ensemble>>) -> Result<Self> {
        let Some(first) = ensembles.first() else { return Err(bad_input!("there are no series to join")) };
        let columns: Vec<Column> = first.column_names().into_iter().map(Column::new).collect();
        for (number, other) in (1..).zip(&ensembles).skip(1) {
            if other.is_table() != first.is_table() || other.column_names().len() != columns.len() {
                return Err(bad_input!(
                    "series {number} has other columns than the first. Join series of one kind and width"
                ));
            }
            if other.input.temperature != first.input.temperature {
                return Err(bad_input!(
                    "series {number} has another temperature than the first. Analyse them apart"
                ));
            }
        }
        let timeline =
            Timeline::joined(&ensembles.iter().map(|ensemble| ensemble.timeline()).collect::<Vec<_>>());
        Ok(Self { ensembles, timeline, columns, weights: None })
    }

    pub fn first(&self) -> &Ensemble {
        &self.ensembles[0]
    }

    /// What `atoms` of the first ensemble are in the ensemble `member`.
    pub fn atoms_in(&self, member: usize, atoms: &[usize]) -> Result<Vec<usize>> {
        self.ensembles[member].require_atoms()?;
        if member == 0 {
            Ok(atoms.into())
        } else {
            counterparts(self.first(), &self.ensembles[member], atoms)
        }
    }

    /// For each ensemble that holds some of `frames`: its place, its first frame, and those frames as it counts them.
    pub fn split(&self, frames: Range<usize>) -> impl Iterator<Item = (usize, usize, Range<usize>)> {
        assert!(frames.is_empty() || frames.end <= self.timeline.frames(), "frames {frames:?} pass the end");
        let mut end = 0;
        self.ensembles.iter().enumerate().filter_map(move |(member, ensemble)| {
            let start = end;
            end += ensemble.timeline().frames();
            let own = frames.start.clamp(start, end) - start..frames.end.clamp(start, end) - start;
            (!own.is_empty()).then_some((member, start, own))
        })
    }
}
