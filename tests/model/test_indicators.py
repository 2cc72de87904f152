"""Models on two sets of indicators, whose rows tie and whose columns are many."""

import numpy as np
import pytest
from program import fit
from scipy import optimize, sparse
from sklearn.datasets import dump_svmlight_file


def two_way(folder, rows, levels):
    random = np.random.default_rng(rows)
    blocks = [sparse.eye(k, format="csr")[random.integers(0, k, rows)] for k in levels]
    x = sparse.hstack(blocks, format="csr")
    effects = 3 * random.standard_normal(x.shape[1]) * (random.random(x.shape[1]) < 0.4)
    y = np.round(x @ effects + random.standard_normal(rows))
    dump_svmlight_file(x, y, str(folder / "data.svm"), zero_based=False)
    return folder / "data.svm", x, y


def least_absolute_objective(x, y, weight):
    """By the dual linear program."""
    sums = sparse.vstack([x.T, -x.T]) / len(y)
    limits = np.full(sums.shape[0], weight)
    return -optimize.linprog(-y / len(y), sums, limits, [np.ones(len(y))], [0], (-1, 1)).fun


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_a_median_has_the_optimum_and_exact_zeros(tmp_path, ranks):
    data, x, y = two_way(tmp_path, 2500, (280, 30))
    model = fit(tmp_path, data, "--loss", "absolute", "--lambda", 0.0013, ranks=ranks)
    w = np.array(model["coefficients"])
    objective = np.abs(x @ w + model["intercept"] - y).mean() + 0.0013 * np.abs(w).sum()
    assert (model["status"], model["solver"]["polish"]) == ("certified", "interior-point")
    assert objective == pytest.approx(model["objective"], rel=1e-12)
    assert objective - least_absolute_objective(x, y, 0.0013) <= model["gap"] + 1e-12
    assert 0 < np.count_nonzero(w) < len(w) and np.abs(w[w != 0]).min() > 1e-5


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_long_multipliers_are_the_same_on_root_and_workers(tmp_path, ranks):
    data, _, _ = two_way(tmp_path, 9000, (2000, 200))
    job = [data, "--penalty", "elastic-net", "--l1-ratio", 0, "--lambda", 0.01, "--metric=diagonal"]
    root, workers = (fit(tmp_path, *job, "--duals", at, ranks=ranks) for at in ("root", "workers"))
    assert root["iterations"] == workers["iterations"] > 2
    assert root["coefficients"] == workers["coefficients"]
