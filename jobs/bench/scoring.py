"""The one objective by which every solver is judged, and a lower bound on it from a dual point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, special
from workloads import Matrix, Options, Vector, Workload


@dataclass(frozen=True)
class Answer:
    weight: float  # the lambda that the model is for; cross-validation chooses its own
    intercept: float
    coefficients: Vector


def mean_loss(options: Options, prediction: Vector, target: Vector) -> float:
    """Classes are 0 and 1."""
    residual = target - prediction
    match options["loss"]:
        case "squared":
            losses = residual**2 / 2
        case "absolute":
            losses = np.abs(residual)
        case "quantile":
            losses = residual * (options["tau"] - (residual < 0))
        case "logistic":
            losses = np.logaddexp(0, (1 - 2 * target) * prediction)
        case "hinge":
            losses = np.maximum(0, 1 + (1 - 2 * target) * prediction)
        case other:
            raise ValueError(f"no score for the loss {other}")
    return float(losses.mean())


def squared_ksupport_norm(coefficients: Vector, k: int) -> float:
    """The largest entries count singly; the rest share the remaining places equally."""
    sizes = np.sort(np.abs(coefficients))[::-1]
    single = next(i for i in range(k) if sizes[i] * (k - i) <= sizes[i:].sum())
    return float(np.sum(sizes[:single] ** 2) + sizes[single:].sum() ** 2 / (k - single))


def penalty_name(options: Options) -> str:
    ridge = options["penalty"] == "elastic-net" and options["l1-ratio"] == 0
    return "ridge" if ridge else str(options["penalty"])


def penalty(options: Options, coefficients: Vector) -> float:
    match penalty_name(options):
        case "l1":
            return float(np.abs(coefficients).sum())
        case "ridge":
            return float(coefficients @ coefficients) / 2
        case "ksupport":
            return squared_ksupport_norm(coefficients, options["k"]) / 2
        case other:
            raise ValueError(f"no score for the penalty {other}")


def penalty_units(options: Options, design: Matrix) -> Any:
    """What each coefficient is multiplied by before it is penalised."""
    if not options.get("standardize"):
        return 1.0
    deviations = (design.toarray() if sparse.issparse(design) else design).std(axis=0)
    return np.where(deviations > 0, deviations, 1)


def objective(workload: Workload, options: Options, answer: Answer) -> float:
    design, target = workload.arrays
    # A LIBSVM file does not show columns that are empty at its end.
    coefficients = np.pad(answer.coefficients, (0, design.shape[1] - len(answer.coefficients)))
    loss = mean_loss(options, design @ coefficients + answer.intercept, target)
    return loss + answer.weight * penalty(options, coefficients * penalty_units(options, design))


def slope_range(options: Options, target: Vector) -> tuple[Any, Any]:
    """Where the loss's conjugate is finite. It always includes zero."""
    match options["loss"]:
        case "squared":
            return -np.inf, np.inf
        case "absolute":
            return -1, 1
        case "quantile":
            return -options["tau"], 1 - options["tau"]
        case "logistic" | "hinge":
            return -target, 1 - target
        case other:
            raise ValueError(f"no conjugate for the loss {other}")


def mean_conjugate(options: Options, slopes: Vector, target: Vector) -> float:
    match options["loss"]:
        case "squared":
            values = slopes * target + slopes**2 / 2
        case "logistic":
            values = -special.entr(np.abs(slopes)) - special.entr(1 - np.abs(slopes))
        case "hinge":
            values = -np.abs(slopes)
        case _:
            values = slopes * target
    return float(values.mean())


def balanced(slopes: Vector) -> Vector:
    """A free intercept needs slopes that sum to zero. Shrinking keeps them in their range."""
    rising, falling = np.maximum(slopes, 0), np.maximum(-slopes, 0)
    common = min(rising.sum(), falling.sum())
    if common == 0:
        return np.zeros_like(slopes)
    return np.asarray(rising * (common / rising.sum()) - falling * (common / falling.sum()))


def lower_bound(workload: Workload, options: Options, weight: float, slopes: Vector) -> float:
    """Weak duality. Any slopes give a valid bound, since they are first made feasible."""
    design, target = workload.arrays
    slopes = balanced(np.clip(slopes, *slope_range(options, target)))
    sizes = np.abs(slopes @ design) / len(target) / penalty_units(options, design)
    if penalty_name(options) == "l1":
        return -mean_conjugate(options, slopes * (weight / max(weight, sizes.max())), target)
    # Ridge is the k-support penalty with every column counted.
    largest = np.sort(sizes)[-options.get("k", len(sizes)) :]
    return -mean_conjugate(options, slopes, target) - float(largest @ largest) / (2 * weight)
