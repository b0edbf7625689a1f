//! Other columns over the same frames. Nothing is read until rows are asked for.

use std::sync::Arc;

use super::cache::{BlockCache, block_frames};
use super::measured::Measured;
use super::superposition::Superposition;
use super::time_series::Cache;
use super::{FeatureKind, Features, Jump, Reference, Series};
use crate::error::Result;

impl Series {
    pub(crate) fn derive(&self, features: Features) -> Result<Self> {
        let measured = Measured::new(Arc::clone(&self.measured.frames), features);
        measured.check()?;
        Ok(Self::of_measured(measured))
    }

    pub(crate) fn of_kind(&self, kind: FeatureKind, atoms: &[usize]) -> Result<Self> {
        self.derive(Features::of_kind(kind, atoms, || self.require_topology())?)
    }

    /// In the order given.
    pub(crate) fn positions_of(&self, atoms: &[usize]) -> Result<Self> {
        self.derive(Features::Positions(atoms.into()))
    }

    /// Each periodic column as two, its cosine and then its sine. Other columns stay as they are.
    pub(crate) fn embedded(&self) -> Self {
        let may_be_periodic = matches!(self.features(), Features::Torsions(_) | Features::Columns(_));
        if !may_be_periodic || self.columns().all(|column| column.period.is_none()) {
            return self.clone();
        }
        let embedding = Some(self.columns().map(|column| column.period).collect());
        let embedded = Self { embedding, names: Arc::default(), ..self.clone() };
        if self.cache.is_some() { embedded } else { embedded.in_blocks_of(block_frames(embedded.width())) }
    }

    /// Positions that are fitted onto `reference`. The fits are cached beside the positions, if those are.
    pub(crate) fn superposed_on(&self, reference: Reference) -> Self {
        let room = if let Some(Cache::Positions { for_fits, .. }) = self.cache { for_fits } else { 0 };
        let superposition = Superposition::new(reference, self.frames(), self.block_frames, room);
        Self { superposition: Some(Arc::new(superposition)), ..self.clone() }
    }

    pub(crate) fn reference(&self) -> Option<&Reference> {
        self.superposition.as_ref().map(|superposition| &superposition.reference)
    }

    /// Unwraps in time, given the jumps of all frames. Any frame can still be read by itself.
    pub(crate) fn unwrapped(&self, jumps: &[Jump]) -> Result<Self> {
        Ok(Self::of_measured(self.measured.unwrapped(jumps)?).in_blocks_of(self.block_frames))
    }

    /// Passes take this many frames at once. Sums depend on it in their last bits, so it must depend on the data alone.
    pub(crate) fn in_blocks_of(&self, frames: usize) -> Self {
        Self { block_frames: frames.max(1), ..self.clone() }
    }

    /// Each rank keeps the blocks that it reads whole, for as long as `memory` lasts.
    pub(crate) fn cached(&self, memory: usize) -> Self {
        let (frames, block) = (self.frames(), self.block_frames);
        let cache = match self.features() {
            Features::Positions(atoms) | Features::Distances(atoms) => {
                let for_fits = Superposition::bytes(frames).min(memory / 4);
                let positions = Arc::new(BlockCache::new(frames, block, atoms.len(), memory - for_fits));
                Cache::Positions { positions, for_fits }
            }
            _ => {
                let rows = Arc::new(BlockCache::new(frames, block, self.width(), memory));
                Cache::Rows { rows, are_embedded: self.embedding.is_some() }
            }
        };
        Self { cache: Some(cache), ..self.clone() }
    }

    /// The same rows without a cache, for a model to keep.
    pub(crate) fn uncached(&self) -> Self {
        let plain = Self { cache: None, superposition: None, ..self.clone() };
        self.reference().map_or_else(|| plain.clone(), |reference| plain.superposed_on(reference.clone()))
    }

    /// The bytes, over all ranks, that would spare every second decode.
    pub(crate) fn cache_bytes(&self) -> usize {
        match self.features() {
            Features::Positions(atoms) | Features::Distances(atoms) => {
                self.frames() * atoms.len() * size_of::<[f32; 3]>() + Superposition::bytes(self.frames())
            }
            _ => self.frames() * self.width() * size_of::<f64>(),
        }
    }
}
