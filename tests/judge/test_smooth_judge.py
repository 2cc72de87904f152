"""The judge of the smooth losses agrees with scikit-learn, and rejects doctored answers."""

import numpy as np
import pytest
from objective import precise
from outcome import Fit, Outcome
from sklearn import linear_model
from smooth_generators import generate
from smooth_objective import SmoothObjective
from smooth_search import best_smooth_model
from smooth_verdict import faults

from problem import Problem

X = np.random.RandomState(0).randn(30, 2)
COUNTS = 1.0 + np.random.RandomState(1).poisson(np.exp(X[:, 0] / 2))
CLOSELY = {"tol": 1e-12, "max_iter": 1000}


@pytest.mark.parametrize(
    "loss, peer",
    [
        ("poisson", linear_model.PoissonRegressor(alpha=0.1, **CLOSELY)),
        ("gamma", linear_model.GammaRegressor(alpha=0.1, **CLOSELY)),
        ("tweedie", linear_model.TweedieRegressor(power=1.5, alpha=0.1, **CLOSELY)),
        ("multinomial", linear_model.LogisticRegression(C=1 / 3, **CLOSELY)),
    ],
)
def test_the_search_agrees_with_scikit_learn(loss, peer):
    y = np.minimum(COUNTS, 3)
    problem = Problem(X, y, {"loss": loss, "penalty": "elastic-net", "l1-ratio": 0})
    ours = np.array(best_smooth_model(SmoothObjective(problem), 0.1), float).reshape(-1, 3)
    assert ours[:, :-1].ravel() == pytest.approx(peer.fit(X, y).coef_.ravel(), abs=1e-5)


@pytest.mark.parametrize("number", [n for n in range(0, 180, 9) if generate(n).demands])
def test_a_model_slightly_off_with_too_small_a_gap_is_rejected(number):
    problem = generate(number)
    objective, lam = SmoothObjective(problem), problem.options["lambda"]

    def kinds(model):
        model = [float(value) for value in model]
        score = float(objective.score(precise(model), lam))
        outcome = Outcome([Fit("certified", lam, score, 1e-11 * score, model)])
        return {kind for kind, _ in faults(problem, outcome)}

    best = best_smooth_model(objective, lam)
    movable = np.flatnonzero(best + 1e-3 <= objective.upper)
    assert kinds(best) == set()
    best[movable[0]] += 1e-3
    assert kinds(best) == {"false bound"}
