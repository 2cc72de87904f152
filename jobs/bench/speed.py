"""One race: vadmm is timed first, and its time decides how long the peers may take."""

import math
import sys
import time
import timeit
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from job import Job
from peers import Peer
from reference import ACCURACY, NoReferenceError, Reference
from scipy.linalg import blas
from search import DIGITS, MARGIN, Search, Verdict, outlasts
from sklearn.datasets import load_svmlight_file
from solver import Run, median_run
from worker import PeerError, Request, Worker
from workloads import Workload

Record = dict[str, Any]
CONTENDER = 1.3  # a peer this many times slower than the fastest is timed once
OUTPACED = 2.0  # and one this many times slower is stopped
SHORTEST_CAP = 3.0  # seconds
LONGEST_REPEATED = 10.0  # seconds


@dataclass(frozen=True)
class Bench:
    binary: Path
    repeats: int  # of a peer
    limit: float  # seconds for vadmm
    patience: float  # multiplies the peers' caps
    reuse_peers: bool

    def run(self, job: Job, repeats: int) -> Run:
        return median_run(self.binary, [*job.arguments, "--time-limit", f"{self.limit:g}"], repeats)

    def cap(self, job: Job, own_seconds: float, fastest_peer: float) -> float:
        """Long enough to show a loss, and whether vadmm is as far ahead as it aims to be."""
        deciding = MARGIN * max(job.race.target, 1) * own_seconds
        return math.ceil(self.patience * max(SHORTEST_CAP, min(deciding, OUTPACED * fastest_peer)))


def libsvm_seconds(workload: Workload) -> float:
    """The Python peers share scikit-learn's reader, which is slow enough to be timed only once."""
    file = workload.folder / "libsvm_seconds"
    if not file.exists():
        start = time.perf_counter()
        load_svmlight_file(str(workload.folder / "x.svm"))
        file.write_text(str(time.perf_counter() - start))
    return float(file.read_text())


def time_runs(
    worker: Worker, search: Search, verdict: Verdict, cap: float, repeats: int, best: float
) -> Record:
    """Tightens further if the model that cross-validation chooses is not adequate after all."""
    assert verdict.digits
    digits, lambdas = verdict.digits, search.lambdas_for(worker.peer)
    record: Record = {}
    times: list[float] = []
    while len(times) < repeats:
        solved = worker.solve(Request(10.0**-digits, lambdas, search.job.race.folds), cap)
        if not solved:
            break
        record.setdefault("peak_bytes", worker.peak_bytes())
        excess = search.reference.excess_of(solved[0])
        if verdict.adequate and excess > ACCURACY and digits < DIGITS[-1]:
            digits, times = digits + 1, []
            continue
        times.append(solved[1])
        if solved[1] > min(CONTENDER * best, LONGEST_REPEATED):
            break
    if not times:
        return {"over": cap}
    seconds = {"seconds": median(times), "from_file": worker.read_seconds + median(times)}
    return record | seconds | {"runs": len(times), "tolerance": 10.0**-digits, "excess": excess}


def time_peer(
    bench: Bench, search: Search, peer: Peer, verdict: Verdict, cap: float, best: float
) -> Record:
    if verdict.digits is None:
        return {"over": verdict.over} if verdict.over else {"remark": "never within 1e-6"}
    job = search.job
    key = f"{peer.key} timed from 1e-{verdict.digits} to {search.lambdas[-1]:.5e}"
    known = job.recall(key)
    if known and (outlasts(known, cap) or (bench.reuse_peers and "seconds" in known)):
        return dict(known)
    with closing(Worker(peer, job, search.chosen, timed=True)) as worker:
        record = time_runs(worker, search, verdict, cap, bench.repeats, best)
    if "seconds" in record and job.workload.description["sparse"] and peer.needs_libsvm_reader:
        record["from_file"] += libsvm_seconds(job.workload)
    return dict(job.keep(key, record))


def is_adequate(record: Record) -> bool:
    return bool(record.get("excess", math.inf) <= ACCURACY)


def least_seconds(record: Record) -> float:
    """What a peer needs at the least to come within the accuracy."""
    return float(record["seconds"] if is_adequate(record) else record.get("over") or math.inf)


def search_all(bench: Bench, search: Search, own_seconds: float) -> dict[Peer, Verdict | None]:
    """None for a peer that failed."""
    verdicts: dict[Peer, Verdict | None] = {}
    fastest = math.inf
    for peer in search.job.race.peers:
        try:
            verdict = search.verdict(peer, bench.cap(search.job, own_seconds, fastest))
        except PeerError as error:
            print(error, file=sys.stderr)
            verdicts[peer] = None
            continue
        verdicts[peer] = verdict
        if not search.job.race.folds:
            fastest = min(fastest, verdict.processor_seconds)
    return verdicts


def time_peers(bench: Bench, search: Search, own_seconds: float) -> list[Record]:
    verdicts = search_all(bench, search, own_seconds)
    records: list[Record] = []
    for peer in sorted(verdicts, key=lambda peer: (verdicts[peer] or Verdict()).processor_seconds):
        best = min((other["seconds"] for other in records if is_adequate(other)), default=math.inf)
        record: Record = {"remark": "failed"}
        try:
            if verdict := verdicts[peer]:
                cap = bench.cap(search.job, own_seconds, best)
                record = {"over": verdict.over} | time_peer(bench, search, peer, verdict, cap, best)
        except PeerError as error:
            print(error, file=sys.stderr)
        names = {"solver": peer.label, "version": search.version(peer), "cores": peer.cores}
        records.append(names | record)
    return sorted(records, key=least_seconds)


def describe_vadmm(run: Run) -> Record:
    return {
        "solver": "vadmm",
        "version": "",
        "cores": 2,
        "status": run.result["status"],
        "tolerance": ACCURACY,
        "seconds": run.seconds,
        "from_file": run.wall_seconds,
        "peak_bytes": run.peak_bytes,
        "nonzeros": run.result["nonzeros"],
    }


def check_vadmm(run: Run, reference: Reference) -> Record:
    excess = reference.excess_of(run.answer)
    if run.certified and excess > ACCURACY:
        raise SystemExit(f"{reference.job.race.name}: certified, but {excess:.1e} too high")
    return {"excess": excess, "reference": reference.source(run.answer.weight)}


def machine_limits(workload: Workload, repeats: int) -> Record:
    """Seconds on both cores to read as many bytes as the data has, and to form its Gram matrix."""

    def seconds(action: Callable[[], object]) -> float:
        return median(timeit.repeat(action, number=1, repeat=repeats))

    block = np.ones((500, workload.description["bytes"] // 4000 + 1), order="F")
    limits = {"pass": seconds(lambda: blas.dgemv(1.0, block, block[:, 0], trans=1))}
    rows, columns = workload.description["shape"]
    if rows > columns and not workload.description["sparse"]:
        block = np.array(workload.arrays[0]).T
        limits["dsyrk"] = seconds(lambda: blas.dsyrk(1.0, block))
    return limits


def open_search(bench: Bench, job: Job, run: Run) -> Search:
    """The peers get vadmm's own lambdas."""
    if job.weight is None and not run.certified:
        raise NoReferenceError("the path is unfinished")
    chosen = run.answer.weight
    reference = Reference(job, bench.binary, bench.limit)
    return Search(job, reference, run.result.get("lambdas", [chosen]), chosen)


def prepare(bench: Bench, job: Job) -> None:
    """The search for tolerances, under caps from one run of vadmm."""
    if job.race.peers:
        run = bench.run(job, 1)
        try:
            search_all(bench, open_search(bench, job, run), run.seconds)
        except NoReferenceError as error:
            print(f"{job.race.name}: {error}", file=sys.stderr)


def speed(bench: Bench, job: Job) -> Record:
    run = bench.run(job, bench.repeats + 2)
    record: Record = job.workload.description | {"vadmm": describe_vadmm(run), "peers": []}
    record["limits"] = machine_limits(job.workload, bench.repeats)
    try:
        search = open_search(bench, job, run)
        record["vadmm"] |= check_vadmm(run, search.reference)
        record["peers"] = time_peers(bench, search, run.seconds)
    except NoReferenceError as error:
        record["remark"] = str(error)
    return record
