//! Inside one stage: progress, checkpoints part of the way through, and stopping.
//!
//! Most stages are one call of [`Stage::map`] or [`Stage::reduce`]. A stage with a loop of its own does this:
//!
//! ```text
//! let mut state = stage.resume()?.unwrap_or_else(State::new);
//! while !state.is_done() {
//!     state.advance(stage.team())?;
//!     stage.tick(state.share_done(), &state)?;
//! }
//! ```
//!
//! Ticks are cheap, and should come twice a second or more often: a job can save its work only at one.

use std::ops::Range;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::checkpoint::{Checkpoint, Saved};
use super::columns::Columns;
use super::stop::{Cause, GRACE};
use super::{Folder, Resources};
use crate::error::{Result, failure};
use crate::numerics::bits::Kernel;
use crate::parallel::{Message, Partials, Team};

/// Waves grow until they last about this long, which is also how promptly a signal is heard.
const WAVE_TIME: Duration = Duration::from_millis(400);
/// The items for each thread in a wave that does not go by the clock.
const STEADY_ITEMS: usize = 4;
/// Between checkpoints that are not yet due, a stage works this many times as long as one takes.
const SAVING_RATIO: u32 = 50;

pub struct Stage<'a> {
    resources: Resources<'a>,
    /// As in `fsc: mine`.
    title: String,
    is_saved: bool,
    /// On rank 0, like `midway`.
    checkpoint: Option<Checkpoint>,
    midway: Option<Columns>,
    last_save: Instant,
    last_save_took: Duration,
    last_tick: Instant,
    has_ticked: bool,
    /// How many items the next wave should have.
    wave: usize,
    /// Whether the wave since the last tick had that many.
    wave_was_full: bool,
    is_steady: bool,
    workers: Option<usize>,
    pub(super) checkpoint_time: Duration,
    pub(super) resumed: bool,
    pub(super) was_loaded: bool,
}

impl<'a> Stage<'a> {
    pub(super) fn begin(resources: Resources<'a>, analysis: &str, name: &str, key: Option<&str>) -> Self {
        if let Some(folder) = resources.folder {
            folder.claim.update(|status| (status.analysis, status.stage) = (analysis.into(), name.into()));
        }
        let stage = Self {
            resources,
            title: format!("{analysis}: {name}"),
            is_saved: key.is_some(),
            checkpoint: resources.folder.zip(key).map(|(folder, key)| folder.checkpoint(analysis, name, key)),
            midway: None,
            last_save: Instant::now(),
            last_save_took: Duration::ZERO,
            last_tick: Instant::now(),
            has_ticked: false,
            wave: 0,
            wave_was_full: false,
            is_steady: false,
            workers: None,
            checkpoint_time: Duration::ZERO,
            resumed: false,
            was_loaded: false,
        };
        stage.show(0.0);
        stage
    }

    pub fn team(&self) -> &'a Team {
        self.resources.team
    }

    pub fn kernel(&self) -> Kernel {
        self.resources.kernel
    }

    /// A timed line in the log.
    pub fn note(&self, text: &str) {
        self.resources.log.note(&format!("{}: {text}", self.title));
    }

    /// Not collective. Shows that `share` of the stage, from 0 to 1, is done.
    pub fn show(&self, share: f64) {
        let share = if share.is_finite() { share.clamp(0.0, 1.0) } else { 0.0 };
        self.resources.log.progress(&self.title, share);
        if let Some(folder) = self.resources.folder {
            folder.claim.update(|status| status.progress = share);
        }
    }

    fn decode<T: Message>(&self, columns: Option<Columns>) -> Option<T> {
        let unfit = |cause: &_| {
            self.resources
                .log
                .warn(&format!("{}: redone, as its checkpoint does not fit ({cause})", self.title))
        };
        columns?.decode().inspect_err(unfit).ok()
    }

    pub(super) fn load_result<T: Message>(&mut self) -> Result<Option<T>> {
        let result = self.team().on_root(|| {
            let Some(checkpoint) = &self.checkpoint else { return Ok(None) };
            let Some(Saved { finished, columns }) = checkpoint.load(self.resources.log)? else {
                return Ok(None);
            };
            if finished {
                return Ok(self.decode(Some(columns)));
            }
            self.midway = Some(columns);
            Ok(None)
        })?;
        if result.is_some() {
            (self.resumed, self.was_loaded) = (true, true);
            self.note("resumed from its checkpoint, already done");
        }
        Ok(result)
    }

    pub(super) fn save_result<T: Serialize>(&mut self, result: &T) -> Result<()> {
        self.show(1.0);
        let [signalled, out_of_time] = self.vote(self.reasons_to_stop())?;
        let cause = self.heed(signalled, out_of_time);
        self.save(true, result)?;
        self.stop_for(cause)
    }

    /// Collective. The state of the last tick that was saved, if the stage was interrupted.
    pub fn resume<S: Message>(&mut self) -> Result<Option<S>> {
        let midway = self.midway.take();
        let state = self.team().on_root(|| Ok(self.decode(midway)))?;
        if state.is_some() {
            self.resumed = true;
            self.note("resumed from its checkpoint, part of the way through");
        }
        Ok(state)
    }

    pub(super) fn save<S: Serialize>(&mut self, finished: bool, state: &S) -> Result<()> {
        let started = Instant::now();
        if let (Some(folder), Some(checkpoint)) = (self.resources.folder, &self.checkpoint) {
            // First, so that no two copies are held at once.
            folder.settle()?;
            let columns =
                Columns::encode(state).map_err(|cause| failure!("cannot save {}: {cause}", self.title))?;
            folder.save(checkpoint.clone(), Saved { finished, columns })?;
        }
        self.resources.stop.filter(|_| self.is_saved).inspect(|stop| stop.note_saved());
        self.last_save_took = started.elapsed();
        self.checkpoint_time += self.last_save_took;
        self.last_save = Instant::now();
        Ok(())
    }

    fn reasons_to_stop(&self) -> [bool; 2] {
        let stop = self.resources.stop.filter(|_| self.is_saved);
        [stop.is_some_and(|stop| stop.is_signalled()), stop.is_some_and(|stop| stop.is_out_of_time())]
    }

    /// For each question, whether any rank says yes.
    fn vote<const N: usize>(&self, answers: [bool; N]) -> Result<[bool; N]> {
        let mut votes = answers.map(u64::from);
        self.team().sum(&mut votes)?;
        Ok(votes.map(|count| count > 0))
    }

    /// A job that is about to save and stop is not abandoned, however long the checkpoint takes.
    fn heed(&self, signalled: bool, out_of_time: bool) -> Option<Cause> {
        let cause = if signalled { Some(Cause::Signal) } else { out_of_time.then_some(Cause::TimeLimit) };
        self.resources.stop.filter(|_| cause.is_some()).inspect(|stop| _ = stop.begin_ending());
        cause
    }

    fn stop_for(&self, cause: Option<Cause>) -> Result<()> {
        let Some(cause) = cause else { return Ok(()) };
        self.team().agree(self.resources.folder.map_or(Ok(()), Folder::settle))?;
        Err(cause.error(&format!("at a checkpoint in {}", self.title)))
    }

    /// Collective. Shows progress; saves `state`, as rank 0 has it, when a checkpoint is due; and leaves
    /// with an error when the job has been asked to stop.
    pub fn tick<S: Serialize>(&mut self, share_done: f64, state: &S) -> Result<()> {
        self.tick_with(share_done, || Ok(state))
    }

    /// Like [`Stage::tick`], for state that is spread over the ranks. `gather` runs on every rank, and only
    /// when a checkpoint is due.
    pub fn tick_with<S: Serialize>(
        &mut self,
        share_done: f64,
        gather: impl FnOnce() -> Result<S>,
    ) -> Result<()> {
        self.show(share_done);
        self.resources.folder.map_or(Ok(()), Folder::poll)?;
        let every = self.resources.checkpoint_every;
        let (waited, wave_time) = (self.last_tick.elapsed(), WAVE_TIME.min(every));
        let [signalled, out_of_time] = self.reasons_to_stop();
        let is_root = self.team().is_root();
        // A stop would abandon the next step, and with it all that is unsaved.
        let is_at_risk = waited > GRACE && self.last_save.elapsed() > SAVING_RATIO * self.last_save_took;
        let [signalled, out_of_time, due, was_short, was_long] = self.vote([
            signalled,
            out_of_time,
            is_root && self.is_saved && (self.last_save.elapsed() >= every || is_at_risk),
            is_root && 2 * waited < wave_time,
            is_root && waited > 2 * wave_time,
        ])?;
        if was_long {
            self.wave /= 2;
        } else if was_short && self.wave_was_full {
            self.wave *= 2;
        }
        let cause = self.heed(signalled, out_of_time);
        if due || cause.is_some() {
            self.save(false, &gather()?)?;
        }
        (self.last_tick, self.has_ticked) = (Instant::now(), true);
        self.stop_for(cause)
    }

    /// Collective. For long work that no checkpoint keeps: whether to tick now, and so stop. A resumed stage
    /// passes its time limit until it has ticked once, or it might never get on.
    pub fn should_break_off(&self) -> Result<bool> {
        let [signalled, out_of_time] = self.reasons_to_stop();
        let is_overdue = (self.has_ticked || !self.resumed) && self.last_tick.elapsed() > WAVE_TIME;
        Ok(self.vote([signalled || out_of_time && is_overdue])?[0])
    }

    /// From now on waves have one size whatever the clock says, so that every pass gives a rank the same items.
    pub fn keep_waves_steady(&mut self) {
        self.is_steady = true;
    }

    fn wave_size(&mut self) -> Result<usize> {
        let workers = match self.workers {
            Some(workers) => workers,
            None => self.team().workers()?,
        };
        self.workers = Some(workers);
        self.wave = match self.is_steady {
            true => (STEADY_ITEMS * workers).next_power_of_two(),
            false => self.wave.max(if workers == 1 { 1 } else { 2 * workers }),
        };
        Ok(self.wave)
    }

    /// Collective. The items of `left` to do before the next tick: enough to keep every thread busy for a
    /// moment. Their number depends on the clock, so no result may depend on it.
    pub fn next_wave(&mut self, left: Range<usize>) -> Result<Range<usize>> {
        let size = self.wave_size()?;
        self.wave_was_full = left.len() >= size;
        Ok(left.start..left.end.min(left.start + size))
    }

    /// Collective; the whole of a stage. [`Team::map`] over `0..len`, with checkpoints.
    pub fn map<T: Message>(
        &mut self,
        len: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.in_waves(len, |team, items| team.map(items, &work))
    }

    /// Collective; the whole of a stage. [`Team::map_balanced`] over `0..len`, with checkpoints.
    pub fn map_balanced<T: Message>(
        &mut self,
        len: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.in_waves(len, |team, items| team.map_balanced(items, &work))
    }

    fn in_waves<T: Message>(
        &mut self,
        len: usize,
        wave: impl Fn(&Team, Range<usize>) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        let mut done: Vec<T> = self.resume()?.unwrap_or_default();
        while done.len() < len {
            let items = self.next_wave(done.len()..len)?;
            done.extend(wave(self.team(), items)?);
            if done.len() < len {
                self.tick(done.len() as f64 / len as f64, &done)?;
            }
        }
        Ok(done)
    }

    /// Collective; the whole of a stage. [`Team::reduce`] over `0..len`, with checkpoints, and with its bits.
    pub fn reduce<T: Message>(
        &mut self,
        len: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        let partials = self.resume()?.unwrap_or_default();
        self.reduce_from(partials, len, work, merge, |stage, done| {
            stage.tick(done.done() as f64 / len as f64, done)
        })
    }

    /// Collective. A reduction that is one of several in its stage, whose `tick` must save more than its sums.
    pub fn reduce_from<T: Message>(
        &mut self,
        mut partials: Partials<T>,
        len: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
        merge: impl Fn(T, T) -> T + Sync,
        mut tick: impl FnMut(&mut Self, &Partials<T>) -> Result<()>,
    ) -> Result<T> {
        while partials.done() < len {
            let items = partials.next_items(self.wave_size()?, len);
            self.wave_was_full = items.len() >= self.wave;
            partials.push(items.len(), self.team().reduce(items, &work, &merge)?, &merge);
            if partials.done() < len {
                tick(self, &partials)?;
            }
        }
        partials.finish(merge).ok_or_else(|| failure!("{} has nothing to add up", self.title))
    }
}
