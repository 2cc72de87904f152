# Labels: slow
"""Paths that leave columns out, and folds that run on separate ranks, change no result."""

import json

import numpy as np
import pytest
from program import fit, run
from scipy import sparse, special
from sklearn.datasets import dump_svmlight_file
from tables import save


def suppressed(seed, density, rows=90, columns=400):
    """Neighbouring columns nearly cancel, so a column's gradient leaps when its partner enters."""
    random = np.random.default_rng(seed)
    present = np.repeat(random.random((rows, columns // 2)) < density, 2, axis=1)
    x = np.repeat(random.standard_normal((rows, columns // 2)), 2, axis=1)
    x = (x + 0.3 * random.standard_normal(x.shape)) * present * random.lognormal(0, 0.3, columns)
    return x, x[:, :12] @ np.tile([3.0, -2.5], 6) + 0.3 * random.standard_normal(rows)


def write(folder, x, y, density):
    if density == 1:
        return save(folder, x, y)
    dump_svmlight_file(sparse.csr_matrix(x), y, str(folder / "data.svm"), zero_based=False)
    return folder / "data.svm"


def dense_coefficients(model, columns):
    coefficients = np.zeros(columns)
    coefficients[model["columns"]] = model["values"]
    return coefficients


def lasso_objective(loss, x, y, weight, intercept, coefficients):
    eta = x @ coefficients + intercept
    losses = (eta - y) ** 2 / 2 if loss == "squared" else np.logaddexp(0, eta) - y * eta
    return losses.mean() + weight * np.abs(coefficients).sum()


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("density", [1, 0.2])
@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_every_model_is_optimal_on_all_columns(tmp_path, loss, density, ranks):
    x, y = suppressed(ranks, density)
    y = y if loss == "squared" else 1.0 * (y > 0)
    data = write(tmp_path, x, y, density)
    path = fit(tmp_path, data, "--loss", loss, "--lambda-count", 40, subcommand="path", ranks=ranks)
    assert path["solver"]["plan"]["screening"]
    for model in path["models"]:
        coefficients = dense_coefficients(model, x.shape[1])
        value = lasso_objective(loss, x, y, model["lambda"], model["intercept"], coefficients)
        assert value == pytest.approx(model["objective"], rel=1e-10)
        assert model["gap"] <= 1e-6 * value
        eta = x @ coefficients + model["intercept"]
        slopes = (eta if loss == "squared" else special.expit(eta)) - y
        assert np.abs(slopes @ x).max() / len(y) <= 1.005 * model["lambda"]


@pytest.mark.parametrize("density", [1, 0.2])
@pytest.mark.parametrize(
    "flags",
    [
        "--loss quantile --tau 0.3",
        "--loss huber --penalty elastic-net --nonnegative",
        "--penalty group --groups 1-4;5-20;101-104 --standardize",
        "--no-intercept --penalty-factors 7=0,300=0,20=9",
    ],
)
def test_no_single_fit_beats_a_bound_of_the_path(tmp_path, flags, density):
    job = [write(tmp_path, *suppressed(4, density, rows=50), density), *flags.split()]
    path = fit(tmp_path, *job, "--lambda-count", 20, subcommand="path", ranks=2)
    for model in path["models"][3::4]:
        alone = fit(tmp_path, *job, "--lambda", model["lambda"], "--tol", 1e-9)
        assert model["objective"] - model["gap"] <= alone["objective"]
        assert model["objective"] == pytest.approx(alone["objective"], rel=1.01e-6)


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize(
    "loss, density, flags",
    [("squared", 1, []), ("logistic", 0.2, []), ("absolute", 0.2, ["--nonnegative"])],
)
def test_a_gap_from_the_working_set_holds_on_all_columns(tmp_path, loss, density, flags, ranks):
    x, y = suppressed(ranks, density, rows=60, columns=4200)
    y = 1.0 * (y > 0) if loss == "logistic" else y
    weight, dual = 0.02, tmp_path / "dual"
    job = [write(tmp_path, x, y, density), "--loss", loss, "--lambda", weight, *flags]
    model = fit(tmp_path, *job, "--dual-output", dual, ranks=ranks)
    w, t = np.array(model["coefficients"]), np.loadtxt(dual)
    eta = x[:, : len(w)] @ w + model["intercept"]
    entropy = special.entr(t + y) + special.entr(1 - t - y)
    losses, conjugates = {
        "squared": ((eta - y) ** 2 / 2, t**2 / 2 + t * y),
        "logistic": (np.logaddexp(0, eta) - y * eta, -entropy),
        "absolute": (np.abs(eta - y), t * y),
    }[loss]
    primal, descent = losses.mean() + weight * np.abs(w).sum(), -t @ x / len(y)
    assert abs(t.mean()) < 1e-14 and (descent if flags else np.abs(descent)).max() <= weight
    assert primal == pytest.approx(model["objective"], rel=1e-10)
    assert primal + conjugates.mean() <= model["gap"] + 1e-13 and model["gap"] <= 1e-6 * primal


@pytest.mark.parametrize("density", [1, 0.4])
@pytest.mark.parametrize(
    "flags", ["--standardize", "--loss logistic --score auc", "--loss hinge --penalty elastic-net"]
)
def test_folds_on_separate_ranks_give_the_same_curve(tmp_path, flags, density):
    x, y = suppressed(5, density)
    data = write(tmp_path, x, 1.0 * (y > 0), density)
    job = [data, *flags.split(), "--lambda-count", 10, "--lambda-min-ratio", 0.2]
    job += ["--trace", tmp_path / "trace"]
    models = [fit(tmp_path, *job, ranks=ranks) for ranks in (1, 2, 3)]
    for model in models[1:]:
        assert model["solver"]["plan"]["folds_on_separate_ranks"]
        for key in ("mean", "best"):
            expected = models[0]["cross_validation"][key]
            assert model["cross_validation"][key] == pytest.approx(expected, rel=1e-3)
    trace = np.loadtxt(tmp_path / "trace", delimiter=",", skiprows=1)
    assert len(trace) == models[2]["solver"]["total_iterations"]
    assert set(trace[:, 1]) == set(range(6))
    assert sum(models[2]["errors"]["per_rank"]) == pytest.approx(models[2]["errors"]["x"])


@pytest.mark.parametrize("ranks", [(1, 1), (2, 2), (2, 3), (3, 1)])
def test_a_job_of_short_runs_ends_with_the_same_choice(tmp_path, ranks):
    x, y = suppressed(6, 1, rows=100, columns=280)
    job = [save(tmp_path, x, 1.0 * (y > 0), part=np.arange(100) % 4), "--fold-column", "part"]
    job += ["--loss", "logistic", "--class-weights", "balanced", "--score", "auc"]
    unbroken = fit(tmp_path, *job, ranks=ranks[0])
    limit = unbroken["seconds"]["solve"] / 3
    job += ["--checkpoint", tmp_path / "state", "--output", tmp_path / "resumed"]
    run("fit", *job, "--time-limit", limit, ranks=ranks[0], expect=None)
    run("fit", *job, "--time-limit", limit, ranks=ranks[1], expect=None)
    assert "resuming" in run("fit", *job, ranks=ranks[1]).stderr
    resumed = json.loads((tmp_path / "resumed").read_text())
    expected = unbroken["cross_validation"]["mean"]
    assert resumed["cross_validation"]["mean"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("loss", ["squared", "logistic", "hinge"])
@pytest.mark.parametrize("shape", [(40, 400, 1), (2200, 4500, 0.003)])
def test_wide_ridge_has_the_gap_that_it_claims(tmp_path, shape, loss, ranks):
    """The first shape is solved in the span of its rows, the second by dual ascent."""
    rows, columns, density = shape
    x = sparse.random(rows, columns, density, "csr", random_state=7) / (columns * density) ** 0.5
    y = np.sort(np.sign(np.random.default_rng(7).standard_normal(rows)))
    data = write(tmp_path, x.toarray() if density == 1 else x, y, density)
    weight, dual = 3 / rows, tmp_path / "dual"
    job = ["--loss", loss, "--penalty", "elastic-net", "--l1-ratio", 0, "--lambda", weight]
    model = fit(tmp_path, data, *job, "--dual-output", dual, ranks=ranks)
    plan = model["solver"]["plan"]
    assert plan["row_span"] if density == 1 else plan["polish"] == "dual-ascent" or loss != "hinge"
    w, t = np.array(model["coefficients"]), np.loadtxt(dual)
    margin, wrong = y * (x[:, : len(w)] @ w + model["intercept"]), -y * t
    losses, conjugates = {
        "squared": ((1 - margin) ** 2 / 2, t**2 / 2 + t * y),
        "logistic": (np.logaddexp(0, -margin), -special.entr(wrong) - special.entr(1 - wrong)),
        "hinge": (np.maximum(1 - margin, 0), -wrong),
    }[loss]
    primal = losses.mean() + weight * w @ w / 2
    bound = -conjugates.mean() - np.sum((x.T @ t / rows) ** 2) / (2 * weight)
    assert abs(t.mean()) < 1e-14 and primal == pytest.approx(model["objective"], rel=1e-10)
    assert primal - bound <= model["gap"] + 1e-13 and model["gap"] <= 1e-6 * primal


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("k", [1, 8, 60])
def test_the_ksupport_norm_on_few_rows_has_the_gap_that_it_claims(tmp_path, k, ranks):
    random = np.random.default_rng(k)
    x = random.standard_normal((30, 500)) + random.standard_normal((30, 1))
    x[:, 1] = x[:, 0]
    y = x[:, :4].sum(axis=1) + random.standard_t(2, 30)
    job = ["--loss", "absolute", "--penalty", "ksupport", "--k", k, "--lambda", 0.1]
    dual = tmp_path / "dual"
    model = fit(tmp_path, write(tmp_path, x, y, 1), *job, "--dual-output", dual, ranks=ranks)
    # At k = 60 every residual is zero, and Newton's method gains the last digits.
    assert model["solver"]["plan"]["polish"] == "interior-point" or k == 60
    w, t = np.array(model["coefficients"]), np.loadtxt(dual)
    sizes = np.sort(np.abs(w))[::-1]
    head = next(h for h in range(k) if sizes[h] <= sizes[h:].sum() / (k - h) * (1 + 1e-12))
    norm_square = sizes[:head] @ sizes[:head] + sizes[head:].sum() ** 2 / (k - head)
    primal = np.abs(x @ w + model["intercept"] - y).mean() + 0.1 * norm_square / 2
    bound = -t @ y / 30 - np.sort((x.T @ t / 30) ** 2)[-k:].sum() / 0.2
    assert abs(t.mean()) < 1e-14 and np.abs(t).max() <= 1
    assert primal == pytest.approx(model["objective"], rel=1e-10)
    assert primal - bound <= model["gap"] + 1e-13 and model["gap"] <= 1e-6 * primal


def test_a_path_resumes_after_newton_cg(tmp_path):
    random = np.random.default_rng(1)
    x = sparse.random(2000, 3000, density=0.004, format="csr", random_state=1)
    y = x @ random.standard_normal(3000) + 0.3 * random.standard_normal(2000) > 0
    job = [write(tmp_path, x, 1.0 * y, 0.004), "--loss", "logistic", "--lambda-count", 18]
    job += ["--checkpoint", tmp_path / "state", "--checkpoint-interval", 0]
    unbroken, resumed = (fit(tmp_path, *job, subcommand="path", ranks=2) for _ in range(2))
    assert unbroken["solver"]["plan"]["polish"] == "newton-cg"
    assert resumed["models"] == unbroken["models"]


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_a_path_on_strongly_correlated_columns_is_optimal_on_all(tmp_path, ranks):
    """Most columns are near entering all along, which narrows the forecast's margin."""
    random = np.random.default_rng(ranks)
    factor = random.standard_normal((40, 1))
    x = factor + 0.15 * random.standard_normal((40, 3000))
    y = factor[:, 0] + 0.05 * random.standard_normal(40)
    path = fit(tmp_path, save(tmp_path, x, y), subcommand="path", ranks=ranks)
    for model in path["models"]:
        coefficients = dense_coefficients(model, x.shape[1])
        weight, intercept = model["lambda"], model["intercept"]
        value = lasso_objective("squared", x, y, weight, intercept, coefficients)
        slopes = x @ coefficients + intercept - y
        slopes -= slopes.mean()
        slopes /= max(1, np.abs(slopes @ x).max() / len(y) / weight)
        assert value + (slopes * (y + slopes / 2)).mean() <= 1.001e-6 * value
