"""A path of models and its cross-validation curve, as arrays and as plots."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import ONE_STANDARD_ERROR
from ._model import Model


def axes_or_new(ax: Any) -> Any:
    if ax is not None:
        return ax
    import matplotlib.pyplot

    return matplotlib.pyplot.subplots()[1]


class Path:
    """Models at falling alphas. Each array has one entry for each of them.

    Attributes
    ----------
    alphas, objectives, dual_gaps, nonzeros, n_iter : ndarray
    intercepts, coefs : ndarray
        In the data's units. Under the multinomial loss, their second axis is the class.
    cv_mean, cv_standard_error : ndarray
        The held-out score and its standard error over the folds; NaN where there is none.
    best_index, one_standard_error_index : int or None
        The best score, and the largest alpha within one standard error of it; None without folds.
    """

    def __init__(self, model: Model) -> None:
        def numbers(key: str) -> NDArray[np.float64]:
            return np.array([model.number(key, index) for index in range(len(model))])

        self._model = model
        self.alphas = numbers("lambda")
        self.objectives = numbers("objective")
        self.dual_gaps = numbers("gap")
        self.nonzeros = numbers("nonzeros").astype(np.int64)
        self.n_iter = numbers("iterations").astype(np.int64)
        self.cv_mean = numbers("cv_mean")
        self.cv_standard_error = numbers("cv_standard_error")
        simplest = model.number("index", ONE_STANDARD_ERROR)
        self.one_standard_error_index = None if np.isnan(simplest) else int(simplest)
        self.best_index = None if np.isnan(simplest) else int(model.number("index"))

    def __len__(self) -> int:
        return len(self.alphas)

    def __repr__(self) -> str:
        return f"<vadmm.Path of {len(self)} alphas, {self.alphas[0]:.4g} to {self.alphas[-1]:.4g}>"

    @property
    def coefs(self) -> NDArray[np.float64]:
        """Made on each use, since the path itself holds only the nonzero ones."""
        stack = np.array([self._model.coefficients(index) for index in range(len(self))])
        return stack[:, 0] if stack.shape[1] == 1 else stack

    @property
    def intercepts(self) -> NDArray[np.float64]:
        stack = np.array([self._model.intercepts(index) for index in range(len(self))])
        return stack[:, 0] if stack.shape[1] == 1 else stack

    def save(self, file: str | os.PathLike[str]) -> None:
        """Writes it as `vadmm path --output` does."""
        self._model.save(file)

    def _frame(self, ax: Any, label: str) -> Any:
        ax.set(xscale="log", xlabel="alpha", ylabel=label)
        for index, style in ((self.best_index, "--"), (self.one_standard_error_index, ":")):
            if index is not None:
                ax.axvline(self.alphas[index], color="grey", linestyle=style, linewidth=1)
        return ax

    def plot_curve(self, ax: Any = None) -> Any:
        """Draws the held-out score with a band of one standard error, and returns the axes.

        A dashed line marks the best alpha, and a dotted one the choice of select="1se".
        """
        if self.best_index is None:
            raise ValueError("this path was not cross-validated, so it has no curve")
        ax = axes_or_new(ax)
        mean, error = self.cv_mean, self.cv_standard_error
        (line,) = ax.plot(self.alphas, mean)
        ax.fill_between(self.alphas, mean - error, mean + error, color=line.get_color(), alpha=0.2)
        score = self._model.report()["cross_validation"].get("score", "loss")
        return self._frame(ax, f"held-out {score}")

    def plot_coefs(self, ax: Any = None) -> Any:
        """Draws each coefficient that is ever not zero, labelled, and returns the axes."""
        ax = axes_or_new(ax)
        names = self._model.report()["features"]
        used = np.zeros(self._model.coefficients(0).size, dtype=bool)
        for index in range(len(self)):
            used |= self._model.coefficients(index).ravel() != 0
        lines = [self._model.coefficients(index).ravel()[used] for index in range(len(self))]
        for place, values in zip(np.flatnonzero(used), np.transpose(lines), strict=True):
            ax.plot(self.alphas, values, label=names[place % len(names)])
        return self._frame(ax, "coefficient")
