//! Single frames as structures, for people to look at.

use super::{Reference, Series};
use crate::error::Result;
use crate::molecule::Topology;
use crate::store::Structures;

/// Reads some atoms of any frame, and superposes them by a core among them.
pub struct Snapshots {
    shown: Series,
    atoms: Vec<usize>,
    /// Places among the atoms shown.
    core: Vec<usize>,
}

impl Snapshots {
    /// `shown` is ascending. Those atoms of `core` that are shown are the ones to superpose by.
    pub fn new(series: &Series, shown: Vec<usize>, core: &[usize]) -> Result<Self> {
        let core = core.iter().filter_map(|atom| shown.binary_search(atom).ok()).collect();
        Ok(Self { shown: series.positions_of(&shown)?, atoms: shown, core })
    }

    /// Where the core's atoms are among those shown.
    pub fn core_places(&self) -> &[usize] {
        &self.core
    }

    pub fn core_of(&self, model: &[[f32; 3]]) -> Vec<[f32; 3]> {
        self.core.iter().map(|&place| model[place]).collect()
    }

    /// Whole, and not superposed.
    pub fn read(&self, frame: usize) -> Result<Vec<[f32; 3]>> {
        Ok(self.shown.positions(frame..frame + 1)?.into_owned())
    }

    /// The core of `model`, to superpose others on.
    pub fn reference(&self, model: &[[f32; 3]]) -> Reference {
        Reference::of(&self.core_of(model))
    }

    /// Moves `models` together, so that the core of the first lies on `reference`.
    pub fn superpose(&self, models: &mut [Vec<[f32; 3]>], reference: &Reference) {
        if let Some(motion) = models.first().map(|first| reference.fit(&self.core_of(first))) {
            models.iter_mut().for_each(|model| motion.carry(model));
        }
    }

    /// Each of `frames`, with its core on `reference`.
    pub fn read_onto(
        &self,
        frames: impl IntoIterator<Item = usize>,
        reference: &Reference,
    ) -> Result<Vec<Vec<[f32; 3]>>> {
        let mut models: Vec<_> = frames.into_iter().map(|frame| self.read(frame)).collect::<Result<_>>()?;
        models.chunks_mut(1).for_each(|model| self.superpose(model, reference));
        Ok(models)
    }

    /// The first of `frames` as it is, and the others superposed on it.
    pub fn read_aligned(&self, frames: &[usize]) -> Result<Vec<Vec<[f32; 3]>>> {
        let Some((&first, others)) = frames.split_first() else { return Ok(Vec::new()) };
        let first = self.read(first)?;
        let others = self.read_onto(others.iter().copied(), &self.reference(&first))?;
        Ok([first].into_iter().chain(others).collect())
    }

    /// `topology` is that of the series.
    pub fn structures(&self, topology: &Topology, models: Vec<Vec<[f32; 3]>>) -> Structures {
        Structures { topology: topology.subset(&self.atoms), models }
    }
}
