#!/bin/bash
# One model: sbatch jobs/slurm/fit.sbatch DATA... [options of vadmm fit]
# Writes vadmm-JOB.json unless given --output.
##SBATCH --account=ACCOUNT
##SBATCH --partition=PARTITION
#SBATCH --job-name=vadmm-fit
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=//p')
# shellcheck source=jobs/slurm/common.sh
source "$(dirname "${script%%.sbatch*}")/common.sh"

run_resumable "vadmm-$job" fit "$@"
