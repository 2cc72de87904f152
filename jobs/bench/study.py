"""The scaling figures of docs/cluster.md. Run it through scaling.sh."""

import argparse
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
from publish import DOCS, hardware, number, rewrite, table
from scaling import Machine, Point, efficiency, save
from solver import fit_arguments
from workloads import Workload, as_flags, coin_flips, gaussian_design, planted_signal

SIMULATED_RANKS = (4, 16, 64, 256, 1024)
LOSSES = ("squared", "logistic")
BLOCK = (5000, 100)  # a simulated rank's rows and columns; all of them must fit on this machine
# Trees throughout: SimGrid's default collectives send between all pairs of ranks.
SIMGRID_SETTINGS = (
    "smpi/host-speed:1Gf",
    "smpi/allreduce:redbcast",
    "smpi/allgather:bruck",
    "smpi/alltoall:bruck",
    "smpi/barrier:ompi_bruck",
    "smpi/bcast:binomial_tree",
    "smpi/reduce:binomial",
    "smpi/gather:ompi_binomial",
    "smpi/scatter:ompi_binomial",
    "smpi/privatization:no",
    # Sends that return early cost SimGrid 3.32 time quadratic in their number.
    "smpi/send-is-detached-thresh:0",
)


@dataclass(frozen=True)
class Study:
    binary: Path
    simulated_binary: Path
    work: Path

    @property
    def folder(self) -> Path:
        return self.work / "scaling"

    def series(self, machine: Machine, workload: Workload, counts: tuple[int, ...]) -> list[Point]:
        arguments = fit_arguments(workload)[1:]
        return [machine.measure(ranks, arguments, self.folder) for ranks in counts]


def iterations_of(point: Point) -> str:
    return f"{point.iterations}" + ("" if point.status == "certified" else f" ({point.status})")


def cores(study: Study) -> str:
    machine = Machine(["mpirun", "--bind-to", "none"], study.binary, repeats=5)
    names = ("tall", "logistic")
    series = {name: study.series(machine, Workload(name, study.work), (1, 2)) for name in names}
    save(study.folder / "cores", "Strong scaling, measured", series)
    rows = [
        [f"`{name}`", number(one.seconds), number(two.seconds), f"{efficiency(two, one):.0%}"]
        for name, (one, two) in series.items()
    ]
    header = ["workload", "1 rank, s", "2 ranks, s", "efficiency"]
    return f"{table(header, rows)}\n\nMeasured on: {hardware()}."


def iterations(study: Study) -> str:
    """Counts alone mean something here, with the ranks crowded on few cores."""
    crowded = ["mpirun", "--bind-to", "none", "--mca", "mpi_yield_when_idle", "1"]
    machine = Machine(crowded, study.binary)
    rows = []
    for name in ("tall", "logistic", "median"):
        for ordered in (False, True):
            few, many = study.series(machine, Workload(name, study.work, ordered=ordered), (2, 64))
            counts = [*map(iterations_of, (few, many)), f"{many.iterations / few.iterations:.2f}"]
            rows.append([f"`{name}`", "sorted by the target" if ordered else "random", *counts])
    return table(["workload", "row order", "2 ranks", "64 ranks", "ratio"], rows)


def write_blocks(path: Path, ranks: int) -> None:
    """A block of rows for each rank, from one model. The last columns are the LOSSES' targets.

    A separate target file would be exchanged between all pairs of ranks, which is slow to simulate.
    """
    draft = path.with_suffix(".draft")
    shape = (ranks * BLOCK[0], BLOCK[1] + len(LOSSES))
    random = np.random.default_rng(1)
    for block in np.split(np.lib.format.open_memmap(draft, "w+", float, shape), ranks):
        x = gaussian_design(random, *BLOCK, 0.9)
        signal = planted_signal(np.random.default_rng(0), x, 20)
        values = signal + random.standard_normal(len(x))
        block[:] = np.column_stack([x, values, coin_flips(random.random(len(x)), signal / 3)])
    draft.replace(path)


def simulate(cluster: Machine, ranks: int, loss: str, duals: str, work: Path) -> Point:
    data = work / f"blocks-{ranks}.npy"
    if not data.exists():
        write_blocks(data, ranks)
    target, other = (BLOCK[1] + 1 + i for i in ((0, 1) if loss == LOSSES[0] else (1, 0)))
    options = {"target": target, "ignore": other, "loss": loss, "lambda": 0.003, "duals": duals}
    # The small runs are cheap to repeat, and the first is the base of every efficiency.
    cluster = replace(cluster, repeats=3 if ranks <= 64 else 1)
    return cluster.measure(ranks, [str(data), *as_flags(options)], work)


def simulated(study: Study) -> str:
    hosts = study.folder / "hosts"
    hosts.write_text("".join(f"node{i}\n" for i in range(SIMULATED_RANKS[-1])))
    platform = ["-platform", Path(__file__).with_name("cluster.xml"), "-hostfile", hosts]
    settings = [f"--cfg={setting}" for setting in SIMGRID_SETTINGS]
    # SimGrid brings GSL's plain CBLAS along, which would otherwise shadow OpenBLAS.
    wrapper = ["-wrapper", "env LD_PRELOAD=libopenblas.so.0"]
    cluster = Machine(["smpirun", *wrapper, *map(str, platform), *settings], study.simulated_binary)
    series = {
        f"{loss}, duals on {duals}": [
            simulate(cluster, ranks, loss, duals, study.work) for ranks in SIMULATED_RANKS
        ]
        for loss, duals in product(LOSSES, ("root", "workers"))
    }
    save(study.folder / "simulated", "Weak scaling, SIMULATED with SimGrid", series)
    rows = [
        [name, *(simulated_cell(point, points[0]) for point in points)]
        for name, points in series.items()
    ]
    return table(["simulated", *(f"{ranks:,} ranks" for ranks in SIMULATED_RANKS)], rows)


def simulated_cell(point: Point, first: Point) -> str:
    milliseconds = number(1000 * point.seconds)
    return f"{milliseconds} ms, {efficiency(point, first):.0%}, {iterations_of(point)}"


SECTIONS: dict[str, Callable[[Study], str]] = {
    section.__name__: section for section in (cores, iterations, simulated)
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scaling.sh study", description=__doc__)
    for name in ("--binary", "--simulated-binary", "--work"):
        parser.add_argument(name, type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--publish", action="store_true", help="rewrite docs/cluster.md")
    arguments = parser.parse_args()
    study = Study(arguments.binary, arguments.simulated_binary, arguments.work.resolve())
    study.folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.sections:
        block = SECTIONS[name](study)
        print(block, end="\n\n", flush=True)
        if arguments.publish:
            rewrite(DOCS / "cluster.md", {name: block})
            if name == "simulated":
                shutil.copy(study.folder / "simulated.svg", DOCS / "figures" / "simulated.svg")


if __name__ == "__main__":
    main()
