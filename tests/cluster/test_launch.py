"""What launchers, MPI libraries and limits may do to the program."""

import json
import os
import re
import resource
import shutil
import subprocess
from pathlib import Path

import pytest
from program import BINARY, ROOT, fit, run

DIABETES = ROOT / "data" / "diabetes.csv"
FIT = ["fit", DIABETES, "--lambda", 1]
OPEN_MPI = os.environ.get("VADMM_MPI", "openmpi") == "openmpi"


def without(pattern):
    return {name: value for name, value in os.environ.items() if not re.match(pattern, name)}


def test_another_mpis_launcher_is_refused():
    launcher = "mpiexec.hydra" if OPEN_MPI else "mpirun.openmpi"
    if not shutil.which(launcher):
        pytest.skip(f"{launcher} is not installed")
    command = [launcher, "-n", "2", BINARY, *map(str, FIT), "--checkpoint", "state", "-o", "model"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode == 1
    assert done.stderr.count("started 2 tasks, but MPI sees each of them alone") == 1
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("variables", "refused"),
    [
        ({"SLURM_STEP_NUM_TASKS": "4"}, True),
        ({"SLURM_STEP_NUM_TASKS": "4", "VADMM_ALONE": "1"}, False),
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"}, False),
        ({"SLURM_STEP_NUM_TASKS": "1"}, False),
        ({}, False),
    ],
)
def test_a_lone_run_in_an_allocation_works(variables, refused):
    allocation = {"SLURM_NTASKS": "4", "SLURM_PROCID": "0"}
    done = run(*FIT, expect=int(refused), env=os.environ | allocation | variables)
    assert ("srun --mpi=list" in done.stderr) == refused


@pytest.mark.parametrize(("loss", "ranks"), [("absolute", 3), ("huber", 5)])
def test_sums_that_differ_by_rank_change_nothing(loss, ranks):
    if not OPEN_MPI:
        pytest.skip("MPICH's ranks spin, so more of them than cores take minutes")
    problem = [DIABETES, "--loss", loss, "--lambda", 0.01]
    shim = Path(os.environ["VADMM_BUILD"]) / "tests" / "libuneven_sums.so"
    options = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
    variables = ["env", f"LD_PRELOAD={shim}", f"ASAN_OPTIONS={options}"]
    command = ["mpirun", "-n", ranks, *variables, BINARY, "fit", *problem, "-o", "uneven.json"]
    done = subprocess.run([*map(str, command)], capture_output=True, timeout=30, check=True)
    assert done.stderr.count(b"the sums were uneven") == ranks
    uneven = json.loads(Path("uneven.json").read_text())
    assert uneven["coefficients"] == fit(".", *problem, ranks=ranks)["coefficients"]


@pytest.mark.skipif(not OPEN_MPI, reason="a setting of Open MPI")
@pytest.mark.parametrize(("btl", "ours"), [("self,tcp", False), ("^vader", False), ("^uct", True)])
def test_the_users_choice_of_network_stands(tmp_path, btl, ours):
    if ours and " 4." not in subprocess.check_output(["mpirun", "--version"], text=True):
        pytest.skip("later launchers put the file's settings into the environment")
    Path(".openmpi").mkdir()
    Path(".openmpi/mca-params.conf").write_text(f"btl_base_verbose = 10\nbtl = {btl}\n")
    variables = {"HOME": str(tmp_path), "OMPI_MCA_btl_tcp_if_include": "lo"}
    done = run("--version", ranks=2, env=without("OMPI_MCA_(btl|pml)") | variables)
    assert ("component tcp" not in done.stderr) == ours


@pytest.mark.skipif("VADMM_SANITIZED" in os.environ, reason="the sanitizers map terabytes")
@pytest.mark.parametrize("kilobytes", [300_000, 400_000, 500_000, 800_000])
def test_a_limit_on_the_address_space_never_hangs(kilobytes):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (1024 * kilobytes,) * 2)

    done = run(*FIT, expect=None, timeout=20, env=without(".*_NUM_THREADS"), preexec_fn=limit)
    assert done.returncode == 0 or (kilobytes < 800_000 and "ulimit -v" in done.stderr)
