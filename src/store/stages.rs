//! An analysis as a chain of stages, each checkpointed and each redone only when something it depends on changes.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use bytemuck::Pod;

use super::{Filling, Folder, Key, Log, Spool, Stage, Stop};
use crate::error::{Result, failure};
use crate::numerics::bits::Kernel;
use crate::parallel::{Message, Team, Usage};
use crate::units::wall_time;

/// What a fit runs on.
#[derive(Clone, Copy)]
pub struct Resources<'a> {
    pub team: &'a Team,
    pub log: &'a Log,
    /// On rank 0 of a job only.
    pub folder: Option<&'a Folder>,
    pub stop: Option<&'a Stop>,
    pub checkpoint_every: Duration,
    pub memory: usize,
    pub kernel: Kernel,
    pub seed: u64,
}

impl<'a> Resources<'a> {
    /// For a fit that saves nothing and hears no signal.
    pub fn unsaved(team: &'a Team, log: &'a Log, memory: usize, seed: u64) -> Self {
        let (checkpoint_every, kernel) = (Duration::MAX, Kernel::fastest());
        Self { team, log, folder: None, stop: None, checkpoint_every, memory, kernel, seed }
    }
}

/// Numbers the forms that an analysis has had, so that its code is free to change.
#[derive(Clone, Copy)]
pub struct Revision {
    /// Raise it with any change in what a stage saves or depends on. Older checkpoints are then recomputed.
    pub current: u32,
    /// Raise it to `current` when the results change. Older results stay readable, but a job computes them anew.
    pub same_results_since: u32,
}

pub struct Timing {
    pub stage: String,
    /// Wall time in this run, with the time spent on checkpoints.
    pub seconds: f64,
    /// The time that rank 0 was held up by checkpoints, plus the CPU time of writing them behind the work.
    pub checkpoint_seconds: f64,
    /// Whether some or all of the work came from a checkpoint.
    pub resumed: bool,
    /// One for each rank; empty when read back from the results.
    pub usage: Vec<Usage>,
}

pub struct Stages<'a> {
    pub(super) resources: Resources<'a>,
    pub(super) analysis: &'a str,
    pub(super) revision: u32,
    /// Stands for the input and for all that the stages so far have depended on.
    key: String,
    pub(super) timings: Vec<Timing>,
    pub(super) spools: Vec<PathBuf>,
}

impl<'a> Stages<'a> {
    /// `basis` is what every stage depends on.
    pub fn new(
        resources: Resources<'a>,
        analysis: &'a str,
        revision: Revision,
        basis: &impl Key,
    ) -> Result<Self> {
        let (revision, key) = (revision.current, (revision.current, basis).digest());
        let stages = Self { resources, analysis, revision, key, timings: Vec::new(), spools: Vec::new() };
        if let Some(older) = resources.folder.map_or(Ok(None), |folder| folder.begin(analysis, revision))? {
            stages.note(&format!(
                "its checkpoints are of revision {older}, from an earlier mdmine, and are recomputed in revision {revision}"
            ));
        }
        Ok(stages)
    }

    /// One silent rank that saves nothing, for unit tests.
    #[cfg(test)]
    pub fn detached(seed: u64) -> Stages<'static> {
        let (team, log) = (Box::leak(Box::new(Team::alone())), Box::leak(Box::new(Log::new(false, true))));
        let resources = Resources::unsaved(team, log, 1 << 30, seed);
        Stages {
            resources,
            analysis: "test",
            revision: 1,
            key: String::new(),
            timings: Vec::new(),
            spools: Vec::new(),
        }
    }

    /// Every stage from here on depends on `values`.
    pub fn depend_on(&mut self, values: &impl Key) {
        self.key = (&self.key, values).digest();
    }

    pub fn kernel(&self) -> Kernel {
        self.resources.kernel
    }

    pub fn team(&self) -> &'a Team {
        self.resources.team
    }

    /// `--memory`: the bytes a rank may spend on what grows with the results or can be rebuilt.
    /// No result may depend on it.
    pub fn memory(&self) -> usize {
        self.resources.memory
    }

    /// `--seed`. Every stage from here on depends on it, so ask just before the first one that needs it.
    pub fn seed(&mut self) -> u64 {
        let seed = self.resources.seed;
        self.depend_on(&seed);
        seed
    }

    /// A timed line in the log.
    pub fn note(&self, text: &str) {
        self.resources.log.note(&format!("{}: {text}", self.analysis));
    }

    /// Collective. Loads the stage's result from its checkpoint, or computes it with `work` and saves it.
    ///
    /// `name` is one word or a few, unique in the analysis. `depends_on` lists the options that first matter
    /// in this stage: a change in them redoes it and all later ones. `work` must return the same value on
    /// every rank.
    pub fn run<T: Message>(
        &mut self,
        name: &str,
        depends_on: &impl Key,
        work: impl FnOnce(&mut Stage) -> Result<T>,
    ) -> Result<T> {
        self.depend_on(&(name, depends_on));
        let key = self.key.clone();
        self.timed(name, Some(&key), |stage| {
            if let Some(result) = stage.load_result()? {
                return Ok(result);
            }
            let result = work(stage)?;
            stage.save_result(&result)?;
            Ok(result)
        })
    }

    /// Collective. A stage whose result is a matrix of `shape` that need not fit in memory. `fill` adds the
    /// rows that are missing. Later stages do not depend on it.
    pub fn spool<T: Pod + Message + Sync>(
        &mut self,
        name: &str,
        depends_on: &impl Key,
        shape: [usize; 2],
        fill: impl FnOnce(&mut Stage, &mut Filling<T>) -> Result<()>,
    ) -> Result<Spool<T>> {
        let key = (&self.key, name, depends_on, shape).digest();
        let paths = self.resources.folder.map(|folder| folder.spool(self.analysis, name));
        self.spools.extend(paths.iter().map(|[path, _]| path.clone()));
        self.timed(name, Some(&key), |stage| {
            stage.load_result::<()>()?;
            let mut filling = Filling::open(stage, paths, shape)?;
            if !filling.missing().is_empty() {
                fill(stage, &mut filling)?;
            }
            filling.finish(stage)
        })
    }

    /// Collective. A stage that is timed and shows progress, but is never saved: for data that each rank
    /// keeps to itself and that is cheap to rebuild. Its ticks never stop the job.
    pub fn run_unsaved<T>(&mut self, name: &str, work: impl FnOnce(&mut Stage) -> Result<T>) -> Result<T> {
        self.timed(name, None, work)
    }

    fn timed<T>(
        &mut self,
        name: &str,
        key: Option<&str>,
        work: impl FnOnce(&mut Stage) -> Result<T>,
    ) -> Result<T> {
        if self.timings.iter().any(|timing| timing.stage == name) {
            return Err(failure!("{} has two stages named {name}", self.analysis));
        }
        let (started, before) = (Instant::now(), self.team().usage());
        let mut stage = Stage::begin(self.resources, self.analysis, name, key);
        let outcome = work(&mut stage);
        self.resources.log.end_progress();
        let result = outcome?;
        let usage = self.team().all_gather(self.team().usage().since(before))?;
        let seconds = started.elapsed().as_secs_f64();
        if !stage.was_loaded {
            self.note(&format!("{name} took {}", wall_time(seconds)));
        }
        let behind = self.resources.folder.map_or(Duration::ZERO, Folder::take_writing_time);
        let (checkpoint_seconds, resumed) = ((stage.checkpoint_time + behind).as_secs_f64(), stage.resumed);
        self.timings.push(Timing { stage: name.into(), seconds, checkpoint_seconds, resumed, usage });
        Ok(result)
    }
}
