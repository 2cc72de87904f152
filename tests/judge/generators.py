"""Seeded problems. A problem's number fixes its family and all else.

Each family spoils a plain problem in its own way. They draw from RandomState, whose streams numpy
keeps the same from version to version.
"""

import numpy as np

from problem import Problem

REGRESSION = ("squared", "absolute", "quantile", "huber")
CLASSIFICATION = ("logistic", "hinge")
LOSSES = REGRESSION + CLASSIFICATION
KINKED = ("absolute", "quantile", "hinge")
PENALISED = ("l1",) * 4 + ("elastic-net",) * 2 + ("group", "ksupport")
PENALTIES = ("none",) * 4 + PENALISED
MILLION_EVERY = 40  # of the problems with repeated rows


class Draw(np.random.RandomState):
    def pick(self, *choices):
        return choices[self.randint(len(choices))]

    def chance(self, probability):
        return self.rand() < probability

    def power(self, low, high):
        """Between these powers of ten, and the highest one in a tenth of all draws."""
        return 10.0**high if self.chance(0.1) else float(f"{10 ** self.uniform(low, high):.3g}")

    def signs(self, count=None):
        return self.choice([-1.0, 1.0], count)

    def few(self, rows):
        return self.choice(rows, self.randint(1, max(1, rows // 10) + 1), replace=False)


def combine(x, coefficients):
    """Without BLAS, whose rounding differs from one machine to the next."""
    return sum(column * value for column, value in zip(x.T, coefficients, strict=True))


def draw_penalty(draw, name, columns):
    if name == "none":
        return {"penalty": name}
    options = {"penalty": name, "lambda": draw.power(-3, -0.5)}
    if name == "elastic-net":
        options["l1-ratio"] = draw.pick(0.0, 0.1, 0.5, 0.9)
    if name == "group":
        options["groups"] = sorted(draw.randint(1, 4, columns).tolist())
    if name == "ksupport":
        options["k"] = draw.randint(1, columns + 1)
    if columns > 1 and draw.chance(0.3):
        factors = [draw.pick(0.0, 0.0, 0.5, 1.0, 3.0) for _ in range(columns - 1)]
        options["penalty-factors"] = [*factors, 1.0]
    if draw.chance(0.3):
        options["standardize"] = True
    return options


def draw_options(draw, losses, penalties, columns):
    options = {"loss": draw.pick(*losses), **draw_penalty(draw, draw.pick(*penalties), columns)}
    if options["loss"] == "quantile":
        options["tau"] = draw.pick(0.1, 0.25, 0.5, 0.7, 0.9)
    if options["loss"] == "huber":
        options["huber-delta"] = draw.pick(0.1, 1.0, 1.345)
    for switch in ("no-intercept", "nonnegative"):
        if draw.chance(0.12):
            options[switch] = True
    return options


def label(problem, values):
    """Two classes by sign, with at least two rows of each."""
    order = np.argsort(values, kind="stable")
    problem.y = (values > 0).astype(float)
    problem.y[order[:2]], problem.y[order[-2:]] = 0, 1


def draw_target(draw, problem):
    truth = draw.randn(problem.columns) * (draw.rand(problem.columns) < 0.7)
    signal, noise = combine(problem.x, truth) + draw.randn() / 2, draw.randn(len(problem.x))
    if problem.classifies:
        label(problem, signal + 1.5 * noise)
    else:
        problem.y = signal + draw.pick(0.1, 0.5, 2) * noise


def base(draw, losses=LOSSES, penalties=PENALTIES, least_columns=1):
    rows, columns = draw.randint(14, 33), draw.randint(least_columns, 5)
    x = draw.randn(rows, columns)
    problem = Problem(x, None, draw_options(draw, losses, penalties, columns))
    if draw.chance(0.3):
        problem.sparse = True
        x[4:][draw.rand(rows - 4, columns) < 0.4] = 0
    draw_target(draw, problem)
    if draw.chance(0.25):
        problem.weights = draw.pick(draw.uniform(0.2, 3, rows), draw.randint(1, 5, rows) * 1.0)
        problem.weights[draw.randint(rows)] *= draw.pick(0, 1)
    return problem


def unpenalise(problem, columns):
    if problem.penalty != "none" and len(set(columns)) < problem.columns:
        factors = [0.0 if j in columns else 1.0 for j in range(problem.columns)]
        problem.options["penalty-factors"] = factors


def plain(draw):
    problem = base(draw)
    problem.demands.add("certified")
    return problem


def ties(draw):
    problem = base(draw, KINKED * 3 + LOSSES, ("l1",) * 12 + PENALTIES)
    if draw.chance(0.5):
        problem.x = np.round(problem.x)
    if not problem.classifies:
        problem.y = np.round(draw.pick(problem.y / 2, 0.7 * draw.randn(len(problem.y))))
    if "lambda" in problem.options:
        problem.options["lambda"] = draw.pick(0.01, 0.05, 0.1, 0.125, 0.3)
    problem.demands.add("certified")
    return problem


def outlying_targets(draw):
    problem = base(draw, REGRESSION + REGRESSION[1:])
    rows = draw.few(len(problem.y))
    problem.y[rows] = draw.power(3, 38) * draw.pick(1, draw.signs(len(rows)))
    problem.demands.add("certified")
    return problem


def outlying_features(draw):
    problem = base(draw)
    for row in draw.few(len(problem.y)):
        problem.x[row, draw.randint(problem.columns)] = draw.signs() * draw.power(3, 38)
    return problem


def extreme_weights(draw):
    problem = base(draw)
    rows = len(problem.y)
    problem.weights = np.ones(rows)
    if draw.chance(0.7):
        problem.weights[draw.few(rows)] = draw.power(3, 38) ** draw.pick(1, 1, 1, -1)
    else:
        problem.weights = draw.power(3, 38) ** draw.rand(rows)
    if "lambda" in problem.options and draw.chance(0.5):
        problem.options["lambda"] *= rows / problem.weights.sum()
    return problem


def offsets(draw):
    problem = base(draw)
    moves_target = not problem.classifies and draw.chance(0.5)
    if moves_target:
        problem.y = problem.y * draw.pick(1, 10, 1000) + draw.signs() * draw.power(3, 16)
    for j in range(problem.columns):
        if draw.chance(0.3) or j == 0 and not moves_target:
            problem.x[:, j] = problem.x[:, j] * draw.pick(1, 10) + draw.signs() * draw.power(3, 16)
    return problem


def conditioning(draw):
    """The target depends on the small difference of two columns."""
    problem = base(draw, least_columns=2)
    x, rows = problem.x, len(problem.y)
    if draw.chance(0.5):
        x[:, 0], x[:, 1] = np.round(8 * x[:, 0]) / 8, draw.signs(rows)
        draw_target(draw, problem)
    x[:, 1] = x[:, 0] + x[:, 1] * 2 / draw.power(draw.pick(3, 10), 15)
    if draw.chance(0.5):
        unpenalise(problem, [0, 1])
    elif "lambda" in problem.options:
        problem.options["lambda"] = draw.power(-18, -3)
    return problem


def dependent(draw):
    """A column is the sum of two others, exactly or as rounded; or a copy; or a constant."""
    problem = base(draw, least_columns=3)
    x = problem.x = draw.pick(problem.x, np.round(16 * problem.x) / 16)
    total = x[:, 0] + x[:, 1]
    x[:, 2] = draw.pick(total, total, total, -2 * x[:, 0], 0.1, 0.0)
    if draw.chance(0.7):
        unpenalise(problem, [0, 1, 2])
    return problem


def exact_fits(draw):
    problem = base(draw, REGRESSION, ("none",) * 8 + PENALISED)
    truth = abs(draw.randn(problem.columns))
    if draw.chance(0.4):
        problem.x, truth = np.round(4 * problem.x), np.round(4 * truth)
    level = 0 if "no-intercept" in problem.options else draw.pick(0, 1, draw.power(0, 12))
    noise = draw.pick(0, draw.power(-16, -6)) * draw.randn(len(problem.y))
    problem.y = combine(problem.x, truth) + level + noise
    if draw.chance(0.2):
        problem.y[draw.randint(len(problem.y))] += draw.power(-12, 10)
    if "lambda" in problem.options:
        problem.options["lambda"] = draw.power(-20, -4)
    return problem


def split_classes(draw, problem):
    """Completely, quasi-completely by an indicator or by ties, or all but for a narrow overlap."""
    x, rows = problem.x, len(problem.y)
    kind = draw.pick("complete", "complete", "indicator", "tied", "narrow", "narrow")
    used = list(range(draw.randint(1, problem.columns + 1))) if kind == "complete" else [0]
    if kind == "indicator":
        x[:, 0] = (problem.y == draw.pick(0, 1)) & (draw.rand(rows) < 0.4)
    else:
        label(problem, combine(x[:, used], abs(draw.randn(len(used))) + 0.1))
    if kind in ("tied", "narrow"):
        # Two rows that differ only in class, and by a hair to either side of the boundary.
        x[1], problem.y[:2] = x[0], (0, 1)
        x[:2, 0] = 0 if kind == "tied" else np.array([1, -1]) * draw.signs() * draw.power(-15, -2)
    else:
        problem.demands.add("decided")
    if draw.chance(0.8):
        unpenalise(problem, used)


def separated(draw):
    problem = base(draw, ("logistic",) * 4 + ("hinge",))
    split_classes(draw, problem)
    if draw.chance(0.2):
        problem.x[:, 0] = problem.x[:, 0] * draw.power(-6, 6) + draw.pick(0, draw.power(0, 9))
        problem.demands.clear()
    return problem


def weak_penalties(draw):
    problem = base(draw, penalties=PENALISED)
    if problem.classifies and draw.chance(0.5):
        split_classes(draw, problem)
    elif not problem.classifies and draw.chance(0.3):
        rows = draw.randint(2, 6)
        problem.x, problem.y, problem.weights = problem.x[:rows], problem.y[:rows], None
    problem.options["lambda"] = draw.power(-20, -5)
    return problem


def huge_columns(draw):
    problem = base(draw, ("logistic",), ("l1", "elastic-net"))
    problem.options = {name: problem.options[name] for name in ("loss", "penalty", "lambda")}
    label(problem, problem.x[:, 0])
    problem.x[:, 0] *= draw.power(30, 100)
    problem.demands.add("rescale")
    return problem


def as_path(draw, problem):
    problem.command = "path"
    if problem.penalty == "none":
        problem.options["penalty"] = "l1"
    lam = problem.options.pop("lambda", 0.01)
    if draw.chance(0.4):
        problem.options["lambda-count"] = 3
    else:
        problem.options["lambdas"] = [10 * lam, lam, draw.pick(0.0, 0.0, 0.99 * lam)]
    if draw.chance(0.3) and len(problem.y) > 10:
        problem.options["folds"] = draw.pick(2, 3)
        problem.demands.clear()  # a fold may be left with one class, or few rows
    return problem


def paths(draw):
    spoilers = (ties, outlying_targets, extreme_weights, offsets, conditioning, exact_fits)
    return as_path(draw, draw.pick(plain, plain, separated, separated, separated, *spoilers)(draw))


def concave(draw):
    problem = base(draw, ("logistic",) * 3 + ("squared",), ("mcp", "scad"))
    if problem.classifies and draw.chance(0.6):
        split_classes(draw, problem)
    return as_path(draw, problem) if draw.chance(0.4) else problem


def stopping(draw):
    """The bound holds wherever the solver stops."""
    problem = draw.pick(plain, plain, ties, offsets, conditioning, outlying_targets)(draw)
    problem.demands.clear()
    if draw.chance(0.5):
        problem.options["max-iter"] = draw.pick(0, 1, 3, 10)
    else:
        problem.options["tol"] = draw.pick(1e-2, 1e-9, 1e-12, 1e-15)
    return problem


def repeated(draw, rows=None):
    """Indicators and nearly exact fits, whose sums round the same way in every copy."""
    problem = base(draw, ("squared",) * 6 + LOSSES)
    distinct = len(problem.y)
    problem.sparse, problem.shuffled = draw.chance(0.5), draw.chance(0.5)
    if draw.chance(0.7):
        problem.x = (draw.rand(*problem.x.shape) < draw.pick(0.3, 0.9)) * draw.pick(1.0, 0.1)
    if not problem.classifies:
        problem.y = problem.x[:, 0] + draw.power(-5, -1) * draw.signs(distinct)
    if "lambda" in problem.options:
        problem.options["lambda"] = draw.power(-8, -2)
    shares = draw.rand(distinct)
    total = rows or draw.power(2, 3.7)
    problem.counts = np.ceil(shares / shares.sum() * total).astype(int)
    if problem.loss != "squared":
        problem.options["max-iter"] = int(np.clip(1e6 / total, 10, 1000))  # bounds the cost
    if problem.loss == "squared" and draw.chance(0.5):
        as_path(draw, problem)
    return problem


def million(draw):
    return repeated(draw, 1e6)


FAMILIES = (
    *(plain, ties, outlying_targets, outlying_features, extreme_weights, offsets, conditioning),
    *(dependent, exact_fits, separated, weak_penalties, paths, concave, stopping, repeated),
    *(plain, conditioning, offsets, separated, huge_columns),
)


def generate(number):
    turn, place = divmod(number, len(FAMILIES))
    family = FAMILIES[place]
    if family is repeated and turn % MILLION_EVERY == 0:
        family = million
    problem = family(Draw(number))
    problem.family = family.__name__
    return problem
