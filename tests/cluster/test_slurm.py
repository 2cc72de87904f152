# Labels: cluster slow
"""Submits the scripts of jobs/slurm to a private SLURM."""

import csv
import json
import os

import pytest
from private_slurm import private_slurm
from program import ROOT, fit, run
from sandbox import wait_until

DATA = ROOT / "data" / "diabetes.csv"
TWO_NODES = "--nodes=2 --ntasks=2"
ONE_NODE = "--nodes=1 --ntasks=2"
OWN_THREADS = {"OPENBLAS_NUM_THREADS": ""}
OFTEN = ["--checkpoint-interval", 0.1]

# In place of vadmm: idles until warned, and finishes once it finds its checkpoint.
IDLER = """#!/bin/bash
checkpoint=${!#}
[[ -e $checkpoint ]] && exit 0
trap 'touch "$checkpoint"; exit 75' USR1
touch started
for _ in {1..600}; do sleep 0.2; done
exit 1
"""


def idler_in(folder):
    (folder / "idler").write_text(IDLER)
    (folder / "idler").chmod(0o755)
    return str(folder / "idler")


@pytest.fixture(scope="module")
def cluster():
    with private_slurm() as running:
        yield running


@pytest.fixture(scope="module", autouse=True)
def job_near_its_limit(cluster, tmp_path_factory):
    """SLURM looks at time limits twice a minute, so this job waits while the other tests run."""
    folder = tmp_path_factory.mktemp("limit")
    return cluster.submit(folder, "--ntasks=1 --time=2", "fit.sbatch", VADMM=idler_in(folder))


@pytest.fixture(scope="module")
def long_path(tmp_path_factory):
    """The arguments of a path that takes long enough to be interrupted."""
    data = tmp_path_factory.mktemp("data") / "rows.npy"
    run("generate", "--rows", 100_000, "--columns", 40, "--loss", "logistic", "--output", data)
    return [data, "--loss", "logistic", "--lambda-count", 5]


def result_of(job):
    return json.loads((job.folder / f"vadmm-{job.number}.json").read_text())


@pytest.mark.parametrize("launcher", ["srun", "mpirun"])
def test_fit_on_two_nodes(cluster, tmp_path, launcher):
    problem = [DATA, "--lambda", 1]
    job = cluster.submit(tmp_path, TWO_NODES, "fit.sbatch", *problem, VADMM_LAUNCHER=launcher)
    job.finish()
    model = result_of(job)
    assert job.field("NumNodes") == ["2"]
    assert (model["status"], model["ranks"]) == ("certified", 2)
    assert model["coefficients"] == fit(tmp_path, *problem, ranks=2)["coefficients"]
    assert not list(tmp_path.glob("*.checkpoint"))


def test_ranks_get_the_threads_that_the_job_asked_for(cluster, tmp_path):
    data = tmp_path / "rows.npy"
    run("generate", "--rows", 20_000, "--columns", 40, "--output", data)
    request = f"{TWO_NODES} --cpus-per-task=2"
    # Each emulated node has all of this machine's cores.
    job = cluster.submit(tmp_path, request, "fit.sbatch", data, "--lambda", 0.1, **OWN_THREADS)
    job.finish()
    model = result_of(job)
    lone = fit(tmp_path, DATA, "--lambda", 1, env=os.environ | OWN_THREADS)
    threads = min(2, lone["per_rank"][0]["threads"])
    assert [rank["threads"] for rank in model["per_rank"]] == [threads, threads]
    same = fit(tmp_path, data, "--lambda", 0.1, "--threads", threads, ranks=2)
    assert model["coefficients"] == same["coefficients"]


def test_srun_without_a_pmi_is_refused_and_a_lone_run_is_not(cluster, tmp_path):
    problem = ["fit.sbatch", DATA, "--lambda", 1]
    # Open MPI 4 stops by itself if it sees SLURM's nodes. Other MPIs start each task alone.
    blind = "srun --mpi=none env -u SLURM_NODELIST"
    apart = cluster.submit(tmp_path, ONE_NODE, *problem, VADMM_LAUNCHER=blind)
    lone = cluster.submit(tmp_path, ONE_NODE, *problem, VADMM_LAUNCHER="env")
    apart.finish("FAILED")
    lone.finish()
    assert apart.log.count("srun started 2 tasks") == 1
    assert result_of(lone)["ranks"] == 1


def test_the_users_file_names_and_failures_pass_through(cluster, tmp_path):
    named = ["--lambda", 1, "--output", "my model.json", "--checkpoint=state"]
    good = cluster.submit(tmp_path, ONE_NODE, "fit.sbatch", DATA, *named)
    bad = cluster.submit(tmp_path, ONE_NODE, "fit.sbatch", "absent.csv")
    good.finish()
    bad.finish("FAILED")
    assert [file.name for file in tmp_path.glob("*.json")] == ["my model.json"]
    assert (bad.field("ExitCode"), bad.field("Restarts")) == (["1:0"], ["0"])
    assert "absent.csv" in bad.log


def test_a_warned_path_requeues_and_ends_as_an_unbroken_one(cluster, long_path, tmp_path):
    # mpirun on a single node is where a warning sent to the job's steps is lost.
    places = [(TWO_NODES, "srun"), (ONE_NODE, "mpirun")]
    jobs = []
    for request, launcher in places:
        arguments = ["path.sbatch", *long_path, *OFTEN]
        jobs.append(cluster.submit(tmp_path, request, *arguments, VADMM_LAUNCHER=launcher))
        wait_until((tmp_path / f"vadmm-{jobs[-1].number}.checkpoint").exists, "checkpoint")
        jobs[-1].warn()
    unbroken = fit(tmp_path, *long_path, "--folds", 10, subcommand="path", ranks=2)
    for job in jobs:
        job.finish()
        assert job.field("Restarts") == ["1"]
        assert "resuming from" in job.log
        for key in ("models", "cross_validation", "errors"):
            assert result_of(job)[key] == unbroken[key]


def test_a_cancelled_job_saves_and_stays_cancelled(cluster, long_path, tmp_path):
    job = cluster.submit(tmp_path, ONE_NODE, "path.sbatch", *long_path, *OFTEN)
    checkpoint = tmp_path / f"vadmm-{job.number}.checkpoint"
    wait_until(checkpoint.exists, "checkpoint")
    cluster.head.run("scancel", job.number)
    job.finish("CANCELLED")
    assert job.field("Restarts") == ["0"]
    assert checkpoint.exists()


def test_requeues_are_limited(cluster, tmp_path):
    variables = {"VADMM": idler_in(tmp_path), "VADMM_MAX_REQUEUES": "0"}
    job = cluster.submit(tmp_path, "--ntasks=1", "fit.sbatch", **variables)
    wait_until((tmp_path / "started").exists, "start")
    job.warn()
    job.finish("FAILED")
    assert (job.field("ExitCode"), job.field("Restarts")) == (["75:0"], ["0"])
    assert f"--checkpoint vadmm-{job.number}.checkpoint" in job.log


def test_an_array_sweeps_more_levels_than_it_has_tasks(cluster, tmp_path):
    levels = ["0.001", "0.003", "0.01", "0.03", "0.3"]
    problem = [DATA, "--standardize", "--lambda", 1, "--iterations", 200]
    job = cluster.submit(
        tmp_path, "--array=0,2,6,4", "sweep.sbatch", "shrink:" + ",".join(levels), *problem
    )
    job.finish()
    errors = []
    for level in levels:
        with (tmp_path / f"vadmm-sweep-{job.number}" / f"shrink-{level}.csv").open() as trace:
            errors.append(sum(float(row["eps_x"]) for row in csv.DictReader(trace)))
    assert errors[0] > 0 and errors == sorted(set(errors))


@pytest.mark.parametrize(
    ("mode", "launcher", "arguments", "rows"),
    [
        ("strong", "srun", [DATA], [442, 442, 442]),
        ("weak", "mpirun", ["--rows-per-rank", 200, "--columns", 10], [200, 400, 600]),
    ],
)
def test_scaling(cluster, tmp_path, mode, launcher, arguments, rows):
    arguments = [f"{mode}.sbatch", *arguments, "--lambda", 0.1, "--repeats", 1]
    job = cluster.submit(tmp_path, "--nodes=2 --ntasks=3", *arguments, VADMM_LAUNCHER=launcher)
    job.finish()
    folder = tmp_path / f"vadmm-{mode}-{job.number}"
    with (folder / f"{mode}.csv").open() as file:
        points = list(csv.DictReader(file))
    assert [int(point["ranks"]) for point in points] == [1, 2, 3]
    assert [int(point["rows"]) for point in points] == rows
    assert {point["status"] for point in points} == {"certified"}
    assert "efficiency" in (folder / f"{mode}.svg").read_text()


def test_the_schedulers_own_warning_requeues(job_near_its_limit):
    job_near_its_limit.finish()
    assert job_near_its_limit.field("Restarts") == ["1"]
