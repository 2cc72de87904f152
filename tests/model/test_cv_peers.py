# Labels: slow
"""With the same folds and lambdas, the curve of cross-validation is that of cv.glmnet."""

import itertools
import shutil
import subprocess

import numpy as np
import pytest
from program import fit

ROWS, COLUMNS = 160, 6
LAMBDAS = ",".join(f"{value:.4g}" for value in np.geomspace(0.5, 0.004, 8))
FAMILIES = {"squared": "gaussian", "logistic": "binomial"}
CASES = list(itertools.product(FAMILIES, ["equal", "weighted"], ["plain", "standardised"]))


def write_tables(folder):
    """The folds differ in size and in the spread of a column, which exposes scales that leak."""
    random = np.random.default_rng(5)
    fold = random.choice([1, 2, 3, 4], ROWS, p=[0.15, 0.2, 0.3, 0.35])
    x = random.normal(0.5, 1, (ROWS, COLUMNS)) * np.geomspace(0.3, 3, COLUMNS)
    x[:, 0] *= fold
    signal = x @ [0.8, -1, 0, 0, 0.3, 0]
    weights = random.uniform(0.3, 4, ROWS)
    targets = {
        "squared": signal + random.normal(size=ROWS),
        "logistic": signal + random.logistic(size=ROWS) > 0,
    }
    header = ",".join([*(f"x{j}" for j in range(COLUMNS)), "fold", "w", "y"])
    for loss, y in targets.items():
        table = np.column_stack([x, fold, weights, y])
        np.savetxt(folder / f"{loss}.csv", table, "%.17g", ",", header=header, comments="")


def r_lines(loss, weighting, scaling):
    weights = "d$w" if weighting == "weighted" else "NULL"
    return [
        f"d <- read.csv('{loss}.csv')",
        f"curve <- cv.glmnet(as.matrix(d[1:{COLUMNS}]), d$y, weights = {weights}, foldid = d$fold,",
        f"  family = '{FAMILIES[loss]}', lambda = c({LAMBDAS}), thresh = 1e-20,",
        f"  standardize = {str(scaling == 'standardised').upper()})",
        "cat(format(c(curve$cvm, curve$cvsd), digits = 15), '\\n')",
    ]


@pytest.fixture(name="glmnet", scope="module")
def run_glmnet(tmp_path_factory):
    """The folder of the tables, and each case's means and standard errors."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    folder = tmp_path_factory.mktemp("glmnet")
    write_tables(folder)
    script = ["if (!require(glmnet)) quit(status = 77)"]
    script += [line for case in CASES for line in r_lines(*case)]
    (folder / "peer.R").write_text("\n".join(script))
    done = subprocess.run(
        ["Rscript", "peer.R"], cwd=folder, capture_output=True, text=True, timeout=120, check=False
    )
    if done.returncode == 77:
        pytest.skip("glmnet is not installed")
    assert done.returncode == 0, done.stderr
    # Its squared error and its deviance are both twice the loss.
    curves = np.loadtxt(done.stdout.splitlines()).reshape(len(CASES), 2, -1) / 2
    return folder, dict(zip(CASES, curves, strict=True))


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("case", CASES, ids="-".join)
def test_the_curve_is_that_of_cv_glmnet(tmp_path, glmnet, case, ranks):
    folder, curves = glmnet
    loss, weighting, scaling = case
    flags = ["--loss", loss, "--fold-column", "fold", "--lambdas", LAMBDAS, "--tol", 1e-12]
    flags += ["--weights" if weighting == "weighted" else "--ignore", "w"]
    flags += ["--standardize"] if scaling == "standardised" else []
    path = fit(tmp_path, folder / f"{loss}.csv", *flags, subcommand="path", ranks=ranks)
    curve, (means, errors) = path["cross_validation"], curves[case]
    assert path["status"] == "certified" and curve["folds"] == 4
    np.testing.assert_allclose(curve["mean"], means, rtol=1e-5)
    np.testing.assert_allclose(curve["standard_error"], errors, rtol=1e-4)
    assert curve["best"] == means.argmin()
