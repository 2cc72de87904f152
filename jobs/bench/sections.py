"""The measurements of the comparison. Each takes one race and returns plain data."""

import sys
import timeit
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from peers import Peer, Race
from scipy.linalg import blas
from scoring import objective
from search import ACCURACY, Search, Verdict
from solver import Run, fit_arguments, median_run, path_arguments
from worker import Worker
from workloads import Workload

Record = dict[str, Any]
CONTENDER = 1.3  # a peer this many times slower than the fastest is timed once
GROWTH = (0.3, 3.0)  # times the scale
VARIANT_LIMIT = 6.0  # seconds at scale 1
VARIANTS = {
    "default": [],
    "exact subproblems": ["--inner", "exact"],
    "scalar metric": ["--metric", "scalar"],
}


@dataclass(frozen=True)
class Bench:
    binary: Path
    repeats: int

    def run(self, race: Race, workload: Workload, *extra: str, repeats: int = 0) -> Run:
        arguments = (path_arguments if race.cross_validated else fit_arguments)(workload)
        return median_run(self.binary, [*arguments, *extra], repeats or self.repeats)


def time_peer(peer: Peer, verdict: Verdict, search: Search, repeats: int, best: float) -> Record:
    record: Record = {"solver": peer.label, "cores": peer.cores}
    if verdict.tolerance is None:
        return record | {"version": search.version(peer), "remark": verdict.remark}
    with closing(Worker(peer, search.workload, search.weight, timed=True)) as worker:
        record |= {"version": worker.version, "tolerance": verdict.tolerance}
        times: list[float] = []
        cap = 2 * search.cap  # the search saw it finish, so this only guards against a hang
        while len(times) < repeats:
            solved = worker.solve(verdict.tolerance, cap)
            if not solved:
                return record | {"remark": f"over {cap:g} s"}
            answer, seconds = solved
            times.append(seconds)
            record.setdefault("peak_bytes", worker.peak_bytes())
            if seconds > min(CONTENDER * best, 20):
                break
    return record | {
        "seconds": median(times),
        "runs": len(times),
        "from_file": worker.read_seconds + median(times),
        "excess": search.excess(objective(search.workload, answer), answer.weight),
    }


def time_vadmm(bench: Bench, race: Race, search: Search) -> Record:
    run = bench.run(race, search.workload, repeats=bench.repeats + 2)
    excess = search.excess(objective(search.workload, run.answer), run.answer.weight)
    if not run.certified or excess > ACCURACY:
        raise SystemExit(f"{race.name}: vadmm ended {run.result['status']}, {excess:.1e} too high")
    return {
        "solver": "vadmm",
        "version": "",
        "cores": 2,
        "tolerance": ACCURACY,
        "seconds": run.seconds,
        "from_file": run.wall_seconds,
        "peak_bytes": run.peak_bytes,
        "excess": excess,
    }


def machine_limits(workload: Workload, repeats: int) -> Record:
    """Seconds on both cores to read as many bytes as the data has, and to form its Gram matrix."""

    def seconds(action: Callable[[], object]) -> float:
        return median(timeit.repeat(action, number=1, repeat=repeats))

    block = np.ones((500, workload.description["bytes"] // 4000), order="F")
    limits = {"pass": seconds(lambda: blas.dgemv(1.0, block, block[:, 0], trans=1))}
    rows, columns = workload.description["shape"]
    if rows > columns and not workload.description["sparse"]:
        block = np.array(workload.arrays[0]).T
        limits["dsyrk"] = seconds(lambda: blas.dsyrk(1.0, block))
    return limits


def speed(bench: Bench, race: Race, workload: Workload) -> Record:
    search = Search(race, workload)
    verdicts = {peer: search.verdict(peer) for peer in race.peers}
    record = {
        "vadmm": time_vadmm(bench, race, search),
        "limits": machine_limits(workload, bench.repeats),
    }
    peers: list[Record] = []
    for peer in sorted(verdicts, key=lambda peer: verdicts[peer].processor_seconds):
        best = min((other["seconds"] for other in peers if "seconds" in other), default=np.inf)
        peers.append(time_peer(peer, verdicts[peer], search, bench.repeats, best))
        print(f"{race.name}: {peers[-1]}", file=sys.stderr)
    peers.sort(key=lambda peer: peer.get("seconds", np.inf))
    return record | workload.description | {"peers": peers}


def grown(workload: Workload) -> list[Workload]:
    return [replace(workload, scale=round(workload.scale * factor, 6)) for factor in GROWTH]


def summary(run: Run) -> Record:
    return {"seconds": run.seconds} | {key: run.result[key] for key in ("iterations", "status")}


def growth(bench: Bench, race: Race, workload: Workload) -> Record:
    return {
        name: summary(bench.run(race, sized)) | {"shape": sized.description["shape"]}
        for name, sized in zip(("small", "large"), grown(workload), strict=True)
    }


def inexactness(bench: Bench, race: Race, workload: Workload) -> Record:
    limit = ["--time-limit", f"{VARIANT_LIMIT * max(1, workload.scale):g}"]
    return {
        name: summary(bench.run(race, workload, *flags, *limit, repeats=1))
        for name, flags in VARIANTS.items()
    }


SECTIONS: dict[str, Callable[[Bench, Race, Workload], Record]] = {
    "speed": speed,
    "growth": growth,
    "inexactness": inexactness,
}


def prepare(section: str, race: Race, workload: Workload) -> None:
    """Does all of a section's work that is not timed."""
    for needed in grown(workload) if section == "growth" else [workload]:
        print(f"{needed.folder.name}: {needed.description['shape']}", file=sys.stderr)
    if section == "speed":
        search = Search(race, workload)
        for peer in race.peers:
            search.verdict(peer)
