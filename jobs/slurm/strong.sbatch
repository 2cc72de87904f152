#!/bin/bash
# One problem on 1, 2, 4, ... ranks: sbatch jobs/slurm/strong.sbatch DATA... [options of vadmm fit]
# Writes a CSV file and plots to the folder vadmm-strong-JOB. Needs Python 3.10.
##SBATCH --account=ACCOUNT
##SBATCH --partition=PARTITION
#SBATCH --job-name=vadmm-strong
#SBATCH --ntasks=16
#SBATCH --time=01:00:00
set -euo pipefail
script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=//p')
# shellcheck source=jobs/slurm/common.sh
source "$(dirname "${script%%.sbatch*}")/common.sh"

run_scaling strong "$@"
