//! The ranks of a job, and what they do together.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::ThreadId;

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::transport::Transport;
use crate::error::{Error, Result, failure};

/// A value that can travel between ranks and into a checkpoint.
pub trait Message: Serialize + DeserializeOwned + Send {}

impl<T: Serialize + DeserializeOwned + Send> Message for T {}

pub(super) fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, bincode::config::legacy()).expect("plain data always encodes")
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    bincode::serde::decode_from_slice(bytes, bincode::config::legacy()).map(|(value, _)| value).map_err(
        |error| failure!("ranks misread each other ({error}). Run the same mdmine binary on every node"),
    )
}

pub struct Team {
    rank: usize,
    size: usize,
    pub(super) transport: Transport,
    main_thread: ThreadId,
    /// Once any rank has failed, every collective call returns its error.
    failed: OnceLock<Error>,
}

impl Team {
    pub(super) fn new(rank: usize, size: usize) -> Self {
        let main_thread = std::thread::current().id();
        Self { rank, size, transport: Transport::new(), main_thread, failed: OnceLock::new() }
    }

    /// One rank, without MPI.
    pub fn alone() -> Self {
        Self::new(0, 1)
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// This rank's contiguous part of `0..len`; empty if there are more ranks than items.
    pub fn share(&self, len: usize) -> Range<usize> {
        self.share_of(self.rank, len)
    }

    pub fn share_of(&self, rank: usize, len: usize) -> Range<usize> {
        (rank * len).div_ceil(self.size)..((rank + 1) * len).div_ceil(self.size)
    }

    /// The rank whose share of `0..len` holds `item`.
    pub fn owner(&self, item: usize, len: usize) -> usize {
        item * self.size / len
    }

    /// Turns a panic in `work` into an error, which can reach the other ranks.
    pub fn guard<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
            Err(failure!("rank {} met a fault in mdmine itself; please report the lines above", self.rank))
        })
    }

    /// Collective. Passes `outcome` on if every rank succeeded; else all get the lowest failed rank's error.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        if self.size == 1 {
            return outcome;
        }
        assert_eq!(std::thread::current().id(), self.main_thread, "a collective call from a worker thread");
        if let Some(error) = self.failed.get() {
            return Err(error.clone());
        }
        let first = self.transport.least(if outcome.is_err() { self.rank as i64 } else { i64::MAX });
        if first == i64::MAX {
            return outcome;
        }
        let mut bytes = outcome.as_ref().err().map(encode).unwrap_or_default();
        self.transport.broadcast(first as usize, &mut bytes);
        let error = decode(&bytes).unwrap_or_else(|misread| misread);
        Err(self.failed.get_or_init(|| error).clone())
    }

    /// Collective. Runs `work` on rank 0 and gives every rank its result.
    pub fn on_root<T: Message>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.size == 1 {
            return work();
        }
        let value = self.agree(self.is_root().then(work).transpose())?;
        let mut bytes = value.as_ref().map(encode).unwrap_or_default();
        self.transport.broadcast(0, &mut bytes);
        value.map_or_else(|| decode(&bytes), Ok)
    }

    /// Collective. Every rank's value, in rank order.
    pub fn all_gather<T: Message>(&self, mine: T) -> Result<Vec<T>> {
        if self.size == 1 {
            return Ok(vec![mine]);
        }
        self.agree(Ok(()))?;
        let gathered = self.transport.all_gather(&encode(&mine));
        let mut mine = Some(mine);
        let values = gathered.into_iter().enumerate();
        values
            .map(|(rank, bytes)| mine.take_if(|_| rank == self.rank).map_or_else(|| decode(&bytes), Ok))
            .collect()
    }

    /// Collective. All ranks' items, joined in rank order.
    pub fn concat<T: Message>(&self, mine: Vec<T>) -> Result<Vec<T>> {
        Ok(self.all_gather(mine)?.into_iter().flatten().collect())
    }

    /// Collective. All ranks' values, in the order of their numbers.
    pub fn in_order<T: Message>(&self, mine: Vec<(usize, T)>) -> Result<Vec<T>> {
        let mut all = self.concat(mine)?;
        all.sort_by_key(|&(number, _)| number);
        Ok(all.into_iter().map(|(_, value)| value).collect())
    }

    /// Collective. Sends `parcels[r]` to rank `r`, and returns what each rank sent here, in rank order.
    pub fn exchange<T: Message>(&self, parcels: Vec<T>) -> Result<Vec<T>> {
        assert_eq!(parcels.len(), self.size, "one parcel for each rank");
        self.agree(Ok(()))?;
        let mut slots: Vec<Result<T>> = parcels.into_iter().map(Ok).collect();
        // Each round pairs the ranks off, and the lower of a pair sends first, so no send waits in a ring.
        for round in 0..self.size {
            let partner = (round + self.size - self.rank) % self.size;
            if let (true, Ok(parcel)) = (partner != self.rank, &slots[partner]) {
                let early = (partner < self.rank).then(|| self.transport.receive(partner));
                self.transport.send(partner, &encode(parcel));
                slots[partner] = decode(&early.unwrap_or_else(|| self.transport.receive(partner)));
            }
        }
        slots.into_iter().collect()
    }

    /// Collective. Rank 0 hands every rank's value to `take`, in rank order, and holds only one at a time.
    pub fn collect<T: Message>(&self, mine: T, mut take: impl FnMut(T) -> Result<()>) -> Result<()> {
        self.agree(Ok(()))?;
        // A rank sleeps until it is called, because a send that has to wait would spin.
        if !self.is_root() {
            self.transport.receive(0);
            self.transport.send(0, &encode(&mine));
            return Ok(());
        }
        let mut held = Ok(mine);
        let mut outcome = Ok(());
        // Also after a failure, so that no rank is left waiting.
        for rank in 1..self.size {
            self.transport.send(rank, &[]);
            outcome = outcome.and_then(|()| self.guard(|| take(held?)));
            held = decode(&self.transport.receive(rank));
        }
        outcome.and_then(|()| take(held?))
    }

    /// Collective. Adds up the ranks' counts, element by element.
    pub fn sum(&self, counts: &mut [u64]) -> Result<()> {
        if self.size > 1 {
            self.agree(Ok(()))?;
            self.transport.sum(counts);
        }
        Ok(())
    }

    /// Collective. The threads of all ranks.
    pub fn workers(&self) -> Result<usize> {
        Ok(self.all_gather(rayon::current_num_threads())?.into_iter().sum())
    }

    /// Not collective. The results of `work` for this rank's share of `items`, computed on its threads.
    pub fn map_share<T: Send>(
        &self,
        items: Range<usize>,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let share = self.share(items.len());
        // Items after a failure are skipped and those before it are not, so the error is always the first.
        let first_failure = AtomicUsize::new(usize::MAX);
        let outcomes: Vec<Option<Result<T>>> = (items.start + share.start..items.start + share.end)
            .into_par_iter()
            .with_max_len(1)
            .map(|item| {
                (item < first_failure.load(Ordering::Relaxed))
                    .then(|| work(item).inspect_err(|_| _ = first_failure.fetch_min(item, Ordering::Relaxed)))
            })
            .collect();
        outcomes.into_iter().flatten().collect()
    }

    /// Collective. The results of `work` for all `items`, in order, on every rank. For items of even cost.
    pub fn map<T: Message>(
        &self,
        items: Range<usize>,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.concat(self.map_share(items, work)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_tile_the_items_and_agree_with_owners() {
        for (size, len) in (1..9).flat_map(|size| (0..20).map(move |len| (size, len))) {
            let team = Team::new(0, size);
            let items: Vec<_> = (0..size).flat_map(|r| team.share_of(r, len).map(move |i| (r, i))).collect();
            assert_eq!(items, (0..len).map(|i| (team.owner(i, len), i)).collect::<Vec<_>>());
        }
    }

    #[test]
    fn the_first_failing_item_gives_the_error() {
        let outcome =
            Team::alone().map(0..1000, |i| if i % 300 == 299 { Err(failure!("{i}")) } else { Ok(i) });
        assert_eq!(outcome, Err(failure!("299")));
    }
}
