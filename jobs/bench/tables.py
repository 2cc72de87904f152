"""Turns the comparison's results, keyed by race, into Markdown and a chart."""

import math
from pathlib import Path

from publish import draw, number, table
from races import GROUPS, RACES, Race
from sections import VARIANTS
from speed import Record, is_adequate, least_seconds

MB = 1e6
KINDS = {"real": "real", "untuned": "real, kept out of tuning", "synthetic": "synthetic"}
VECTORS_PER_MODEL = 4  # of each length, that a model in flight may take beyond the data


def name_of(entry: Record) -> str:
    package, comma, setting = str(entry["solver"]).partition(",")
    return f"{package} {entry['version']}".strip() + comma + setting


def shape_of(record: Record) -> str:
    return "{:,} x {:,}".format(*record["shape"])


def own_time(own: Record) -> str:
    seconds = number(own["seconds"])
    return seconds if own["status"] == "certified" else f"not certified after {seconds}"


def contest(record: Record) -> list[str]:
    """The fastest peer, its seconds, and the ratio of its time to vadmm's."""
    own, peers = record["vadmm"], record["peers"]
    if not peers:
        return [record.get("remark", "none"), "", ""]
    seconds = least_seconds(peers[0])
    if math.isinf(seconds):
        return ["none within 1e-6", "", ""]
    ratio = seconds / own["seconds"]
    if is_adequate(peers[0]):
        rival, verdict = [name_of(peers[0]), number(seconds)], number(ratio)
    else:
        rival, verdict = ["none finished", f"over {seconds:g}"], f"at least {number(ratio)}"
    if own["status"] != "certified":
        return [*rival, "**slower**" if is_adequate(peers[0]) else ""]
    return [*rival, f"**{verdict}, slower**" if ratio < 1 else verdict]


def near_rivals(name: str, record: Record) -> list[str]:
    """A peer that is faster than all others, but levels off short of the accuracy."""
    bar = min(map(least_seconds, record["peers"]), default=math.inf)
    near = [p for p in record["peers"] if not is_adequate(p) and p.get("seconds", math.inf) < bar]
    return [
        f"- `{name}`: {name_of(peer)} takes {number(peer['seconds'])} s, "
        f"but levels off {peer['excess']:.0e} above the optimum."
        for peer in sorted(near, key=lambda peer: peer["seconds"])[:1]
    ]


def headline(results: Record) -> str:
    rows = [
        [f"`{race.name}`", KINDS[group], shape_of(record), own_time(record["vadmm"])]
        + contest(record)
        for group, races in GROUPS.items()
        for race in races
        if (record := results.get(race.name))
    ]
    header = ["race", "data", "size", "vadmm, s", "fastest peer", "peer, s", "times as fast"]
    notes = [note for name, record in results.items() for note in near_rivals(name, record)]
    return "\n".join([table(header, rows), "", *notes]).strip()


def allowed_bytes(race: Race, record: Record) -> float:
    rows, columns = record["shape"]
    vectors = VECTORS_PER_MODEL * (race.folds + 1) * 8 * (rows + 2 * columns) if race.folds else 0
    return float((1.2 if race.name == "tall" else 1.5) * record["bytes"] + 100 * MB + vectors)


def single_precision_shortfalls(single: Record, double: Record) -> list[str]:
    speedup, memory = (double[key] / single[key] for key in ("seconds", "peak_bytes"))
    if speedup >= 1.4 and 1 / memory <= 0.6:
        return []
    return [f"tall32 is {speedup:.2f} times as fast as tall, in {1 / memory:.2f} of its memory"]


def shortfalls(results: Record) -> list[str]:
    """For whoever runs the benchmark; the manual has the figures alone."""
    lines = []
    for name, record in results.items():
        race, own = RACES[name], record["vadmm"]
        # A peer that levels off near the optimum counts here, as it would for a user.
        times = [peer.get("seconds") or least_seconds(peer) for peer in record["peers"]]
        fastest = min(times, default=math.inf)
        if own["status"] != "certified" or "remark" in record:
            lines.append(f"{name} ended {own['status']}; {record.get('remark', 'peers were run')}")
        elif fastest < race.target * own["seconds"]:
            lines.append(f"{name} is under {race.target:g} times as fast as its peer")
        failed = [peer for peer in record["peers"] if peer.get("remark") == "failed"]
        lines += [f"{name}: {name_of(peer)} failed" for peer in failed]
        if own["peak_bytes"] > allowed_bytes(race, record):
            lines.append(f"{name} takes over {number(allowed_bytes(race, record) / MB)} MB")
    if "tall" in results and "tall32" in results:
        lines += single_precision_shortfalls(results["tall32"]["vadmm"], results["tall"]["vadmm"])
    return lines


def solver_row(name: str, entry: Record) -> list[object]:
    start = [f"`{name}`", name_of(entry), entry["cores"]]
    if "seconds" not in entry:
        return [*start, entry.get("remark") or f"over {entry['over']:g}", "", "", "", ""]
    seconds = own_time(entry) if "status" in entry else number(entry["seconds"])
    once = " (once)" if entry.get("runs") == 1 else ""
    costs = [number(entry["from_file"]), number(entry["peak_bytes"] / MB)]
    excess = f"{entry['excess']:.0e}" if "excess" in entry else ""
    marked = excess if is_adequate(entry) or not excess else f"**{excess}**"
    return [*start, seconds + once, *costs, f"{entry['tolerance']:.0e}", marked]


def solvers(results: Record) -> str:
    header = ["race", "solver", "cores", "solve, s", "file to model, s", "peak, MB"]
    rows = [
        solver_row(name, entry)
        for name, record in results.items()
        for entry in (record["vadmm"], *record["peers"])
    ]
    return table([*header, "tolerance", "above optimum"], rows)


def references(results: Record) -> str:
    rows = [
        [f"`{name}`", f"{record['vadmm']['nonzeros']:,}", record["vadmm"].get("reference", "")]
        for name, record in results.items()
    ]
    return table(["race", "nonzero coefficients", "optimum from"], rows)


def limits(results: Record) -> str:
    rows = []
    for name, record in results.items():
        own, row = record["vadmm"], [f"`{name}`"]
        for unit in (record["limits"].get("dsyrk"), record["limits"]["pass"]):
            row += [number(unit), number(own["seconds"] / unit)] if unit else ["", ""]
        sizes = [number(size / MB) for size in (record["bytes"], own["peak_bytes"])]
        rows.append([*row, *sizes])
    header = ["race", "dsyrk, s", "solve in dsyrks", "pass, s", "solve in passes"]
    return table([*header, "data, MB", "peak, MB"], rows)


def outcome(run: Record) -> str:
    return f"{own_time(run)} ({run['iterations']:,})"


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
        "speed": (headline, solvers, references, limits),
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
            if is_adequate(entry):
                own = entry is record["vadmm"]
                label = f"{name}: vadmm" if own else name_of(entry)
                seconds = entry["seconds"]
                lines.append(f'{-height} {seconds} "{label}" {1 if own else 6} "{number(seconds)}"')
                height += 1
        height += 1
    if not lines:
        return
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
