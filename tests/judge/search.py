"""Looks for the best model. Whatever it returns is scored afresh, so a poor search can miss a
fault but cannot invent one."""

from math import inf

import gmpy2
import numpy as np
from newton import minimise_newton
from objective import ONE, SHORT, ZERO, ksupport_level, precise
from simplex import minimise_kinks

MAJORISATIONS = 10


def majorant(objective, model):
    """Weights of |beta_j| and beta_j^2 / 2 that stand for the penalty: the penalty itself for l1
    and the elastic net, and otherwise one with the same slopes at the model."""
    name, sizes = objective.problem.penalty, objective.factors * objective.scales
    l1, ridge = sizes * 0, sizes * 0
    v = abs(sizes * model[:-1])
    if name in ("l1", "elastic-net"):
        l1, ridge = sizes * objective.l1_ratio, sizes * objective.scales * (1 - objective.l1_ratio)
    elif name == "group":
        for group in objective.groups():
            root, norm = gmpy2.sqrt(ONE * len(group)), gmpy2.sqrt(v[group] @ v[group])
            if norm and len(group) > 1:
                ridge[group] = sizes[group] ** 2 * root / norm
            else:
                l1[group] = sizes[group] * root
    elif name == "ksupport":
        level = ksupport_level(v, objective.options.get("k", 1))
        for j, size in enumerate(sizes):
            ridge[j] = size**2 * (max(level / v[j], ONE) if v[j] else len(v))
            l1[j] = ZERO if v[j] else size * level
    return np.append(l1, ZERO), np.append(ridge, ZERO)


def coordinate_slopes(objective, free, l1):
    bounded = [objective.nonnegative and j not in objective.intercept for j in free]
    return [(-l1[j], inf if bound else l1[j]) for j, bound in zip(free, bounded, strict=True)]


def embed(objective, free, point):
    model = precise([0] * objective.design.shape[1])
    model[free] = precise(point)
    return model


def best_vertex(objective, free, l1):
    """The exact optimum for a loss with kinks and these weights of |beta_j|."""
    low, high = objective.kink_slopes()
    slopes = [(low * mass, high * mass) for mass in objective.masses]
    own = coordinate_slopes(objective, free, [SHORT.mul(size, objective.total) for size in l1])
    point = minimise_kinks(objective.design[:, free], objective.target, slopes, own)
    return embed(objective, free, point)


def descend(objective, lam, free, rows, model):
    l1, ridge = (weights * lam for weights in majorant(objective, model))
    if objective.kink_slopes() and not any(ridge):
        return best_vertex(objective, free, l1)
    slopes, size = coordinate_slopes(objective, free, l1), objective.score(model, lam)
    point = minimise_newton(objective, rows, free, slopes, ridge[free], model[free], size)
    return embed(objective, free, point)


def best_model(objective, lam, hint=None, columns=None, separated=None):
    """The best model found on these columns. `hint` is a start, used if it beats the zero model.
    Rows that are `separated` are left out of the search, then sent far to their own side."""
    columns = range(objective.problem.columns) if columns is None else columns
    free = [*columns, *objective.intercept]
    model = embed(objective, [], [])
    if not free:
        return model
    if hint is not None:
        starts = (model, embed(objective, free, hint[free]))
        model = min(starts, key=lambda start: objective.score(start, lam))
    rows = [i for i in range(len(objective.target)) if not separated or i not in separated.rows]
    majorised = lam > 0 and objective.problem.penalty in ("group", "ksupport")
    for _ in range(MAJORISATIONS if majorised else 1):
        before, model = model, descend(objective, lam, free, rows, model)
        if all(abs(model - before) <= 1e-9 * abs(model)):
            break
    if separated and separated.rows:
        distance = max(abs(objective.residuals(model))) + 1000
        model = model + precise(separated.direction) * distance
    return model


def is_zero_at_every_optimum(objective, lam, columns, j):
    """For l1 and a loss with kinks. If a slightly lighter penalty on beta_j leaves it 0, then any
    model that uses it loses under the full penalty."""
    l1 = np.append(objective.factors * objective.scales * lam, ZERO)
    l1[j] *= 1 - 1e-9
    return l1[j] > 0 and best_vertex(objective, [*columns, *objective.intercept], l1)[j] == 0
