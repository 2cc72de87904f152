"""scikit-learn's `cv`, and labels of any type, as the library's fold labels."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._ranks import Ranks
from ._rows import Rows


def _from_splits(splits: Iterable[Any], count: int) -> tuple[NDArray[np.int64], int]:
    labels, folds = np.full(count, -1), 0
    partition = True
    for folds, (train, test) in enumerate(splits, start=1):
        trains = np.zeros(count, dtype=bool)
        trains[train] = True
        partition &= bool(np.all(labels[test] < 0))
        labels[test] = folds
        partition &= bool(np.all(trains == (labels != folds)))
    if not partition or np.any(labels < 0):
        raise ValueError(
            "cv must hold out each row once and train on all the others; for a time series use "
            "split='forward', and for other splits GridSearchCV over alpha"
        )
    return labels, folds


def attach_folds(
    ranks: Ranks, rows: Rows, y: NDArray[Any], cv: Any, fold_labels: ArrayLike | None
) -> Any:
    """Collective. Gives the rows their fold labels, if any, and returns the option `folds`."""
    with ranks.agreed():
        labels = None if fold_labels is None else np.asarray(fold_labels)
        if isinstance(cv, str) or not (cv is None or isinstance(cv, numbers.Number)):
            if isinstance(cv, str) or not (hasattr(cv, "split") or isinstance(cv, Iterable)):
                raise ValueError(f"cv must be a number of folds, a splitter or splits, not {cv!r}")
            groups = {} if labels is None else {"groups": labels}
            splits = cv.split(rows.features, y, **groups) if hasattr(cv, "split") else cv
            labels, cv = _from_splits(splits, rows.count)
        if labels is not None and np.any(labels != labels):
            raise ValueError("fold_labels has missing values")
        own = None if labels is None else np.unique(labels)
    # Labels go by their order: they may be text, dates, or integers that a double cannot hold.
    known = ranks.distinct(own)
    with ranks.agreed():
        if labels is not None and len(labels):
            labels = np.searchsorted(known, labels)
        rows.attach("fold_labels", labels, "fold_labels")
    return cv
