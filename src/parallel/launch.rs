//! Starting up: whether a launcher began this process, and how many threads and bytes its node has for it.

use mpi::Threading;
use mpi::environment::Universe;
use mpi::traits::Communicator;
use serde::{Deserialize, Serialize};

use super::Team;
use super::usage::listed_bytes;
use crate::error::{Error, Result, bad_input, failure};

fn variable(name: &str) -> Option<usize> {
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
    _universe: Option<Universe>,
}

impl Launch {
    /// Starts MPI only under a launcher: alone it costs time, and it fails on some login nodes.
    pub fn start() -> Result<Self> {
        let tasks = launched_tasks();
        if tasks.map_or(variable("PMIX_RANK").is_none(), |tasks| tasks <= 1) {
            return Ok(Self { team: Team::alone(), _universe: None });
        }
        // Open MPI would abort, with a page of advice for whoever built it.
        let is_open_mpi =
            mpi::environment::library_version().is_ok_and(|version| version.starts_with("Open MPI"));
        if let Some(tasks) = tasks.filter(|_| is_open_mpi && !has_process_manager()) {
            return Err(unseen(tasks));
        }
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or_else(|| failure!("MPI was already started in this process"))?;
        let (rank, size) = (universe.world().rank() as usize, universe.world().size() as usize);
        if let Some(tasks) = tasks.filter(|_| size == 1) {
            return Err(unseen(tasks));
        }
        Ok(Self { team: Team::new(rank, size), _universe: Some(universe) })
    }

    /// Whether this process should speak for all when [`Launch::start`] has failed.
    pub fn is_first_task() -> bool {
        first_variable(&["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID"]).unwrap_or(0) == 0
    }
}

/// Where a rank runs.
#[derive(Serialize, Deserialize)]
struct Seat {
    host: String,
    cpus: Vec<usize>,
}

#[cfg(target_os = "linux")]
fn bound_cpus() -> Option<Vec<usize>> {
    let set = rustix::thread::sched_getaffinity(None).ok()?;
    Some((0..rustix::thread::CpuSet::MAX_CPU).filter(|&cpu| set.is_set(cpu)).collect())
}

#[cfg(not(target_os = "linux"))]
fn bound_cpus() -> Option<Vec<usize>> {
    None
}

/// A rank's CPUs, each split evenly among the ranks that may run on it.
fn fair_threads(mine: &Seat, seats: &[Seat]) -> usize {
    let neighbours: Vec<&Seat> = seats.iter().filter(|seat| seat.host == mine.host).collect();
    let sharers = |cpu: &usize| neighbours.iter().filter(|seat| seat.cpus.contains(cpu)).count();
    let fair: f64 = mine.cpus.iter().map(|cpu| 1.0 / sharers(cpu) as f64).sum();
    ((fair + 1e-9) as usize).max(1)
}

/// The memory that this node gives the job: the least of its RAM, its control group and Slurm's grant.
fn node_memory() -> Option<usize> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = std::path::Path::new(groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or(""));
    let limits = group.ancestors().filter_map(|group| {
        let file = std::path::Path::new("/sys/fs/cgroup").join(group).join("memory.max");
        std::fs::read_to_string(file).ok()?.trim().parse().ok()
    });
    let granted_megabytes = variable("SLURM_MEM_PER_NODE")
        .or_else(|| Some(variable("SLURM_MEM_PER_CPU")? * variable("SLURM_CPUS_ON_NODE")?))
        .filter(|&megabytes| megabytes > 0);
    let installed = listed_bytes("/proc/meminfo", "MemTotal").map(|bytes| bytes as usize);
    limits.chain(installed).chain(granted_megabytes.map(|megabytes| megabytes << 20)).min()
}

impl Team {
    /// Collective. Starts this rank's threads, by default its fair part of the CPUs that it is bound to.
    /// Returns the memory of the rank that has least, where the system tells.
    pub fn take_seats(&self, threads: Option<usize>) -> Result<Option<usize>> {
        let available = std::thread::available_parallelism().map_or(1, usize::from);
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let seats =
            self.all_gather(Seat { host, cpus: bound_cpus().unwrap_or_else(|| (0..available).collect()) })?;
        let mine = &seats[self.rank()];
        let neighbours = seats.iter().filter(|seat| seat.host == mine.host).count();
        let granted = variable("SLURM_CPUS_PER_TASK")
            .or_else(|| Some(variable("SLURM_CPUS_ON_NODE")? / neighbours))
            .unwrap_or(usize::MAX);
        let threads =
            threads.unwrap_or_else(|| fair_threads(mine, &seats).min(available).min(granted).max(1));
        // This fails only if the pool already runs, as it may in a program that embeds the library.
        _ = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(64 << 20).build_global();
        Ok(self.all_gather(node_memory().map(|bytes| bytes / neighbours))?.into_iter().flatten().min())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seat(host: &str, cpus: std::ops::Range<usize>) -> Seat {
        Seat { host: host.into(), cpus: cpus.collect() }
    }

    #[test]
    fn ranks_split_the_cpus_that_they_share() {
        let unbound = [seat("a", 0..12), seat("a", 0..12), seat("a", 0..12), seat("b", 0..12)];
        assert_eq!(unbound.each_ref().map(|mine| fair_threads(mine, &unbound)), [4, 4, 4, 12]);
        let bound = [seat("a", 0..4), seat("a", 4..6)];
        assert_eq!(bound.each_ref().map(|mine| fair_threads(mine, &bound)), [4, 2]);
        let crowded = [seat("a", 0..2), seat("a", 0..2), seat("a", 0..2)];
        assert_eq!(fair_threads(&crowded[0], &crowded), 1);
    }
}
