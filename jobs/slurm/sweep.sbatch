#!/bin/bash
# The bounds at several sizes of one error, on both steps:
#
#   sbatch jobs/slurm/sweep.sbatch gaussian:0.01,0.05,0.2,0.8 DATA... [options of vadmm verify]
#
# The array's tasks share the levels out. Each level leaves KIND-LEVEL.json and the trace
# KIND-LEVEL.csv in the folder vadmm-sweep-JOB.
##SBATCH --account=ACCOUNT
##SBATCH --partition=PARTITION
#SBATCH --job-name=vadmm-sweep
#SBATCH --array=0-3
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=//p')
# shellcheck source=jobs/slurm/common.sh
source "$(dirname "${script%%.sbatch*}")/common.sh"

if [[ ${1:-} != *:* ]]; then
    echo "sweep.sbatch: the first argument is KIND:LEVEL,LEVEL,..., as in shrink:0.1,0.2" >&2
    exit 2
fi
kind=${1%%:*}
IFS=, read -ra levels <<<"${1#*:}"
shift

folder=vadmm-sweep-$SLURM_ARRAY_JOB_ID
mkdir -p "$folder"
# SLURM gives no step for a list such as 0,2,4. If the numbers are not evenly spaced, a task cannot
# tell its place; at least one of them then notices.
span=$((${SLURM_ARRAY_TASK_MAX:?} - ${SLURM_ARRAY_TASK_MIN:?}))
gaps=$((SLURM_ARRAY_TASK_COUNT > 1 ? SLURM_ARRAY_TASK_COUNT - 1 : 1))
step=$((span > 0 ? span / gaps : 1))
offset=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN))
if ((span % gaps != 0 || offset % step != 0)); then
    echo "sweep.sbatch: the numbers of --array must be evenly spaced, as in 0-3 or 0,2,4" >&2
    exit 2
fi
first=$((offset / step))
for ((i = first; i < ${#levels[@]}; i += SLURM_ARRAY_TASK_COUNT)); do
    stem=$folder/$kind-${levels[i]}
    # Finished before a requeue.
    [[ -e $stem.json && ! -e $stem.checkpoint ]] && continue
    error=$kind:${levels[i]}
    run_resumable "$stem" verify "$@" --x-error "$error" --z-error "$error" --trace "$stem.csv"
done
