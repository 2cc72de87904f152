"""The one objective by which every solver is judged, and a lower bound on it from a dual point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, special
from workloads import Matrix, Options, Vector, Workload


@dataclass(frozen=True)
class Answer:
    weight: float  # the lambda that the model is for; cross-validation chooses its own
    intercept: Any  # a multinomial model has one, and a row of coefficients, for each class
    coefficients: Vector


def indicators(target: Vector) -> Vector:
    """Of the classes 0, 1, 2 and so on."""
    return np.asarray(target[:, None] == np.arange(target.max() + 1), dtype=np.float64)


def mean_loss(options: Options, prediction: Vector, target: Vector) -> float:
    """Classes count from 0. Tweedie's power is 1.5."""
    if options["loss"] == "multinomial":
        own = np.sum(prediction * indicators(target), axis=1)
        return float(np.mean(special.logsumexp(prediction, axis=1) - own))
    residual = target - prediction
    match options["loss"]:
        case "poisson":
            losses = special.kl_div(target, np.exp(prediction))
        case "tweedie":
            losses = 2 * (np.exp(prediction / 2) - np.sqrt(target)) ** 2 / np.exp(prediction / 2)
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
            return float(np.sum(coefficients**2)) / 2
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
    missing = np.zeros(
        (*answer.coefficients.shape[:-1], design.shape[1] - answer.coefficients.shape[-1])
    )
    coefficients = np.concatenate([answer.coefficients, missing], axis=-1)
    loss = mean_loss(options, design @ coefficients.T + answer.intercept + workload.offset, target)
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
        case "poisson":
            return -target, np.inf
        case "tweedie":
            return np.where(target > 0, -np.inf, 0), np.inf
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
        case "poisson":
            values = special.entr(target) - special.entr(slopes + target) - slopes
        case "tweedie":
            # The root of the mean at which the loss has that slope.
            spread = np.sqrt(slopes**2 + 4 * target)
            root = (slopes + spread) / 2
            values = 2 * special.xlogy(slopes, root) - 2 * spread + 4 * np.sqrt(target)
        case "multinomial":
            values = -special.entr(np.maximum(slopes + indicators(target), 0)).sum(axis=1)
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


def balanced_classes(slopes: Vector, target: Vector) -> Vector:
    """Probabilities less indicators. Mixing in one fixed distribution cancels their means."""
    own = indicators(target)
    shares = np.maximum(slopes + own, 1e-300)
    shares /= shares.sum(axis=1, keepdims=True)
    wanted, found = own.mean(axis=0), shares.mean(axis=0)
    kept = min(1, np.min(wanted / found))
    return np.asarray(kept * shares + (wanted - kept * found) - own)


def lower_bound(workload: Workload, options: Options, weight: float, slopes: Vector) -> float:
    """Weak duality. Any slopes give a valid bound, since they are first made feasible."""
    design, target = workload.arrays
    if options["loss"] == "multinomial":
        slopes = balanced_classes(slopes, target)
    else:
        slopes = balanced(np.clip(slopes, *slope_range(options, target)))
    sizes = np.ravel(np.abs(slopes.T @ design) / len(target) / penalty_units(options, design))
    if penalty_name(options) == "l1":
        slopes, conjugate = slopes * (weight / max(weight, sizes.max())), 0.0
    else:
        # Ridge is the k-support penalty with every column counted.
        largest = np.sort(sizes)[-options.get("k", len(sizes)) :]
        conjugate = float(largest @ largest) / (2 * weight)
    shift = float(np.mean(slopes * workload.offset))
    return shift - mean_conjugate(options, slopes, target) - conjugate
