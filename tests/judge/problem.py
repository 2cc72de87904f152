"""One problem: its rows, its options, and the file and command line that reproduce it."""

from dataclasses import dataclass, field, replace

import numpy as np


@dataclass
class Problem:
    x: np.ndarray  # the distinct rows
    y: np.ndarray
    options: dict  # by the flags' names; True for a switch
    weights: np.ndarray | None = None
    counts: np.ndarray | None = None  # how often each row occurs
    offset: np.ndarray | None = None
    shuffled: bool = False  # copies of a row are scattered, not adjacent
    sparse: bool = False
    command: str = "fit"
    family: str = ""
    # What easy data adds to the contract: "certified" bars stalling, "decided" bars it in place of
    # a word on separation, and "rescale" asks for that advice.
    demands: set = field(default_factory=set)

    @property
    def loss(self):
        return self.options.get("loss", "squared")

    @property
    def penalty(self):
        return self.options.get("penalty", "l1")

    @property
    def classifies(self):
        return self.loss in ("logistic", "hinge")

    @property
    def convex(self):
        return self.penalty not in ("mcp", "scad")

    @property
    def columns(self):
        return self.x.shape[1]

    @property
    def names(self):
        return [f"x{j + 1}" for j in range(self.columns)]

    @property
    def factors(self):
        return self.options.get("penalty-factors", [1.0] * self.columns)

    def without_classes(self):
        """The same rows and penalty, with the target as it stands."""
        return replace(self, options=self.options | {"loss": "squared"})

    def unpenalised(self, lam):
        if self.penalty == "none" or lam == 0:
            return list(range(self.columns))
        return [j for j, factor in enumerate(self.factors) if factor == 0]

    def row_order(self):
        """For each row that the solver sees, the distinct row that it copies."""
        order = np.repeat(np.arange(len(self.y)), 1 if self.counts is None else self.counts)
        if self.shuffled:
            np.random.RandomState(len(order)).shuffle(order)
        return order

    def write(self, stem):
        """Writes the data, and returns the arguments with which the program solves it."""
        path = f"{stem}.svm" if self.sparse else f"{stem}.csv"
        extras = {"weights": self.weights, "offset": self.offset}
        extras = {name: values for name, values in extras.items() if values is not None}
        table = np.column_stack([self.x, *extras.values()])
        format_row = libsvm_line if self.sparse else csv_line
        lines = list(map(format_row, table.tolist(), self.y.tolist()))
        with open(path, "w") as file:
            if not self.sparse:
                print(*self.names, *(name[0] for name in extras), "y", sep=",", file=file)
            file.writelines(lines[i] for i in self.row_order().tolist())
        arguments = [self.command, path]
        for place, name in enumerate(extras, self.columns + 1):
            arguments += [f"--{name}", str(place)]
        for name, value in self.options.items():
            arguments += [f"--{name}"] if value is True else [f"--{name}", option_text(value)]
        return arguments


def csv_line(row, target):
    return ",".join(map(repr, [*row, target])) + "\n"


def libsvm_line(row, target):
    # The last entry is written even when zero, since it tells the number of columns.
    entries = [f"{j}:{value!r}" for j, value in enumerate(row, 1) if value or j == len(row)]
    return " ".join([repr(target), *entries]) + "\n"


def option_text(value):
    if isinstance(value, list):
        return ",".join(map(option_text, value))
    return "true" if value is True else str(value)
