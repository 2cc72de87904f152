# Labels: slow
"""Ten kinds of data on which a certificate can mislead, each with its right result."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from command_line import run, solve
from objective import Objective
from search import best_model
from verdict import faults

from problem import Problem

on_1_and_3_ranks = pytest.mark.parametrize("ranks", [1, 3])
UNPENALISED_LOGISTIC = {"loss": "logistic", "penalty": "none"}


def judged(problem, ranks=1):
    outcome = solve(problem, ranks)
    assert faults(problem, outcome) == []
    return outcome


def optimum(problem):
    """The judge's best model and its score."""
    objective, lam = Objective(problem), problem.options.get("lambda", 0)
    model = best_model(objective, lam)
    return model.astype(float), float(objective.score(model, lam))


def noisy_classes(draw, signal):
    return (signal + draw.logistic(size=len(signal)) > 0).astype(float)


@on_1_and_3_ranks
def test_timestamps_are_neither_separable_nor_loosely_certified(ranks):
    draw = np.random.RandomState(1)
    x = np.column_stack([np.round(10 * draw.randn(300)), draw.randn(300)])
    centred = Problem(x, noisy_classes(draw, x @ [0.3, 1]), {"loss": "logistic", "lambda": 0.001})
    outcome = judged(replace(centred, x=x + [1.7e15, 0]), ranks)
    (fit,), (_, least) = outcome.fits, optimum(centred)
    assert "separable" not in outcome.note
    assert fit.objective - fit.gap <= least
    if fit.status != "stalled":
        assert (fit.status, fit.objective) == ("certified", pytest.approx(least, rel=1e-6))


@on_1_and_3_ranks
@pytest.mark.parametrize("loss", ["absolute", "huber"])
@pytest.mark.parametrize("sentinel", [1e4, 1e10, 9.97e36])
def test_a_sentinel_target_does_not_move_a_robust_fit(sentinel, loss, ranks):
    draw = np.random.RandomState(3)
    x = draw.randn(200, 3)
    y = x @ [3, -2, 1] + 0.1 * draw.randn(200)
    # Once a residual is in the linear tail, its size does not matter.
    mild = Problem(x, np.append(100, y[1:]), {"loss": loss, "penalty": "none"})
    (fit,) = judged(replace(mild, y=np.append(sentinel, y[1:])), ranks).fits
    assert fit.status == "certified"
    assert fit.model == pytest.approx(optimum(mild)[0], abs=2e-3)
    assert fit.model == pytest.approx([3, -2, 1, 0], abs=0.05)


@on_1_and_3_ranks
@pytest.mark.parametrize("weight", [1e8, 1e16, 1e38])
def test_an_anchor_row_does_not_excuse_the_others(weight, ranks):
    draw = np.random.RandomState(3)
    x = draw.randn(40, 3)
    y = x @ [1, -2, 0] + 0.3 * draw.randn(40)
    weights = np.where(np.arange(40) == 7, weight, 1)
    problem = Problem(x, y, {"loss": "absolute", "penalty": "none"}, weights)
    (fit,) = judged(problem, ranks).fits
    assert not fit.exact_fit
    if fit.status != "stalled":
        assert fit.status == "certified"
        assert fit.model == pytest.approx(optimum(problem)[0], abs=1e-3)


@on_1_and_3_ranks
@pytest.mark.parametrize("bits", [30, 39, 46])
def test_the_bound_allows_for_the_difference_of_parallel_columns(bits, ranks):
    draw = np.random.RandomState(4)
    a, sign = np.round(8 * draw.randn(400)) / 8, draw.choice([-1.0, 1.0], 400)
    apart = Problem(np.column_stack([a, sign]), noisy_classes(draw, a), UNPENALISED_LOGISTIC)
    # These span the same space, so the optimum is the same.
    parallel = replace(apart, x=np.column_stack([a, a + 2.0**-bits * sign]))
    (fit,) = judged(parallel, ranks).fits
    assert fit.status in ("certified", "stalled")
    assert fit.objective - fit.gap <= optimum(apart)[1]


def test_the_bound_allows_for_sums_over_a_million_sparse_rows():
    x = np.zeros((4, 20))
    x[:2, -1] = 1
    y, counts = x[:, -1] + [1e-3, -1e-3, 1e-3, -1e-3], np.array([472500, 472500, 52500, 52500])
    options = {"lambdas": [1.01e-7, 1e-7]}
    problem = Problem(x, y, options, counts=counts, shuffled=True, sparse=True, command="path")
    fits = judged(problem).fits
    assert [fit.status for fit in fits] == ["certified"] * 2
    for fit in fits:
        slope, intercept = map(Fraction, fit.model[-2:])
        errors = [Fraction(y[i]) - intercept - slope * int(x[i, -1]) for i in range(4)]
        squares = sum(int(count) * error**2 for count, error in zip(counts, errors, strict=True))
        score = squares / (2 * 1050000) + Fraction(fit.lam) * slope
        assert Fraction(fit.objective) - Fraction(fit.gap) <= score
        assert fit.objective == pytest.approx(1e-6 / 2 + fit.lam, rel=1e-6)


def separable(command, **options):
    """Columns 1 and 2 separate the classes together, and neither does alone."""
    x = np.random.RandomState(6).randn(40, 5)
    y = (x[:, 0] + x[:, 1] > 0).astype(float)
    return Problem(x, y, {"loss": "logistic", **options}, command=command)


@on_1_and_3_ranks
@pytest.mark.parametrize("command, options", [("fit", {"lambda": 0.1}), ("path", {})])
def test_separation_on_unpenalised_columns_is_refused(command, options, ranks):
    problem = separable(command, **options, **{"penalty-factors": [0, 0, 1, 1, 1]})
    outcome = judged(problem, ranks)
    assert outcome.error == 1
    assert all(word in outcome.note for word in ("separable", "x1", "x2"))


@on_1_and_3_ranks
def test_a_path_to_lambda_0_keeps_the_models_that_exist(ranks):
    outcome = judged(separable("path", lambdas=[0.1, 0.01, 0]), ranks)
    assert [(fit.lam, fit.status) for fit in outcome.fits] == [
        (0.1, "certified"),
        (0.01, "certified"),
    ]
    assert "separable" in outcome.note


@pytest.mark.parametrize("penalty", ["mcp", "scad"])
def test_a_concave_path_ends_where_it_would_diverge(penalty):
    outcome = judged(separable("path", penalty=penalty, standardize=True))
    assert 0 < len(outcome.fits) < 100
    assert "separable" in outcome.note


def write_sites(negatives_at_c):
    """Overlapping classes at sites a and b. Site c has 12 rows, all but so many positive."""
    draw = np.random.RandomState(7)
    x = draw.randn(80)
    y = noisy_classes(draw, x)
    y[:12] = np.arange(12) >= negatives_at_c
    sites = ["c"] * 12 + ["a", "b"] * 34
    lines = [f"{value!r},{site},{label}" for value, site, label in zip(x, sites, y, strict=True)]
    Path("sites.csv").write_text("\n".join(["x,site,y", *reversed(lines), ""]))


@on_1_and_3_ranks
@pytest.mark.parametrize("negatives_at_c", [0, 1])
def test_a_level_with_one_class_is_named(negatives_at_c, ranks):
    write_sites(negatives_at_c)
    outcome = run("fit", "sites.csv", "--loss", "logistic", "--penalty", "none", ranks=ranks)
    assert len(outcome.fits) == 1
    if negatives_at_c:
        assert (outcome.fits[0].status, outcome.note) == ("certified", "")
    else:
        assert "no finite value" in outcome.note
        assert "site=c" in outcome.note and "site=b" not in outcome.note


@on_1_and_3_ranks
@pytest.mark.parametrize("negatives_at_c", [1, 6])
def test_a_level_with_one_class_in_a_fold_is_named(negatives_at_c, ranks):
    """Some fold holds out the only negative row. Of ten folds of 8 rows, hardly one holds six."""
    write_sites(negatives_at_c)
    options = ["--penalty-factors", "site=0", "--lambda-count", 20, "--folds", 10]
    outcome = run("fit", "sites.csv", "--loss", "logistic", *options, ranks=ranks)
    warnings = [note for note in outcome.note.splitlines() if "no finite value" in note]
    assert len(outcome.fits) == 1
    assert bool(warnings) == (negatives_at_c == 1)
    assert all("fold" in note and "site=c" in note for note in warnings)


@on_1_and_3_ranks
def test_a_huge_column_is_solved_or_gets_the_advice_to_rescale(ranks):
    x, y = np.array([[0], [1e100]]), np.array([0.0, 1.0])
    outcome = judged(Problem(x, y, {"loss": "logistic", "lambda": 0.03}), ranks)
    (fit,) = outcome.fits
    assert "add one" not in outcome.note and "without any penalty" not in outcome.note
    assert fit.gap <= 1e-6 * fit.objective or "rescale" in outcome.note


def tied_targets(seed, command, **options):
    """Most targets are 0, which is the quantile, so the null model has many zero residuals."""
    draw = np.random.RandomState(seed)
    x = np.round(draw.randn(200, 5), 3)
    y = np.maximum(np.round(x[:, 0] + 0.5 * draw.randn(200)), 0)
    return Problem(x, y, {"loss": "quantile", "tau": 0.25, **options}, command=command)


@on_1_and_3_ranks
def test_ties_leave_exact_zeros(ranks):
    problem = tied_targets(20, "fit", **{"lambda": 0.05})
    (fit,) = judged(problem, ranks).fits
    assert not any(optimum(problem)[0][:-1])
    assert (fit.status, fit.model[:-1]) == ("certified", [0] * 5)


def test_ties_leave_exact_zeros_along_a_path():
    fits = judged(tied_targets(27, "path", **{"lambda-count": 20})).fits
    assert [fit.status for fit in fits] == ["certified"] * 20
    assert not any(0 < abs(value) < 1e-5 for fit in fits for value in fit.model[:-1])
