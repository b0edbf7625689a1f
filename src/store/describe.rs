//! What `mdmine status` says of a folder.

use std::path::Path;
use std::time::UNIX_EPOCH;

use super::ResultsFile;
use super::claim::{Liveness, liveness};
use super::files::RESULTS;
use super::status::{Status, now};
use crate::error::{Result, bad_input};
use crate::units::wall_time;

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
