"""Strong or weak scaling of `vadmm fit`: a CSV file, and plots where gnuplot is installed.

Arguments that are not listed here go to `vadmm fit`. For strong scaling they include the data; for
weak scaling it is generated.
"""

import argparse
import csv
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from launch import Command, execute, solve
from publish import draw


@dataclass(frozen=True)
class Point:
    ranks: int
    rows: int
    seconds: float
    read_seconds: float
    iterations: int
    status: str


@dataclass(frozen=True)
class Machine:
    launcher: Command  # takes -n RANKS
    binary: Path
    repeats: int = 1

    def command(self, ranks: int, *arguments: str) -> Command:
        return [*self.launcher, "-n", str(ranks), self.binary, *arguments]

    def measure(self, ranks: int, arguments: Sequence[str], folder: Path) -> Point:
        """The run of median solve time. Every rank must be able to reach the folder."""
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            command = self.command(ranks, "fit", *arguments)
            models = [solve(command, Path(scratch) / "model.json") for _ in range(self.repeats)]
        model = sorted(models, key=lambda model: model["seconds"]["solve"])[self.repeats // 2]
        seconds = model["seconds"]["solve"], model["seconds"]["read"]
        point = Point(ranks, model["rows"], *seconds, model["iterations"], model["status"])
        print(point, file=sys.stderr)
        return point

    @contextmanager
    def generated(
        self, ranks: int, shape: tuple[int, int], loss: str, folder: Path
    ) -> Iterator[str]:
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            data = f"{scratch}/data.npy"
            size = ["--rows", str(shape[0]), "--columns", str(shape[1]), "--correlation", "0.9"]
            execute(self.command(ranks, "generate", *size, "--loss", loss, "--output", data))
            yield data


def efficiency(point: Point, first: Point) -> float:
    """Rows solved by a rank in a second, over the same at the first rank count."""
    return (point.rows / point.ranks / point.seconds) / (first.rows / first.ranks / first.seconds)


def write_csv(path: Path, series: dict[str, list[Point]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["series", *(field.name for field in fields(Point)), "efficiency"])
        for name, points in series.items():
            writer.writerows([name, *astuple(p), f"{efficiency(p, points[0]):.4f}"] for p in points)


def plot(path: Path, title: str, series: dict[str, list[Point]]) -> None:
    commands = []
    for i, points in enumerate(series.values()):
        rows = [f"{p.ranks} {p.seconds} {efficiency(p, points[0])} {p.iterations}" for p in points]
        commands += [f"$series{i} << END", *rows, "END"]
    counts = sorted({point.ranks for points in series.values() for point in points})
    commands += [
        f"set multiplot layout 1,3 title '{title}'",
        f"set logscale x 2; set xtics ({', '.join(map(str, counts))}); set xlabel 'ranks'",
        f"set xrange [{counts[0] / 1.3}:{counts[-1] * 1.3}]; set yrange [0:*]",
        "set offsets 0, 0, graph 0.05, 0; set bmargin 5.5",
        "set key at screen 0.5, 0.04 center center vertical maxrows 1",
    ]
    for column, label in enumerate(("solve, seconds", "efficiency", "iterations"), 2):
        curves = [
            f"$series{i} using 1:{column} with linespoints title '{name}'"
            for i, name in enumerate(series)
        ]
        commands += [f"set ylabel '{label}'", "plot " + ", ".join(curves), "unset key"]
    draw(path, (1080, 340), [*commands, "unset multiplot"])


def save(stem: Path, title: str, series: dict[str, list[Point]]) -> None:
    write_csv(stem.with_suffix(".csv"), series)
    if shutil.which("gnuplot"):
        plot(stem.with_suffix(".svg"), title, series)
    else:
        print("Install gnuplot to get plots too.", file=sys.stderr)


def parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("mode", choices=("strong", "weak"))
    add("--binary", type=Path, required=True, help="the vadmm to time")
    add("--launcher", default="mpirun", help="mpirun or srun, with any options")
    add("--max-ranks", type=int, default=len(os.sched_getaffinity(0)), help="1, 2, 4, ... to this")
    add("--repeats", type=int, default=3)
    add("--results", type=Path, default=Path("scaling"), help="the folder to write to")
    add("--rows-per-rank", type=int, default=100_000, help="for weak scaling")
    add("--columns", type=int, default=200, help="for weak scaling")
    add("--loss", default="squared")
    return parser.parse_known_args()


def main() -> None:
    arguments, options = parse_arguments()
    machine = Machine(shlex.split(arguments.launcher), arguments.binary, arguments.repeats)
    folder, most, loss = arguments.results.resolve(), arguments.max_ranks, arguments.loss
    folder.mkdir(parents=True, exist_ok=True)
    options += ["--loss", loss]
    points = []
    for ranks in sorted({most, *(2**power for power in range(most.bit_length()))}):
        if arguments.mode == "strong":
            points.append(machine.measure(ranks, options, folder))
        else:
            shape = ranks * arguments.rows_per_rank, arguments.columns
            with machine.generated(ranks, shape, loss, folder) as data:
                points.append(machine.measure(ranks, [data, *options], folder))
        # A job that runs out of time keeps what it has.
        write_csv(folder / f"{arguments.mode}.csv", {loss: points})
    save(folder / arguments.mode, f"{arguments.mode.capitalize()} scaling", {loss: points})
    print((folder / f"{arguments.mode}.csv").read_text(), end="")


if __name__ == "__main__":
    main()
