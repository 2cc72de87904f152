"""Includes point down the list of folders, and no two files need each other."""

import graphlib
import re

from program import ROOT

SOURCE = ROOT / "src"
FOLDERS = ["cli", "api", "report", "io", "study", "selection", "solve", "certificate", "steps"]
FOLDERS += ["problem", "functions", "admm", "linalg", "base"]


def includes():
    """Pairs of a file and one that it includes. A source and its header count as one file."""
    for path in sorted(SOURCE.rglob("*.[ch]")):
        own = str(path.relative_to(SOURCE).with_suffix(""))
        for other in re.findall(r'#include "(?!vadmm/)([^"]+)\.h"', path.read_text()):
            if other != own:
                yield own, other


def test_includes_point_down():
    def level(name):
        return FOLDERS.index(name.split("/")[0])

    assert [pair for pair in includes() if level(pair[0]) > level(pair[1])] == []


def test_no_files_need_each_other():
    order = graphlib.TopologicalSorter()
    for own, other in includes():
        order.add(own, other)
    assert len(list(order.static_order())) > len(FOLDERS)
