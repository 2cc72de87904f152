"""What the solver answered: its saved models and note, or its refusal."""

from dataclasses import dataclass, field
from math import nan

import numpy as np

INPUT_ERROR, USAGE_ERROR = 1, 2


@dataclass
class Fit:
    status: str
    lam: float
    objective: float  # NaN for null, as is the gap
    gap: float
    model: list  # the coefficients, then the intercept; of each class in turn
    exact_fit: bool = False


@dataclass
class Outcome:
    fits: list = field(default_factory=list)
    note: str = ""  # or the message of a refusal
    error: int = 0


def number(value):
    return nan if value is None else float(value)


def read_fit(saved, columns):
    intercepts = np.atleast_1d(saved["intercept"])
    coefficients = np.zeros(len(intercepts) * columns, dtype=object)
    if "columns" in saved:
        coefficients[saved["columns"]] = saved["values"]
    else:
        coefficients[:] = np.ravel(np.array(saved["coefficients"], dtype=object))
    table = np.column_stack([coefficients.reshape(len(intercepts), columns), intercepts])
    model = [number(value) for value in table.flat]
    objective, gap = number(saved["objective"]), number(saved["gap"])
    exact_fit = saved.get("exact_fit", False)
    return Fit(saved["status"], float(saved["lambda"] or 0), objective, gap, model, exact_fit)


def read_outcome(saved):
    """From the JSON of a model or a path."""
    columns = len(saved["features"])
    fits = [read_fit(model, columns) for model in saved.get("models", [saved])]
    return Outcome(fits, saved.get("note") or "")
