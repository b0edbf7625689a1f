//! The output folder of a running job. Only rank 0 opens it.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use super::checkpoint::{Checkpoint, Saved};
use super::claim::Claim;
use super::files::{CHECKPOINTS, RESULTS, write_atomically, write_error};
use super::status::now;
use super::{Findings, Identity, Key, ResultsFile, Revision, record};
use crate::error::{Error, Result, bad_input};
use crate::parallel::thread_cpu_time;

/// Beside the checkpoints: the identity of the input that they belong to.
const CHECKPOINT_INPUT: &str = "input.txt";
/// Endings of files beside the checkpoints of an analysis. One holds their revision; the other is there from
/// --force until the analysis is finished.
const REVISION: &str = "revision";
const FORCED: &str = "forced";
/// Stands in for an analysis in the mark of a forced job, which stays until the job ends.
const JOB: &str = "job";
const SPOOL: &str = "rows";

/// Folders of derived files. A file's name begins with its analysis and an underscore.
pub const TABLES: &str = "tables";
pub const FIGURES: &str = "figures";
pub const VIEWER: &str = "viewer";

pub struct Folder {
    pub(super) path: PathBuf,
    pub(super) input: Identity,
    pub(super) claim: Claim,
    /// Of the last checkpoint.
    writer: Mutex<Option<JoinHandle<Result<()>>>>,
    writing_nanoseconds: Arc<AtomicU64>,
}

impl Folder {
    /// Refuses a folder that holds work on another input, unless `force` allows replacing that work.
    /// Changes nothing.
    pub fn check(path: &Path, input: &Identity, force: bool) -> Result<()> {
        if path.exists() && !path.is_dir() {
            return Err(bad_input!("{} is a file. Give -o a folder", path.display()));
        }
        if force {
            return Ok(());
        }
        let owner = owner_of_checkpoints(path, input);
        let is_being_replaced =
            owner == Some(true) && names_in(&path.join(CHECKPOINTS)).any(|name| name.ends_with(FORCED));
        let held = if !is_being_replaced
            && path.join(RESULTS).exists()
            && !input.owns(&ResultsFile::open(path)?.input()?)
        {
            "finished results"
        } else if owner == Some(false) && names_in(&path.join(CHECKPOINTS)).any(|name| name.ends_with(".h5"))
        {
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

    pub fn open(path: &Path, input: &Identity, force: bool) -> Result<Self> {
        Self::check(path, input, force)?;
        fs::create_dir_all(path).map_err(|error| write_error(path, error))?;
        let claim = Claim::take(path)?;
        // Again, for the job that held the folder may have finished meanwhile.
        Self::check(path, input, force)?;
        if owner_of_checkpoints(path, input) == Some(false) {
            remove_files(&path.join(CHECKPOINTS), |name| name == CHECKPOINT_INPUT || is_saved_work(name));
        }
        Ok(Self {
            path: path.into(),
            input: input.clone(),
            claim,
            writer: Mutex::default(),
            writing_nanoseconds: Arc::default(),
        })
    }

    /// The results file, if it is readable and belongs to this input.
    pub(super) fn earlier_results(&self) -> Option<ResultsFile> {
        ResultsFile::open(&self.path)
            .ok()
            .filter(|file| file.input().is_ok_and(|input| self.input.owns(&input)))
    }

    fn beside_checkpoints(&self, analysis: &str, ending: &str) -> PathBuf {
        self.path.join(CHECKPOINTS).join(format!("{analysis}.{ending}"))
    }

    /// What `analysis` found, if it has already been run here with the options that `key` stands for.
    pub fn finished(&self, analysis: &str, revision: Revision, key: &str) -> Option<Findings> {
        let stored = self.earlier_results()?.analysis(analysis).ok()?;
        let holds = (revision.same_results_since..=revision.current)
            .contains(&stored.number(record::REVISION).unwrap_or(1));
        let is_forced = self.beside_checkpoints(analysis, FORCED).exists();
        (holds && !is_forced && stored.text(record::KEY).ok()? == key).then(|| stored.findings().ok())?
    }

    /// Discards what the `analyses` of a job have saved, so that they are computed anew. Each comes with its
    /// key. A forced job that was stopped goes on instead, or one that outlasts its allocation would never end.
    pub fn force(&self, analyses: &[(&str, String)]) -> Result<()> {
        let (job_mark, job) = (self.beside_checkpoints(JOB, FORCED), analyses.digest());
        if fs::read_to_string(&job_mark).is_ok_and(|held| held == job) {
            return Ok(());
        }
        let is_of_job =
            |name: &str| analyses.iter().any(|(analysis, _)| name.starts_with(&format!("{analysis}.")));
        remove_files(&self.path.join(CHECKPOINTS), |name| is_of_job(name) && is_saved_work(name));
        self.mark_input()?;
        analyses
            .iter()
            .try_for_each(|(analysis, _)| write_atomically(&self.beside_checkpoints(analysis, FORCED), ""))?;
        write_atomically(&job_mark, job)
    }

    fn mark_input(&self) -> Result<()> {
        write_atomically(&self.path.join(CHECKPOINTS).join(CHECKPOINT_INPUT), &self.input.whole)
    }

    /// Before the first stage of `analysis`. Returns the revision of its checkpoints, if that is an older one.
    pub(super) fn begin(&self, analysis: &str, revision: u32) -> Result<Option<u32>> {
        let mark = self.beside_checkpoints(analysis, REVISION);
        let is_checkpoint = |name: String| name.starts_with(&format!("{analysis}.")) && name.ends_with(".h5");
        let held = match fs::read(&mark) {
            Ok(text) => String::from_utf8_lossy(&text).parse().ok(),
            Err(_) => names_in(&self.path.join(CHECKPOINTS)).any(is_checkpoint).then_some(1),
        };
        if let Some(newer) = held.filter(|&held| held > revision) {
            return Err(bad_input!(
                "{} holds checkpoints of {analysis} in revision {newer}, from a newer mdmine. Use that mdmine, \
                 or add --force to replace them",
                self.path.display()
            ));
        }
        self.claim.confirm()?;
        self.mark_input()?;
        write_atomically(&mark, revision.to_string())?;
        Ok(held.filter(|&held| held < revision))
    }

    /// Once `analysis` is in the results. Its `spools` would only double their size.
    pub(super) fn finish(&self, analysis: &str, spools: &[PathBuf]) {
        for spool in spools {
            let stage = format!("{}.", spool.file_stem().unwrap_or_default().to_string_lossy());
            remove_files(&self.path.join(CHECKPOINTS), |name| name.starts_with(&stage));
        }
        _ = fs::remove_file(self.beside_checkpoints(analysis, FORCED));
    }

    /// The file of a spool, and the one that its rows are for.
    pub(super) fn spool(&self, analysis: &str, stage: &str) -> [PathBuf; 2] {
        [self.checkpoint(analysis, stage, "").path().with_extension(SPOOL), self.path.join(RESULTS)]
    }

    pub(super) fn checkpoint(&self, analysis: &str, stage: &str, key: &str) -> Checkpoint {
        Checkpoint::new(&self.path.join(CHECKPOINTS), analysis, stage, key)
    }

    /// Starts to write a checkpoint, after the one before is on disk. The work goes on meanwhile, because
    /// most of the time is spent waiting for the disk.
    pub(super) fn save(&self, checkpoint: Checkpoint, saved: Saved) -> Result<()> {
        self.settle()?;
        self.claim.confirm()?;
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
    pub fn close(&self, error: Option<&Error>) {
        // Only a job that has already failed, or is abandoned, can still be writing.
        _ = self.settle();
        if !matches!(error, Some(Error::Stopped(_))) && self.claim.confirm().is_ok() {
            _ = fs::remove_file(self.beside_checkpoints(JOB, FORCED));
        }
        self.claim.update(|status| {
            status.ending = match error {
                None => "finished".into(),
                Some(Error::Stopped(_)) => "stopped at a checkpoint; the same command resumes it".into(),
                Some(error) => format!("failed: {error}"),
            }
        });
        self.claim.release();
    }
}

/// Whether the checkpoints belong to `input`, if their mark tells.
fn owner_of_checkpoints(path: &Path, input: &Identity) -> Option<bool> {
    let mark = fs::read_to_string(path.join(CHECKPOINTS).join(CHECKPOINT_INPUT)).ok()?;
    // A mark that is itself damaged says nothing; the checkpoints' keys still tell.
    (mark.len() == input.whole.len()).then(|| input.owns(&mark))
}

fn is_saved_work(name: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(_, ending)| ["h5", SPOOL, REVISION, FORCED].contains(&ending))
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.file_name().to_string_lossy().into_owned())
}

fn remove_files(folder: &Path, is_stale: impl Fn(&str) -> bool) {
    names_in(folder).filter(|name| is_stale(name)).for_each(|name| _ = fs::remove_file(folder.join(name)));
}
