//! Requests to stop at the next checkpoint: a signal, or the time limit.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

pub struct Stop {
    signalled: Arc<AtomicBool>,
    started: Instant,
    pub time_limit: Option<Duration>,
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
        Self { signalled, started: Instant::now(), time_limit: None }
    }

    pub(super) fn is_signalled(&self) -> bool {
        self.signalled.load(Ordering::Relaxed)
    }

    pub(super) fn is_out_of_time(&self) -> bool {
        self.time_limit.is_some_and(|limit| self.started.elapsed() >= limit)
    }
}
