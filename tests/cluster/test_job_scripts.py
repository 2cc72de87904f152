"""The job scripts against stand-ins for SLURM's commands, for sites unlike the private SLURM."""

import os
import subprocess
from pathlib import Path

import pytest
from program import ROOT

SCONTROL = """#!/bin/sh
[ "$2" = config ] && echo "MpiDefault              = $SITE_MPI" || echo "   Command=$SCRIPT"
"""
SRUN = """#!/bin/sh
[ "$1" = --mpi=list ] && echo "none pmi2 pmix" || echo "cpus=$SRUN_CPUS_PER_TASK $*"
"""


def run_script(name, *arguments, **variables):
    for command, text in (("scontrol", SCONTROL), ("srun", SRUN)):
        Path(command).write_text(text)
        Path(command).chmod(0o755)
    script = ROOT / "jobs" / "slurm" / name
    known = {"PATH": f"{Path.cwd()}:{os.environ['PATH']}", "SCRIPT": str(script)}
    known |= {"SLURM_JOB_ID": "7", "VADMM": "vadmm"} | variables
    command = ["bash", script, *arguments]
    return subprocess.run(command, env=known, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"SITE_MPI": "none"}, "cpus= --mpi=pmix vadmm fit"),
        ({"SITE_MPI": "(null)"}, "cpus= --mpi=pmix vadmm fit"),
        ({"SITE_MPI": "pmi2"}, "cpus= vadmm fit"),
        ({"SITE_MPI": "cray_shasta", "SLURM_CPUS_PER_TASK": "8"}, "cpus=8 vadmm fit"),
    ],
)
def test_srun_gets_only_what_the_site_and_the_job_left_open(variables, expected):
    assert run_script("fit.sbatch", "data", **variables).stdout.startswith(expected)


@pytest.mark.parametrize(
    ("tasks", "even"),
    [([3], True), ([0, 2, 4, 6], True), ([1, 2], True), ([0, 1, 5], False), ([0, 1, 6], False)],
)
def test_a_sweep_runs_each_level_once_or_fails(tasks, even):
    array = {"JOB_ID": 7, "TASK_MIN": min(tasks), "TASK_MAX": max(tasks), "TASK_COUNT": len(tasks)}
    runs = []
    for task in tasks:
        variables = {f"SLURM_ARRAY_{k}": str(v) for k, v in (array | {"TASK_ID": task}).items()}
        runs.append(run_script("sweep.sbatch", "bits:1,2,3,4,5", "data", **variables))
    output = "".join(done.stdout for done in runs)
    assert all(done.returncode == 0 for done in runs) == even
    assert not even or [output.count(f"--x-error bits:{n}") for n in range(1, 6)] == [1] * 5
