# Labels: slow
"""Other solvers find the same models, with lambda converted as docs/models.md says."""

import shutil
import subprocess

import numpy as np
import pytest
from program import fit
from scipy.optimize import linprog
from sklearn import linear_model, svm
from sklearn.datasets import dump_svmlight_file

ROWS, COLUMNS = 150, 6
RANDOM = np.random.default_rng(1)
X = RANDOM.normal(0.5, 1, (ROWS, COLUMNS)) * np.linspace(0.5, 2, COLUMNS)
Y = 1 + X @ [2, -1, 0, 0, 0.5, 0] + RANDOM.standard_t(3, ROWS)
LABELS = np.where(np.median(Y) < Y, 1.0, -1.0)
WEIGHTS = RANDOM.uniform(0.5, 3, ROWS)
RIDGE = ["--penalty", "elastic-net", "--l1-ratio", 0]
EXACT = {"tol": 1e-12, "max_iter": 100000}


def write_table(folder, options):
    classifies = "logistic" in options or "hinge" in options or "squared-hinge" in options
    target = LABELS if classifies else Y
    names = ",".join([*(f"x{j}" for j in range(COLUMNS)), "w", "y"])
    table = np.column_stack([X, WEIGHTS, target])
    np.savetxt(folder / "data.csv", table, delimiter=",", header=names, comments="")
    return target


def assert_vadmm_finds(folder, expected, level, options, ranks=1):
    """`expected` is the intercept followed by the coefficients."""
    write_table(folder, options)
    unused = [] if "--weights" in options else ["--ignore", "w"]
    arguments = [*options, *unused, "--lambda", level, "--tol", 1e-11]
    model = fit(folder, folder / "data.csv", *arguments, ranks=ranks)
    assert model["status"] == "certified"
    found = [model["intercept"], *model["coefficients"]]
    np.testing.assert_allclose(found, expected, atol=2e-4)


def logistic(**settings):
    return linear_model.LogisticRegression(
        C=0.1, solver="saga", random_state=0, **settings, **EXACT
    )


@pytest.mark.parametrize(
    ("estimator", "level", "options"),
    [
        (linear_model.Lasso(0.2, **EXACT), 0.2, []),
        (linear_model.Lasso(0.2, positive=True, **EXACT), 0.2, ["--nonnegative"]),
        (
            linear_model.ElasticNet(0.2, l1_ratio=0.3, **EXACT),
            0.2,
            ["--penalty", "elastic-net", "--l1-ratio", 0.3, "--weights", "w"],
        ),
        (linear_model.Ridge(30), 30 / WEIGHTS.sum(), [*RIDGE, "--weights", "w"]),
        (logistic(penalty="l1"), 10 / ROWS, ["--loss", "logistic"]),
        (logistic(penalty="l2"), 10 / ROWS, ["--loss", "logistic", *RIDGE]),
        (
            logistic(penalty="elasticnet", l1_ratio=0.5),
            10 / ROWS,
            ["--loss", "logistic", "--penalty", "elastic-net"],
        ),
        (svm.SVC(C=0.1, kernel="linear", tol=1e-9), 10 / ROWS, ["--loss", "hinge", *RIDGE]),
        (
            linear_model.QuantileRegressor(quantile=0.8, alpha=0.05, solver="highs"),
            0.05,
            ["--loss", "quantile", "--tau", 0.8, "--weights", "w"],
        ),
    ],
)
def test_scikit_learn(tmp_path, estimator, level, options):
    weights = WEIGHTS if "--weights" in options else None
    estimator.fit(X, write_table(tmp_path, options), sample_weight=weights)
    assert_vadmm_finds(tmp_path, np.append(estimator.intercept_, estimator.coef_), level, options)


def test_scikit_learn_huber(tmp_path):
    peer = linear_model.HuberRegressor(alpha=20, tol=1e-10).fit(X, Y)
    options = ["--loss", "huber", "--huber-delta", peer.epsilon * peer.scale_, *RIDGE]
    level = peer.alpha * peer.scale_ / ROWS
    assert_vadmm_finds(tmp_path, np.append(peer.intercept_, peer.coef_), level, options, ranks=2)


def test_the_l1_hinge_loss_as_a_linear_program(tmp_path):
    signed = LABELS[:, None] * np.column_stack([np.ones(ROWS), X])
    cost = np.r_[np.tile([0, *[0.03] * COLUMNS], 2), np.full(ROWS, 1 / ROWS)]
    parts = linprog(cost, -np.hstack([signed, -signed, np.eye(ROWS)]), -np.ones(ROWS)).x
    expected = parts[: COLUMNS + 1] - parts[COLUMNS + 1 : 2 * COLUMNS + 2]
    assert_vadmm_finds(tmp_path, expected, 0.03, ["--loss", "hinge"], ranks=3)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        (0, ["--loss", "logistic", *RIDGE]),
        (1, ["--loss", "squared-hinge", *RIDGE]),
        (3, ["--loss", "hinge", *RIDGE]),
        (6, ["--loss", "logistic"]),
        (13, ["--loss", "absolute", *RIDGE]),
    ],
)
def test_liblinear(tmp_path, solver, options):
    if not shutil.which("liblinear-train"):
        pytest.skip("LIBLINEAR is not installed")
    data, output = str(tmp_path / "data.svm"), tmp_path / "peer.txt"
    dump_svmlight_file(X, write_table(tmp_path, options), data, zero_based=False)
    settings = ["-q", "-s", str(solver), "-c", "0.05", "-p", "0", "-e", "1e-10"]
    subprocess.run(["liblinear-train", *settings, data, output], check=True, timeout=60)
    expected = [0, *map(float, output.read_text().split()[-COLUMNS:])]
    assert_vadmm_finds(tmp_path, expected, 1 / (0.05 * ROWS), [*options, "--no-intercept"])


def run_r(folder, package, calls):
    """Returns the coefficients of each call, which sees x, y, labels and w."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    write_table(folder, [])
    script = [
        f"if (!require({package})) quit(status = 77)",
        f"d <- read.csv('data.csv'); x <- as.matrix(d[1:{COLUMNS}]); y <- d$y; w <- d$w",
        "labels <- y > median(y)",
        *(f"cat(format(as.vector(coef({call})), digits = 15), '\\n')" for call in calls),
    ]
    (folder / "peer.R").write_text("\n".join(script))
    done = subprocess.run(
        ["Rscript", "peer.R"], cwd=folder, capture_output=True, text=True, timeout=120, check=False
    )
    if done.returncode == 77:
        pytest.skip(f"{package} is not installed")
    assert done.returncode == 0, done.stderr
    return np.loadtxt(done.stdout.splitlines(), ndmin=2)


def test_glmnet(tmp_path):
    mix = 0.3 + 0.7 / Y.std()
    factors = np.array([0, 1, 1, 2, 2, 3])
    listed = ",".join(map(str, factors))
    net = ["--penalty", "elastic-net", "--l1-ratio"]
    cases = {
        "y, weights = w": (0.1, ["--weights", "w"]),
        "y, intercept = FALSE": (0.1, ["--no-intercept"]),
        "y, alpha = 0.3": (0.1 * mix, [*net, 0.3 / mix]),
        "labels, 'binomial', alpha = 0.3": (0.1, ["--loss", "logistic", *net, 0.3]),
        f"y, penalty.factor = c({listed})": (0.1 / factors.mean(), ["--penalty-factors", listed]),
    }
    calls = [f"glmnet(x, {case}, lambda = 0.1, thresh = 1e-16)" for case in cases]
    for expected, (level, options) in zip(
        run_r(tmp_path, "glmnet", calls), cases.values(), strict=True
    ):
        assert_vadmm_finds(tmp_path, expected, level, [*options, "--standardize"])


def test_quantreg(tmp_path):
    calls = ["rq(y ~ x, 0.75, method = 'lasso', lambda = 20)", "rq(y ~ x, 0.75)"]
    penalised, plain = run_r(tmp_path, "quantreg", calls)
    options = ["--loss", "quantile", "--tau", 0.75]
    assert_vadmm_finds(tmp_path, penalised, 20 / (2 * ROWS), options)
    assert_vadmm_finds(tmp_path, plain, 0, options)
