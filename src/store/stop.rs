//! Requests to stop: a signal, or the time limit.
//!
//! A job heeds one at its next tick, with a checkpoint. A step that cannot tick, such as one large
//! eigenproblem, is abandoned, and the job later resumes from the checkpoint before it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, Weak};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

use super::Folder;
use crate::error::Error;
use crate::parallel::process_cpu_time;

/// How long a step may go on after a request. It must have had a CPU for most of that time, so that a crowded
/// node does not lose its checkpoints...
pub(super) const GRACE: Duration = Duration::from_millis(1300);
const GRACE_ON_CPU: Duration = Duration::from_millis(1000);
/// ...unless this long has passed, as it may in waiting for a disk or for another rank.
const LONGEST_GRACE: Duration = Duration::from_secs(10);
const LOOK_EVERY: Duration = Duration::from_millis(20);

#[derive(Clone, Copy)]
pub(super) enum Cause {
    Signal,
    TimeLimit,
}

impl Cause {
    pub fn error(self, place: &str) -> Error {
        let cause = match self {
            Self::Signal => "on a signal",
            Self::TimeLimit => "at the time limit",
        };
        Error::Stopped(format!("stopped {cause}, {place}. The same command resumes the job"))
    }
}

pub struct Stop {
    signalled: Arc<AtomicBool>,
    started: Instant,
    time_limit: OnceLock<Duration>,
    /// Until this run has saved something, the time limit abandons nothing, or a job might never get on.
    has_saved: AtomicBool,
    /// Set by whichever comes first: the job, as it begins to end in good order, or [`Stop::watch`].
    is_ending: AtomicBool,
    was_abandoned: AtomicBool,
    folder: OnceLock<Weak<Folder>>,
}

impl Stop {
    /// Listens for USR1, TERM and INT. A second INT ends the process at once.
    pub fn listen() -> Self {
        let signalled = Arc::new(AtomicBool::new(false));
        // Registering fails only for signals that cannot be caught, and these can.
        _ = flag::register_conditional_default(SIGINT, Arc::clone(&signalled));
        for signal in [SIGUSR1, SIGTERM, SIGINT] {
            _ = flag::register(signal, Arc::clone(&signalled));
        }
        // A file-size limit then fails the write, with a message, and does not kill the job.
        _ = flag::register(SIGXFSZ, Arc::default());
        let (time_limit, has_saved, is_ending, was_abandoned, folder) = Default::default();
        Self { signalled, started: Instant::now(), time_limit, has_saved, is_ending, was_abandoned, folder }
    }

    pub fn limit_time(&self, limit: Duration) {
        _ = self.time_limit.set(limit);
    }

    /// The folder to give up if the job is abandoned.
    pub fn guard(&self, folder: &Arc<Folder>) {
        _ = self.folder.set(Arc::downgrade(folder));
    }

    pub(super) fn is_signalled(&self) -> bool {
        self.signalled.load(Ordering::Relaxed)
    }

    pub(super) fn is_out_of_time(&self) -> bool {
        self.time_limit.get().is_some_and(|&limit| self.started.elapsed() >= limit)
    }

    pub(super) fn note_saved(&self) {
        self.has_saved.store(true, Ordering::Relaxed);
    }

    /// The job is ending by itself, and is waited for from now on. False if it has already been abandoned.
    pub fn begin_ending(&self) -> bool {
        self.is_ending.store(true, Ordering::SeqCst);
        !self.was_abandoned.load(Ordering::SeqCst)
    }

    /// Runs beside the job. `wait` waits a while for it, and gives what it ended with. An error means that the
    /// job overstayed a request: its folder has been given up, and it writes nothing more.
    pub fn watch<T>(&self, mut wait: impl FnMut(Duration) -> Option<T>) -> Result<T, Error> {
        let mut request: Option<(Instant, Duration)> = None;
        loop {
            if let Some(outcome) = wait(LOOK_EVERY) {
                return Ok(outcome);
            }
            let cause = match self.is_signalled() {
                true => Cause::Signal,
                false if self.is_out_of_time() && self.has_saved.load(Ordering::Relaxed) => Cause::TimeLimit,
                false => continue,
            };
            let &mut (since, cpu_then) = request.get_or_insert_with(|| (Instant::now(), process_cpu_time()));
            let has_worked = process_cpu_time() > cpu_then + GRACE_ON_CPU;
            if since.elapsed() > if has_worked { GRACE } else { LONGEST_GRACE }
                && !self.is_ending.swap(true, Ordering::SeqCst)
            {
                self.was_abandoned.store(true, Ordering::SeqCst);
                let stopped = cause.error("in a long step that will begin again from its last checkpoint");
                if let Some(folder) = self.folder.get().and_then(Weak::upgrade) {
                    folder.close(Some(&stopped));
                }
                return Err(stopped);
            }
        }
    }
}
