"""The one objective by which every solver's coefficients are judged."""

from dataclasses import dataclass

import numpy as np
from workloads import Options, Vector, Workload


@dataclass(frozen=True)
class Answer:
    weight: float  # the lambda that the model is for; cross-validation chooses its own
    intercept: float
    coefficients: Vector


def mean_loss(options: Options, prediction: Vector, target: Vector) -> float:
    residual = target - prediction
    match options["loss"]:
        case "squared":
            losses = residual**2 / 2
        case "absolute":
            losses = np.abs(residual)
        case "quantile":
            losses = residual * (options["tau"] - (residual < 0))
        case "logistic":
            losses = np.logaddexp(0, prediction) - target * prediction
        case other:
            raise ValueError(f"no score for the loss {other}")
    return float(losses.mean())


def squared_ksupport_norm(coefficients: Vector, k: int) -> float:
    """The largest entries count singly; the rest share the remaining places equally."""
    sizes = np.sort(np.abs(coefficients))[::-1]
    single = next(i for i in range(k) if sizes[i] * (k - i) <= sizes[i:].sum())
    return float(np.sum(sizes[:single] ** 2) + sizes[single:].sum() ** 2 / (k - single))


def objective(workload: Workload, answer: Answer) -> float:
    design, target = workload.arrays
    options = workload.options
    if options["penalty"] == "ksupport":
        penalty = squared_ksupport_norm(answer.coefficients, options["k"]) / 2
    else:
        penalty = float(np.abs(answer.coefficients).sum())
    # A LIBSVM file does not show columns that are empty at its end.
    unseen = design.shape[1] - len(answer.coefficients)
    prediction = design @ np.pad(answer.coefficients, (0, unseen)) + answer.intercept
    return mean_loss(options, prediction, target) + answer.weight * penalty
