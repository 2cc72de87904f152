"""Runs vadmm as a user would, and measures it."""

import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from launch import solve
from scoring import Answer
from workloads import Workload, as_flags

PATIENCE = 10.0  # seconds after which a measurement gets no further repeats


@dataclass(frozen=True)
class Run:
    result: dict[str, Any]  # what --output wrote
    wall_seconds: float
    peak_bytes: int  # summed over the ranks

    @property
    def seconds(self) -> float:
        return float(self.result["seconds"]["solve"])

    @property
    def certified(self) -> bool:
        return bool(self.result["status"] == "certified")

    @property
    def answer(self) -> Answer:
        """The model, or for a path the one that cross-validation chose."""
        model = self.result
        return Answer(
            model["lambda"], np.array(model["intercept"]), np.array(model["coefficients"])
        )


def fit_arguments(workload: Workload) -> list[str]:
    return ["fit", *workload.data_arguments, *as_flags(workload.options)]


def run_vadmm(binary: Path, arguments: Sequence[str], ranks: int = 2) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        peaks = Path(scratch) / "peaks"
        # Unbound, the ranks stay on the two cores that the benchmark has taken.
        launcher = ["mpirun", "-n", str(ranks), "--bind-to", "none"]
        meter = ["/usr/bin/time", "--quiet", "--append", f"--output={peaks}", "--format=%M"]
        start = time.perf_counter()
        result = solve([*launcher, *meter, binary, *arguments], Path(scratch) / "model.json")
        wall_seconds = time.perf_counter() - start
        return Run(result, wall_seconds, 1024 * sum(map(int, peaks.read_text().split())))


def median_run(binary: Path, arguments: Sequence[str], repeats: int) -> Run:
    runs: list[Run] = []
    while len(runs) < repeats and sum(run.wall_seconds for run in runs) < PATIENCE:
        runs.append(run_vadmm(binary, arguments))
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
