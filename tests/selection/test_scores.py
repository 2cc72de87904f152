"""The scores of the held-out rows, against scikit-learn's metrics."""

import numpy as np
import pytest
from program import fit, run
from sklearn import metrics
from tables import classes, regression, save

TRUTH = np.array([1.0, -0.7, 0.4, 0.0, 0.0])
BLOCKS = np.arange(120) // 40
SCORES = {
    "mae": metrics.mean_absolute_error,
    "rmse": lambda *rows, **weights: metrics.mean_squared_error(*rows, **weights) ** 0.5,
    "accuracy": lambda y, eta, **weights: metrics.accuracy_score(y, eta > 0, **weights),
    "auc": metrics.roc_auc_score,
}


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("score", SCORES)
def test_a_score_is_the_weighted_mean_over_the_folds(tmp_path, score, ranks):
    classifies = score in ("accuracy", "auc")
    x, y = (classes if classifies else regression)(1, 120, TRUTH)
    x = x.round()  # rows that tie
    weight = np.random.default_rng(0).uniform(0.5, 2, 120)
    job = ["--loss", "logistic" if classifies else "squared", "--weights", "w", "--tol", 1e-11]
    values = []
    for block in range(3):
        rest, own = block != BLOCKS, block == BLOCKS
        data = save(tmp_path, x[rest], y[rest], w=weight[rest])
        model = fit(tmp_path, data, *job, "--lambda", 0.05)
        eta = (x[own] @ model["coefficients"] + model["intercept"]).round(9)
        values.append(SCORES[score](y[own], eta, sample_weight=weight[own]))
    job += ["--lambdas", "9,0.05", "--split", "blocks", "--folds", 3, "--score", score]
    path = fit(tmp_path, save(tmp_path, x, y, w=weight), *job, subcommand="path", ranks=ranks)
    curve = path["cross_validation"]
    shares = np.bincount(BLOCKS, weight)
    assert curve["mean"][1] == pytest.approx(np.average(values, weights=shares))
    assert curve["score"] == score and curve["best"] == 1
    assert curve["null_model"]["mean"] == pytest.approx(curve["mean"][0])


def test_one_standard_error_selects_a_simpler_model(tmp_path):
    data = save(tmp_path, *regression(2, 80, np.r_[TRUTH, np.zeros(10)], 1))
    usual, simple = fit(tmp_path, data), fit(tmp_path, data, "--select", "1se", ranks=2)
    assert usual["lambda"] == usual["cross_validation"]["best_lambda"]
    assert simple["lambda"] == simple["cross_validation"]["one_standard_error_lambda"]
    assert simple["lambda"] > usual["lambda"] and simple["nonzeros"] < usual["nonzeros"]


def test_the_summary_gives_familiar_scores_beside_the_null_model(tmp_path):
    x, y = regression(3, 200, TRUTH)
    data = save(tmp_path, x, y)
    curve = fit(tmp_path, data)["cross_validation"]
    explained = 1 - 2 * curve["mean"][curve["best"]] / y.var()
    assert curve["r_squared"][curve["best"]] == pytest.approx(explained)
    line = next(line for line in run("fit", data).stdout.splitlines() if "held out" in line)
    assert f"R^2 {explained:.3f}" in line and "the null model has R^2 -0.0" in line
    x, y = classes(4, 200, 2 * TRUTH, 1.5)
    summary = run("fit", save(tmp_path, x, y), "--loss", "logistic").stdout
    assert f"the null model has accuracy {y.mean():.3f}" in summary


@pytest.mark.parametrize(
    "words",
    ["fit --score auc", "fit --loss hinge --score mae", "path --score mae", "path --split blocks"],
)
def test_a_choice_that_cannot_apply_is_refused(tmp_path, words):
    command, *flags = words.split()
    data = save(tmp_path, *classes(5, 30, TRUTH))
    assert flags[-2] in run(command, data, *flags, expect=2).stderr
