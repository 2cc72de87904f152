"""Data and helpers that the tests of the commands share."""

import csv
import json
import subprocess
from pathlib import Path

import numpy as np
from program import BINARY, ROOT

DIABETES = ROOT / "data" / "diabetes.csv"
TIMINGS = ("seconds", "per_rank")


def diabetes():
    table = np.loadtxt(DIABETES, delimiter=",", skiprows=1)
    return table[:, :-1], table[:, -1]


def write_shop(path="shop.csv", rows=90, labels=("no", "yes")):
    """A table with a categorical column and text classes; returns its features and classes."""
    rng = np.random.default_rng(3)
    numbers = rng.standard_normal((rows, 2)).round(3)
    area = np.arange(rows) % 3
    features = np.column_stack([numbers[:, 0], area == 1, area == 2, numbers[:, 1]])
    bought = (features @ [2, 1.5, -1.5, 0.2] + rng.logistic(size=rows) > 0).astype(int)
    with open(path, "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["price", "area", "age", "bought"])
        for (price, age), place, label in zip(numbers, area, bought, strict=True):
            writer.writerow([price, ("east", "north", "south")[place], age, labels[label]])
    return features, bought


def load(path, without=()):
    """With the seconds go the other costs that a resumed job pays twice in part."""
    model = json.loads(Path(path).read_text())
    if "seconds" in without and "solver" in model:
        del model["solver"]["plan"]["time_share"], model["communication"]["collectives"]
    return {k: v for k, v in model.items() if k not in without}


def trace_without_times(path):
    with open(path, newline="") as file:
        return [row | {"seconds": ""} for row in csv.DictReader(file)]


def exit_codes(*arguments, ranks=3):
    """Each rank's own exit code, which mpirun would hide, and what the job printed."""
    script = '"$@"; echo $? > "code.$OMPI_COMM_WORLD_RANK"'
    command = ["mpirun", "-n", ranks, "sh", "-c", script, "sh", BINARY, *arguments]
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=60, check=True
    )
    return [int(Path(f"code.{rank}").read_text()) for rank in range(ranks)], done
