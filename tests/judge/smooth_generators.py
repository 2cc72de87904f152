"""Seeded problems for smooth_objective.py. A problem's number fixes all of it."""

import numpy as np
from generators import Draw, as_path, combine, draw_penalty, label

from problem import Problem

LOSSES = ("poisson", "gamma", "tweedie", "squared-hinge", "shares", "logistic", "squared")
LOSSES += ("multinomial",) * 3
PENALTIES = ("none", "l1", "l1", "elastic-net", "elastic-net", "group", "sparse-group")


def draw_options(draw, columns):
    loss, penalty = draw.pick(*LOSSES), draw.pick(*PENALTIES)
    options = draw_penalty(draw, penalty.removeprefix("sparse-"), columns) | {"penalty": penalty}
    options |= {"loss": "logistic", "proportions": True} if loss == "shares" else {"loss": loss}
    if penalty == "sparse-group":
        options["l1-ratio"] = draw.pick(0.1, 0.5, 0.9)
    if loss == "tweedie":
        options["power"] = draw.pick(1.01, 1.3, 1.5, 1.9)
    if loss == "multinomial":
        options.pop("groups", None)
    if draw.chance(0.12):
        options["no-intercept"] = True
    return options


def restrict(draw, problem):
    """Bounds, some of which exclude zero, or a column that is left out."""
    options, columns = problem.options, problem.columns
    bounded = problem.loss != "multinomial" and "group" not in problem.penalty
    if bounded and draw.chance(0.4):
        lower = [draw.pick(-np.inf, -0.3, 0.0, 0.2) for _ in range(columns)]
        options["lower"] = lower
        options["upper"] = [max(low, draw.pick(np.inf, 0.4, 0.0, -0.1)) for low in lower]
    elif problem.penalty != "none" and columns > 1 and draw.chance(0.2):
        options["penalty-factors"] = [np.inf, *problem.factors[1:]]


def draw_target(draw, problem):
    rows = len(problem.x)
    signal = combine(problem.x, draw.randn(problem.columns) / 2) + draw.randn() / 2
    noisy = signal + 1.5 * draw.randn(rows)
    if problem.loss == "multinomial":
        classes = draw.pick(2, 3, 3, 4)
        problem.y = np.argsort(np.argsort(noisy)) * classes // rows * 2.5 - 1
    elif "proportions" in problem.options:
        problem.y = draw.binomial(4, 1 / (1 + np.exp(-signal.round(3)))) / 4
        problem.y[:2] = 0.25, 0.5
    elif problem.loss in ("logistic", "squared-hinge"):
        label(problem, noisy)
    elif problem.loss == "squared":
        problem.y = noisy
    else:
        problem.y = draw.poisson(np.exp(signal.round(3))) + float(problem.loss == "gamma")
        problem.y[:2] += 1
        problem.y *= 1 if problem.loss == "poisson" else draw.uniform(0.5, 2, rows)


def plain(draw):
    rows, columns = draw.randint(14, 33), draw.randint(1, 5)
    problem = Problem(draw.randn(rows, columns), None, draw_options(draw, columns))
    if draw.chance(0.3):
        problem.sparse = True
        problem.x[4:][draw.rand(rows - 4, columns) < 0.4] = 0
    draw_target(draw, problem)
    restrict(draw, problem)
    if draw.chance(0.25):
        problem.weights = draw.uniform(0.2, 3, rows)
        problem.weights[draw.randint(2, rows)] *= draw.pick(0, 1)
    if problem.loss != "multinomial" and draw.chance(0.4):
        problem.offset = draw.randn(rows) / 2
    # With a free column there may be no minimum.
    if not problem.unpenalised(1):
        problem.demands.add("certified")
    return problem


def spoilt(draw):
    problem = plain(draw)
    problem.demands.clear()
    return problem


def far_columns(draw):
    problem = spoilt(draw)
    if draw.chance(0.5):
        problem.x[:, 0] += draw.signs() * draw.power(2, 15)
    else:
        problem.x[draw.few(len(problem.y)), 0] = draw.signs() * draw.power(1, 20)
    return problem


def far_targets(draw):
    problem = spoilt(draw)
    if problem.loss in ("poisson", "gamma", "tweedie"):
        rows = draw.pick(draw.few(len(problem.y)), slice(None))
        problem.y[rows] *= draw.power(1, 30) ** draw.signs()
    if problem.loss != "multinomial":
        problem.offset = draw.randn(len(problem.y)) * draw.pick(1, 10) + draw.pick(0, 50, -1e6)
    return problem


def far_weights(draw):
    problem = spoilt(draw)
    problem.weights = draw.power(3, 30) ** draw.rand(len(problem.y))
    return problem


def weak(draw):
    """Next to no penalty, perhaps on columns that nearly repeat one another."""
    problem = spoilt(draw)
    if "lambda" in problem.options:
        problem.options["lambda"] = draw.power(-16, -4)
    if problem.columns > 1 and draw.chance(0.5):
        problem.x[:, 1] = problem.x[:, 0] + problem.x[:, 1] / draw.power(2, 14)
    return problem


def stopping(draw):
    problem = spoilt(draw)
    if draw.chance(0.5):
        problem.options["max-iter"] = draw.pick(0, 1, 3)
    else:
        problem.options["tol"] = draw.pick(1e-2, 1e-9, 1e-12, 1e-15)
    return problem


def simple_metrics(draw):
    problem = plain(draw)
    problem.options["metric"] = draw.pick("diagonal", "scalar")
    return problem


def paths(draw):
    problem = as_path(draw, plain(draw))
    if 0 in problem.options.get("lambdas", []):
        problem.demands.clear()
    return problem


FAMILIES = (
    plain,
    plain,
    far_columns,
    far_targets,
    far_weights,
    weak,
    stopping,
    simple_metrics,
    paths,
)


def generate(number):
    family = FAMILIES[number % len(FAMILIES)]
    problem = family(Draw(number))
    problem.family = family.__name__
    return problem
