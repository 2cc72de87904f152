"""The real program on a cluster that SimGrid simulates. study.py runs these sections."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from launch import solve
from publish import number, table
from scaling import Point, efficiency, save
from workloads import Workload, coin_flips, gaussian_design, planted_signal

RANKS = (4, 16, 64, 256, 1024)
LOSSES = ("squared", "logistic")
BLOCK = (5000, 100)  # a rank's rows and columns; all blocks must fit on this machine
LARGE_BLOCK_ROWS = 125_000  # 100 MB
LARGE_BLOCKS = 4  # that differ; further ranks share their memory
LAMBDA = "0.003"
LINK_LATENCY = "0.5us"  # as in cluster.xml
SETTINGS = (
    *(f"smpi/{name}:ompi" for name in ("allreduce", "reduce", "bcast", "gather", "scatter")),
    "smpi/allgather:bruck",
    "smpi/barrier:ompi_bruck",
    "smpi/privatization:no",
    "smpi/wtime:0",
    "smpi/host-speed:1Gf",  # as in cluster.xml
    # Shorter work, such as a step of a reduction, mostly refills caches that other ranks emptied.
    "smpi/cpu-threshold:3e-5",
    # Sends that return early cost SimGrid 3.32 time quadratic in their number.
    "smpi/send-is-detached-thresh:0",
)
# Without these SimGrid multiplies a link's latency by up to 12, as measured on Gigabit Ethernet.
PLAIN_LINKS = ("smpi/lat-factor:0:1", "smpi/bw-factor:0:1")


def write_blocks(folder: Path, blocks: int) -> None:
    """Rows from one model, and a file of targets for each of LOSSES."""
    folder.mkdir(parents=True, exist_ok=True)
    shape = (blocks * BLOCK[0], BLOCK[1])
    random = np.random.default_rng(1)
    signals = []
    for block in np.split(np.lib.format.open_memmap(folder / "x.npy", "w+", float, shape), blocks):
        block[:] = x = gaussian_design(random, *BLOCK, 0.9)
        signals.append(planted_signal(np.random.default_rng(0), x, 20))
    signal = np.concatenate(signals)
    np.save(folder / "squared.npy", signal + random.standard_normal(len(signal)))
    np.save(folder / "logistic.npy", coin_flips(random.random(len(signal)), signal / 3))


@dataclass(frozen=True)
class Simulator:
    binary: Path
    work: Path
    results: Path
    most_ranks: int
    computes: bool = True  # or the program charges its own time

    @property
    def counts(self) -> list[int]:
        return [ranks for ranks in RANKS if ranks <= self.most_ranks]

    def data(self, blocks: int, targets: str) -> list[str]:
        folder = self.work / f"blocks-{blocks}"
        if not (folder / "logistic.npy").exists():
            write_blocks(folder, blocks)
        return [str(folder / "x.npy"), "--target-file", str(folder / f"{targets}.npy")]

    def mapped_lasso(self, rows: int, blocks: int, loss: str) -> list[str]:
        """The arguments of shared_blocks.c, for so many different blocks of that many rows."""
        features, _, target = self.data(blocks * rows // BLOCK[0], loss)
        return [str(rows), str(BLOCK[1]), features, target, loss, LAMBDA]

    def run(self, ranks: int, arguments: Sequence[str], latency_ms: float = 0) -> dict[str, Any]:
        """A message between two nodes of one switch takes `latency_ms`, where that is given."""
        hosts, platform = self.results / "hosts", self.results / "platform.xml"
        hosts.write_text("".join(f"node{i}\n" for i in range(ranks)))
        text = Path(__file__).with_name("cluster.xml").read_text()
        link = f"{latency_ms / 2}ms" if latency_ms else LINK_LATENCY
        platform.write_text(text.replace(f'lat="{LINK_LATENCY}"', f'lat="{link}"'))
        settings = [*SETTINGS, *(PLAIN_LINKS * bool(latency_ms))]
        settings.append(f"smpi/simulate-computation:{'yes' if self.computes else 'no'}")
        # SimGrid brings GSL's plain CBLAS along, which would otherwise shadow OpenBLAS.
        launcher = ["smpirun", "-wrapper", "env LD_PRELOAD=libopenblas.so.0", "-n", str(ranks)]
        launcher += ["-platform", str(platform), "-hostfile", str(hosts)]
        launcher += [f"--cfg={setting}" for setting in settings]
        return solve([*launcher, self.binary, *arguments], self.results / "model.json")

    def point(self, ranks: int, arguments: Sequence[str]) -> Point:
        """The small runs are cheap to repeat, and the first is the base of every efficiency."""
        models = [self.run(ranks, arguments) for _ in range(3 if ranks <= 16 else 1)]
        model = sorted(models, key=lambda model: model["seconds"]["solve"])[len(models) // 2]
        seconds = model["seconds"]["solve"], model["seconds"]["read"]
        iterations = model["solver"]["total_iterations"]
        return Point(ranks, model["rows"], *seconds, iterations, model["status"])

    def lasso(self, blocks: int, loss: str, duals: str = "workers") -> list[str]:
        options = ["--loss", loss, "--lambda", LAMBDA, "--duals", duals]
        return ["fit", *self.data(blocks, loss), *options]


def unless_certified(status: str) -> str:
    return "" if status == "certified" else f" ({status})"


def cell(point: Point, first: Point) -> str:
    share = f"{efficiency(point, first):.0%}"
    iterations = f"{point.iterations}{unless_certified(point.status)}"
    return f"{number(1000 * point.seconds)} ms, {share}, {iterations}"


def scaling_table(series: dict[str, list[Point]]) -> str:
    counts = [point.ranks for point in next(iter(series.values()))]
    rows = [[name, *(cell(p, points[0]) for p in points)] for name, points in series.items()]
    return table(["simulated", *(f"{ranks:,} ranks" for ranks in counts)], rows)


def weak(cluster: Simulator) -> str:
    series = {
        f"{loss}, duals on {duals}": [
            cluster.point(n, cluster.lasso(n, loss, duals)) for n in cluster.counts
        ]
        for loss, duals in product(LOSSES, ("root", "workers"))
    }
    save(cluster.results / "simulated", "Weak scaling, SIMULATED with SimGrid", series)
    return scaling_table(series)


def undisturbed(cluster: Simulator) -> str:
    """See least_times.h."""
    binary = cluster.binary.with_name("shared_blocks")
    sharing = replace(cluster, binary=binary, computes=False)

    def series(rows: int, loss: str) -> Iterator[Point]:
        for ranks in cluster.counts:
            blocks = ranks if rows == BLOCK[0] else LARGE_BLOCKS
            yield sharing.point(ranks, cluster.mapped_lasso(rows, blocks, loss))

    return scaling_table(
        {
            f"{loss}, {8e-6 * rows * BLOCK[1]:.0f} MB a rank": list(series(rows, loss))
            for rows, loss in product((BLOCK[0], LARGE_BLOCK_ROWS), LOSSES)
        }
    )


def strong(cluster: Simulator) -> str:
    """The simulator's own time grows with ranks times collectives, which limits the path."""
    counts = [ranks for ranks in cluster.counts if ranks <= 64]
    path = ["path", *cluster.data(64, "squared"), "--folds=5", "--lambda-count=10"]
    jobs = {
        "logistic fit": cluster.lasso(64, "logistic"),
        "squared path, 10 lambdas, 5 folds": [*path, "--duals=workers"],
    }
    return scaling_table(
        {name: [cluster.point(n, job) for n in counts] for name, job in jobs.items()}
    )


def slow(cluster: Simulator) -> str:
    fit = cluster.lasso(4, "logistic")
    diagonal = [*fit, "--metric=diagonal"]
    grants = Workload("grants", cluster.work).data_arguments
    real = ["fit", *grants, "--loss=logistic", "--lambda=0.0011", "--duals=workers"]
    jobs = {
        "blocks, diagonal metric, short local solves": [
            *diagonal,
            "--inner=fixed",
            "--inner-tol=1",
        ],
        "blocks, diagonal metric, default local solves": diagonal,
        "blocks, diagonal metric, exact local solves": [*diagonal, "--inner=exact"],
        "blocks, defaults": fit,
        "`grants`, defaults": real,
        "`grants`, `--latency measure`": [*real, "--latency=measure"],
    }
    rows = [
        [name, *(slow_cell(cluster.run(4, job, ms)) for ms in (1, 20))]
        for name, job in jobs.items()
    ]
    return table(["simulated", "1 ms", "20 ms"], rows)


def slow_cell(model: dict[str, Any]) -> str:
    counts = f"{model['solver']['total_iterations']}, {model['communication']['collectives']}"
    return f"{number(model['seconds']['solve'])} s, {counts}{unless_certified(model['status'])}"


SECTIONS = (weak, undisturbed, strong, slow)
