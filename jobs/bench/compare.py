"""Times vadmm on 2 ranks beside other solvers, on the same two cores. Run it through compare.sh."""

import argparse
import json
import os
import shutil
import sys
from pathlib import Path

import tables
from job import Job
from publish import DOCS, hardware, rewrite
from races import CHOICES, GROUPS, RACES, select
from sections import SECTIONS, covers, grown
from speed import Bench, prepare
from workloads import Workload


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="compare.sh", description=__doc__)
    add = parser.add_argument
    add("--work", type=Path, required=True, help=argparse.SUPPRESS)
    add("--binary", type=Path, required=True, help="the vadmm to time")
    names = f"races or groups of them: {', '.join(CHOICES)}"
    add("--workloads", nargs="+", choices=CHOICES, default=list(GROUPS), metavar="NAME", help=names)
    add("--sections", nargs="*", choices=SECTIONS, default=list(SECTIONS))
    add("--seed", type=int, default=1)
    add("--scale", type=float, default=1, help="multiplies the rows; for wide data, the columns")
    add("--repeats", type=int, default=3, help="of a peer; vadmm gets two more")
    add("--limit", type=float, default=120, help="seconds after which vadmm is stopped")
    add("--patience", type=float, default=1, help="multiplies the time that a peer is given")
    add("--reuse-peers", action="store_true", help="keep the peers' times from earlier runs")
    add("--data", action="store_true", help="only write the data, and print vadmm's arguments")
    add("--prepare", action="store_true", help="only write the data and search for tolerances")
    add("--publish", action="store_true", help="rewrite the figures of docs/performance.md")
    return parser.parse_args()


def measure(arguments: argparse.Namespace, section: str, job: Job, folder: Path) -> None:
    settings = (arguments.repeats, arguments.limit, arguments.patience, arguments.reuse_peers)
    bench = Bench(arguments.binary.resolve(), *settings)
    for needed in grown(job) if section == "growth" else [job]:
        print(f"{job.race.name}: vadmm", *needed.arguments, file=sys.stderr)
    if arguments.prepare and section == "speed":
        prepare(bench, job)
    if not arguments.prepare and not arguments.data:
        record = SECTIONS[section](bench, job)
        (folder / f"{section}-{job.race.name}.json").write_text(json.dumps(record, indent=1))


def report(folder: Path) -> dict[str, str]:
    """Tabulates the latest result of every race in the folder, and draws the chart."""
    blocks = {"hardware": f"Measured on: {hardware()}."}
    for section in SECTIONS:
        files = {name: folder / f"{section}-{name}.json" for name in RACES}
        results = {name: json.loads(f.read_text()) for name, f in files.items() if f.exists()}
        if results:
            blocks |= tables.blocks(section, results)
        if results and section == "speed":
            tables.chart(folder / "speed.svg", results)
            print(*tables.shortfalls(results), sep="\n")
    (folder / "tables.md").write_text("\n\n".join(blocks.values()) + "\n")
    return blocks


def main() -> None:
    arguments = parse_arguments()
    work = arguments.work.resolve()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    folder = work / f"results-seed{arguments.seed}-scale{arguments.scale:g}"
    folder.mkdir(parents=True, exist_ok=True)
    for section in arguments.sections:
        for race in select(arguments.workloads):
            job = Job(race, Workload(race.workload, work, arguments.seed, arguments.scale))
            if covers(section, job):
                measure(arguments, section, job, folder)
    if arguments.prepare or arguments.data:
        return
    blocks = report(folder)
    print((folder / "tables.md").read_text(), f"Tables and chart: {folder}", sep="\n")
    if arguments.publish:
        rewrite(DOCS / "performance.md", blocks)
        if "headline" in blocks:
            shutil.copy(folder / "speed.svg", DOCS / "figures" / "speed.svg")


if __name__ == "__main__":
    main()
