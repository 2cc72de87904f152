"""The estimator for classes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets

from ._catalog import losses, predicts
from ._estimator import Estimator, with_library_options
from ._library import Prediction
from ._model import Model
from ._ranks import Ranks
from ._rows import Rows

# The losses that take more than two classes. For those, logistic stands for the other.
_FOR_MANY = ("logistic", "multinomial")


def _go_as_numbers(classes: NDArray[Any]) -> bool:
    """Whether the library can take the labels themselves, and not their positions."""
    return classes.dtype.kind in "biuf" and bool(np.all(np.abs(classes.astype(float)) < 2**53))


def _targets(classes: NDArray[Any]) -> NDArray[np.float64]:
    """The target value that stands for each class. They rise."""
    return (classes if _go_as_numbers(classes) else np.arange(len(classes))).astype(np.float64)


def _by_target(weights: Mapping[Any, float], classes: NDArray[Any]) -> dict[str, float] | None:
    targets = dict(zip(classes.tolist(), _targets(classes).tolist(), strict=True))
    for label, weight in weights.items():
        if not weight > 0:
            raise ValueError(f"class_weight of {label!r} must be above 0, not {weight!r}")
        if label not in targets:
            raise ValueError(f"class_weight names {label!r}, but the classes are {list(targets)}")
    return {repr(targets[label]): weight for label, weight in weights.items()} or None


def _has_probabilities(classifier: "Classifier") -> bool:
    return predicts(classifier.loss, Prediction.PROBABILITY)


@with_library_options(classify=True)
class Classifier(ClassifierMixin, Estimator):  # type: ignore[misc]
    """A linear classifier that minimises the mean loss plus a penalty, with a certificate.

    With alpha=None, cross-validation chooses alpha. None for a keyword-only option is its default.
    On more than two classes, loss="logistic" fits the multinomial loss.
    """

    _help = Estimator._help | {
        "class_weight": "Multipliers of the rows' weights: a dict by label, or balanced, which "
        "gives each class the same total."
    }

    classes_: NDArray[Any]
    coef_: NDArray[np.float64]
    intercept_: NDArray[np.float64]

    def __init__(
        self,
        loss: str = "logistic",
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
        if self.loss not in losses(classify=True):
            allowed = ", ".join(losses(classify=True))
            raise ValueError(f"a Classifier's loss is one of {allowed}, not {self.loss!r}")
        if len(y):
            check_classification_targets(y)
        return y

    def _attach_target(
        self, ranks: Ranks, rows: Rows, y: NDArray[Any], options: dict[str, Any]
    ) -> list[str]:
        classes = self.classes_ = ranks.distinct(np.unique(y))
        if len(classes) < 2:
            raise ValueError(f"y has {len(classes)} class, and a classifier needs at least two")
        if len(classes) > 2:
            if self.loss not in _FOR_MANY:
                raise ValueError(
                    f"Only binary classification is supported by loss={self.loss!r}, and y has "
                    f"{len(classes)} classes; use loss='multinomial', or wrap the classifier in "
                    "sklearn.multiclass.OneVsRestClassifier"
                )
            options["loss"] = "multinomial"
        with ranks.agreed():
            positions = np.searchsorted(classes, y) if len(y) else np.empty(0, dtype=int)
            if np.any(classes[np.minimum(positions, len(classes) - 1)] != y):
                raise ValueError("the ranks' labels are of different types")
            rows.attach("target", _targets(classes)[positions], "y")
            if isinstance(options["class_weight"], Mapping):
                options["class_weight"] = _by_target(options["class_weight"], classes)
        return [] if _go_as_numbers(classes) else [str(label) for label in classes]

    def _keep_classes(self, model: Model) -> None:
        # The library leaves out a class whose rows all have the weight 0.
        self.classes_ = self.classes_[np.isin(_targets(self.classes_), model.classes())]

    def _set_coefficients(self, coef: NDArray[np.float64], intercept: NDArray[np.float64]) -> None:
        self.coef_, self.intercept_ = coef, intercept

    def decision_function(self, X: Any, offset: ArrayLike | None = None) -> NDArray[np.float64]:
        """The linear value of each row and class. Not collective.

        With two classes it is one number for each row, which is above 0 for classes_[1].
        """
        values = self._predict(X, offset, Prediction.VALUE)
        if values.shape[1] == 2:
            return values[:, 1] - values[:, 0]
        return values[:, 0] if values.shape[1] == 1 else values

    def predict(self, X: Any, offset: ArrayLike | None = None) -> NDArray[Any]:
        """The class of each row. Not collective."""
        scores = self.decision_function(X, offset)
        positions = (scores > 0).astype(np.intp) if scores.ndim == 1 else scores.argmax(axis=1)
        return self.classes_[positions]

    @available_if(_has_probabilities)  # type: ignore[untyped-decorator]
    def predict_proba(self, X: Any, offset: ArrayLike | None = None) -> NDArray[np.float64]:
        """The probability of each class, in the order of classes_. Not collective."""
        values = self._predict(X, offset, Prediction.PROBABILITY)
        return np.hstack([1 - values, values]) if values.shape[1] == 1 else values

    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """The accuracy on these rows. Not collective."""
        return float(accuracy_score(y, self.predict(X, offset), sample_weight=sample_weight))

    def _more_tags(self) -> dict[str, bool]:
        return {"binary_only": self.loss not in _FOR_MANY}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self.loss in _FOR_MANY
        return tags
