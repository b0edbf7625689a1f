//! Starting up: whether a launcher began this process.

use super::Team;
use super::transport::World;
use crate::error::{Error, Result, bad_input};

pub(super) fn variable(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.trim().parse().ok()
}

fn first_variable(names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| variable(name))
}

/// The number of tasks that the launcher says it started. `SLURM_NTASKS` is no evidence: a batch script
/// has it too.
fn launched_tasks() -> Option<usize> {
    first_variable(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
}

/// Whether the launcher offers the tasks a way to find each other.
fn has_process_manager() -> bool {
    first_variable(&["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "PMI_FD"]).is_some()
}

fn unseen(tasks: usize) -> Error {
    bad_input!(
        "the launcher started {tasks} tasks, but MPI sees only one, so each would run the whole job. \
         Use the mpirun of the MPI that mdmine was built with, or give srun another --mpi \
         (srun --mpi=list shows them; pmix suits Open MPI and pmi2 suits MPICH)"
    )
}

/// Holds MPI open until it is dropped.
pub struct Launch {
    pub team: Team,
    _world: Option<World>,
}

impl Launch {
    /// Starts MPI only under a launcher: alone it costs time, and it fails on some login nodes.
    pub fn start() -> Result<Self> {
        let tasks = launched_tasks();
        if tasks.map_or(variable("PMIX_RANK").is_none(), |tasks| tasks <= 1) {
            return Ok(Self { team: Team::alone(), _world: None });
        }
        // Open MPI would abort, with a page of advice for whoever built it.
        if let Some(tasks) = tasks.filter(|_| World::is_open_mpi() && !has_process_manager()) {
            return Err(unseen(tasks));
        }
        let world = World::start()?;
        let (rank, size) = world.rank_and_size();
        if let Some(tasks) = tasks.filter(|_| size == 1) {
            return Err(unseen(tasks));
        }
        Ok(Self { team: Team::new(rank, size), _world: Some(world) })
    }

    /// Whether this process should speak for all when [`Launch::start`] has failed.
    pub fn is_first_task() -> bool {
        first_variable(&["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID"]).unwrap_or(0) == 0
    }
}
