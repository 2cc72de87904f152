"""Times the six single fits with two builds of vadmm, in turn, on 2 ranks."""

import argparse
import os
from pathlib import Path
from statistics import median

from publish import hardware, number, table
from solver import Run, fit_arguments, run_on_two_ranks
from workloads import GENERATORS, Workload


def describe(runs: list[Run]) -> str:
    ending = "" if all(run.certified for run in runs) else ", not certified"
    return f"{number(median(run.seconds for run in runs))} ({runs[0].result['iterations']}){ending}"


def compare(builds: list[Path], workload: Workload, repeats: int) -> list[str]:
    """The ratio is taken within each pair of runs, so a change in the machine's speed cancels."""
    arguments = fit_arguments(workload)
    runs: list[list[Run]] = [[], []]
    for repeat in range(repeats):
        for which in (repeat % 2, 1 - repeat % 2):
            runs[which].append(run_on_two_ranks(builds[which], arguments))
    ratio = median(ours.seconds / theirs.seconds for ours, theirs in zip(*runs, strict=True))
    return [f"`{workload.name}`", *map(describe, runs), f"{ratio:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", nargs=2, type=Path, metavar="PROGRAM")
    parser.add_argument("--work", type=Path, default=Path("build/bench"), help="holds the data")
    parser.add_argument("--workloads", nargs="+", choices=GENERATORS, default=list(GENERATORS))
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    builds = [build.resolve() for build in arguments.builds]
    rows = [
        compare(builds, Workload(name, arguments.work), arguments.repeats)
        for name in arguments.workloads
    ]
    print(table(["workload", "first, s (iterations)", "second", "first over second"], rows))
    print(f"\nMeasured on: {hardware()}.")


if __name__ == "__main__":
    main()
