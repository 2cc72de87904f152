"""Holds the solver's answer to a problem of smooth_generators.py against the contract."""

import math

from objective import precise
from outcome import USAGE_ERROR
from smooth_objective import SmoothObjective
from smooth_search import best_smooth_model

from certificate import Certificate


def faults(problem, outcome):
    """A list of (kind, evidence); empty if the answer keeps the contract."""
    easy = "certified" in problem.demands
    if outcome.error:
        return [("refused", outcome.note)] if easy or outcome.error == USAGE_ERROR else []
    objective = SmoothObjective(problem)
    return [fault for fit in outcome.fits for fault in fit_faults(objective, fit, easy)]


def fit_faults(objective, fit, easy):
    if not all(map(math.isfinite, [*fit.model, fit.objective, fit.gap])):
        if fit.status == "certified":
            yield "not a number", "beside certified"
        return
    model = precise(fit.model)
    if not objective.feasible(model):
        yield "infeasible", "a coefficient outside its bounds, or one that was ruled out"
        return
    certificate = Certificate(objective, fit, best_smooth_model(objective, fit.lam, model), [])
    yield from certificate.bounds()
    if fit.status == "certified" and not fit.exact_fit:
        yield from certificate.tolerance()
    if fit.status != "certified" and easy:
        yield "not certified", f"{fit.status}: objective {fit.objective:.6g}, gap {fit.gap:.3g}"
