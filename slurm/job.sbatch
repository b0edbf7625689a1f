#!/bin/bash
# Runs a job file with one rank a core. Slurm warns it two minutes before the time limit; it then
# checkpoints and requeues itself, until it is done.
#
#   sbatch [--ntasks=N] job.sbatch JOB.toml [options of mdmine run]
#
#SBATCH --job-name=mdmine
#SBATCH --ntasks=16
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

set -u
mdmine=${MDMINE:-mdmine}
# pmix suits Open MPI. For MPICH and its relatives, submit with SLURM_MPI_TYPE=pmi2 in the environment.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix}

srun "$mdmine" run "${1:?give a job file}" "${@:2}" &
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
