"""Times vadmm on 2 ranks beside other solvers, on the same two cores. Run it through compare.sh."""

import argparse
import json
import os
import shutil
from pathlib import Path

import tables
from peers import RACES
from publish import DOCS, hardware, rewrite
from sections import SECTIONS, Bench, prepare
from workloads import Workload


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="compare.sh", description=__doc__)
    add = parser.add_argument
    add("--work", type=Path, required=True, help=argparse.SUPPRESS)
    add("--binary", type=Path, required=True, help="the vadmm to time")
    add("--workloads", nargs="+", choices=RACES, default=list(RACES))
    add("--sections", nargs="*", choices=SECTIONS, default=list(SECTIONS))
    add("--seed", type=int, default=1)
    add("--scale", type=float, default=1, help="multiplies the rows; for `wide`, the columns")
    add("--repeats", type=int, default=3, help="of a peer; vadmm gets two more")
    add("--prepare", action="store_true", help="only generate data and search for tolerances")
    add("--publish", action="store_true", help="rewrite the figures of docs/performance.md")
    return parser.parse_args()


def measure(arguments: argparse.Namespace, folder: Path) -> None:
    bench = Bench(arguments.binary.resolve(), arguments.repeats)
    for section in arguments.sections:
        for race in (RACES[name] for name in arguments.workloads):
            if race.cross_validated and section != "speed":
                continue
            workload = Workload(race.workload, arguments.work, arguments.seed, arguments.scale)
            prepare(section, race, workload)
            if not arguments.prepare:
                record = SECTIONS[section](bench, race, workload)
                (folder / f"{section}-{race.name}.json").write_text(json.dumps(record, indent=1))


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
    arguments.work = arguments.work.resolve()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    folder = arguments.work / f"results-seed{arguments.seed}-scale{arguments.scale:g}"
    folder.mkdir(parents=True, exist_ok=True)
    measure(arguments, folder)
    if arguments.prepare:
        return
    blocks = report(folder)
    print((folder / "tables.md").read_text(), f"Tables and chart: {folder}", sep="\n")
    if arguments.publish:
        rewrite(DOCS / "performance.md", blocks)
        if "headline" in blocks:
            shutil.copy(folder / "speed.svg", DOCS / "figures" / "speed.svg")


if __name__ == "__main__":
    main()
