"""Turns the comparison's results, keyed by race, into Markdown and a chart."""

import math
from pathlib import Path

from peers import RACES
from publish import draw, number, table
from sections import VARIANTS, Record

MB = 1e6


def name_of(entry: Record) -> str:
    package, comma, setting = str(entry["solver"]).partition(",")
    return f"{package} {entry['version']}".strip() + comma + setting


def shape_of(record: Record) -> str:
    return "{:,} x {:,}".format(*record["shape"])


def headline(results: Record) -> str:
    rows = []
    for name, record in results.items():
        own, peer = record["vadmm"]["seconds"], record["peers"][0]
        if "seconds" in peer:
            rival = [number(peer["seconds"]), number(peer["seconds"] / own)]
        else:
            rival = [peer["remark"], ""]
        rows.append([f"`{name}`", shape_of(record), number(own), name_of(peer), *rival])
    return table(["workload", "size", "vadmm, s", "fastest peer", "peer, s", "times as fast"], rows)


def shortfalls(results: Record) -> list[str]:
    """For whoever runs the benchmark; the manual has the figures alone."""
    lines = []
    for name, record in results.items():
        own, peer = record["vadmm"], record["peers"][0]
        if peer.get("seconds", math.inf) < RACES[name].target * own["seconds"]:
            lines.append(f"{name} is under {RACES[name].target:g} times as fast as its peer")
        budget = (1.2 if name == "tall" else 1.5) * record["bytes"] + 100 * MB
        if own["peak_bytes"] > budget:
            lines.append(f"{name} takes over {number(budget / MB)} MB")
    return lines


def solver_row(name: str, entry: Record) -> list[object]:
    start = [f"`{name}`", name_of(entry), entry["cores"]]
    if "seconds" not in entry:
        return [*start, entry["remark"], "", "", "", ""]
    once = " (once)" if entry.get("runs") == 1 else ""
    costs = [number(entry["from_file"]), number(entry["peak_bytes"] / MB)]
    accuracy = [f"{entry['tolerance']:.0e}", f"{entry['excess']:.0e}"]
    return [*start, number(entry["seconds"]) + once, *costs, *accuracy]


def solvers(results: Record) -> str:
    header = ["workload", "solver", "cores", "solve, s", "file to model, s", "peak, MB"]
    rows = [
        solver_row(name, entry)
        for name, record in results.items()
        for entry in (record["vadmm"], *record["peers"])
    ]
    return table([*header, "tolerance", "above optimum"], rows)


def limits(results: Record) -> str:
    rows = []
    for name, record in results.items():
        own, row = record["vadmm"], [f"`{name}`"]
        for unit in (record["limits"].get("dsyrk"), record["limits"]["pass"]):
            row += [number(unit), number(own["seconds"] / unit)] if unit else ["", ""]
        sizes = [number(size / MB) for size in (record["bytes"], own["peak_bytes"])]
        rows.append([*row, *sizes])
    header = ["workload", "dsyrk, s", "solve in dsyrks", "pass, s", "solve in passes"]
    return table([*header, "data, MB", "peak, MB"], rows)


def outcome(run: Record) -> str:
    seconds = number(run["seconds"])
    time = seconds if run["status"] == "certified" else f"not certified after {seconds}"
    return f"{time} ({run['iterations']:,})"


def growth(results: Record) -> str:
    rows = []
    for name, record in results.items():
        small, large = record["small"], record["large"]
        cells = [shape_of(small), outcome(small), shape_of(large), outcome(large)]
        rows.append([f"`{name}`", *cells, number(large["seconds"] / small["seconds"])])
    times = "s (iterations)"
    return table(["workload", "size", times, "ten times that", times, "ratio"], rows)


def inexactness(results: Record) -> str:
    rows = [[f"`{name}`", *map(outcome, record.values())] for name, record in results.items()]
    return table(["workload", *VARIANTS], rows)


def blocks(section: str, results: Record) -> dict[str, str]:
    makers = {
        "speed": (headline, solvers, limits),
        "growth": (growth,),
        "inexactness": (inexactness,),
    }
    return {maker.__name__: maker(results) for maker in makers[section]}


def chart(path: Path, results: Record) -> None:
    """One line for each solver that finished, on a logarithmic axis of seconds."""
    lines: list[str] = []
    height = 0
    for name, record in results.items():
        for entry in (record["vadmm"], *record["peers"]):
            if "seconds" in entry:
                own = entry is record["vadmm"]
                label = f"{name}: vadmm" if own else name_of(entry)
                seconds = entry["seconds"]
                lines.append(f'{-height} {seconds} "{label}" {1 if own else 6} "{number(seconds)}"')
                height += 1
        height += 1
    commands = [
        "$solvers << END",
        *lines,
        "END",
        "set logscale x; set xlabel 'seconds to within 1e-6 of the optimum, on two cores'",
        f"unset key; set yrange [{1 - height}:1]; set ytics scale 0",
        "set offsets 0, graph 0.08, 0, 0",
        "plot $solvers using 2:1:4:ytic(3) with points pt 7 ps 0.9 lc variable,"
        " '' using 2:1:5 with labels left offset 1,0",
    ]
    draw(path, (820, 70 + 17 * height), commands)
