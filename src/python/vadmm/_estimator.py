"""What Regressor and Classifier share."""

import copy
import inspect
import os
import textwrap
import warnings
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import validation

from ._catalog import Option, losses, options_of
from ._context import Context
from ._folds import attach_folds
from ._library import BEST, Prediction
from ._model import Model, take_fitted
from ._options import refuse_unknown
from ._path import Path
from ._ranks import LostCommunicator, Ranks
from ._rows import Rows, feature_rules
from ._schema import Schema
from ._solve import say, solve, warn_of

E = TypeVar("E", bound="Estimator")

_REMEDIES = {
    "iteration_limit": "the iteration limit came before the tolerance; raise max_iter",
    "time_limit": "the time limit came before the tolerance; raise time_limit",
    "stalled": "rounding keeps the gap above the tolerance; accept this gap or raise tol",
}

_SHARED_HELP = """\
comm : mpi4py.MPI.Intracomm, optional
    Makes `fit` collective: each rank passes its own rows, and all get the same model.
verbose : bool
    Show progress on standard error.

Attributes
----------
coef_, intercept_
    In the data's units.
alpha_ : float
    The alpha that was given or chosen.
objective_, dual_gap_ : float
    No model has an objective below `objective_ - dual_gap_`. The gap is NaN for MCP and SCAD.
status_ : str
    "certified", "stationary" or "residuals_met" when done. Any other comes with a
    ConvergenceWarning.
bound_ : float
    The bound on the mean error of the ADMM iterations, inexact steps included; NaN for none.
n_iter_ : int
    ADMM iterations for this model, with those of the path that led to it.
path_ : Path or None
    The path and the curve from which cross-validation chose.
report_ : dict
    All that the model file holds.
"""


def with_library_options(classify: bool) -> Callable[[type[E]], type[E]]:
    """Adds the library's options to the help, and to the signature that scikit-learn reads."""

    def decorate(cls: type[E]) -> type[E]:
        cls._options = {
            name: option for name, option in options_of("fit").items() if option.suits(classify)
        }
        signature = inspect.signature(cls.__init__)
        written = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
            for name, option in cls._options.items()
            if name not in signature.parameters
        ]
        vars(cls.__init__)["__signature__"] = signature.replace(parameters=written + added)
        helps = {name: option.python_help for name, option in cls._options.items()}
        helps |= {"loss": f"One of {', '.join(losses(classify))}."} | cls._help
        entries = [
            f"{name}\n{textwrap.indent(textwrap.fill(text, 92), '    ')}\n"
            for name, text in helps.items()
        ]
        opening = f"{inspect.getdoc(cls)}\n\nParameters\n----------\n"
        cls.__doc__ = opening + "".join(entries) + _SHARED_HELP
        return cls

    return decorate


def validate(estimator: Any, *data: Any, **rules: Any) -> Any:
    """validate_data, which was a method before scikit-learn 1.6."""
    if hasattr(validation, "validate_data"):
        return validation.validate_data(estimator, *data, **rules)
    return estimator._validate_data(*data, **rules)


class Estimator(BaseEstimator):  # type: ignore[misc]
    _options: ClassVar[dict[str, Option]]
    # Where the program's help for an option does not fit Python.
    _help: ClassVar[dict[str, str]] = {
        "cv": "With alpha=None: a number of folds (5 unless given), or a splitter or splits that "
        "hold out each row once.",
        "groups": "With a group penalty: a label for each feature, or lists of columns by name or "
        "by position from 0. Features left out stand alone.",
        "penalty_factors": "Multipliers of the penalty: one for each feature, or a dict by column "
        "name. 0 leaves a feature unpenalised, and inf leaves it out.",
        "lower": "Lower bounds on the coefficients, in the data's units: one number for all, one "
        "for each feature, or a dict by column name. -inf is none. With penalty='none', 'l1' or "
        "'elastic-net'.",
        "upper": "Upper bounds, likewise; inf is none.",
        "alphas": "With alpha=None: the alphas to try.",
        "select": "With alpha=None: best (the default), or 1se for the largest alpha within one "
        "standard error of the best.",
        "dual_step": "The step of the multipliers, above 0 and at most 1.618. Default: 1.",
        "fit_intercept": "Fit an intercept, which is never penalised.",
        "polish": "False uses ADMM alone, so that hard problems may end uncertified.",
    }

    loss: str
    penalty: str | None
    alpha: float | None
    comm: Any
    verbose: bool

    alpha_: float
    objective_: float
    dual_gap_: float
    status_: str
    bound_: float
    n_iter_: int
    path_: Path | None

    def _set_parameters(self, options: Mapping[str, Any], **written: Any) -> None:
        refuse_unknown(options, self._options, type(self).__name__)
        defaults = {name: option.default for name, option in self._options.items()}
        for name, value in (defaults | dict(options) | written).items():
            setattr(self, name, value)

    def _check_target(self, y: NDArray[Any]) -> NDArray[Any]:
        """Local. Returns it as _attach_target takes it."""
        raise NotImplementedError

    def _attach_target(
        self, ranks: Ranks, rows: Rows, y: NDArray[Any], options: dict[str, Any]
    ) -> list[str]:
        """Collective. May adapt the options, and returns the classes' texts, if any."""
        raise NotImplementedError

    def _keep_classes(self, model: Model) -> None:
        """Of those that _attach_target found, the ones that the fitted model has."""

    def _set_coefficients(self, coef: NDArray[np.float64], intercept: NDArray[np.float64]) -> None:
        raise NotImplementedError

    def fit(
        self: E,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
        fold_labels: ArrayLike | None = None,
        counts: ArrayLike | None = None,
    ) -> E:
        """Fits the model. With `comm` it is collective, and the arguments are this rank's rows.

        Parameters
        ----------
        X : array, sparse matrix or data frame of shape (n_samples, n_features)
        y : array of shape (n_samples,)
        sample_weight : array of shape (n_samples,), optional
            Multiplies each row's loss. The weights are divided by their sum.
        offset : array of shape (n_samples,), optional
            Added to each row's linear prediction. Predictions then need one too.
        fold_labels : array of shape (n_samples,), optional
            With alpha=None: rows with one label are held out together. A splitter in `cv` gets
            them as its `groups`.
        counts : array of shape (n_samples,), optional
            How many observations each row stands for. Unlike a weight, the folds split a count.
        """
        self._forget()
        ranks = Ranks(self.comm)
        with ranks.agreed():
            target_name = getattr(y, "name", None)
            rules = feature_rules(may_be_empty=self.comm is not None, finite=False)
            X, target = validate(self, X, y, **rules)
            target = self._check_target(target)
            rows = Rows(X, list(getattr(self, "feature_names_in_", ())) or None)
            rows.attach("weights", sample_weight, "sample_weight")
            rows.attach("counts", counts, "counts")
            rows.attach("offset", offset, "offset")
        options = {name: getattr(self, name) for name in self._options}
        # As in scikit-learn, and unlike any other None.
        options["penalty"] = "none" if self.penalty is None else self.penalty
        labels = self._attach_target(ranks, rows, target, options)
        # scikit-learn's own tools set `cv` on whatever has one.
        validates = self.alpha is None and options["penalty"] != "none"
        cv = options["cv"] if validates else None
        if validates and counts is None and rows.count == 1 and self.comm is None:
            raise ValueError("cross-validation cannot split 1 sample; give alpha")
        options["cv"] = attach_folds(ranks, rows, target, cv, fold_labels)
        with Context(ranks) as context:
            handle = solve(context, "fit", rows, options, self.verbose)
            bound = context.library.vadmm_model_number(handle, BEST, b"bound_inexact")
            with ranks.agreed():
                name = target_name if isinstance(target_name, str) else None
                model, path = take_fitted(context, handle, name, labels)
        self._keep_classes(model)
        self._adopt(model, BEST, path, bound, any(ranks.gather(offset is not None)))
        self._announce(ranks)
        return self

    def _forget(self) -> None:
        for name in list(vars(self)):
            if name in ("_model", "_schema") or (name.endswith("_") and not name.startswith("_")):
                delattr(self, name)

    def _adopt(
        self,
        model: Model,
        index: int,
        path: Model | None,
        bound: float,
        has_offset: bool,
        schema: Schema | None = None,
    ) -> None:
        self._model, self._index, self._has_offset, self._schema = model, index, has_offset, schema
        self._set_coefficients(model.coefficients(index), model.intercepts(index))
        self.alpha_ = model.number("lambda", index)
        self.objective_ = model.number("objective", index)
        self.dual_gap_ = model.number("gap", index)
        self.status_ = model.status
        self.bound_ = bound
        self.path_ = None if path is None else Path(path)
        self.n_iter_ = 0 if path is model else int(model.number("iterations", index))
        if self.path_ is not None:
            self.n_iter_ += int(self.path_.n_iter[self.path_.alphas >= self.alpha_].sum())

    def _announce(self, ranks: Ranks) -> None:
        result = f"alpha {self.alpha_:.6g}, objective {self.objective_:.12g}"
        result += "" if np.isnan(self.dual_gap_) else f", gap {self.dual_gap_:.2g}"
        if self.verbose and ranks.is_root:
            say(f"{self.status_}: {result}")
        warn_of(self._model.note, stacklevel=3)
        if self.status_ not in ("certified", "stationary", "residuals_met"):
            cause = _REMEDIES.get(self.status_, self.status_)
            message = f"the fit is not certified ({result}): {cause}"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)

    def _predict(self, X: Any, offset: ArrayLike | None, kind: Prediction) -> NDArray[np.float64]:
        validation.check_is_fitted(self)
        if self._schema is not None and offset is None:
            offset = self._schema.offset_of(X)
        if self._has_offset and offset is None:
            raise ValueError("the model was fitted with an offset; pass one, or offset=0 for none")
        if self._schema is not None:
            X = self._schema.features_of(X)
        rules = feature_rules(may_be_empty=self.comm is not None, finite=True)
        rows = Rows(validate(self, X, reset=False, **rules))
        rows.attach("offset", offset, "offset")
        return self._model.predict(rows, kind, self._index)

    @property
    def report_(self) -> dict[str, Any]:
        validation.check_is_fitted(self)
        return self._model.report()

    def save(self, file: str | os.PathLike[str]) -> None:
        """Writes the model file that `vadmm predict` and `vadmm.load` read. Not collective."""
        validation.check_is_fitted(self)
        if self._model.number("index", self._index) != self._model.number("index"):
            raise ValueError("this model is one of a path file; path_.save writes that whole file")
        self._model.save(file)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    # A communicator can be shared, but neither copied nor sent to another process.

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        return state if state["comm"] is None else state | {"comm": LostCommunicator()}

    def __deepcopy__(self: E, memo: dict[int, Any]) -> E:
        memo[id(self.comm)] = self.comm
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__ = copy.deepcopy(dict(vars(self)), memo)
        return twin

    def __sklearn_clone__(self: E) -> E:
        if self.comm is None:
            twin: E = super().__sklearn_clone__()
        else:
            twin = clone(copy.copy(self).set_params(comm=None))
            twin.comm = self.comm
        return twin
