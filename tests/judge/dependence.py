"""Finds columns that depend on others only to within the rounding of their entries.

That is a property of the entries, so weights play no part, and no outlying row may decide it.
"""

import numpy as np
from newton import DAMPING, solve
from objective import ONE, precise

ROUNDING = 3 * 2.0**-52  # of a row's terms plus a typical row's
CANCELLATION = 1e-9  # of the centred column, so that a mere offset is no dependence
EXACT = ONE / 2**300


def mean_square(values):
    return values @ values / len(values)


def regress(design, j, others):
    """The residual of column j on the others, and the size of the terms in each row."""
    column, basis = design[:, j], design[:, others]
    if not others:
        return column, abs(column)
    gram = basis.T @ basis
    gram += np.diag(precise([DAMPING * (entry or ONE) for entry in gram.diagonal()]))
    coefficients = solve(gram, basis.T @ column)
    return column - basis @ coefficients, abs(column) + abs(basis) @ abs(coefficients)


def nearly_dependent(objective, columns):
    """Those of the columns that the others give to within rounding, but not exactly."""
    found = []
    for j in columns:
        others = [k for k in columns if k != j] + objective.intercept
        residual, terms = regress(objective.design, j, others)
        centred, _ = regress(objective.design, j, objective.intercept)
        exact = mean_square(residual) <= EXACT**2 * mean_square(terms)
        if exact or mean_square(residual) > CANCELLATION**2 * mean_square(centred):
            continue
        typical = np.median(terms[objective.design[:, j] != 0])
        if mean_square(residual / (terms + typical)) <= ROUNDING**2:
            found.append(j)
    return found
