"""Looks for the best model of a SmoothObjective by projected Newton steps. Whatever it returns is
scored afresh, so a poor search can miss a fault but cannot invent one."""

import gmpy2
import numpy as np
from newton import solve
from objective import ONE, ZERO, precise

MOST_STEPS = 40
DAMPINGS = (1e-90, 1e-20, 1e-6, 1e-2, 1, 1e3)  # relative to the Hessian's diagonal
NUDGE = ONE / 2**100
SETTLED = 1e-30  # a gain, relative to the objective, after which no more is sought


def shrink(values, by):
    return np.maximum(values - by, ZERO) + np.minimum(values + by, ZERO)


def expand(objective, lam, model):
    """The model, with groups that should enter moved off zero; the sign of each kink; and the
    gradient and Hessian where the penalty is smooth. Those of the others are zero."""
    sizes, l1, ridge, groups = objective.penalty_terms()
    gradient, hessian = objective.derivatives(model)
    model, descent = model.copy(), shrink(-gradient, lam * l1)
    live = (model != 0) | (descent != 0) | (l1 == 0)
    for level, group in groups:
        pull = descent[group] / sizes[group]
        if not any(model[group]) and pull @ pull > (lam * level) ** 2:
            model[group] = NUDGE * pull / sizes[group]
        v = sizes[group] * model[group]
        norm = gmpy2.sqrt(v @ v)
        if not norm:
            live[group] = False
            continue
        radial = sizes[group] * v / norm
        gradient[group] += lam * level * radial
        curvature = np.diag(sizes[group] ** 2) - np.outer(radial, radial)
        hessian[np.ix_(group, group)] += lam * level * curvature / norm
    signs = precise([gmpy2.sign(z or d) for z, d in zip(model, descent, strict=True)]) * (l1 > 0)
    gradient = gradient + lam * (l1 * signs + ridge * model)
    live &= ~((model <= objective.lower) & (gradient >= 0))
    live &= ~((model >= objective.upper) & (gradient <= 0))
    return model, signs, np.flatnonzero(live), gradient, hessian + np.diag(lam * ridge)


def confine(objective, model):
    return np.minimum(np.maximum(model, objective.lower), objective.upper)


def candidates(objective, lam, model):
    model, signs, live, gradient, hessian = expand(objective, lam, model)
    system = hessian[np.ix_(live, live)]
    diagonal = np.diag(precise([entry or ONE for entry in system.diagonal()]))
    for damping in DAMPINGS if len(live) else ():
        step = solve(system + diagonal * damping, -gradient[live])
        for length in () if step is None else (1, 0.25):
            moved = model.copy()
            moved[live] += step * length
            moved[moved * signs < 0] = ZERO
            yield confine(objective, moved)


def best_smooth_model(objective, lam, hint=None):
    """`hint` is a start, used if it beats the model at rest."""
    starts = [confine(objective, precise([0] * len(objective.lower)))]
    starts += [] if hint is None else [hint]
    model = min(starts, key=lambda start: objective.score(start, lam))
    score = objective.score(model, lam)
    for _ in range(MOST_STEPS):
        scored = ((objective.score(one, lam), one) for one in candidates(objective, lam, model))
        before = score
        score, model = next((pair for pair in scored if pair[0] < before), (score, model))
        if before - score <= SETTLED * score:
            break
    return model
