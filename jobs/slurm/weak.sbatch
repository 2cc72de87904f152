#!/bin/bash
# Generated data that grows with the ranks, on 1, 2, 4, ... of them:
#
#   sbatch jobs/slurm/weak.sbatch [--rows-per-rank N] [--columns N] [options of vadmm fit]
#
# Writes a CSV file and plots to the folder vadmm-weak-JOB, which also holds the data meanwhile.
# Needs Python 3.10.
##SBATCH --account=ACCOUNT
##SBATCH --partition=PARTITION
#SBATCH --job-name=vadmm-weak
#SBATCH --ntasks=16
#SBATCH --time=01:00:00
set -euo pipefail
script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=//p')
# shellcheck source=jobs/slurm/common.sh
source "$(dirname "${script%%.sbatch*}")/common.sh"

run_scaling weak "$@"
