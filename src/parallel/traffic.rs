//! What a rank spends on talking to the others.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

fn cpu_time(clock: ClockId) -> Duration {
    Duration::try_from(clock_gettime(clock)).unwrap_or_default()
}

pub fn process_cpu_time() -> Duration {
    cpu_time(ClockId::ProcessCPUTime)
}

pub fn thread_cpu_time() -> Duration {
    cpu_time(ClockId::ThreadCPUTime)
}

#[derive(Default)]
pub(super) struct Traffic {
    pub bytes: AtomicU64,
    pub pieces: AtomicU64,
    pub cpu_nanoseconds: AtomicU64,
}

impl Traffic {
    /// Books the CPU time of `exchange` as communication.
    pub fn timed<T>(&self, exchange: impl FnOnce() -> T) -> T {
        let start = thread_cpu_time();
        let result = exchange();
        self.cpu_nanoseconds.fetch_add((thread_cpu_time() - start).as_nanos() as u64, Ordering::Relaxed);
        result
    }
}
