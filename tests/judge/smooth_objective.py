"""The further objectives of docs/models.md in high precision: log links, proportions, the squared
hinge and many classes, with offsets, bounds and the sparse group lasso. All losses are smooth.
"""

import gmpy2
import numpy as np
from objective import ONE, ZERO, Objective, precise

POWERS = {"poisson": 1, "gamma": 2}
FAR = 10**6  # a linear value whose exponential is as good as infinite


def exp(value):
    return gmpy2.exp(min(max(value, -FAR * ONE), FAR * ONE))


def x_log_x(value):
    return value * gmpy2.log(value) if value else ZERO


def tweedie(power, y, eta):
    """Half the deviance, and its two derivatives."""
    a, b = 2 - power, power - 1
    rising, falling = exp(a * eta), y * exp(-b * eta)
    if b == 0:
        value = rising - y * eta - y + x_log_x(y)
    elif a == 0:
        value = falling + eta - 1 - gmpy2.log(y)
    else:
        value = rising / a + falling / b - y**a / (a * b)
    return value, rising - falling, a * rising + b * falling


def logistic(share, eta):
    odds = exp(-abs(eta))
    value = max(eta, ZERO) + gmpy2.log1p(odds) - share * eta
    return value, (ONE if eta > 0 else odds) / (1 + odds) - share, odds / (1 + odds) ** 2


def multinomial(label, etas):
    odds = precise([exp(eta - max(etas)) for eta in etas])
    shares = odds / odds.sum()
    value = gmpy2.log(odds.sum()) + max(etas) - etas[label]
    return (
        value,
        shares - (np.arange(len(etas)) == label),
        np.diag(shares) - np.outer(shares, shares),
    )


class SmoothObjective(Objective):
    """A model lists, for each class in turn, the coefficients and then the intercept."""

    def __init__(self, problem):
        super().__init__(problem.without_classes())
        self.problem, self.options, self.loss = problem, problem.options, problem.loss
        kept = (np.ones(len(problem.y)) if problem.weights is None else problem.weights) > 0
        classes, self.labels = np.unique(problem.y[kept], return_inverse=True)
        self.vectors = len(classes) if self.loss == "multinomial" else 1
        self.offset = precise((0 * problem.y if problem.offset is None else problem.offset)[kept])
        left_out = np.isinf(problem.factors)
        self.factors = precise(np.where(left_out, 0, problem.factors))
        self.lower = self.limits("lower", 0 if self.nonnegative else -np.inf, left_out, -np.inf)
        self.upper = self.limits("upper", np.inf, left_out, np.inf)

    def limits(self, name, usual, left_out, none):
        given = np.broadcast_to(self.options.get(name, usual), self.problem.columns)
        own = [*np.where(left_out, 0, given), none if self.intercept else 0]
        return precise(np.tile(own, self.vectors))

    def row_terms(self, i, etas):
        """One row's loss, and its gradient and Hessian in the linear values."""
        y, eta = self.target[i], etas[0]
        if self.loss == "multinomial":
            return multinomial(self.labels[i], etas)
        if self.loss == "squared":
            value, first, second = (eta - y) ** 2 / 2, eta - y, ONE
        elif self.loss == "squared-hinge":
            sign = 2 * int(self.labels[i]) - 1
            short = max(1 - sign * eta, ZERO)
            value, first, second = short**2, -2 * sign * short, 2 * ONE * (short > 0)
        elif self.loss == "logistic":
            share = y if "proportions" in self.options else ONE * int(self.labels[i])
            value, first, second = logistic(share, eta)
        else:
            power = POWERS.get(self.loss, self.options.get("power", 1.5))
            value, first, second = tweedie(ONE * power, y, eta)
        return value, precise([first]), precise([[second]])

    def rows(self, model):
        values = self.design @ model.reshape(self.vectors, -1).T + self.offset[:, None]
        return [self.row_terms(i, etas) for i, etas in enumerate(values)]

    def derivatives(self, model):
        gradient, hessian = 0 * model, np.outer(0 * model, 0 * model)
        for x, weight, (_, first, second) in zip(
            self.design, self.weights, self.rows(model), strict=True
        ):
            gradient = gradient + np.kron(weight * first, x)
            hessian = hessian + np.kron(weight * second, np.outer(x, x))
        return gradient, hessian

    def penalty_terms(self):
        """Each coordinate's weight in b_j, its l1 and ridge weights, and (level, members) of each
        group."""
        name, width = self.problem.penalty, self.problem.columns + 1
        sizes = np.tile([*(self.factors * self.scales), ZERO], self.vectors) * (name != "none")
        share = ZERO if name == "group" else self.l1_ratio
        ridge = sizes * np.tile([*self.scales, ZERO], self.vectors) * (1 - share)
        if name not in ("group", "sparse-group"):
            return sizes, sizes * share, ridge, []
        groups = self.groups()
        if self.loss == "multinomial":
            groups = [[k * width + j for k in range(self.vectors)] for (j,) in groups]
        levels = [(1 - share) * gmpy2.sqrt(ONE * len(group)) for group in groups]
        return sizes, sizes * share, 0 * ridge, list(zip(levels, groups, strict=True))

    def penalty(self, model):
        sizes, l1, ridge, groups = self.penalty_terms()
        v = sizes * model
        norms = sum(level * gmpy2.sqrt(v[group] @ v[group]) for level, group in groups)
        return l1 @ abs(model) + ridge @ model**2 / 2 + norms

    def feasible(self, model):
        return all(self.lower <= model) and all(model <= self.upper)

    def score(self, model, lam):
        if not self.feasible(model):
            return gmpy2.inf()
        return self.weights @ [row[0] for row in self.rows(model)] + lam * self.penalty(model)
