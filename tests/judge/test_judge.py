"""The judge agrees with other solvers, passes honest answers and rejects doctored ones."""

from dataclasses import replace
from math import nan

import numpy as np
import pytest
from generators import FAMILIES, LOSSES, generate
from objective import Objective, precise
from outcome import Fit, Outcome
from scipy.optimize import minimize
from search import best_model
from separation import separation
from sklearn.linear_model import ElasticNet, LogisticRegression, QuantileRegressor
from sklearn.svm import SVC
from verdict import faults

from problem import Problem


def example(loss="squared", **options):
    draw = np.random.RandomState(0)
    x = draw.randn(30, 3)
    y = x @ [2, -1, 0] + 1.5 * draw.randn(30)
    if loss in ("logistic", "hinge"):
        y = (y > 0).astype(float)
    if options.get("penalty") != "none":
        options.setdefault("lambda", 0.1)
    return Problem(x, y, {"loss": loss, **options})


def answer(problem, model=None, note="", share=1e-7, **changes):
    """A certificate for the model, by default the best, whose gap is this share of its score."""
    objective, lam = Objective(problem), problem.options.get("lambda", 0.0)
    model = list(map(float, best_model(objective, lam) if model is None else model))
    score = float(objective.score(precise(model), lam))
    fit = Fit("certified", lam, score, share * score, model)
    return Outcome([replace(fit, **changes)], note)


def kinds(problem, outcome):
    return {kind for kind, _ in faults(problem, outcome)}


def test_scores_follow_the_definitions():
    x, y = np.array([[1.0, 0], [3, 1], [9, 9]]), np.array([0.0, 5, 5])
    rows = Problem(x, y, {}, weights=np.array([1.0, 1.5, 0]), counts=np.array([1, 2, 1]))

    def score(lam=0, **options):
        return Objective(replace(rows, options=options)).score(precise([1, -2, 1]), lam)

    # The values are 2 and 2, the residuals -2 and 3, and the weights 1/4 and 3/4.
    assert score(loss="squared") == 2 / 4 + 4.5 * 3 / 4
    assert score(loss="quantile", tau=0.25) == 1.5 / 4 + 0.75 * 3 / 4
    assert score(loss="huber", **{"huber-delta": 2.5}) == 2 / 4 + 4.375 * 3 / 4
    assert score(loss="hinge") == 3 / 4
    assert float(score(loss="logistic")) == pytest.approx(np.log1p(np.exp(-2)) + 2 / 4)
    for options, penalty in [
        ({"standardize": True}, 3**0.5),
        ({"penalty": "elastic-net", "penalty-factors": [2, 1]}, 2 * 0.75 + 2),
        ({"penalty": "group", "groups": [1, 1]}, 10**0.5),
        ({"penalty": "ksupport", "k": 1}, 9 / 2),
        ({"penalty": "ksupport", "k": 2}, 5 / 2),
    ]:
        assert float(score(1, **options) - score()) == pytest.approx(penalty)


RIDGE = {"penalty": "elastic-net", "l1-ratio": 0}


@pytest.mark.parametrize(
    "problem, peer",
    [
        (example(penalty="elastic-net"), ElasticNet(alpha=0.1, tol=1e-12)),
        (example(nonnegative=True), ElasticNet(alpha=0.1, l1_ratio=1, positive=True, tol=1e-12)),
        (example("quantile", tau=0.3), QuantileRegressor(quantile=0.3, alpha=0.1, solver="highs")),
        (example("logistic", **RIDGE), LogisticRegression(C=1 / 3, tol=1e-10)),
        (example("hinge", **RIDGE), SVC(C=1 / 3, kernel="linear", tol=1e-8)),
    ],
)
def test_the_search_agrees_with_scikit_learn(problem, peer):
    peer.fit(problem.x, problem.y)
    theirs = np.append(peer.coef_, peer.intercept_)
    assert answer(problem).fits[0].model == pytest.approx(theirs, abs=1e-4)


@pytest.mark.parametrize("options", [{"groups": [1, 1, 2]}, {"k": 2}])
def test_the_search_improves_on_a_poor_model_under_other_penalties(options):
    problem = example("huber", penalty="ksupport" if "k" in options else "group", **options)
    objective = Objective(problem)
    theirs = minimize(lambda v: float(objective.score(precise(v), 0.1)), np.ones(4))
    assert answer(problem).fits[0].objective == pytest.approx(theirs.fun, rel=1e-4)
    assert kinds(problem, answer(problem, 1.01 * theirs.x)) == {"false bound"}


@pytest.mark.parametrize("loss", LOSSES)
def test_the_search_sees_through_offsets_and_parallel_columns(loss):
    problem = example(loss, penalty="none")
    a, b, c = np.round(2 * problem.x.T)
    spoilt = [a, a + b * 2.0**-48, 2 * c + 1e16]
    objectives = [Objective(replace(problem, x=np.transpose(x))) for x in ([a, b, c], spoilt)]
    plain, same = (objective.score(best_model(objective, 0), 0) for objective in objectives)
    assert abs(plain - same) < 1e-40


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("penalty", ["none", "l1", "elastic-net"])
def test_doctored_numbers_are_rejected(loss, penalty):
    problem = example(loss, penalty=penalty)
    (fit,) = answer(problem).fits
    nudged = [fit.model[0] * (1 + 1e-4), *fit.model[1:]]
    assert kinds(problem, answer(problem)) == set()
    assert kinds(problem, answer(problem, share=1e-15)) == set()
    assert kinds(problem, answer(problem, nudged, share=1e-15)) == {"false bound"}
    assert kinds(problem, answer(problem, nudged, objective=fit.objective, share=1e-15)) == {
        "gap too small"
    }
    assert kinds(problem, answer(problem, objective=0.9 * fit.objective)) == {"wrong objective"}
    assert kinds(problem, answer(problem, share=1e-5)) == {"gap above tol"}
    assert kinds(problem, answer(problem, share=1e-5, status="stalled")) == set()
    assert kinds(problem, answer(problem, share=1, exact_fit=True)) == {"not an exact fit"}
    assert kinds(problem, answer(problem, objective=nan)) == {"not a number"}


def test_only_a_fit_exact_to_rounding_is_excused():
    problem = example(penalty="none")
    problem.y = problem.x @ [0.1, 0.2, 0.3]
    assert kinds(problem, answer(problem, share=1.01, exact_fit=True)) == set()
    problem.y[0] += 1e-12
    assert kinds(problem, answer(problem, share=1.01, exact_fit=True)) == {"not an exact fit"}


def test_stalling_is_rejected_where_it_has_no_excuse():
    for demand, kind in [("certified", "not certified"), ("rescale", "no advice to rescale")]:
        problem = replace(example(), demands={demand})
        assert kinds(problem, answer(problem, status="stalled")) == {kind}


@pytest.mark.parametrize("loss", ["absolute", "quantile", "huber"])
def test_nonsense_within_the_tolerance_of_an_outlier_is_rejected(loss):
    problem = example(loss, penalty="none")
    problem.y[0] = 1e38
    assert kinds(problem, answer(problem)) == set()
    assert kinds(problem, answer(problem, [5, 5, 5, 0])) == {"not robust"}


def test_an_inexact_zero_is_rejected():
    problem = example("absolute", **{"lambda": 0.3})
    model = answer(problem).fits[0].model
    assert model[2] == 0
    model[2] = 1e-9
    assert kinds(problem, answer(problem, model)) == {"inexact zero"}


def on_a_line(positive_at):
    """Column 1 is at most 0 for the negative rows, and above 0 for all positive rows but one."""
    x = np.array([[-2, 1], [-1, -1], [0, 0], [positive_at, 0], [1, 1], [2, -1]], dtype=float)
    return Problem(x, np.repeat([0.0, 1.0], 3), {"loss": "logistic", "penalty": "none"})


@pytest.mark.parametrize("at, kind", [(1e-100, "complete"), (0, "quasi"), (-1e-100, "overlap")])
def test_separation_is_decided_exactly(at, kind):
    problem = on_a_line(at)
    assert separation(Objective(problem), [0, 1]).kind == kind
    assert separation(Objective(problem), [1]).kind == "overlap"
    flipped = replace(problem, x=-problem.x, options={**problem.options, "nonnegative": True})
    assert separation(Objective(flipped), [0]).kind == "overlap"


def test_complete_separation_must_be_refused_by_name():
    problem = on_a_line(0.5)
    assert kinds(problem, Outcome(note="separable by x1", error=1)) == set()
    assert kinds(problem, Outcome(note="separable by x2", error=1)) == {"columns not named"}
    assert kinds(on_a_line(0), Outcome(note="separable by x1", error=1)) == {"wrongly refused"}
    assert "silent separation" in kinds(problem, answer(problem, [100, 0, -25]))
    problem.options.update({"penalty": "mcp", "lambda": 0.1})
    diverged = Fit("stationary", 0.1, 0.015, nan, [100, 0, -25])
    assert kinds(problem, Outcome([diverged])) == {"silent separation"}


def test_quasi_separation_must_be_noted_and_overlap_must_not():
    problem, far, note = on_a_line(0), [40, 0, 0], "x1 has no finite value"
    assert kinds(problem, answer(problem, far, note)) == set()
    assert kinds(problem, answer(problem, far)) == {"silent quasi-separation"}
    assert kinds(problem, answer(problem, [10, 0, 0], note)) == {"false bound"}
    problem = on_a_line(-0.5)
    for claim in (note, "separable by x1"):
        assert kinds(problem, answer(problem, note=claim)) == {"false separation"}


def test_a_path_may_end_only_where_no_model_exists():
    problem = replace(on_a_line(0.5), options={"loss": "logistic", "lambda": 0.1})
    fits = answer(problem).fits
    for last, note, expected in [
        (0, "separable at lambda 0", set()),
        (0, "", {"path cut short"}),
        (0.01, "separable at lambda 0.01", {"path cut short"}),
    ]:
        path = replace(problem, options={"loss": "logistic", "lambdas": [0.1, last]})
        assert kinds(path, Outcome(fits, note)) == expected


def test_dependence_is_excused_only_within_rounding_and_with_the_note():
    problem, note = example(penalty="none"), "dependent to within rounding"
    assert kinds(problem, answer(problem, note=note)) == {"false dependence"}
    a, b, _ = problem.x.T
    first, second, intercept = answer(replace(problem, x=problem.x[:, :2])).fits[0].model
    model = [first, second, 0, intercept]
    rounded, exact = (replace(problem, x=np.transpose([a, b, c])) for c in (a + b, 2 * a))
    assert kinds(rounded, answer(rounded, model, note)) == set()
    assert kinds(rounded, answer(rounded, model)) == {"false bound"}
    assert kinds(exact, answer(exact, model)) == set()
    assert kinds(exact, answer(exact, model, note)) == {"false dependence"}


def test_a_number_fixes_its_problem():
    for number in range(len(FAMILIES), 2 * len(FAMILIES)):
        one, other = generate(number), generate(number)
        assert one.options == other.options
        assert np.array_equal(one.x, other.x) and np.array_equal(one.y, other.y)
