"""Log links, offsets, proportions, bounds and columns that are left out, as a user meets them."""

import json
from pathlib import Path

import numpy as np
import pytest
from program import fit, run
from scipy import special

RANDOM = np.random.default_rng(5)
X = RANDOM.standard_normal((200, 3)).round(3)
EXPOSURE = RANDOM.uniform(-1, 1, 200).round(3)
SIGNAL = X @ [0.8, -0.4, 0] + EXPOSURE
COUNTS = RANDOM.poisson(np.exp(SIGNAL))
TRIALS = RANDOM.integers(1, 9, 200)
SUCCESSES = RANDOM.binomial(TRIALS, special.expit(SIGNAL))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(y, x=X, **more):
    header = ",".join([*(f"x{j + 1}" for j in range(x.shape[1])), *more, "y"])
    table = np.column_stack([x, *more.values(), y])
    np.savetxt("data.csv", table, "%.17g", delimiter=",", header=header, comments="")
    return "data.csv"


def coefficients(*arguments, **options):
    model = fit(".", *arguments, "--tol", 1e-11, **options)
    return np.array([model["intercept"], *model["coefficients"]])


def test_an_offset_enters_the_fit_and_the_predicted_mean():
    data = write(COUNTS, o=EXPOSURE)
    beta = coefficients(data, "--loss", "poisson", "--offset", "o", "--penalty", "none", ranks=3)
    eta = beta[0] + X @ beta[1:] + EXPOSURE
    assert (np.exp(eta) - COUNTS) @ np.c_[np.ones(200), X] / 200 == pytest.approx([0] * 4, abs=1e-5)
    assert json.loads(Path("model.json").read_text())["format_version"] == 2
    for flags, expected in (((), np.exp(eta)), (("--type", "value"), eta)):
        lines = run("predict", "model.json", data, *flags).stdout.split()
        assert np.array(lines, float) == pytest.approx(expected, abs=1e-12)


def test_a_logistic_offset_acts_as_a_column_held_at_one():
    data, job = write(COUNTS > 0, o=EXPOSURE), ["--loss", "logistic", "--lambda", 0.02]
    held = coefficients(data, *job, "--lower", "o=1", "--upper", "o=1", "--penalty-factors", "o=0")
    assert [*coefficients(data, *job, "--offset", "o"), 1] == pytest.approx(held, abs=1e-4)


def test_proportions_with_trials_equal_the_single_trials():
    job = ["--loss", "logistic", "--lambda", 0.01]
    shares = coefficients(
        write(SUCCESSES / TRIALS, n=TRIALS), *job, "--proportions", "--weights", "n"
    )
    outcomes = np.concatenate([np.arange(n) < k for n, k in zip(TRIALS, SUCCESSES, strict=True)])
    assert shares == pytest.approx(
        coefficients(write(outcomes, X.repeat(TRIALS, 0)), *job), abs=1e-4
    )


def test_an_infinite_factor_leaves_its_column_out():
    data = write(SIGNAL)
    left_out = coefficients(data, "--lambda", 0.1, "--penalty-factors", "Inf,2,1")
    ignored = coefficients(data, "--lambda", 0.1, "--penalty-factors", "2,1", "--ignore", "x1")
    assert left_out[1] == 0
    assert np.delete(left_out, 1) == pytest.approx(ignored, abs=1e-6)


@pytest.mark.parametrize("loss, bad", [("poisson", -1), ("gamma", 0)])
def test_a_target_out_of_range_is_named_by_its_line(loss, bad):
    data = write(np.where(np.arange(200) == 150, bad, COUNTS + 1))
    assert "152" in run("fit", data, "--loss", loss, "--lambda", 0.1, expect=1).stderr


def test_a_column_without_a_finite_coefficient_is_named():
    data = write(COUNTS, never=(COUNTS == 0) & (X[:, 2] > 0))
    note = fit(".", data, "--loss", "poisson", "--penalty", "none", expect=None)["note"]
    assert "no finite value for never" in note


@pytest.mark.parametrize(
    "options",
    [
        "--loss poisson --upper 0.5",
        "--loss tweedie --penalty sparse-group --groups 1,1,2",
        "--loss gamma --penalty elastic-net",
        "--loss squared-hinge",
        "--loss logistic --proportions --lower 0.1",
    ],
)
def test_verify_takes_them(options):
    y = COUNTS > 0 if "hinge" in options else (1 + COUNTS) / (2 + COUNTS)
    job = [write(y, o=EXPOSURE), *options.split(), "--offset", "o", "--lambda", 0.02]
    run("verify", *job, "--iterations", 60, "--x-error", "gaussian:0.01", "--output", "study")
    assert json.loads(Path("study").read_text())["bounds"]["bound_measured"]["failures"] == 0
