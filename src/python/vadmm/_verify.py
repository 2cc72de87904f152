"""`vadmm verify` for arrays."""

import json
import warnings
from ctypes import byref, c_int64, c_void_p
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_X_y

from ._catalog import options_of, predicts
from ._context import Context
from ._library import Prediction
from ._options import refuse_unknown
from ._path import axes_or_new
from ._ranks import Ranks
from ._rows import Rows, feature_rules
from ._solve import solve, warn_of


@dataclass(frozen=True, eq=False)
class Study:
    """What `verify` found. study["bound_measured"] is short for study.trace["bound_measured"].

    Attributes
    ----------
    status : str
        "complete" or "diverged".
    trace : dict of ndarray
        The columns of `vadmm verify --trace`, with an entry for each iteration.
    summary : dict
        What `vadmm verify --output` writes, such as how often each bound failed.
    """

    status: str
    trace: dict[str, NDArray[np.float64]] = field(repr=False)
    summary: dict[str, Any] = field(repr=False)

    def __getitem__(self, column: str) -> NDArray[np.float64]:
        return self.trace[column]

    def plot(self, *columns: str, ax: Any = None) -> Any:
        """Draws these columns, or the error and its sound bounds, and returns the axes."""
        ax = axes_or_new(ax)
        for column in columns or ("lhs_lagrangian", "bound_measured", "bound_inexact"):
            ax.plot(self["iteration"], self[column], label=column)
        ax.set(xscale="log", yscale="log", xlabel="iteration")
        ax.legend()
        return ax


def _read(context: Context, handle: c_void_p) -> Study:
    library, rows, columns = context.library, c_int64(), c_int64()
    values = library.vadmm_study_trace(handle, byref(rows), byref(columns))
    table = np.ctypeslib.as_array(values, (rows.value, columns.value)).T.copy()
    names = library.vadmm_study_columns(handle).decode().split(",")
    return Study(
        library.vadmm_study_status(handle).decode(),
        dict(zip(names, table, strict=True)),
        json.loads(library.vadmm_study_summary(handle)),
    )


def verify(
    X: Any,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    offset: ArrayLike | None = None,
    comm: Any = None,
    verbose: bool = False,
    **options: Any,
) -> Study:
    """Runs a scheme of ADMM under chosen errors, and sets the bounds against what happens.

    The options are those of `vadmm verify`, named as in an estimator: for example alpha=0.1,
    x_error="gaussian:0.2", iterations=500. With `comm` it is collective, each rank passes its own
    rows, and all get the same Study.
    """
    ranks = Ranks(comm)
    with ranks.agreed():
        refuse_unknown(options, options_of("verify"), "verify")
        names = list(getattr(X, "columns", ()))
        named = bool(names) and all(isinstance(name, str) for name in names)
        X, target = check_X_y(X, y, **feature_rules(may_be_empty=comm is not None, finite=False))
        rows = Rows(X, names if named else None)
        rows.attach("weights", sample_weight, "sample_weight")
        rows.attach("offset", offset, "offset")
        has_texts = target.dtype.kind in "OSU" and predicts(options.get("loss"), Prediction.CLASS)
        texts = np.unique(target) if has_texts else None
    classes = ranks.distinct(texts)
    with ranks.agreed():
        rows.attach("target", np.searchsorted(classes, target) if has_texts else target, "y")
    with Context(ranks) as context:
        handle = solve(context, "verify", rows, options, verbose)
        try:
            study, note = _read(context, handle), context.library.vadmm_study_note(handle)
        finally:
            context.library.vadmm_study_destroy(handle)
    warn_of(note, stacklevel=2)
    if study.status != "complete":
        message = f"the iterates had {study.status} after iteration {len(study['iteration'])}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return study
