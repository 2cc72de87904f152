"""The objectives of docs/models.md in high precision, from the data's doubles."""

import gmpy2
import numpy as np
from gmpy2 import mpfr

gmpy2.get_context().precision = 768
# Exponentials are the cost, and a relative error in one acts only as that error in a weight.
SHORT = gmpy2.context(precision=200)
# A score is right to this share of itself.
ACCURACY = mpfr(2) ** -190
ZERO, ONE = mpfr(0), mpfr(1)


def precise(values):
    """An array of the same numbers. An mpfr made from a float would keep only its 53 bits."""
    return np.frompyfunc(lambda value: ONE * value, 1, 1)(np.asarray(values, dtype=object))


class Objective:
    """A model is a vector: the coefficients, then the intercept. Rows of weight 0 are left out."""

    def __init__(self, problem):
        self.problem, self.options, self.loss = problem, problem.options, problem.loss
        ones = np.ones(len(problem.y))
        weights = ones if problem.weights is None else problem.weights
        kept = weights > 0
        self.counts = (ones if problem.counts is None else problem.counts)[kept].astype(int)
        self.masses = precise(weights[kept]) * self.counts.tolist()
        self.total = self.masses.sum()
        self.weights = self.masses / self.total
        self.design = precise(np.column_stack([problem.x, ones])[kept])
        self.target = precise(problem.y[kept])
        if problem.classifies:
            # With signed rows and a target of 1, a row's value is its margin.
            self.design *= precise(np.where(problem.y == problem.y.max(), 1, -1)[kept])[:, None]
            self.target = precise(ones[kept])
        self.nonnegative = "nonnegative" in self.options
        self.intercept = [] if "no-intercept" in self.options else [problem.columns]
        self.factors = precise(problem.factors)
        self.scales = precise([1] * problem.columns)
        if "standardize" in self.options:
            self.scales = precise([self.deviation(column) for column in problem.x[kept].T])

    def deviation(self, column):
        if column.min() == column.max():
            return ONE
        values = precise(column)
        return gmpy2.sqrt(self.weights @ (values - self.weights @ values) ** 2)

    def kink_slopes(self):
        """The loss's slopes in the residual on either side of 0, or None for a smooth loss."""
        tau = ONE * self.options.get("tau", 0.5)
        slopes = {"absolute": (-ONE, ONE), "quantile": (tau - 1, tau), "hinge": (ZERO, ONE)}
        return slopes.get(self.loss)

    @property
    def delta(self):
        return ONE * self.options.get("huber-delta", 1.0)

    def residuals(self, model):
        return self.target - self.design @ model

    def losses(self, residuals):
        if self.loss == "squared":
            return residuals**2 / 2
        if self.loss == "logistic":
            return [softplus(r - 1) for r in residuals]
        if self.loss == "huber":
            delta = self.delta
            return [r * r / 2 if r <= delta else delta * (r - delta / 2) for r in abs(residuals)]
        low, high = self.kink_slopes()
        return [max(low * r, high * r) for r in residuals]

    def groups(self):
        """The penalised columns of each group."""
        members = {}
        for j, label in enumerate(self.options.get("groups", range(self.problem.columns))):
            if self.factors[j]:
                members.setdefault(label, []).append(j)
        return list(members.values())

    @property
    def l1_ratio(self):
        return ONE * (1 if self.problem.penalty == "l1" else self.options.get("l1-ratio", 0.5))

    def penalty(self, model):
        name, b = self.problem.penalty, abs(model[:-1] * self.scales)
        if name == "none":
            return ZERO
        if name in ("l1", "elastic-net"):
            return self.factors @ (self.l1_ratio * b + (1 - self.l1_ratio) * b**2 / 2)
        v = self.factors * b
        if name == "group":
            return sum(gmpy2.sqrt(len(g) * (v[g] @ v[g])) for g in self.groups())
        level = ksupport_level(v, self.options.get("k", 1))
        return sum(size * max(size, level) for size in v) / 2

    def feasible(self, model):
        signs_hold = not self.nonnegative or min(model[:-1]) >= 0
        return signs_hold and (bool(self.intercept) or model[-1] == 0)

    def score(self, model, lam):
        if not self.feasible(model):
            return gmpy2.inf()
        return self.weights @ self.losses(self.residuals(model)) + lam * self.penalty(model)


def softplus(value):
    return max(value, ZERO) + SHORT.log1p(SHORT.exp(-abs(value)))


def ksupport_level(sizes, k):
    """The level m at which t = min(1, size / m) attains the norm; 0 where the norm is ridge's."""
    ordered = sorted(sizes, reverse=True)
    if k >= len(ordered):
        return ZERO
    levels = (sum(ordered[full:]) / (k - full) for full in range(k))
    return next(level for level, size in zip(levels, ordered, strict=False) if size <= level)
