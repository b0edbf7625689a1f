//! Frames of the selected atoms, decoded on demand and made whole.

use std::ops::Range;
use std::sync::Arc;

use super::Ensemble;
use super::ensemble::no_forces;
use super::files::Arrays;
use crate::error::{Result, bad_input};
use crate::formats::{Frame, Need};
use crate::molecule::Repair;

/// Reads any frames of one ensemble, from any thread.
pub struct FrameReader {
    ensemble: Arc<Ensemble>,
    atoms: Vec<usize>,
    need: Need,
    repair: Option<Repair>,
}

impl FrameReader {
    pub fn new(ensemble: Arc<Ensemble>, atoms: Vec<usize>, positions: bool, forces: bool) -> Result<Self> {
        check_content(&ensemble, positions, forces)?;
        let reference =
            || ensemble.files.stored_frame(ensemble.runs.place(0)).map(|frame| (frame.positions, frame.cell));
        let may_be_broken = positions && !ensemble.input.no_whole && !ensemble.files.trajectories.is_empty();
        let topology = ensemble.topology().filter(|_| may_be_broken);
        let repair = topology.map(|topology| Repair::plan(topology, &atoms, reference)).transpose()?;
        let last = atoms.iter().map(|atom| atom + 1).chain(repair.as_ref().map(Repair::atoms_needed)).max();
        let need = Need { atoms: last.unwrap_or(0), positions, forces };
        Ok(Self { ensemble, atoms, need, repair })
    }

    pub fn atoms(&self) -> usize {
        self.atoms.len()
    }

    /// A label for each atom, the same for those that cross the cell together.
    pub fn bodies(&self) -> &[usize] {
        self.repair.as_ref().map_or(&self.atoms, |repair| &repair.bodies)
    }

    /// Shows `visit` each of `frames` in turn, with its number. The range may cross runs.
    pub fn for_each(
        &self,
        frames: Range<usize>,
        mut visit: impl FnMut(usize, &mut Frame) -> Result<()>,
    ) -> Result<()> {
        let (mut stored, mut frame) = (Frame::default(), Frame::default());
        let gather = |wanted: bool, all: &[[f32; 3]], chosen: &mut Vec<[f32; 3]>| {
            chosen.clear();
            if wanted {
                chosen.extend(self.atoms.iter().map(|&atom| all[atom]));
            }
        };
        if let Arrays::Positions(runs) = &self.ensemble.files.arrays {
            return frames.into_iter().try_for_each(|at| {
                let (run, number) = self.ensemble.runs.place(at);
                let all = runs[run].as_slice().expect("laid out by frames").as_chunks().0;
                gather(true, &all[number * runs[run].dim().1..], &mut frame.positions);
                visit(at, &mut frame)
            });
        }
        self.ensemble.visit_stored(&self.ensemble.files.trajectories, frames, |at, file, reader, number| {
            file.blame(file.content.decode(reader, number, &self.need, &mut stored))?;
            if let (Some(repair), Some(cell)) = (&self.repair, &stored.cell) {
                repair.apply(&mut stored.positions, cell);
            }
            gather(self.need.positions, &stored.positions, &mut frame.positions);
            gather(self.need.forces, &stored.forces, &mut frame.forces);
            frame.cell = stored.cell;
            visit(at, &mut frame)
        })
    }
}

fn check_content(ensemble: &Ensemble, positions: bool, forces: bool) -> Result<()> {
    if ensemble.files.trajectories.is_empty() {
        return if forces { Err(no_forces("an array of positions")) } else { Ok(()) };
    }
    for (file, number) in (0..ensemble.timeline().frames()).map(|frame| ensemble.runs.place(frame)) {
        let file = &ensemble.files.trajectories[file];
        let contents = &file.content.contents;
        if positions && !contents[number].positions {
            return Err(bad_input!(
                "{} holds forces but no positions. Give a file that has both",
                file.name()
            ));
        }
        if forces && !contents[number].forces {
            if contents.iter().all(|content| !content.forces) {
                return Err(no_forces(&file.name()));
            }
            return Err(bad_input!(
                "{}: frame {number} holds no forces. Choose frames that do, with --start and --stride",
                file.name()
            ));
        }
    }
    Ok(())
}
