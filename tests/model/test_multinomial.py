"""Multinomial fits, with the objective and the gap recomputed from the files that they write."""

import json
from pathlib import Path

import numpy as np
import pytest
from program import fit, run
from scipy import special
from sklearn.datasets import dump_svmlight_file, load_wine

RAW, Y = load_wine(return_X_y=True)  # sorted by class, so some of three ranks lack a class
X = (RAW / RAW.std(axis=0)).round(4)
LABELS = np.array(["barolo", "grignolino", "barbera"])
ORDER = np.argsort(LABELS)
INDICATORS = np.eye(3)[Y][:, ORDER]
JOB = ["wine.csv", "--loss", "multinomial", "--quiet"]


@pytest.fixture(autouse=True)
def wine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [",".join([*map(str, row), label]) for row, label in zip(X, LABELS[Y], strict=True)]
    header = ",".join([*(f"x{j + 1}" for j in range(X.shape[1])), "kind"])
    Path("wine.csv").write_text("\n".join([header, *lines, ""]))


def values(model):
    return X @ np.transpose(model["coefficients"]) + model["intercept"]


def bounds(model, slopes, penalty):
    """The objective, and the lower bound of the dual point, which must be feasible."""
    beta, lam, eta = np.array(model["coefficients"]), model["lambda"], values(model)
    loss = np.mean(special.logsumexp(eta, axis=1) - (eta * INDICATORS).sum(axis=1))
    shares, pull = slopes + INDICATORS, abs(slopes.T @ X) / len(X)
    assert shares.min() >= -1e-15
    assert max(abs(slopes.mean(axis=0)).max(), abs(slopes.sum(axis=1)).max()) < 1e-14
    entropy = special.entr(np.maximum(shares, 0)).sum(axis=1).mean()
    if penalty == "elastic-net":
        conjugate = np.sum(np.maximum(pull - lam / 2, 0) ** 2) / lam
        return loss + lam * np.sum(abs(beta) / 2 + beta**2 / 4), entropy - conjugate
    if penalty == "group":
        assert np.linalg.norm(pull, axis=0).max() <= lam * 3**0.5 * (1 + 1e-12)
        return loss + lam * 3**0.5 * np.linalg.norm(beta, axis=0).sum(), entropy
    assert pull.max() <= lam * (1 + 1e-12)
    return loss + lam * abs(beta).sum(), entropy


@pytest.mark.parametrize(
    "penalty, metric, ranks",
    [
        ("l1", "auto", 1),
        ("l1", "diagonal", 2),
        ("elastic-net", "auto", 3),
        ("elastic-net", "diagonal", 1),
        ("group", "auto", 2),
        ("group", "diagonal", 3),
    ],
)
def test_the_gap_is_true(penalty, metric, ranks):
    options = ["--penalty", penalty, "--metric", metric, "--lambda", 0.02, "--dual-output", "dual"]
    model = fit(".", *JOB, *options, ranks=ranks)
    objective, bound = bounds(model, np.loadtxt("dual", delimiter=","), penalty)
    assert (model["status"], model["format_version"]) == ("certified", 2)
    assert model["classes"] == sorted(LABELS)
    assert model["solver"]["polish"] == ("newton-cg" if metric == "diagonal" else "none")
    assert model["objective"] == pytest.approx(objective, rel=1e-12)
    assert objective - bound <= model["gap"] + 1e-13 <= 1.01e-6 * objective
    used = np.array(model["coefficients"]) != 0
    assert 0 < used.sum() < used.size
    assert penalty != "group" or np.array_equal(used.any(axis=0), used.all(axis=0))


def test_predictions_and_the_report():
    eta = values(fit(".", *JOB, "--lambda", 0.05))
    classes = np.sort(LABELS)[eta.argmax(axis=1)]
    done = run("predict", "model.json", "wine.csv")
    assert done.stdout.split() == list(classes)
    assert f"accuracy {np.mean(classes == LABELS[Y]):.6g}" in done.stderr
    for kind, expected in {"value": eta, "probability": special.softmax(eta, axis=1)}.items():
        lines = run("predict", "model.json", "wine.csv", "--type", kind).stdout.split()
        assert np.loadtxt(lines, delimiter=",") == pytest.approx(expected, rel=1e-9)
    run("report", "model.json", "--output", "page.html")
    assert "x13, class barolo" in Path("page.html").read_text()


def test_sparse_rows_with_empty_columns_give_the_dense_model():
    x = np.zeros((len(X), 3000))
    x[:, 7:2768:230] = np.where(np.median(X, axis=0) < X, X, 0)
    dump_svmlight_file(x, Y, "wine.svm", zero_based=False)
    np.save("wine.npy", np.column_stack([x[:, :2768], Y]))
    options = [*JOB[1:], "--lambda", 0.03, "--standardize", "--tol", 1e-9]
    sparse, dense = fit(".", "wine.svm", *options, ranks=2), fit(".", "wine.npy", *options)
    assert np.array(sparse["coefficients"]) == pytest.approx(
        np.array(dense["coefficients"]), abs=1e-6
    )


def test_held_out_losses_are_those_of_fits_without_the_fold():
    common = [*JOB[1:], "--standardize", "--tol", 1e-9]
    lines = Path("wine.csv").read_text().splitlines()
    table = [f"{i % 2},{line}" for i, line in enumerate(lines[1:])]
    Path("folds.csv").write_text("\n".join([f"fold,{lines[0]}", *table, ""]))
    options = ["--fold-column", "fold", "--lambdas", "0.1,0.02"]
    path = fit(".", "folds.csv", *common, *options, subcommand="path", ranks=3)
    losses = np.zeros(len(X))
    for held in (0, 1):
        Path("half.csv").write_text("\n".join([lines[0], *lines[2 - held :: 2], ""]))
        eta = values(fit(".", "half.csv", *common, "--lambda", 0.02))
        losses[held::2] = (special.logsumexp(eta, axis=1) - (eta * INDICATORS).sum(axis=1))[held::2]
    assert path["cross_validation"]["mean"][1] == pytest.approx(losses.mean(), rel=1e-6)


def test_the_grid_starts_where_the_model_is_null_and_fit_chooses_from_it():
    model = fit(".", *JOB, "--class-weights", "balanced", "--lambda-count", 12)
    weights = INDICATORS @ (1 / INDICATORS.sum(axis=0)) / 3
    curve = model["cross_validation"]
    largest = abs((weights[:, None] * (INDICATORS - 1 / 3)).T @ X).max()
    assert curve["lambdas"][0] == pytest.approx(largest, rel=1e-9)
    assert model["lambda"] == curve["best_lambda"]
    assert curve["accuracy"][curve["best"]] > 0.93


@pytest.mark.parametrize(
    "job, limit",
    [
        (["path", "--lambda-count", 5, "--folds", 2], 3),
        (["fit", "--lambda", 0.05, "--metric", "scalar", "--no-polish", "--tol", 0.01], 20),
    ],
)
def test_a_stopped_job_resumes_to_the_same_bits(job, limit):
    def outcome(*flags, **options):
        done = run(*job, *JOB[:-1], *flags, "--output", "model.json", **options)
        model = json.loads(Path("model.json").read_text())
        return [model.get(key) for key in ("coefficients", "gap", "models")], done.stderr

    outcome("--checkpoint", "state", "--max-iter", limit, expect=3)
    resumed, messages = outcome("--checkpoint", "state")
    assert "resuming" in messages
    assert resumed == outcome()[0]


@pytest.mark.parametrize(
    "arguments, code, words",
    [
        (["fit", "wine.csv", "--loss", "logistic"], 1, "--loss multinomial"),
        (["fit", *JOB, "--penalty", "none"], 1, "separable"),
        (["fit", *JOB, "--penalty", "mcp"], 2, "takes --penalty"),
        (["fit", *JOB, "--offset", "x1", "--lambda", 1], 2, "every class alike"),
        (["verify", *JOB, "--lambda", 1], 2, "one vector"),
    ],
)
def test_refusals(arguments, code, words):
    assert words in " ".join(run(*arguments, expect=code).stderr.split())


def test_generated_classes_follow_their_truth():
    options = ["--rows", 6000, "--columns", 3, "--support", 3, "--classes", 4, "--truth", "truth"]
    run("generate", "--loss", "multinomial", *options, "--output", "drawn.csv")
    model = fit(".", "drawn.csv", *JOB[1:], "--penalty", "none")
    truth = np.loadtxt("truth", delimiter=",").T
    assert np.array(model["coefficients"]) == pytest.approx(truth - truth.mean(axis=0), abs=0.15)
