"""Checks the numbers of one fit against its exact score and the best model found."""

import numpy as np
from objective import ACCURACY, ONE, ZERO, precise
from search import is_zero_at_every_optimum

ROUNDING = 128 * 2.0**-52  # of a row's terms or the typical target
ROBUST_SLACK = 1000  # times the tolerance times the winsorised objective
WINSOR = 0.85
TINY = 1e-4  # a coefficient's effect, relative to the spread of the targets
NEGLIGIBLE = 1e-7  # residuals under this share of the targets' spread are promised no relative gap


def quantile(values, masses, share):
    order = np.argsort(values)
    reached = np.cumsum(masses[order])
    return values[order][np.argmax(reached > share * reached[-1])]


def target_spread(objective):
    """How far most targets lie from their median; with many ties, how far the nearest others do."""
    distances = abs(objective.target - quantile(objective.target, objective.counts, 0.5))
    nearest = min((distance for distance in distances if distance), default=ONE)
    return quantile(distances, objective.counts, WINSOR) or nearest


def rounding_levels(objective, model):
    targets = abs(objective.target)
    typical = max(quantile(targets, masses, 0.5) for masses in (objective.counts, objective.masses))
    return np.maximum(targets + abs(objective.design) @ abs(model), typical) * ROUNDING


class Certificate:
    """Each check yields (kind of fault, evidence)."""

    def __init__(self, objective, fit, best, columns):
        self.objective, self.fit, self.columns = objective, fit, columns
        self.tol = objective.options.get("tol", 1e-6)
        self.model = precise(fit.model)
        self.score = objective.score(self.model, fit.lam)
        self.best, self.least = best, objective.score(best, fit.lam)
        if self.score < self.least:
            self.best, self.least = self.model, self.score

    def faults(self):
        if not self.objective.feasible(self.model):
            yield "infeasible", "a negative coefficient, or an intercept, that was ruled out"
            return
        yield from self.bounds()
        if self.fit.exact_fit:
            yield from self.exactness()
        if self.fit.status == "certified":
            yield from self.zeros()
            if not self.fit.exact_fit:
                yield from self.tolerance()
                yield from self.robustness()

    def bounds(self):
        """A gap that is NaN claims nothing, and passes."""
        claimed, gap = ONE * self.fit.objective, ONE * self.fit.gap
        slack, numbers = ACCURACY * self.score, f"objective {claimed:.17g}, gap {gap:.3g}"
        if claimed - gap > self.least * (1 + ACCURACY):
            yield "false bound", f"{numbers}, but a model scores {self.least:.20g}"
        elif self.score - self.least > gap + slack:
            beyond = self.score - self.least - gap
            yield "gap too small", f"{numbers}, but a model gains {beyond:.3g} more than that"
        elif abs(claimed - self.score) > gap + slack:
            yield "wrong objective", f"{numbers}, but the model scores {self.score:.20g}"

    def tolerance(self):
        if self.fit.gap > self.tol * self.fit.objective * (1 + 2.0**-51):
            yield "gap above tol", f"objective {self.fit.objective:.6g}, gap {self.fit.gap:.3g}"

    def exactness(self):
        objective = self.objective
        residuals = objective.residuals(self.model)
        errors = np.maximum(residuals, ZERO) if objective.loss == "hinge" else abs(residuals)
        if objective.loss == "logistic" or any(errors > rounding_levels(objective, self.model)):
            yield "not an exact fit", f"{objective.loss} loss, residuals to {max(errors):.3g}"

    def winsorised(self, values):
        cap = quantile(abs(values), self.objective.counts, WINSOR)
        return np.maximum(np.minimum(values, cap), -cap)

    def robustness(self):
        objective = self.objective
        if objective.loss not in ("absolute", "quantile", "huber"):
            return
        counts, spread = objective.counts.tolist(), target_spread(objective)
        weights = self.winsorised(objective.weights / counts) * counts
        residuals = self.winsorised(objective.residuals(self.best))
        rounding = self.winsorised(rounding_levels(objective, self.best))
        if max(abs(residuals)) <= max(rounding) + NEGLIGIBLE * spread:
            # Most rows fit exactly, or tie, and so give no scale; the targets do.
            residuals = np.full(len(counts), spread / ROBUST_SLACK)
        # A heavy row can tie the optimum with a model of another penalty.
        penalty = max(objective.penalty(self.best), objective.penalty(self.model))
        scale = weights @ objective.losses(residuals) + self.fit.lam * penalty
        # No model in doubles need do better than this.
        floor = (objective.delta if objective.loss == "huber" else 1) * (weights @ rounding)
        excess = self.score - self.least
        if excess > ROBUST_SLACK * self.tol * scale + floor:
            yield "not robust", f"{excess:.3g} above the best, on a robust scale of {scale:.3g}"

    def zeros(self):
        objective = self.objective
        if not objective.kink_slopes() or objective.problem.penalty != "l1":
            return
        spread = target_spread(objective)
        for j in self.columns:
            column = objective.problem.x[:, j]
            centred = np.ptp(column) if objective.intercept else 0
            effect = abs(self.model[j]) * (centred or max(abs(column)))
            suspect = self.model[j] != 0 and self.best[j] == 0 and effect < TINY * spread
            if suspect and is_zero_at_every_optimum(objective, self.fit.lam, self.columns, j):
                yield "inexact zero", f"x{j + 1} = {self.fit.model[j]:.3g}"
