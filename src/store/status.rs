//! `status.json`: how far a job has come, for `mdmine status` and for other jobs that want the folder.

use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use super::ResultsFile;
use super::claim::{Liveness, liveness};
use super::folder::RESULTS;
use crate::error::{Result, bad_input};
use crate::units::wall_time;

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

/// The lines that `mdmine status` prints.
pub fn describe_status(folder: &Path) -> Result<Vec<String>> {
    let finished: Vec<String> = if folder.join(RESULTS).exists() {
        ResultsFile::open(folder)?.analyses()?.iter().map(|analysis| analysis.name()).collect()
    } else {
        Vec::new()
    };
    let status = Status::read(folder);
    if status.is_none() && finished.is_empty() {
        return Err(bad_input!(
            "{} holds no mdmine job. Name the folder that was given to -o",
            folder.display()
        ));
    }
    let status = status.unwrap_or_else(|| Status { ending: "finished".into(), ..Status::default() });
    let state = match liveness(folder) {
        Liveness::Alive(owner) | Liveness::Unknown(owner) => format!("running ({owner})"),
        Liveness::Gone if status.ending.is_empty() => "interrupted; the same command resumes it".into(),
        Liveness::Gone => status.ending.clone(),
    };
    let mut lines = vec![format!("State: {state}")];
    if status.ending != "finished" && !status.stage.is_empty() {
        lines.push(format!("Stage: {}, {}", status.analysis, status.stage));
        lines.push(format!("Progress: {:.0}% of this stage", 100.0 * status.progress));
    }
    let written = status.last_checkpoint.filter(|time| (0.0..1e11).contains(time)).map(|time| {
        let date = humantime::format_rfc3339_seconds(UNIX_EPOCH + std::time::Duration::from_secs_f64(time));
        format!("{date} ({} ago)", wall_time((now() - time).max(0.0)))
    });
    lines.push(format!("Last checkpoint: {}", written.as_deref().unwrap_or("none yet")));
    lines.push(format!(
        "Finished analyses: {}",
        if finished.is_empty() { "none".into() } else { finished.join(", ") }
    ));
    Ok(lines)
}
