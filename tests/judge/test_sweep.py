# Labels: slow
"""The judge finds no fault in a seeded sweep. sweep.py makes the long run, and replays a fault."""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from command_line import solve
from generators import FAMILIES, generate
from verdict import faults

needs_plain_library = pytest.mark.skipif(
    "VADMM_SANITIZED" in os.environ, reason="Python cannot load a library built with sanitizers"
)


def sweep(first, count, ranks, *flags):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    script = [sys.executable, Path(__file__).with_name("sweep.py")]
    arguments = ["--first", str(first), "--count", str(count), "--json", "counts.json", *flags]
    done = subprocess.run(
        [*launcher, *script, *arguments], capture_output=True, text=True, timeout=500, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    counts = json.loads(Path("counts.json").read_text())
    return {family: Counter(numbers) for family, numbers in counts.items()}


# Each range starts with a turn that has a million rows.
@needs_plain_library
@pytest.mark.parametrize("ranks, first, count", [(1, 0, 500), (2, 3200, 240), (3, 4800, 160)])
def test_no_false_bound_and_no_wrong_status(ranks, first, count):
    counts = sweep(first, count, ranks)
    assert set(counts) == {"all", "million", *(family.__name__ for family in FAMILIES)}
    assert (counts["all"]["problems"], counts["all"]["faults"]) == (count, 0)
    # To stall is never a lie, so a solver that always did must fail here.
    for family in ("plain", "ties", "outlying_targets"):
        certified = counts[family]["certified"] + counts[family]["exact"]
        assert certified >= 0.8 * counts[family]["problems"], family


@needs_plain_library
@pytest.mark.parametrize("ranks, first, count", [(1, 0, 108), (3, 108, 45)])
def test_no_false_bound_under_the_smooth_losses(ranks, first, count):
    counts = sweep(first, count, ranks, "--smooth")
    assert (counts["all"]["problems"], counts["all"]["faults"]) == (count, 0)
    assert counts["plain"]["certified"] >= 0.8 * counts["plain"]["problems"]


@pytest.mark.parametrize("number", [n for n in range(20, 60) if generate(n).convex][::3])
def test_a_written_problem_is_the_one_that_is_judged(number):
    problem = generate(number)
    assert faults(problem, solve(problem)) == []


# An exact fit of targets that are mostly zero, and two with a column that nearly repeats another.
@pytest.mark.parametrize("number", [20841, 43451, 48566])
def test_tiny_coefficients_become_zero(number):
    problem = generate(number)
    assert faults(problem, solve(problem)) == []


def test_a_standardised_path_of_a_million_rows_gets_past_its_free_columns():
    problem = generate(68814)
    assert faults(problem, solve(problem)) == []
