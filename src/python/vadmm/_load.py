"""Model files as estimators."""

import math
import numbers
import os
from typing import Any

import numpy as np

from ._classifier import Classifier
from ._library import BEST, ONE_STANDARD_ERROR
from ._model import Model, from_file
from ._regressor import Regressor
from ._schema import Schema


def _index(model: Model, select: str | int) -> int:
    if isinstance(select, numbers.Integral) and -len(model) <= select < len(model):
        return int(select) % len(model)
    if select == "best":
        return BEST
    if select == "1se" and not math.isnan(model.number("index", ONE_STANDARD_ERROR)):
        return ONE_STANDARD_ERROR
    raise ValueError(
        f"select must be 'best', a position from 0 to {len(model) - 1} or, for a path with folds, "
        f"'1se'; not {select!r}"
    )


def _unfitted(report: dict[str, Any]) -> Regressor | Classifier:
    settings = report.get("settings", {})
    classifies = report["classes"] is not None and not settings.get("proportions")
    estimator = (Classifier if classifies else Regressor)(report["loss"], report["penalty"])
    for name, option in estimator._options.items():
        if option.flag in settings and settings[option.flag] != option.stated_default:
            value = not option.negated if option.type == "switch" else settings[option.flag]
            estimator.set_params(**{name: value})
    if isinstance(estimator, Classifier):
        estimator.classes_ = np.array(report["classes"])
    return estimator


def load(file: str | os.PathLike[str], select: str | int = "best") -> Regressor | Classifier:
    """A fitted estimator from the file of `save`, `vadmm fit` or `vadmm path`. Not collective.

    From a path, `select` picks "best" (without folds, the last), "1se" or a position from 0.
    """
    model = from_file(file)
    report, index = model.report(), _index(model, select)
    estimator = _unfitted(report)
    named = report["schema"]["named"]
    estimator.n_features_in_ = len(report["features"])
    if named:
        estimator.feature_names_in_ = np.array(report["features"], dtype=object)
    bound = (report.get("bounds") or {}).get("inexact")
    estimator._adopt(
        model,
        index,
        path=model if report["kind"] == "path" else None,
        bound=math.nan if bound is None else bound,
        has_offset="offset" in report["schema"],
        schema=Schema(report) if named else None,
    )
    return estimator
