"""The scaling figures of docs/cluster.md. Run it through scaling.sh."""

import argparse
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import simulation
from publish import DOCS, hardware, number, rewrite, table
from scaling import Machine, Point, efficiency, save
from simulation import Simulator
from solver import fit_arguments
from workloads import Workload


@dataclass(frozen=True)
class Study:
    binary: Path
    simulated_binary: Path
    work: Path
    most_ranks: int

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


def simulated(section: Callable[[Simulator], str]) -> Callable[[Study], str]:
    return lambda study: section(
        Simulator(study.simulated_binary, study.work, study.folder, study.most_ranks)
    )


SECTIONS: dict[str, Callable[[Study], str]] = {
    **{section.__name__: section for section in (cores, iterations)},
    **{section.__name__: simulated(section) for section in simulation.SECTIONS},
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scaling.sh study", description=__doc__)
    for name in ("--binary", "--simulated-binary", "--work"):
        parser.add_argument(name, type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--max-ranks", type=int, default=256, help="simulated; at most 1024")
    parser.add_argument("--publish", action="store_true", help="rewrite docs/cluster.md")
    arguments = parser.parse_args()
    work = arguments.work.resolve()
    study = Study(arguments.binary, arguments.simulated_binary, work, arguments.max_ranks)
    study.folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.sections:
        block = SECTIONS[name](study)
        print(block, end="\n\n", flush=True)
        if arguments.publish:
            rewrite(DOCS / "cluster.md", {name: block})
            if name == "weak":
                shutil.copy(study.folder / "simulated.svg", DOCS / "figures" / "simulated.svg")


if __name__ == "__main__":
    main()
