"""Runs one Python peer: python_worker.py JOB.json. The protocol is described in worker.py."""

import importlib.metadata
import json
import os
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from python_peers import METHODS, Task
from scipy import sparse
from sklearn.datasets import dump_svmlight_file


def make_task(job: dict[str, Any], x: Any, y: Any, folder: Path, weight: float) -> Task:
    """With the data in the layout that the peer wants."""
    x = x.astype(np.float32 if job["single"] else np.float64, copy=False)
    x = sparse.csr_matrix(x) if job["compress"] else x
    task = Task(x, y.astype(x.dtype), folder, job["options"], job["threads"], [weight])
    return replace(task, x=METHODS[job["method"]].arrange(replace(task, folds=job["folds"])))


def read_task(job: dict[str, Any]) -> tuple[Task, float]:
    """And the seconds that it took. Sparse data starts as a LIBSVM reader would leave it."""
    folder = Path(job["folder"])
    if job["sparse"]:
        parts = tuple(np.load(folder / f"x.{part}.npy") for part in ("data", "indices", "indptr"))
        x = sparse.csc_matrix(parts, shape=job["shape"]).tocsr()
    start = time.perf_counter()
    x = x if job["sparse"] else np.load(folder / "x.npy")
    task = make_task(job, x, np.load(folder / "y.npy"), folder, job["options"]["lambda"])
    task.offset = np.load(folder / "offset.npy") if job.get("offset") else None
    return task, time.perf_counter() - start


def warm_up(job: dict[str, Any]) -> None:
    """A tiny problem of the same kind triggers the imports and any compilation."""
    shape = (120, 25) if job["shape"][0] > job["shape"][1] else (25, 120)
    x = np.random.default_rng(0).standard_normal(shape)
    y = 1.0 * (x[:, 0] > np.roll(x[:, 0], 1))
    y += (x[:, 1] > 0) * (job["options"]["loss"] == "multinomial")
    with tempfile.TemporaryDirectory() as folder:
        dump_svmlight_file(x, y, f"{folder}/x.svm", zero_based=False)
        task = make_task(job, sparse.csr_matrix(x) if job["sparse"] else x, y, Path(folder), 0.03)
        METHODS[job["method"]].solve(task, 1e-3)
        if job["folds"]:
            METHODS[job["method"]].solve(replace(task, lambdas=[0.06, 0.03], folds=2), 1e-3)


def main() -> None:
    warnings.simplefilter("ignore")
    # Whatever a peer prints must not mix with the replies.
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    job = json.loads(Path(sys.argv[1]).read_text())
    method = METHODS[job["method"]]
    warm_up(job)
    task, seconds = read_task(job)
    first_row = task.x[0].copy() if isinstance(task.x, np.ndarray) else None
    version = importlib.metadata.version(method.package)
    print(json.dumps({"seconds": seconds, "version": version}), file=replies)
    for request in map(json.loads, sys.stdin):
        task.lambdas, task.folds = request["lambdas"], request["folds"]
        start = time.perf_counter()
        model = method.solve(task, request["tolerance"])
        seconds = model.seconds or time.perf_counter() - start
        np.append(model.intercept, model.coefficients).astype(np.float64).tofile(job["answer"])
        if first_row is not None and (first_row != task.x[0]).any():
            task.x += first_row - task.x[0]  # undoes any centring in place
        weight = float(model.weight or task.weight)
        print(json.dumps({"seconds": seconds, "lambda": weight}), file=replies)


if __name__ == "__main__":
    main()
