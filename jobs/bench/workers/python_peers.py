"""Runs one Python peer: python_peers.py JOB.json. The protocol is described in worker.py.

Each peer imports its own package, since Debian's Python and the virtual environment hold
different ones.
"""

import importlib.metadata
import json
import os
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

MANY = 1_000_000  # iteration limits never decide
BIAS = 30.0  # LIBLINEAR penalises the intercept; a column of this height makes that negligible


@dataclass
class Task:
    x: Any
    y: Any
    options: dict[str, Any]
    threads: int

    @property
    def weight(self) -> float:
        return float(self.options["lambda"])

    @property
    def logistic(self) -> bool:
        return bool(self.options["loss"] == "logistic")

    @property
    def is_tall(self) -> bool:
        return bool(self.x.shape[0] > self.x.shape[1])

    def grid(self, count: int, first: float) -> Any:
        """Falling lambdas from `first` times the problem's own down to it."""
        return self.weight * np.geomspace(first, 1, count)


@dataclass
class Fitted:
    intercept: Any
    coefficients: Any
    weight: float | None = None  # where cross-validation chose it
    seconds: float | None = None  # where the peer's own clock leaves out a compilation


def fitted(estimator: Any) -> Fitted:
    return Fitted(estimator.intercept_, estimator.coef_, getattr(estimator, "alpha_", None))


def centre(task: Task) -> tuple[Any, float]:
    """For solvers without an intercept. Centres the columns in place."""
    means = task.x.mean(axis=0)
    task.x -= means
    return means, float(task.y.mean())


def sklearn_fit(task: Task, tolerance: float) -> Fitted:
    from sklearn import linear_model

    if task.options["loss"] == "quantile":
        model = linear_model.QuantileRegressor(
            quantile=task.options["tau"],
            alpha=task.weight,
            solver="highs-ipm",
            solver_options={"ipm_optimality_tolerance": tolerance},
        )
    else:
        model = linear_model.Lasso(
            task.weight, precompute=task.is_tall, copy_X=False, tol=tolerance, max_iter=MANY
        )
    return fitted(model.fit(task.x, task.y))


def sklearn_path(task: Task, tolerance: float) -> Fitted:
    from sklearn.linear_model import LassoCV

    model = LassoCV(
        alphas=task.grid(100, 1000),
        cv=10,
        precompute=True,
        copy_X=False,
        tol=tolerance,
        max_iter=MANY,
        n_jobs=task.threads,
    )
    return fitted(model.fit(task.x, task.y))


def liblinear_fit(task: Task, tolerance: float) -> Fitted:
    from liblinearutil import train

    cost = 1 / (task.weight * len(task.y))
    model = train(task.x, f"-q -s 6 -c {cost!r} -e {tolerance!r} -B {BIAS}")
    coefficients, intercept = model.get_decfun(model.get_labels().index(1))
    return Fitted(intercept, coefficients)


def skglm_fit(task: Task, tolerance: float) -> Fitted:
    import skglm

    if task.logistic:
        model = skglm.SparseLogisticRegression(task.weight, tol=tolerance, max_iter=1000)
    elif task.is_tall:
        means, level = centre(task)
        solver = skglm.solvers.GramCD(MANY, True, False, tolerance, fit_intercept=False)
        coefficients = solver.solve(task.x, task.y - level, None, skglm.penalties.L1(task.weight))[
            0
        ]
        return Fitted(level - means @ coefficients, coefficients)
    else:
        model = skglm.Lasso(task.weight, tol=tolerance, max_iter=1000)
    return fitted(model.fit(task.x, task.y))


def celer_fit(task: Task, tolerance: float) -> Fitted:
    from celer import celer_path

    means, level = centre(task)
    path = celer_path(
        task.x, task.y - level, "lasso", alphas=[task.weight], tol=tolerance, max_iter=1000, prune=1
    )
    coefficients = path[1][:, 0]
    return Fitted(level - means @ coefficients, coefficients)


def adelie_settings(task: Task, tolerance: float) -> dict[str, Any]:
    return {"tol": tolerance, "n_threads": task.threads, "early_exit": False, "progress_bar": False}


def adelie_fit(task: Task, tolerance: float, steps: int = 1) -> Fitted:
    import adelie

    settings = adelie_settings(task, tolerance)
    settings["lmda_path"] = task.grid(steps, 20 if steps > 1 else 1)
    if task.is_tall and not task.logistic:
        means, level = centre(task)
        rows = len(task.y)
        gram = np.asfortranarray(task.x.T @ task.x / rows)
        state = adelie.gaussian_cov(gram, task.x.T @ task.y / rows, **settings)
        coefficients = state.betas[-1].toarray().ravel()
        return Fitted(level - means @ coefficients, coefficients)
    store = adelie.matrix.sparse if sparse.issparse(task.x) else adelie.matrix.dense
    family = adelie.glm.binomial if task.logistic else adelie.glm.gaussian
    state = adelie.grpnet(
        store(task.x, n_threads=task.threads), family(task.y), irls_tol=tolerance, **settings
    )
    return Fitted(state.intercepts[-1], state.betas[-1].toarray())


def adelie_path(task: Task, tolerance: float) -> Fitted:
    import adelie

    settings = adelie_settings(task, tolerance)
    family = adelie.glm.gaussian(task.y)
    curve = adelie.cv_grpnet(task.x, family, min_ratio=1e-3, n_folds=10, seed=1, **settings)
    lambdas = curve.lmdas[: curve.best_idx + 1]
    state = adelie.grpnet(task.x, family, lmda_path=lambdas, **settings)
    return Fitted(state.intercepts[-1], state.betas[-1].toarray(), lambdas[-1])


def clarabel_fit(task: Task, tolerance: float) -> Fitted:
    import cvxpy as cp

    rows, columns = task.x.shape
    w, intercept, residual = cp.Variable(columns), cp.Variable(), cp.Variable(rows)
    # A variable for the residuals keeps the design in the constraints once, not twice.
    constraints = [residual == task.y - task.x @ w - intercept]
    if task.options["penalty"] == "ksupport":
        # The squared norm is the least sum of w^2 / share, over shares in [0, 1] that sum to k.
        share, term = cp.Variable(columns), cp.Variable(columns)
        cone = cp.SOC(term + share, cp.vstack([2 * w, term - share]), axis=0)
        constraints += [cone, share <= 1, cp.sum(share) <= task.options["k"]]
        loss, penalty = cp.norm1(residual), cp.sum(term) / 2
    else:
        loss = cp.norm1(residual) / 2 + (task.options["tau"] - 0.5) * cp.sum(residual)
        penalty = cp.norm1(w)
    problem = cp.Problem(cp.Minimize(loss + rows * task.weight * penalty), constraints)
    stops = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
    problem.solve("CLARABEL", direct_solve_method="faer", max_threads=task.threads, **stops)
    return Fitted(intercept.value, w.value, seconds=problem.solver_stats.solve_time)


def dask_fit(task: Task, tolerance: float) -> Fitted:
    import dask.array
    from dask_glm import algorithms, families, regularizers

    def prox_sparing_intercept(_: Any, point: Any, step: float) -> Any:
        return np.append(regularizers.L1().proximal_operator(point[:-1], step), point[-1])

    def loss_without_overflow(point: Any, x: Any, y: Any) -> Any:
        prediction = x @ point
        return np.logaddexp(0, prediction).sum() - y @ prediction

    logistic = type("Logistic", (families.Logistic,), {"pointwise_loss": loss_without_overflow})
    penalty = type("Penalty", (regularizers.L1,), {"proximal_operator": prox_sparing_intercept})
    rows = len(task.y)
    block = -(-rows // 2)
    x = dask.array.from_array(np.c_[task.x, np.ones(rows)], (block, -1), name=False)
    # Its losses are sums, the squared one without the half. Rho is set near their curvature.
    factor, curvature = (1, 0.03) if task.logistic else (2, 0.5)
    with dask.config.set(scheduler="threads", num_workers=task.threads):
        solution = algorithms.admm(
            x,
            dask.array.from_array(task.y, block),
            regularizer=penalty(),
            lamduh=factor * rows * task.weight,
            rho=curvature * block,
            max_iter=MANY,
            abstol=0,
            reltol=tolerance,
            family=logistic if task.logistic else families.Normal,
            normalize=False,
        )
    return Fitted(solution[-1], solution[:-1])


def by_columns(x: Any, _: Any) -> Any:
    return sparse.csc_matrix(x) if sparse.issparse(x) else np.asfortranarray(x)


def as_stored(x: Any, _: Any) -> Any:
    return x


def liblinear_problem(x: Any, y: Any) -> Any:
    import scipy
    from liblinear import problem

    scipy.ctypeslib = np.ctypeslib  # an alias that the bindings need and SciPy has dropped
    return problem(y, sparse.csr_matrix(x), BIAS)


# For each method: its package, its solver, and the layout that it wants the data in.
METHODS: dict[str, tuple[str, Callable[[Task, float], Fitted], Callable[[Any, Any], Any]]] = {
    "sklearn": ("scikit-learn", sklearn_fit, by_columns),
    "sklearn-cv": ("scikit-learn", sklearn_path, as_stored),
    "liblinear": ("liblinear", liblinear_fit, liblinear_problem),
    "skglm": ("skglm", skglm_fit, by_columns),
    "celer": ("celer", celer_fit, by_columns),
    "adelie": ("adelie", adelie_fit, by_columns),
    "adelie-warm": ("adelie", lambda task, tol: adelie_fit(task, tol, steps=8), by_columns),
    "adelie-cv": ("adelie", adelie_path, by_columns),
    "clarabel": ("clarabel", clarabel_fit, as_stored),
    "dask": ("dask-glm", dask_fit, as_stored),
}


def read_data(job: dict[str, Any]) -> tuple[Any, Any]:
    folder = Path(job["folder"])
    if not job["sparse"]:
        return np.load(folder / "x.npy"), np.load(folder / "y.npy")
    if job["timed"]:
        from sklearn.datasets import load_svmlight_file

        x, y = load_svmlight_file(str(folder / "x.svm"), n_features=job["shape"][1])
        # The loader may give 64-bit indices, which several solvers refuse.
        return sparse.csr_matrix((x.data, x.indices, x.indptr), shape=x.shape), y
    parts = tuple(np.load(folder / f"x.{part}.npy") for part in ("data", "indices", "indptr"))
    return sparse.csc_matrix(parts, shape=job["shape"]), np.load(folder / "y.npy")


def warm_up(job: dict[str, Any]) -> None:
    """A tiny problem of the same kind triggers the imports and any compilation."""
    import sklearn.datasets  # noqa: F401

    _, solve, arrange = METHODS[job["method"]]
    shape = (120, 25) if job["shape"][0] > job["shape"][1] else (25, 120)
    x = np.random.default_rng(0).standard_normal(shape)
    y = 1.0 * (x[:, 0] > np.roll(x[:, 0], 1))
    stored = arrange(sparse.csr_matrix(x) if job["sparse"] else x, y)
    solve(Task(stored, y, job["options"] | {"lambda": 0.03}, job["threads"]), 1e-3)


def version_of(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return ""


def main() -> None:
    warnings.simplefilter("ignore")
    # Whatever a peer prints must not mix with the replies.
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    job = json.loads(Path(sys.argv[1]).read_text())
    package, solve, arrange = METHODS[job["method"]]
    warm_up(job)
    start = time.perf_counter()
    x, y = read_data(job)
    x = arrange(x, y)
    seconds = time.perf_counter() - start
    task = Task(x, y, job["options"], job["threads"])
    first_row = x[0].copy() if isinstance(x, np.ndarray) else None
    print(json.dumps({"seconds": seconds, "version": version_of(package)}), file=replies)
    for line in sys.stdin:
        start = time.perf_counter()
        model = solve(task, float(line))
        seconds = model.seconds or time.perf_counter() - start
        np.append(model.intercept, model.coefficients).tofile(job["answer"])
        if first_row is not None:
            x += first_row - x[0]  # undoes any centring in place
        print(json.dumps({"seconds": seconds, "lambda": model.weight or task.weight}), file=replies)


if __name__ == "__main__":
    main()
