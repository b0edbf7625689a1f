#!/bin/bash
# Like job.sbatch, with a few ranks of many threads. Every rank holds the fixed part of the memory, so
# this needs less of it a node.
#
#   sbatch [--nodes=N --ntasks-per-node=R --cpus-per-task=T] hybrid.sbatch JOB.toml [options of mdmine run]
#
#SBATCH --job-name=mdmine
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=16
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

set -u
mdmine=${MDMINE:-mdmine}
# pmix suits Open MPI. For MPICH and its relatives, submit with SLURM_MPI_TYPE=pmi2 in the environment.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix}

# Some versions of srun do not inherit --cpus-per-task. mdmine starts a thread for each of these CPUs.
srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" "$mdmine" run "${1:?give a job file}" "${@:2}" &
step=$!

# The job runs in the background, because the shell handles a signal only while it waits.
warned=no
trap 'warned=yes; kill -USR1 "$step"' USR1
trap 'exit 143' TERM # scancel means stop, so do not requeue
while kill -0 "$step" 2>/dev/null; do wait "$step"; done
wait "$step"
status=$?

# 75 is a stop at a checkpoint. 138 is a warning that came before mdmine had started to listen.
if [ "$status" = 75 ] || [ "$warned$status" = yes138 ]; then
    echo "Not finished: requeueing"
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
