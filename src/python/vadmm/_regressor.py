"""The estimator for a numeric target."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from ._catalog import losses
from ._estimator import Estimator, with_library_options
from ._library import Prediction
from ._ranks import Ranks
from ._rows import Rows, per_row


@with_library_options(classify=False)
class Regressor(RegressorMixin, Estimator):  # type: ignore[misc]
    """A linear model that minimises the mean loss plus a penalty, with a certificate.

    With alpha=None, cross-validation chooses alpha. None for a keyword-only option is its default.
    """

    _help = Estimator._help | {
        "proportions": "With loss='logistic': y is a share from 0 to 1, such as successes over "
        "trials. Pass the trials as sample_weight."
    }

    proportions: bool
    coef_: NDArray[np.float64]
    intercept_: float

    def __init__(
        self,
        loss: str = "squared",
        penalty: str | None = "l1",
        alpha: float | None = None,
        *,
        comm: Any = None,
        verbose: bool = False,
        **options: Any,
    ) -> None:
        self._set_parameters(
            options, loss=loss, penalty=penalty, alpha=alpha, comm=comm, verbose=verbose
        )

    def _check_target(self, y: NDArray[Any]) -> NDArray[Any]:
        if self.loss not in losses(classify=False) and not self.proportions:
            raise ValueError(
                f"a Regressor's loss is one of {', '.join(losses(classify=False))}, or logistic "
                f"with proportions=True; not {self.loss!r}"
            )
        return per_row(y, "y", len(y))

    def _attach_target(
        self, ranks: Ranks, rows: Rows, y: NDArray[Any], options: dict[str, Any]
    ) -> list[str]:
        rows.attach("target", y, "y")
        return []

    def _set_coefficients(self, coef: NDArray[np.float64], intercept: NDArray[np.float64]) -> None:
        self.coef_, self.intercept_ = coef[0], float(intercept[0])

    def predict(self, X: Any, offset: ArrayLike | None = None) -> NDArray[np.float64]:
        """In the target's units, also under a log link or for proportions. Not collective."""
        return self._predict(X, offset, Prediction.MEAN)[:, 0]

    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """R^2 on these rows. Not collective."""
        return float(r2_score(y, self.predict(X, offset), sample_weight=sample_weight))
