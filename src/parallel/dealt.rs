//! Items that are dealt round the ranks for good, because each has state that only its rank holds.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::{Message, Team};
use crate::error::Result;

/// How long work of unknown cost goes on before it comes back for a tick.
pub const TIME_SLICE: Duration = Duration::from_millis(400);

impl Team {
    /// Collective. Does `pending` items for one time slice, strikes them off, and joins what `work` made of them
    /// in no fixed order. `states` has a place for each of this rank's items: their number over the team's size,
    /// rounded up. `work` also gets scratch space that its thread reuses.
    pub fn work_off<State: Send, Scratch: Default, T: Message>(
        &self,
        pending: &mut BTreeSet<usize>,
        states: &mut [State],
        work: impl Fn(usize, &mut State, &mut Scratch) -> Vec<T> + Sync,
    ) -> Result<Vec<T>> {
        let (deadline, rank, size) = (Instant::now() + TIME_SLICE, self.rank(), self.size());
        let mine = states.par_iter_mut().enumerate().map(|(place, state)| (place * size + rank, state));
        let done = mine
            .filter(|(item, _)| pending.contains(item) && Instant::now() < deadline)
            .map_init(Scratch::default, |scratch, (item, state)| (item, work(item, state, scratch)));
        let (items, values): (Vec<_>, Vec<_>) = self.concat(done.collect())?.into_iter().unzip();
        items.iter().for_each(|item| _ = pending.remove(item));
        Ok(values.into_iter().flatten().collect())
    }
}
