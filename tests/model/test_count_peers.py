# Labels: slow
"""On real data, glmnet and scikit-learn find the same log-link, multinomial and bounded models,
with lambda converted as docs/models.md says."""

import shutil
import subprocess

import numpy as np
import pytest
from program import fit
from sklearn import datasets, linear_model, svm

DIABETES, PROGRESS = datasets.load_diabetes(return_X_y=True)
WINE, KIND = datasets.load_wine(return_X_y=True)
TABLES = {
    "diabetes": (DIABETES / DIABETES.std(axis=0), PROGRESS),
    "worse": (DIABETES / DIABETES.std(axis=0), 1.0 * (PROGRESS > 140)),
    "shares": (DIABETES / DIABETES.std(axis=0), PROGRESS / 400),
    "wine": (WINE / WINE.std(axis=0), KIND),
}
RIDGE = "--penalty elastic-net --l1-ratio 0"
CLOSELY = {"tol": 1e-12, "max_iter": 100000}


def write_table(folder, name):
    """The last column but one is an offset."""
    x, y = TABLES[name]
    header = ",".join([*(f"x{j}" for j in range(x.shape[1])), "o", "y"])
    table = np.column_stack([x, np.sin(np.arange(len(y))) / 2, y])
    np.savetxt(folder / f"{name}.csv", table, delimiter=",", header=header, comments="")


def assert_vadmm_finds(folder, name, options, expected):
    """`expected` has the intercept and then the coefficients, of each class in turn."""
    write_table(folder, name)
    arguments = [*options.split(), *([] if "--offset" in options else ["--ignore", "o"])]
    for ranks in (1, 3):
        model = fit(folder, folder / f"{name}.csv", *arguments, "--tol", 1e-10, ranks=ranks)
        found = np.column_stack(
            [np.ravel(model["intercept"]), np.atleast_2d(model["coefficients"])]
        )
        np.testing.assert_allclose(found.ravel(), expected, atol=5e-4)


@pytest.mark.parametrize(
    "name, peer, options",
    [
        (
            "diabetes",
            linear_model.PoissonRegressor(alpha=20, **CLOSELY),
            f"--loss poisson {RIDGE} --lambda 20",
        ),
        (
            "diabetes",
            linear_model.GammaRegressor(alpha=0.1, **CLOSELY),
            f"--loss gamma {RIDGE} --lambda 0.1",
        ),
        (
            "diabetes",
            linear_model.TweedieRegressor(power=1.3, alpha=2, **CLOSELY),
            f"--loss tweedie --power 1.3 {RIDGE} --lambda 2",
        ),
        (
            "wine",
            linear_model.LogisticRegression(C=0.1, solver="newton-cg", **CLOSELY),
            f"--loss multinomial {RIDGE} --lambda {10 / len(WINE)}",
        ),
        (
            "worse",
            svm.LinearSVC(C=0.1, dual=False, fit_intercept=False, **CLOSELY),
            f"--loss squared-hinge --no-intercept {RIDGE} --lambda {10 / len(DIABETES)}",
        ),
    ],
)
def test_scikit_learn(tmp_path, name, peer, options):
    peer.fit(*TABLES[name])
    expected = np.column_stack([np.ravel(peer.intercept_), np.atleast_2d(peer.coef_)])
    assert_vadmm_finds(tmp_path, name, options, expected.ravel())


GLMNET = [
    ("diabetes", "y, 'poisson', offset = o, lambda = 3", "--loss poisson --offset o --lambda 3"),
    (
        "worse",
        "y, 'binomial', offset = o, lambda = 0.02, lower.limits = -0.1, upper.limits = 0.4",
        "--loss logistic --offset o --lambda 0.02 --lower -0.1 --upper 0.4",
    ),
    (
        "shares",
        "cbind(1 - y, y), 'binomial', lambda = 0.01, exclude = 3",
        "--loss logistic --proportions --lambda 0.01 --penalty-factors 3=Inf",
    ),
    ("wine", "y, 'multinomial', lambda = 0.03", "--loss multinomial --lambda 0.03"),
    (
        "wine",
        "y, 'multinomial', lambda = 0.03, alpha = 0.4",
        "--loss multinomial --penalty elastic-net --l1-ratio 0.4 --lambda 0.03",
    ),
    (
        "wine",
        "y, 'multinomial', lambda = 0.05, type.multinomial = 'grouped'",
        f"--loss multinomial --penalty group --lambda {0.05 / 3**0.5}",
    ),
]


def test_glmnet(tmp_path):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    script = ["if (!require(glmnet)) quit(status = 77)"]
    for name, call, _ in GLMNET:
        write_table(tmp_path, name)
        script += [
            f"d <- read.csv('{name}.csv'); x <- as.matrix(head(d, c(NA, -2))); y <- d$y; o <- d$o",
            f"b <- coef(glmnet(x, {call}, thresh = 1e-15, maxit = 1e7))",
            "cat(format(unlist(lapply(c(b), as.vector)), digits = 15), '\\n')",
        ]
    (tmp_path / "peer.R").write_text("\n".join(script))
    done = subprocess.run(
        ["Rscript", "peer.R"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    if done.returncode == 77:
        pytest.skip("glmnet is not installed")
    assert done.returncode == 0, done.stderr
    for (name, _, options), line in zip(GLMNET, done.stdout.splitlines(), strict=True):
        assert_vadmm_finds(
            tmp_path, name, f"{options} --standardize", np.array(line.split(), float)
        )
