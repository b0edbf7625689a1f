#!/bin/bash
# Like job.sbatch, for many job files at once: task N of the array runs the Nth file, counting from 1.
# Each job file needs an output folder of its own, which it has by default.
#
#   sbatch --array=1-3 array.sbatch wild-type.toml mutant1.toml mutant2.toml
#
#SBATCH --job-name=mdmine
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

set -u
mdmine=${MDMINE:-mdmine}
# pmix suits Open MPI. For MPICH and its relatives, submit with SLURM_MPI_TYPE=pmi2 in the environment.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix}

task=${SLURM_ARRAY_TASK_ID:?submit this with --array=1-N}
if [ "$task" -lt 1 ] || [ "$task" -gt $# ]; then
    echo "There is no job file for task $task. Submit with --array=1-$#" >&2
    exit 2
fi
srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" "$mdmine" run "${!task}" &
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
    exec scontrol requeue "${SLURM_ARRAY_JOB_ID}_$task"
fi
exit "$status"
