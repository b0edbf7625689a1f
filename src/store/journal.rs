//! Checkpoints inside loops that lie inside other loops.
//!
//! A stage's code makes its long calls through a [`Journal`], which records what each gave. To resume, the same
//! code runs again from the top, and gets the recorded results in place of the work. So what it does between
//! those calls must be quick, and must depend neither on the team nor on the clock or `--memory`.

use std::collections::HashMap;
use std::ops::Range;
use std::panic::Location;
use std::time::Instant;

use serde::Serialize;

use super::{Key, Log, Resources, Revision, Stage, Stages};
use crate::error::{Result, failure};
use crate::numerics::bits::Kernel;
use crate::parallel::{Message, Team};

/// Waves grow until they last about this long...
const WAVE_SECONDS: f64 = 0.5;
/// ...and shorter ones share a tick, unless this long has passed.
const TICK_SECONDS: f64 = 0.2;

/// All its methods that take work are collective.
pub struct Journal<'s, 'a> {
    stage: &'s mut Stage<'a>,
    /// Encoded, in words because those go into a checkpoint faster. Only rank 0 fills new ones.
    entries: Vec<Vec<u64>>,
    /// The next entry to replay.
    cursor: usize,
    workers: usize,
    /// For each loop in the code: the items for a thread in its next wave, and the seconds that a slow one takes.
    paces: HashMap<&'static Location<'static>, (usize, f64)>,
    share_done: f64,
    last_tick: Instant,
}

impl Stages<'_> {
    /// Stages on one silent rank that saves nothing, for a model that is applied to other frames.
    pub fn in_memory<T>(work: impl FnOnce(&mut Stages) -> Result<T>) -> Result<T> {
        let (team, log) = (Team::alone(), Log::new(false, true));
        let revision = Revision { current: 0, same_results_since: 0 };
        work(&mut Stages::new(Resources::unsaved(&team, &log, 0, 0), "model", revision, &())?)
    }

    /// Collective. [`Stages::run`], with a journal.
    pub fn run_journaled<T: Message>(
        &mut self,
        name: &str,
        depends_on: &impl Key,
        work: impl FnOnce(&mut Journal) -> Result<T>,
    ) -> Result<T> {
        self.run(name, depends_on, |stage| work(&mut Journal::resume(stage)?))
    }
}

impl<'s, 'a> Journal<'s, 'a> {
    /// For the plan: a result is held as it is, as its entry, and in a checkpoint or a message.
    pub const COPIES: usize = 3;

    fn resume(stage: &'s mut Stage<'a>) -> Result<Self> {
        let (entries, workers) = (stage.resume()?.unwrap_or_default(), stage.team().workers()?);
        let (paces, last_tick) = (HashMap::new(), Instant::now());
        Ok(Self { stage, entries, cursor: 0, workers, paces, share_done: 0.0, last_tick })
    }

    /// Of one silent rank that saves nothing, for unit tests.
    #[cfg(test)]
    pub fn detached() -> Journal<'static, 'static> {
        let stage = Stage::begin(Stages::detached(0).resources, "test", "test", None);
        Journal::resume(Box::leak(Box::new(stage))).unwrap()
    }

    pub fn team(&self) -> &'a Team {
        self.stage.team()
    }

    pub fn kernel(&self) -> Kernel {
        self.stage.kernel()
    }

    fn replay<T: Message>(&mut self) -> Result<Option<T>> {
        let Some(entry) = self.entries.get(self.cursor) else { return Ok(None) };
        self.cursor += 1;
        postcard::from_bytes(bytemuck::cast_slice(entry))
            .map(Some)
            .map_err(|cause| failure!("a checkpoint does not fit ({cause}). Run the job again with --force"))
    }

    /// `value` takes the place of all entries from `place` on.
    fn record(&mut self, place: usize, value: &impl Serialize) {
        self.entries.truncate(place);
        let encode = || postcard::to_stdvec(value).expect("plain data");
        let bytes = if self.team().is_root() { encode() } else { Vec::new() };
        let mut entry = vec![0; bytes.len().div_ceil(size_of::<u64>())];
        bytemuck::cast_slice_mut(&mut entry)[..bytes.len()].copy_from_slice(&bytes);
        self.entries.push(entry);
        self.cursor = self.entries.len();
    }

    fn tick(&mut self) -> Result<()> {
        self.stage.tick(self.share_done, &self.entries)?;
        self.last_tick = Instant::now();
        Ok(())
    }

    /// Advances `state` until that gives `None`, and not the share that is done. Each turn's state replaces all
    /// that the turn recorded.
    pub fn repeat<S: Message>(
        &mut self,
        state: S,
        mut advance: impl FnMut(&mut Self, &mut S) -> Result<Option<f64>>,
    ) -> Result<S> {
        let place = self.cursor;
        let (mut state, mut is_done) = self.replay()?.unwrap_or_else(|| {
            self.record(place, &(&state, false));
            (state, false)
        });
        while !is_done {
            let share_done = advance(self, &mut state)?;
            is_done = share_done.is_none();
            self.record(place, &(&state, is_done));
            if let (0, Some(share_done)) = (place, share_done) {
                self.share_done = share_done;
                self.tick()?;
            }
        }
        Ok(state)
    }

    /// The result of `work`, which replaces all that it recorded.
    pub fn step<T: Message>(&mut self, mut work: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        let result = self.repeat(None, |journal, result| {
            *result = Some(work(journal)?);
            Ok(None)
        })?;
        Ok(result.expect("there was one turn"))
    }

    /// [`Team::map`] over `0..len`, for work that cannot fail.
    #[track_caller]
    pub fn map<T: Message>(&mut self, len: usize, work: impl Fn(usize) -> T + Sync) -> Result<Vec<T>> {
        let team = self.team();
        self.in_waves(len, |_, items| team.map(items, |item| Ok(work(item))))
    }

    /// [`Team::map_balanced`] over `0..len`.
    #[track_caller]
    pub fn map_balanced<T: Message>(
        &mut self,
        len: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let team = self.team();
        self.in_waves(len, |_, items| team.map_balanced(items, &work))
    }

    /// A result for each of `0..len`. `wave` is collective, and gets the results so far and the next items.
    #[track_caller]
    pub fn in_waves<T: Message>(
        &mut self,
        len: usize,
        wave: impl Fn(&[T], Range<usize>) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        let (caller, is_outermost, mut done) = (Location::caller(), self.cursor == 0, Vec::new());
        while done.len() < len {
            if let Some(results) = self.replay::<Vec<T>>()? {
                done.extend(results);
                continue;
            }
            let (turns, slow) = self.paces.get(caller).copied().unwrap_or((1, 0.0));
            let (items, started) = (done.len()..len.min(done.len() + turns * self.workers), Instant::now());
            let results = wave(&done, items)?;
            self.record(self.cursor, &results);
            let clock = || Ok([started, self.last_tick].map(|since| since.elapsed().as_secs_f64()));
            let [seconds, since_tick] = self.team().on_root(clock)?;
            // Items may differ much in cost, so a slow wave is remembered for a while.
            let slow = (seconds / results.len().div_ceil(self.workers) as f64).max(0.75 * slow);
            self.paces.insert(caller, (((WAVE_SECONDS / slow) as usize).clamp(1, 4 * turns.min(len)), slow));
            done.extend(results);
            if is_outermost {
                self.share_done = done.len() as f64 / len as f64;
            }
            if since_tick > TICK_SECONDS {
                self.tick()?;
            }
        }
        Ok(done)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn work_that_is_broken_off_at_every_wave_is_done_once_and_gives_the_same() {
        let (allowed, items_done) = (Cell::new(usize::MAX), Cell::new(0));
        let sum = |journal: &mut Journal, factor: usize| -> Result<usize> {
            let wave = |_: &[usize], items: Range<usize>| {
                allowed.set(allowed.get().checked_sub(1).ok_or_else(|| failure!("stopped"))?);
                items_done.set(items_done.get() + items.len());
                Ok(items.map(|item| item * factor).collect())
            };
            Ok(journal.in_waves(40, wave)?.iter().sum())
        };
        let work = |journal: &mut Journal| {
            let first = sum(journal, 1)?;
            journal.repeat(vec![first], |journal, sums| {
                let inner = journal.step(|journal| Ok(sum(journal, sums.len())? + sum(journal, 2)?))?;
                sums.push(sum(journal, inner)?);
                Ok((sums.len() < 4).then_some(0.5))
            })
        };
        let (whole, items) = (work(&mut Journal::detached()).unwrap(), items_done.take());
        let mut journal = Journal::detached();
        let resumed = std::iter::repeat_with(|| {
            (journal.cursor, _) = (0, allowed.set(1));
            work(&mut journal)
        });
        assert_eq!((resumed.flatten().next(), items_done.get()), (Some(whole), items));
    }
}
