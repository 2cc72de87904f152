#!/bin/bash
# A cross-validated path: sbatch jobs/slurm/path.sbatch DATA... [options of vadmm path]
# Uses 10 folds unless given --folds, and writes vadmm-JOB.json unless given --output.
##SBATCH --account=ACCOUNT
##SBATCH --partition=PARTITION
#SBATCH --job-name=vadmm-path
#SBATCH --ntasks=4
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=//p')
# shellcheck source=jobs/slurm/common.sh
source "$(dirname "${script%%.sbatch*}")/common.sh"

[[ " $* " =~ \ --folds[\ =] ]] || set -- "$@" --folds 10
run_resumable "vadmm-$job" path "$@"
