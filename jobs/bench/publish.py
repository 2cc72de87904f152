"""Tables, charts, and the parts of a manual page that a benchmark rewrites."""

import os
import platform
import re
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"
COLOURS = ("#1f5fa8", "#d1721c", "#2f8a4c", "#a8323e", "#6b4fa0", "#777777")


def number(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, cells)) + " |" for cells in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return "\n".join(lines)


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} logical cores, {memory:.0f} GiB, {system}"


def draw(path: Path, size: tuple[int, int], commands: Iterable[str]) -> None:
    """Writes an SVG with gnuplot, which must be on the path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    preamble = [
        f"set terminal svg size {size[0]},{size[1]} font 'sans,13' background 'white' noenhanced",
        "set border 3 lc '#777777'; set tics nomirror tc 'black'; set grid lc '#dddddd' lt 1",
        *(
            f"set linetype {i} lc '{colour}' lw 2 pt 7 ps 0.6"
            for i, colour in enumerate(COLOURS, 1)
        ),
    ]
    script = "\n".join([*preamble, *commands, ""])
    with path.open("w") as file:
        subprocess.run(["gnuplot"], input=script, stdout=file, text=True, check=True)


def rewrite(page: Path, blocks: dict[str, str]) -> None:
    """Replaces what stands between <!-- begin NAME --> and <!-- end NAME --> for each block."""
    text = page.read_text()
    for name, block in blocks.items():
        head, begin, rest = text.partition(f"<!-- begin {name} -->")
        _, end, tail = rest.partition(f"<!-- end {name} -->")
        if not end:
            raise SystemExit(f"{page} has no markers for {name}")
        text = f"{head}{begin}\n{block}\n{end}{tail}"
    page.write_text(text)
