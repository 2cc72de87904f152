"""An exact test of whether some columns, with the intercept, separate the classes."""

from math import inf
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq
from simplex import minimise_kinks


class Separation(NamedTuple):
    kind: str  # "overlap", "quasi" or "complete"
    rows: list  # all whose margin can grow without end while no margin falls
    direction: list  # a model that gives those a margin of at least 1, and the others 0


def separation(objective, columns):
    """Minimises sum max(1 - margin, 0) over margins >= 0. Separating directions add up, so at the
    optimum every row that any of them separates has a margin of at least 1."""
    free = [*columns, *objective.intercept]
    design, count = objective.design[:, free], len(objective.design)
    signs = [(0, inf if objective.nonnegative and j in columns else 0) for j in free]
    slopes = [(0, 1)] * count + [(0, inf)] * count
    point = minimise_kinks(np.vstack([design, design]), [1] * count + [0] * count, slopes, signs)
    direction = [0] * objective.design.shape[1]
    if not any(point):
        return Separation("overlap", [], direction)
    for j, value in zip(free, point, strict=True):
        direction[j] = value
    margins = np.frompyfunc(mpq, 1, 1)(design) @ point
    rows = [i for i, margin in enumerate(margins) if margin > 0]
    kind = "complete" if len(rows) == count else "quasi" if rows else "overlap"
    return Separation(kind, rows, direction)
