"""Indicators of nested categories are dependent, and Newton-CG must finish on them alone."""

import numpy as np
import pytest
from program import fit
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from sklearn.preprocessing import OneHotEncoder

PUPILS, SCHOOLS, DISTRICTS = 1500, 150, 6


def write_marks(folder, seed):
    """A few marks for each pupil, who is in one school, which is in one district."""
    random = np.random.default_rng(seed)
    pupil = random.integers(PUPILS, size=4 * PUPILS)
    levels = np.column_stack([pupil, pupil % SCHOOLS, pupil % DISTRICTS, np.arange(len(pupil)) % 3])
    x = sparse.csr_matrix(OneHotEncoder().fit_transform(levels))
    y = x @ random.standard_normal(x.shape[1]) + random.standard_t(3, len(pupil))
    dump_svmlight_file(x, y, str(folder / "marks.svm"), zero_based=False)
    return x, y


def objective_and_bound(x, y, delta, weight, model):
    """For the Huber loss, which is the squared loss where delta is infinite."""
    residual = x @ model["coefficients"] + model["intercept"] - y
    slope = np.clip(residual, -delta, delta)
    value = (slope * (residual - slope / 2)).mean() + weight * np.abs(model["coefficients"]).sum()
    inside = np.abs(residual) < delta
    slope -= inside * slope.sum() / inside.sum()
    slope /= max(1, np.abs(slope @ x).max() / len(y) / weight, np.abs(slope).max() / delta)
    return value, -(slope * (y + slope / 2)).mean()


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("delta", [np.inf, 1, 0.02])
def test_a_small_lambda_needs_no_square_matrix(tmp_path, delta, ranks):
    x, y = write_marks(tmp_path, ranks)
    weight = 2e-5 * min(delta, 1)
    loss = ["--loss", "huber", "--huber-delta", delta] if np.isfinite(delta) else []
    model = fit(tmp_path, tmp_path / "marks.svm", *loss, "--lambda", weight, ranks=ranks)
    assert model["status"] == "certified" and model["solver"]["plan"]["polish"] == "newton-cg"
    value, bound = objective_and_bound(x, y, delta, weight, model)
    assert value == pytest.approx(model["objective"], rel=1e-10)
    assert value - bound <= 2e-6 * value


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_ridge_on_tall_indicators_matches_its_normal_equations(tmp_path, ranks):
    x, y = write_marks(tmp_path, ranks)
    ridge = ["--penalty", "elastic-net", "--l1-ratio", 0, "--lambda", 1e-3]
    model = fit(tmp_path, tmp_path / "marks.svm", *ridge, ranks=ranks)
    assert model["solver"]["plan"]["polish"] == "newton-cg"
    mean = np.asarray(x.mean(axis=0)).ravel()
    hessian = (x.T @ x).toarray() / len(y) - np.outer(mean, mean) + 1e-3 * np.eye(len(mean))
    slope = x.T @ (y - y.mean()) / len(y)
    least = (y.var() - slope @ np.linalg.solve(hessian, slope)) / 2
    assert -1e-12 <= model["objective"] - least <= model["gap"] + 1e-12
