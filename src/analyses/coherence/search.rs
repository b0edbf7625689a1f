//! Where pairs are looked for: among the selected atoms, in a few frames from all over the trajectory.

use crate::error::Result;
use crate::parallel::{Message, evenly_spaced};
use crate::series::Series;
use crate::store::Stages;

const FRAMES: usize = 256;

pub struct Search<'a, 's> {
    pub series: &'a Series,
    /// Atoms or columns, ascending.
    pub selected: &'a [usize],
    pub occupancy: f64,
    pub stages: &'a mut Stages<'s>,
}

impl Search<'_, '_> {
    pub fn frames(&self) -> usize {
        self.series.frames().min(FRAMES)
    }

    /// The stage `name`. Merges what `look` sees in the positions of the `groups` of atoms in each frame.
    pub fn reduce<T: Message>(
        &mut self,
        name: &str,
        groups: &[Vec<usize>],
        look: impl Fn(&[[f32; 3]]) -> T + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        let (atoms, frames) =
            (self.series.positions_of(&groups.concat())?, evenly_spaced(self.series.frames(), FRAMES));
        let of_frame = |at: usize| Ok(look(&atoms.positions(frames[at]..frames[at] + 1)?));
        self.stages.run(name, &groups, |stage| stage.reduce(frames.len(), of_frame, merge))
    }
}
