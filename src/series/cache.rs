//! Many passes over the frames for the price of one decode: each rank keeps the blocks that it works on, for
//! as long as `--memory` lasts, and reads the rest again.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use ndarray::Array2;

use crate::error::Result;

/// The frames in a block of rows with `width` columns: enough to be worth a matrix product and a merge.
pub fn block_frames(width: usize) -> usize {
    if width <= 2048 { 1024 } else { 256 }
}

/// Holds `width` values for each frame. It is told how to load them at each read, so it borrows nothing.
pub struct BlockCache<T> {
    frames: usize,
    block_frames: usize,
    width: usize,
    held: Vec<OnceLock<Vec<T>>>,
    /// In bytes.
    room: AtomicUsize,
}

impl<T: Clone> BlockCache<T> {
    pub fn new(frames: usize, block_frames: usize, width: usize, budget: usize) -> Self {
        let held = (0..frames.div_ceil(block_frames)).map(|_| OnceLock::new()).collect();
        Self { frames, block_frames, width, held, room: AtomicUsize::new(budget) }
    }

    /// The values of any `frames`. A block is kept when it is read whole; `load` supplies what is not held.
    pub fn read(
        &self,
        frames: Range<usize>,
        load: impl Fn(Range<usize>) -> Result<Vec<T>>,
    ) -> Result<Cow<'_, [T]>> {
        let mut values = Cow::Borrowed(&[][..]);
        let mut start = frames.start;
        while start < frames.end {
            let end = frames.end.min((start + 1).next_multiple_of(self.block_frames));
            let piece = self.read_in_block(start..end, &load)?;
            if values.is_empty() {
                values = piece;
            } else {
                values.to_mut().extend_from_slice(&piece);
            }
            start = end;
        }
        Ok(values)
    }

    fn read_in_block(
        &self,
        frames: Range<usize>,
        load: impl Fn(Range<usize>) -> Result<Vec<T>>,
    ) -> Result<Cow<'_, [T]>> {
        let (slot, skipped) =
            (&self.held[frames.start / self.block_frames], frames.start % self.block_frames);
        if let Some(block) = slot.get() {
            return Ok(Cow::Borrowed(&block[skipped * self.width..][..frames.len() * self.width]));
        }
        let is_whole = skipped == 0 && (frames.len() == self.block_frames || frames.end == self.frames);
        let values = load(frames)?;
        let take = |room: usize| room.checked_sub(size_of_val(&values[..]));
        if is_whole && self.room.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take).is_ok() {
            return Ok(Cow::Borrowed(slot.get_or_init(|| values)));
        }
        Ok(Cow::Owned(values))
    }
}

impl BlockCache<f64> {
    /// [`BlockCache::read`] for matrices with a row a frame, as in `cache.rows(range, |r| series.rows(r))`.
    pub fn rows(
        &self,
        frames: Range<usize>,
        load: impl Fn(Range<usize>) -> Result<Array2<f64>>,
    ) -> Result<Array2<f64>> {
        let shape = (frames.len(), self.width);
        let flatten =
            |rows: Array2<f64>| rows.as_slice().map_or_else(|| rows.iter().copied().collect(), <[_]>::to_vec);
        let values = self.read(frames, |frames| load(frames).map(flatten))?;
        Ok(Array2::from_shape_vec(shape, values.into_owned()).expect("every row has the cache's width"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_range_reads_the_same_and_only_what_does_not_fit_is_loaded_again() {
        for (budget, loaded_again) in [(0, 25), (2 * 10 * 8, 15), (1000, 0)] {
            let (cache, loaded) = (BlockCache::<usize>::new(25, 10, 2, budget), AtomicUsize::new(0));
            let read = |frames: Range<usize>| {
                let values = cache.read(frames.clone(), |frames| {
                    loaded.fetch_add(frames.len(), Ordering::Relaxed);
                    Ok((2 * frames.start..2 * frames.end).collect())
                });
                assert_eq!(values.unwrap()[..], (2 * frames.start..2 * frames.end).collect::<Vec<_>>());
            };
            [3..7, 0..25, 9..21, 4..4, 24..25].into_iter().for_each(read);
            loaded.store(0, Ordering::Relaxed);
            [0..10, 10..20, 20..25].into_iter().for_each(read);
            assert_eq!(loaded.into_inner(), loaded_again);
        }
    }
}
