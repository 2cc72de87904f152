#!/usr/bin/python3
"""Solves numbered problems with libvadmm and judges each answer. Exits with 1 on any fault.

sweep.py --first 0 --count 20000          the long run; also under mpirun
sweep.py --smooth --count 5000            log links, offsets, bounds, many classes and the like
sweep.py --replay 1234 --write FOLDER     one problem in full, with its file and command line
"""

import argparse
import json
import os
import shlex
import sys
from collections import Counter, defaultdict
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import generators  # noqa: E402
import smooth_generators  # noqa: E402
import smooth_verdict  # noqa: E402
import verdict  # noqa: E402
from library import Library  # noqa: E402

HEADINGS = ("problems", "refused", "fits", "certified", "exact", "dependent", "stationary")
HEADINGS += ("stalled", "limit", "faults")
LEGEND = """Each fit counts once: exact is certified with exact_fit, dependent has the note on
columns dependent within rounding, and limit ran out of iterations. Refused and faults count
problems."""


def parse_arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=LEGEND, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    build = os.environ.get("VADMM_BUILD", Path(__file__).resolve().parents[2] / "build")
    parser.add_argument("--build", default=build, help="the folder of libvadmm.so")
    parser.add_argument(
        "--smooth", action="store_true", help="take smooth_generators.py's problems"
    )
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=20000)
    parser.add_argument("--family", nargs="+", help="skip the problems of other families")
    parser.add_argument("--replay", type=int, metavar="NUMBER")
    parser.add_argument("--write", type=Path, metavar="FOLDER", help="with --replay")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the counts here")
    parser.add_argument("--verbose", action="store_true", help="name each problem before its fit")
    arguments = parser.parse_args()
    arguments.generate = (smooth_generators if arguments.smooth else generators).generate
    arguments.faults = (smooth_verdict if arguments.smooth else verdict).faults
    return arguments


def heading(fit, note):
    if "within rounding" in note:
        return "dependent"
    if fit.status == "certified" and fit.exact_fit:
        return "exact"
    return fit.status if fit.status in HEADINGS else "limit"


class Tally:
    def __init__(self, faults):
        self.faults = faults
        self.counts, self.kinds = defaultdict(Counter), defaultdict(Counter)

    def add(self, number, problem, outcome):
        found = dict(reversed(self.faults(problem, outcome)))  # the first of each kind
        for kind, evidence in found.items():
            what = f"{problem.family}, {problem.loss}, {problem.penalty}"
            print(f"fault {number} ({what}): {kind}: {evidence}", flush=True)
        for family in (problem.family, "all"):
            counts = self.counts[family]
            counts.update(problems=1, refused=int(outcome.error != 0), faults=int(bool(found)))
            counts.update(heading(fit, outcome.note) for fit in outcome.fits)
            counts.update(fits=len(outcome.fits))
            self.kinds[family].update(found.keys())

    def show(self):
        families = sorted(self.counts, key=lambda family: (family == "all", family))
        print(f"{'family':18}", *HEADINGS)
        for family in families:
            print(f"{family:18}", *(f"{self.counts[family][h]:{len(h)}}" for h in HEADINGS))
        for family in families:
            if kinds := self.kinds[family].most_common():
                print(f"{family}:", ", ".join(f"{count} {kind}" for kind, count in kinds))


def answers(library, arguments):
    numbers = range(arguments.first, arguments.first + arguments.count)
    for number in numbers if arguments.replay is None else [arguments.replay]:
        problem = arguments.generate(number)
        if arguments.family and problem.family not in arguments.family:
            continue
        if arguments.verbose and library.rank == 0:
            print("solving", number, file=sys.stderr, flush=True)
        yield number, problem, library.solve(problem)
    library.close()


def write_problem(problem, number, folder):
    folder.mkdir(parents=True, exist_ok=True)
    print(shlex.join(["vadmm", *problem.write(folder / str(number))]), flush=True)


def main():
    arguments = parse_arguments()
    library, tally = Library(arguments.build), Tally(arguments.faults)
    if arguments.write and arguments.replay is not None and library.rank == 0:
        write_problem(arguments.generate(arguments.replay), arguments.replay, arguments.write)
    solved = answers(library, arguments)
    if library.ranks > 1:
        solved = list(solved)  # or the other ranks would spin while rank 0 judges
    if library.rank:
        return 0
    for number, problem, outcome in solved:
        if arguments.replay is not None:
            print(problem.command, problem.options, *outcome.fits, outcome.note, sep="\n")
        tally.add(number, problem, outcome)
    tally.show()
    if arguments.json:
        arguments.json.write_text(json.dumps(tally.counts))
    return int(tally.counts["all"]["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())
