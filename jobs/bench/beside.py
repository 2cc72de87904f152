"""Times races of compare.sh, or any other job, with two builds of vadmm in turn."""

import argparse
import os
import shlex
from pathlib import Path
from statistics import median

from job import Job
from publish import hardware, number, table
from races import CHOICES, select
from solver import Run, run_vadmm
from workloads import SINGLE_FITS, Workload

PATIENCE = 30.0  # seconds after which a job gets no further pair of runs


def describe(runs: list[Run]) -> str:
    ending = "" if all(run.certified for run in runs) else ", not certified"
    iterations = runs[0].result["solver"]["total_iterations"]
    return f"{number(median(run.seconds for run in runs))} ({iterations:,}){ending}"


def compare(builds: list[Path], arguments: list[str], ranks: int, repeats: int) -> list[str]:
    """The ratio is taken within each pair of runs, so a change in the machine's speed cancels."""
    runs: list[list[Run]] = [[], []]
    for repeat in range(repeats):
        for which in (repeat % 2, 1 - repeat % 2):
            runs[which].append(run_vadmm(builds[which], arguments, ranks))
        if sum(run.wall_seconds for own in runs for run in own) > PATIENCE:
            break
    ratio = median(ours.seconds / theirs.seconds for ours, theirs in zip(*runs, strict=True))
    peaks = [number(max(run.peak_bytes for run in own) / 1e6) for own in runs]
    return [*map(describe, runs), number(ratio), " and ".join(peaks)]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("builds", nargs=2, type=Path, metavar="PROGRAM")
    work = os.environ.get("VADMM_BENCH_DIR", "build/bench")
    add("--work", type=Path, default=work, help="holds the data")
    names = f"the six synthetic single fits unless given: {', '.join(CHOICES)}"
    add("--workloads", nargs="+", choices=CHOICES, default=[], metavar="NAME", help=names)
    add("--job", action="append", default=[], help="vadmm's arguments, as in 'fit data.csv'")
    add("--ranks", type=int, default=2)
    add("--repeats", type=int, default=7)
    add("--limit", type=float, default=60, help="seconds after which a run is stopped")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    builds = [build.resolve() for build in arguments.builds]
    usual = [] if arguments.job else [fit.__name__ for fit in SINGLE_FITS]
    jobs = {
        race.name: Job(race, Workload(race.workload, arguments.work)).arguments
        for race in select(arguments.workloads or usual)
    } | {job: shlex.split(job) for job in arguments.job}
    limit = ["--time-limit", f"{arguments.limit:g}"]
    rows = [
        [f"`{name}`", *compare(builds, [*words, *limit], arguments.ranks, arguments.repeats)]
        for name, words in jobs.items()
    ]
    print(table(["job", "first, s (iterations)", "second", "first over second", "peak, MB"], rows))
    print(f"\nMeasured on: {hardware()}.")


if __name__ == "__main__":
    main()
