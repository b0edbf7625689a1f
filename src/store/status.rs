//! `status.json`: how far a job has come, for `mdmine status` and for other jobs that want the folder.

use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

pub(super) const STATUS: &str = "status.json";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Status {
    /// How the job ended; empty while it runs, and if it was killed.
    pub ending: String,
    pub analysis: String,
    pub stage: String,
    /// Of the stage, from 0 to 1.
    pub progress: f64,
    /// Seconds since 1970, like `heartbeat`.
    pub last_checkpoint: Option<f64>,
    pub heartbeat: f64,
}

pub(super) fn now() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |since| since.as_secs_f64())
}

impl Status {
    pub fn read(folder: &Path) -> Option<Self> {
        serde_json::from_slice(&std::fs::read(folder.join(STATUS)).ok()?).ok()
    }
}
