//! A few frames from all over the trajectory, in which contacts and distant pairs are looked for.

use crate::error::Result;
use crate::parallel::{Message, Team, evenly_spaced};
use crate::series::{Input, Wanted};

const FRAMES: usize = 256;

pub struct Sample<'a> {
    pub input: &'a Input,
    pub team: &'a Team,
}

impl Sample<'_> {
    fn frames(&self) -> Vec<usize> {
        evenly_spaced(self.input.timeline().frames(), FRAMES)
    }

    pub fn size(&self) -> usize {
        self.frames().len()
    }

    /// Collective. Merges what `look` sees in the positions of `atoms` in each frame.
    pub fn reduce<T: Message>(
        &self,
        atoms: &[usize],
        look: impl Fn(&[[f32; 3]]) -> T + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        let (source, frames) = (self.input.frames(atoms, Wanted::default())?, self.frames());
        self.team.reduce(
            0..frames.len(),
            |at| Ok(look(&source.positions(frames[at]..frames[at] + 1)?)),
            merge,
        )
    }
}
