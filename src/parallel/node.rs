//! The threads and the memory that a rank gets of its node.

use rayon::ThreadPoolBuilder;
use serde::{Deserialize, Serialize};

use super::Team;
use super::launch::variable;
use super::usage::listed_bytes;
use crate::error::{Result, failure};

const STACK_BYTES: usize = 64 << 20;

/// A rank's part of its node.
pub struct Allotment {
    /// Its fair part of the CPUs that it is bound to.
    pub threads: usize,
    /// That of the rank that has least, where the system tells.
    pub memory: Option<usize>,
}

/// Where a rank runs.
#[derive(Serialize, Deserialize)]
struct Placement {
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
fn fair_threads(mine: &Placement, placements: &[Placement]) -> usize {
    let neighbours: Vec<&Placement> =
        placements.iter().filter(|placement| placement.host == mine.host).collect();
    let sharers = |cpu: &usize| neighbours.iter().filter(|placement| placement.cpus.contains(cpu)).count();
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
    /// Collective.
    pub fn allotment(&self) -> Result<Allotment> {
        let available = std::thread::available_parallelism().map_or(1, usize::from);
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let placements = self
            .all_gather(Placement { host, cpus: bound_cpus().unwrap_or_else(|| (0..available).collect()) })?;
        let mine = &placements[self.rank()];
        let neighbours = placements.iter().filter(|placement| placement.host == mine.host).count();
        let granted = variable("SLURM_CPUS_PER_TASK")
            .or_else(|| Some(variable("SLURM_CPUS_ON_NODE")? / neighbours))
            .unwrap_or(usize::MAX);
        let threads = fair_threads(mine, &placements).min(available).min(granted).max(1);
        let memory =
            self.all_gather(node_memory().map(|bytes| bytes / neighbours))?.into_iter().flatten().min();
        Ok(Allotment { threads, memory })
    }

    /// Runs `work` on a pool of `threads`. One rank gets a pool of its own, so that fits in one process do not
    /// meet. Under MPI, which a process starts only once, the calling thread must stay outside the pool to
    /// serve the other ranks, and only rayon's global pool can be used so.
    pub fn on_threads<T: Send>(&self, threads: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
        if self.size() == 1 {
            let refused = |error| failure!("cannot start {threads} threads: {error}. Lower --threads");
            return pool.build().map_err(refused)?.install(work);
        }
        // This fails only if the pool already runs, as it may in a program that embeds the library.
        _ = pool.build_global();
        work()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn placement(host: &str, cpus: std::ops::Range<usize>) -> Placement {
        Placement { host: host.into(), cpus: cpus.collect() }
    }

    #[test]
    fn ranks_split_the_cpus_that_they_share() {
        let unbound =
            [placement("a", 0..12), placement("a", 0..12), placement("a", 0..12), placement("b", 0..12)];
        assert_eq!(unbound.each_ref().map(|mine| fair_threads(mine, &unbound)), [4, 4, 4, 12]);
        let bound = [placement("a", 0..4), placement("a", 4..6)];
        assert_eq!(bound.each_ref().map(|mine| fair_threads(mine, &bound)), [4, 2]);
        let crowded = [placement("a", 0..2), placement("a", 0..2), placement("a", 0..2)];
        assert_eq!(fair_threads(&crowded[0], &crowded), 1);
    }
}
