"""The grid of a default fit reaches the best lambda, and goes little further."""

import numpy as np
import pytest
from program import fit, run
from tables import best, classes, regression, save

TRUTH = np.array([3.0, -2.0, 1.0])


@pytest.mark.parametrize("ranks", [1, 3])
def test_it_goes_on_while_the_loss_falls(tmp_path, ranks):
    x, y = regression(1, 300, TRUTH)
    income = np.random.default_rng(2).normal(3e4, 1e4, 300)
    model = fit(tmp_path, save(tmp_path, x, y + 1e-4 * income, income=income), ranks=ranks)
    assert model["coefficients"][:3] == pytest.approx(TRUTH, abs=0.1)
    assert len(model["cross_validation"]["lambdas"]) > 100
    assert model["note"].count("--standardize") == 1


@pytest.mark.parametrize("flags", [[], ["--penalty", "elastic-net"], ["--loss", "absolute"]])
def test_it_crosses_a_plateau_to_a_column_of_small_scale(tmp_path, flags):
    x, y = regression(3, 60, np.array([0, 0, 0, 1.0]), 0.1)
    model = fit(tmp_path, save(tmp_path, x * [1e5, 1e5, 1e5, 1e-2], y), *flags)
    assert model["coefficients"][3] == pytest.approx(100, rel=0.1)


def test_a_small_column_behind_a_correlated_large_one_is_found(tmp_path):
    x, noise = regression(4, 200, np.zeros(6), 1)
    small = x[:, 0] + 0.1 * x[:, 1]
    table = np.c_[1e4 * x[:, 0], 1e4 * x[:, 2:], 1e-3 * small]
    model = fit(tmp_path, save(tmp_path, table, x[:, 0] + 0.6 * x[:, 1] + noise))
    assert model["coefficients"][-1] > 3000


def test_it_stops_once_the_loss_has_turned(tmp_path):
    data = save(tmp_path, *regression(5, 120, np.r_[TRUTH, np.zeros(90)], 3))
    short = fit(tmp_path, data)["cross_validation"]
    whole = fit(tmp_path, data, "--lambda-count", 100)["cross_validation"]
    assert len(short["lambdas"]) < 70 and len(whole["lambdas"]) == 100
    assert short["best_lambda"] == whole["best_lambda"]


@pytest.mark.parametrize("unit", [1e-5, 1e5])
@pytest.mark.parametrize("loss", ["squared", "quantile", "huber"])
@pytest.mark.parametrize("penalty", ["elastic-net", "elastic-net --l1-ratio 0", "ksupport --k 2"])
def test_the_units_of_the_target_do_not_matter(tmp_path, unit, loss, penalty):
    x, y = regression(6, 150, TRUTH)
    flags = ["--standardize", "--loss", loss, "--penalty", *penalty.split()]
    model = fit(tmp_path, save(tmp_path, x, unit * y), *flags)
    assert np.array(model["coefficients"]) / unit == pytest.approx(TRUTH, abs=0.2)


@pytest.mark.parametrize("flags", [[], ["--lambda-count", 30]])
def test_a_tiny_l1_ratio_does_as_well_as_the_lasso(tmp_path, flags):
    data = save(tmp_path, *regression(7, 200, np.r_[TRUTH, TRUTH], 0.3))
    mixed = fit(tmp_path, data, "--penalty", "elastic-net", "--l1-ratio", 0.001, *flags)
    assert best(mixed) < 1.02 * best(fit(tmp_path, data))


def test_a_path_keeps_its_grid_and_names_the_flag_that_goes_further(tmp_path):
    x, y = regression(8, 100, TRUTH, 0.01)
    data = save(tmp_path, x * [1e3, 1, 1], y)
    path = fit(tmp_path, data, "--folds", 3, subcommand="path")
    assert len(path["lambdas"]) == 100
    assert path["lambdas"][-1] / path["lambdas"][0] == pytest.approx(1e-3)
    assert "--lambda-min-ratio" in path["note"]


@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_an_exact_target_ends_certified(tmp_path, loss):
    model = fit(tmp_path, save(tmp_path, *regression(9, 50, TRUTH, 0)), "--loss", loss)
    assert model["coefficients"] == pytest.approx(TRUTH, rel=1e-3)


def test_separable_classes_end_certified(tmp_path):
    x, _ = classes(10, 80, TRUTH)
    data = save(tmp_path, x + 2 * np.sign(x[:, :1]), 1.0 * (x[:, 0] > 0))
    assert fit(tmp_path, data, "--loss", "logistic")["status"] == "certified"


def test_columns_of_like_spread_get_no_note(tmp_path):
    assert "--standardize" not in run("fit", save(tmp_path, *regression(11, 50, TRUTH))).stderr
