//! Frames of the selected atoms, decoded on demand and made whole.

use std::ops::Range;

use super::Input;
use super::files::Opened;
use super::input::no_forces;
use super::unwrap::{Images, Jump};
use crate::error::{Result, bad_input};
use crate::formats::{Frame, Need, Reader};
use crate::molecule::Repair;

/// What to read besides positions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wanted {
    pub forces: bool,
}

/// Reads any frames from any thread. A frame's bits do not depend on the range that it is read in.
pub struct FrameSource<'a> {
    input: &'a Input,
    atoms: Vec<usize>,
    need: Need,
    repair: Option<Repair>,
    images: Option<Images>,
}

/// Calls `visit` with each of `frames`, the file that holds it, a reader of that file, and its number there.
pub(super) fn visit_stored<T>(
    input: &Input,
    files: &[Opened<T>],
    frames: Range<usize>,
    mut visit: impl FnMut(usize, &Opened<T>, &mut Reader, usize) -> Result<()>,
) -> Result<()> {
    assert!(frames.is_empty() || frames.end <= input.timeline().frames(), "frames {frames:?} pass the end");
    let mut open: Option<(usize, Reader)> = None;
    for frame in frames {
        let (file, number) = input.runs.place(frame);
        let reader = match &mut open {
            Some((current, reader)) if *current == file => reader,
            open => &mut open.insert((file, files[file].reader()?)).1,
        };
        visit(frame, &files[file], reader, number)?;
    }
    Ok(())
}

impl<'a> FrameSource<'a> {
    pub(super) fn new(input: &'a Input, atoms: &[usize], positions: bool, forces: bool) -> Result<Self> {
        input.require_atoms()?;
        check_content(input, positions, forces)?;
        let reference =
            || input.opened.stored_frame(input.runs.place(0)).map(|frame| (frame.positions, frame.cell));
        let topology = input.topology().filter(|_| positions && !input.options.no_whole);
        let repair = topology.map(|topology| Repair::plan(topology, atoms, reference)).transpose()?;
        let last = atoms.iter().map(|atom| atom + 1).chain(repair.as_ref().map(Repair::atoms_needed)).max();
        let need = Need { atoms: last.unwrap_or(0), positions, forces };
        Ok(Self { input, atoms: atoms.into(), need, repair, images: None })
    }

    /// Shows `visit` each of `frames` in turn, with its number. The range may cross runs.
    pub fn for_each(
        &self,
        frames: Range<usize>,
        mut visit: impl FnMut(usize, &Frame) -> Result<()>,
    ) -> Result<()> {
        let (mut stored, mut frame) = (Frame::default(), Frame::default());
        let gather = |wanted: bool, all: &[[f32; 3]], chosen: &mut Vec<[f32; 3]>| {
            chosen.clear();
            if wanted {
                chosen.extend(self.atoms.iter().map(|&atom| all[atom]));
            }
        };
        visit_stored(self.input, &self.input.opened.trajectories, frames, |at, file, reader, number| {
            file.blame(file.content.decode(reader, number, &self.need, &mut stored))?;
            if let (Some(repair), Some(cell)) = (&self.repair, &stored.cell) {
                repair.apply(&mut stored.positions, cell);
            }
            gather(self.need.positions, &stored.positions, &mut frame.positions);
            gather(self.need.forces, &stored.forces, &mut frame.forces);
            frame.cell = stored.cell;
            if let Some(images) = &self.images {
                images.apply(at, &mut frame);
            }
            visit(at, &frame)
        })
    }

    /// All atoms of the first frame, then of the second, and so on.
    pub fn positions(&self, frames: Range<usize>) -> Result<Vec<[f32; 3]>> {
        let mut positions = Vec::with_capacity(frames.len() * self.atoms.len());
        self.for_each(frames, |_, frame| {
            positions.extend_from_slice(&frame.positions);
            Ok(())
        })?;
        Ok(positions)
    }

    /// The coarsest grid that the files round coordinates to, in Å. Zero if all store floats.
    pub fn precision(&self) -> f32 {
        self.input.opened.trajectories.iter().map(|file| file.content.precision).fold(0.0, f32::max)
    }

    /// Where molecules jump across the cell on their way into `frames`. A complex moves as one, and with
    /// --no-whole each atom moves alone.
    pub fn jumps(&self, frames: Range<usize>) -> Result<Vec<Jump>> {
        self.images_after(&[]).jumps(self, frames)
    }

    /// Unwraps in time, given the [`Self::jumps`] of all frames. Any frame can still be read by itself.
    pub fn undo(&mut self, jumps: &[Jump]) {
        self.images = (!jumps.is_empty()).then(|| self.images_after(jumps));
    }

    fn images_after(&self, jumps: &[Jump]) -> Images {
        let bodies = self.repair.as_ref().map_or(&self.atoms, |repair| &repair.bodies);
        Images::new(bodies, self.input.timeline(), jumps)
    }
}

fn check_content(input: &Input, positions: bool, forces: bool) -> Result<()> {
    for (file, number) in (0..input.timeline().frames()).map(|frame| input.runs.place(frame)) {
        let file = &input.opened.trajectories[file];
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
