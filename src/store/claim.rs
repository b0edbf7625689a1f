//! One job a folder, without file locks.
//!
//! A claim names its process. On the same host that process can be looked up; from another host, a job is
//! alive for as long as its heartbeat in `status.json` goes on changing.

use std::fmt;
use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::files::{write_atomically, write_error};
use super::status::{STATUS, Status, now};
use crate::error::{Result, bad_input, failure};

const CLAIM: &str = "claim.json";
const HEARTBEAT: Duration = Duration::from_secs(1);
/// A heartbeat that stands still for this long has stopped.
const SILENCE: Duration = Duration::from_secs(10);
/// A heartbeat this old has stopped, whatever the two hosts' clocks say.
const LONG_DEAD_SECONDS: f64 = 600.0;
/// Ranks outlive a killed launcher by a moment.
const LAST_BREATH: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Owner {
    host: String,
    process: u32,
    /// When the process began, which tells it from a later one with its number.
    started: Option<String>,
}

impl fmt::Display for Owner {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "process {} on {}", self.process, self.host)
    }
}

/// None for a process that is gone or a zombie, and on systems without `/proc`.
fn start_time(process: u32) -> Option<String> {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let fields: Vec<&str> = stat.rsplit_once(')')?.1.split_whitespace().collect();
    (*fields.first()? != "Z").then(|| fields.get(19).map(|&ticks| ticks.into()))?
}

impl Owner {
    fn this_process() -> Self {
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        Self { host, process: std::process::id(), started: start_time(std::process::id()) }
    }

    fn of(folder: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(folder.join(CLAIM)).ok()?).ok()
    }
}

pub(super) enum Liveness {
    Alive(Owner),
    /// On another host, with a recent heartbeat.
    Unknown(Owner),
    Gone,
}

pub(super) fn liveness(folder: &Path) -> Liveness {
    let Some(owner) = Owner::of(folder) else { return Liveness::Gone };
    if owner.host == Owner::this_process().host && owner.started.is_some() {
        return if start_time(owner.process) == owner.started {
            Liveness::Alive(owner)
        } else {
            Liveness::Gone
        };
    }
    let is_old = Status::read(folder).is_some_and(|status| now() - status.heartbeat > LONG_DEAD_SECONDS);
    if is_old { Liveness::Gone } else { Liveness::Unknown(owner) }
}

/// Watches a claim until it is clear whether its job still runs.
fn living_owner(folder: &Path) -> Option<Owner> {
    let heartbeat = || Status::read(folder).map(|status| status.heartbeat);
    let (since, first_beat) = (Instant::now(), heartbeat());
    loop {
        // Before the first look too: a claim that was made this instant is still empty.
        std::thread::sleep(Duration::from_millis(50));
        match liveness(folder) {
            Liveness::Gone => return None,
            Liveness::Alive(owner) if since.elapsed() > LAST_BREATH => return Some(owner),
            Liveness::Unknown(owner) if heartbeat() != first_beat => return Some(owner),
            Liveness::Unknown(_) if since.elapsed() > SILENCE => return None,
            _ => {}
        }
    }
}

/// Holds the folder, and keeps its status up to date, until it is dropped.
pub(super) struct Claim {
    folder: PathBuf,
    owner: Owner,
    pub status: Arc<Mutex<Status>>,
    /// `None` once the folder is given up.
    heart: Mutex<Option<(mpsc::Sender<()>, JoinHandle<()>)>>,
}

impl Claim {
    pub fn take(folder: &Path) -> Result<Self> {
        let (path, owner) = (folder.join(CLAIM), Owner::this_process());
        let mut file = loop {
            match fs::File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                created => break created.map_err(|error| write_error(&path, error))?,
            }
            if let Some(other) = living_owner(folder) {
                return Err(bad_input!(
                    "{} is in use by another job ({other}). Wait for it or stop it, or give another folder to -o",
                    folder.display()
                ));
            }
            if let Some(error) =
                fs::remove_file(&path).err().filter(|error| error.kind() != ErrorKind::NotFound)
            {
                return Err(write_error(&path, error));
            }
        };
        let text = serde_json::to_vec(&owner).unwrap_or_default();
        file.write_all(&text).map_err(|error| write_error(&path, error))?;

        let last_checkpoint = Status::read(folder).and_then(|status| status.last_checkpoint);
        let status = Arc::new(Mutex::new(Status { last_checkpoint, ..Status::default() }));
        let (farewell, released) = mpsc::channel();
        let (shared, status_path) = (Arc::clone(&status), folder.join(STATUS));
        let beat = move || {
            let status =
                Status { heartbeat: now(), ..shared.lock().unwrap_or_else(PoisonError::into_inner).clone() };
            // The job goes on without its status; a real fault will show at the next checkpoint.
            _ = write_atomically(&status_path, serde_json::to_vec_pretty(&status).unwrap_or_default());
        };
        let thread = std::thread::spawn(move || {
            beat();
            while released.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout) {
                beat();
            }
            beat();
        });
        Ok(Self { folder: folder.into(), owner, status, heart: Mutex::new(Some((farewell, thread))) })
    }

    pub fn update(&self, change: impl FnOnce(&mut Status)) {
        change(&mut self.status.lock().unwrap_or_else(PoisonError::into_inner));
    }

    /// A job that was suspended for long may have been taken for dead. It must then write nothing more.
    pub fn confirm(&self) -> Result<()> {
        if self.heart.lock().unwrap_or_else(PoisonError::into_inner).is_none() {
            return Err(failure!("{} was given up, so this job ends", self.folder.display()));
        }
        match Owner::of(&self.folder) {
            Some(other) if other != self.owner => Err(failure!(
                "{} was taken over by another job ({other}), so this one ends",
                self.folder.display()
            )),
            _ => Ok(()),
        }
    }

    pub fn release(&self) {
        let is_ours = self.confirm().is_ok();
        if let Some((farewell, thread)) = self.heart.lock().unwrap_or_else(PoisonError::into_inner).take() {
            drop(farewell);
            _ = thread.join();
        }
        if is_ours {
            _ = fs::remove_file(self.folder.join(CLAIM));
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.release();
    }
}
