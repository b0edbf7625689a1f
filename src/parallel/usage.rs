//! What a rank has spent: the figures behind the scaling estimates.

use std::sync::atomic::Ordering;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Team;
use super::traffic::process_cpu_time;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Usage {
    /// CPU time of all the rank's threads, outside MPI calls and waits.
    pub cpu_seconds: f64,
    /// The most that the rank has held since it started; 0 where the system does not say.
    pub peak_bytes: u64,
    pub bytes_sent: u64,
    pub pieces_sent: u64,
}

impl Usage {
    pub fn since(self, earlier: Self) -> Self {
        Self {
            cpu_seconds: self.cpu_seconds - earlier.cpu_seconds,
            peak_bytes: self.peak_bytes,
            bytes_sent: self.bytes_sent - earlier.bytes_sent,
            pieces_sent: self.pieces_sent - earlier.pieces_sent,
        }
    }
}

/// A size that Linux lists in kilobytes, such as `VmHWM` in `/proc/self/status`.
pub(super) fn listed_bytes(file: &str, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

impl Team {
    /// This rank's totals so far.
    pub fn usage(&self) -> Usage {
        let traffic = &self.transport.traffic;
        let communicating = Duration::from_nanos(traffic.cpu_nanoseconds.load(Ordering::Relaxed));
        Usage {
            cpu_seconds: process_cpu_time().saturating_sub(communicating).as_secs_f64(),
            peak_bytes: listed_bytes("/proc/self/status", "VmHWM").unwrap_or(0),
            bytes_sent: traffic.bytes.load(Ordering::Relaxed),
            pieces_sent: traffic.pieces.load(Ordering::Relaxed),
        }
    }
}
