"""What the solver answered: its saved models and note, or its refusal."""

from dataclasses import dataclass, field
from math import nan

INPUT_ERROR, USAGE_ERROR = 1, 2


@dataclass
class Fit:
    status: str
    lam: float
    objective: float  # NaN for null, as is the gap
    gap: float
    model: list  # the coefficients, then the intercept
    exact_fit: bool = False


@dataclass
class Outcome:
    fits: list = field(default_factory=list)
    note: str = ""  # or the message of a refusal
    error: int = 0


def number(value):
    return nan if value is None else float(value)


def read_fit(saved, columns):
    if "columns" in saved:
        coefficients = [0.0] * columns
        for j, value in zip(saved["columns"], saved["values"], strict=True):
            coefficients[j] = value
    else:
        coefficients = saved["coefficients"]
    model = [number(value) for value in [*coefficients, saved["intercept"]]]
    objective, gap = number(saved["objective"]), number(saved["gap"])
    exact_fit = saved.get("exact_fit", False)
    return Fit(saved["status"], float(saved["lambda"] or 0), objective, gap, model, exact_fit)


def read_outcome(saved):
    """From the JSON of a model or a path."""
    columns = len(saved["coefficients"])
    fits = [read_fit(model, columns) for model in saved.get("models", [saved])]
    return Outcome(fits, saved.get("note") or "")
