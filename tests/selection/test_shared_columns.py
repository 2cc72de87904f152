"""Folds on shared columns and Gram matrices score as folds that are fitted one by one do."""

import numpy as np
import pytest
from program import fit
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import Lasso

ROWS, COLUMNS, FOLDS = 6000, 400, 4


def held_out_loss(x, y, weight, train, test, standardize):
    spread = x[train].std(axis=0) if standardize else 1
    model = Lasso(weight, tol=1e-12).fit(x[train] / spread, y[train])
    return np.mean((model.predict(x[test] / spread) - y[test]) ** 2) / 2


# Without the polish the rows stay divided among the ranks; with it each rank takes some folds.
@pytest.mark.parametrize(
    "ranks, flags", [(1, ""), (2, ""), (3, "--no-polish"), (2, "--no-polish --standardize")]
)
def test_the_curve_is_that_of_separate_fits(tmp_path, ranks, flags):
    random = np.random.default_rng(ranks)
    x = sparse.random(ROWS, COLUMNS, 0.03, "csr", random_state=ranks)
    y = 5 + x[:, ::40] @ np.linspace(-4, 4, 10) + 0.3 * random.standard_normal(ROWS)
    dump_svmlight_file(x, y, str(tmp_path / "data.svm"), zero_based=False)
    job = ["--folds", FOLDS, "--split", "blocks", "--lambda-count", 20, "--lambda-min-ratio", 0.05]
    job += ["--tol", 1e-9, "--trace", tmp_path / "trace", *flags.split()]
    path = fit(tmp_path, tmp_path / "data.svm", *job, subcommand="path", ranks=ranks)
    assert path["status"] == "certified" and path["solver"]["plan"]["screening"]
    fold, dense = np.arange(ROWS) * FOLDS // ROWS, x.toarray()
    for index in (1, 10, 19):
        weight = path["models"][index]["lambda"]
        losses = [
            held_out_loss(dense, y, weight, fold != k, fold == k, "standardize" in flags)
            for k in range(FOLDS)
        ]
        assert path["cross_validation"]["mean"][index] == pytest.approx(np.mean(losses), rel=1e-5)
    trace = np.genfromtxt(tmp_path / "trace", delimiter=",", names=True)
    sizes = set(trace["working_columns"][trace["lambda_index"] == 17])
    assert len(sizes) <= (1 if flags else ranks)
