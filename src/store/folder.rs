//! The output folder of a running job. Only rank 0 opens it.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use super::checkpoint::{Checkpoint, Saved};
use super::claim::Claim;
use super::files::{RESULTS, write_atomically, write_error};
use super::status::now;
use super::{Findings, ResultsFile};
use crate::error::{Error, Result, bad_input};
use crate::parallel::thread_cpu_time;

const CHECKPOINTS: &str = "checkpoints";
/// Beside the checkpoints: the identity of the input that they belong to.
const CHECKPOINT_INPUT: &str = "input.txt";

/// Folders of derived files. A file's name begins with its analysis and an underscore.
pub const TABLES: &str = "tables";
pub const FIGURES: &str = "figures";
pub const VIEWER: &str = "viewer";

pub struct Folder {
    pub(super) path: PathBuf,
    /// The identity of the job's input.
    pub(super) input: String,
    pub(super) claim: Claim,
    /// Of the last checkpoint.
    writer: Mutex<Option<JoinHandle<Result<()>>>>,
    writing_nanoseconds: Arc<AtomicU64>,
}

impl Folder {
    /// Refuses a folder that holds work on another input, unless `force` allows replacing that work.
    /// Changes nothing.
    pub fn check(path: &Path, input: &str, force: bool) -> Result<()> {
        if path.exists() && !path.is_dir() {
            return Err(bad_input!("{} is a file. Give -o a folder", path.display()));
        }
        if force {
            return Ok(());
        }
        let held = if path.join(RESULTS).exists() && ResultsFile::open(path)?.input()? != input {
            "finished results"
        } else if has_foreign_checkpoints(path, input) {
            "checkpoints"
        } else {
            return Ok(());
        };
        Err(bad_input!(
            "{} holds {held} for another input: the files or the choice of frames have changed. \
             Give another folder to -o, or add --force to replace them",
            path.display()
        ))
    }

    pub fn open(path: &Path, input: &str, force: bool) -> Result<Self> {
        Self::check(path, input, force)?;
        fs::create_dir_all(path).map_err(|error| write_error(path, error))?;
        let claim = Claim::take(path)?;
        // Again, for the job that held the folder may have finished meanwhile.
        Self::check(path, input, force)?;
        if has_foreign_checkpoints(path, input) {
            let is_ours = |name: &str| name == CHECKPOINT_INPUT || name.ends_with(".h5");
            remove_files(&path.join(CHECKPOINTS), is_ours);
        }
        Ok(Self {
            path: path.into(),
            input: input.into(),
            claim,
            writer: Mutex::default(),
            writing_nanoseconds: Arc::default(),
        })
    }

    /// The results file, if it is readable and belongs to this input.
    pub(super) fn earlier_results(&self) -> Option<ResultsFile> {
        ResultsFile::open(&self.path).ok().filter(|file| file.input().is_ok_and(|input| input == self.input))
    }

    /// What `analysis` found, if it has already been run here with the options that `key` stands for.
    pub fn finished(&self, analysis: &str, key: &str) -> Option<Findings> {
        let stored = self.earlier_results()?.analysis(analysis).ok()?;
        stored.text("key").is_ok_and(|stored_key| stored_key == key).then(|| stored.findings().ok())?
    }

    pub(super) fn checkpoint(&self, analysis: &str, stage: &str, key: &str) -> Checkpoint {
        Checkpoint::new(&self.path.join(CHECKPOINTS), analysis, stage, key)
    }

    /// Starts to write a checkpoint, after the one before is on disk. The work goes on meanwhile, because
    /// most of the time is spent waiting for the disk.
    pub(super) fn save(&self, checkpoint: Checkpoint, saved: Saved) -> Result<()> {
        self.settle()?;
        self.claim.confirm()?;
        let marker = self.path.join(CHECKPOINTS).join(CHECKPOINT_INPUT);
        if !marker.exists() {
            write_atomically(&marker, &self.input)?;
        }
        let (status, cost) = (Arc::clone(&self.claim.status), Arc::clone(&self.writing_nanoseconds));
        let writer = std::thread::spawn(move || {
            checkpoint.save(&saved)?;
            drop(saved);
            status.lock().unwrap_or_else(PoisonError::into_inner).last_checkpoint = Some(now());
            cost.fetch_add(thread_cpu_time().as_nanos() as u64, Ordering::Relaxed);
            Ok(())
        });
        *self.writer.lock().unwrap_or_else(PoisonError::into_inner) = Some(writer);
        Ok(())
    }

    /// Waits until the last checkpoint is on disk, and tells whether that failed.
    pub(super) fn settle(&self) -> Result<()> {
        let writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner).take();
        writer.map_or(Ok(()), |writer| writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    /// Like [`Folder::settle`], but never waits.
    pub(super) fn poll(&self) -> Result<()> {
        let is_done = self
            .writer
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .as_ref()
            .is_some_and(JoinHandle::is_finished);
        if is_done { self.settle() } else { Ok(()) }
    }

    /// The CPU time spent on writing checkpoints since the last call.
    pub(super) fn take_writing_time(&self) -> Duration {
        Duration::from_nanos(self.writing_nanoseconds.swap(0, Ordering::Relaxed))
    }

    /// Removes the tables, figures and viewer files of results that are being replaced.
    pub(super) fn remove_derived(&self, analysis: &str) {
        for folder in [TABLES, FIGURES, VIEWER] {
            remove_files(&self.path.join(folder), |name| name.starts_with(&format!("{analysis}_")));
        }
    }

    /// Records how the job ended, and gives the folder up.
    pub fn close(self, outcome: &Result<()>) {
        // Only a job that has already failed can still be writing.
        _ = self.settle();
        self.claim.update(|status| {
            status.ending = match outcome {
                Ok(()) => "finished".into(),
                Err(Error::Stopped(_)) => "stopped at a checkpoint; the same command resumes it".into(),
                Err(error) => format!("failed: {error}"),
            }
        });
    }
}

fn has_foreign_checkpoints(path: &Path, input: &str) -> bool {
    let marker = fs::read_to_string(path.join(CHECKPOINTS).join(CHECKPOINT_INPUT));
    // A marker that is itself damaged says nothing; the checkpoints' keys still tell.
    marker.is_ok_and(|owner| owner.len() == input.len() && owner != input)
}

fn remove_files(folder: &Path, is_stale: impl Fn(&str) -> bool) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if is_stale(&entry.file_name().to_string_lossy()) {
            _ = fs::remove_file(entry.path());
        }
    }
}
