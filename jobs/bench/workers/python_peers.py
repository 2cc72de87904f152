"""How each Python peer is called.

Each imports its own package, since Debian's Python and the virtual environment hold different ones.
"""

import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

MANY = 1_000_000  # iteration limits never decide


@dataclass
class Task:
    x: Any
    y: Any
    folder: Path
    options: dict[str, Any]
    threads: int
    lambdas: list[float]  # falling; without folds the model at the last one is wanted
    folds: int = 0
    offset: Any = None

    @property
    def weight(self) -> float:
        return self.lambdas[-1]

    @property
    def cost(self) -> float:
        """The C of LIBLINEAR and LIBSVM."""
        return 1 / (self.weight * len(self.y))

    @property
    def logistic(self) -> bool:
        return bool(self.options["loss"] == "logistic")

    @property
    def l1_ratio(self) -> float:
        return float(self.options.get("l1-ratio", 1))

    @property
    def forms_gram(self) -> bool:
        return not sparse.issparse(self.x) and bool(self.x.shape[0] > self.x.shape[1])

    def splitter(self) -> Any:
        """Random folds, since real rows are often sorted."""
        from sklearn.model_selection import KFold

        return KFold(self.folds, shuffle=True, random_state=1)


@dataclass
class Fitted:
    intercept: Any
    coefficients: Any
    weight: float | None = None  # where cross-validation chose it
    seconds: float | None = None  # where the peer's own clock leaves out a translation


def fitted(estimator: Any) -> Fitted:
    coefficients = estimator.coef_
    coefficients = coefficients.toarray() if sparse.issparse(coefficients) else coefficients
    return Fitted(estimator.intercept_, coefficients, getattr(estimator, "alpha_", None))


def centre(task: Task) -> tuple[Any, float]:
    """For solvers without an intercept. Centres the columns in place."""
    means = task.x.mean(axis=0)
    task.x -= means
    return means, float(task.y.mean())


def bias_height(x: Any) -> float:
    """Dual solvers penalise the intercept as one more column. One as high as a typical row is long
    makes that penalty small, and a higher one would slow them down."""
    return float(np.linalg.norm(x.data if sparse.issparse(x) else x) / np.sqrt(x.shape[0]))


def sklearn_lasso(task: Task, tolerance: float) -> Fitted:
    """LassoCV fits its chosen model afresh, so no path leads to that model either."""
    from sklearn.linear_model import Lasso, LassoCV

    settings = {"precompute": task.forms_gram, "copy_X": False, "tol": tolerance, "max_iter": MANY}
    if task.folds:
        model = LassoCV(alphas=task.lambdas, cv=task.splitter(), n_jobs=task.threads, **settings)
    else:
        model = Lasso(task.weight, **settings)
    return fitted(model.fit(task.x, task.y))


def sklearn_quantile(task: Task, tolerance: float) -> Fitted:
    from sklearn.linear_model import QuantileRegressor

    model = QuantileRegressor(
        quantile=task.options["tau"],
        alpha=task.weight,
        solver="highs-ipm",
        solver_options={"ipm_optimality_tolerance": max(tolerance, 1e-12)},
    )
    return fitted(model.fit(task.x, task.y))


def sklearn_logistic(task: Task, tolerance: float, solver: str) -> Fitted:
    from sklearn.linear_model import LogisticRegression

    settings = {"l1_ratio": task.l1_ratio, "tol": tolerance, "max_iter": MANY, "random_state": 1}
    return fitted(LogisticRegression(C=task.cost, solver=solver, **settings).fit(task.x, task.y))


def sklearn_tweedie(task: Task, tolerance: float) -> Fitted:
    from sklearn.linear_model import TweedieRegressor

    settings = {"solver": "newton-cholesky", "tol": tolerance, "max_iter": MANY}
    model = TweedieRegressor(power=task.options["power"], alpha=task.weight, link="log", **settings)
    return fitted(model.fit(task.x, task.y))


def sklearn_hinge(task: Task, tolerance: float) -> Fitted:
    """LIBLINEAR's solver without its fixed limit on the iterations."""
    from sklearn.svm import LinearSVC

    settings = {"tol": tolerance, "max_iter": MANY, "random_state": 1}
    model = LinearSVC(loss="hinge", C=task.cost, intercept_scaling=bias_height(task.x), **settings)
    return fitted(model.fit(task.x, task.y))


def libsvm_fit(task: Task, tolerance: float) -> Fitted:
    """LIBSVM keeps the kernel in single precision, so centring dense data saves digits."""
    from sklearn.svm import SVC

    model = SVC(C=task.cost, kernel="linear", tol=tolerance, cache_size=2000)
    if sparse.issparse(task.x):
        return fitted(model.fit(task.x, task.y))
    means, _ = centre(task)
    coefficients = model.fit(task.x, task.y).coef_[0]
    return Fitted(model.intercept_ - means @ coefficients, coefficients)


def libsvm_on_gram(task: Task, tolerance: float) -> Fitted:
    from sklearn.svm import SVC

    means, _ = centre(task)
    model = SVC(C=task.cost, kernel="precomputed", tol=tolerance).fit(task.x @ task.x.T, task.y)
    coefficients = model.dual_coef_[0] @ task.x[model.support_]
    return Fitted(model.intercept_ - means @ coefficients, coefficients)


def liblinear_fit(task: Task, tolerance: float, flags: str) -> Fitted:
    from liblinear.liblinearutil import train

    model = train(task.x, f"-q {flags} -c {task.cost!r} -e {tolerance!r}")
    # Its own accessor loops over the columns in Python.
    values = np.ctypeslib.as_array(model.w, (model.nr_feature + 1,)) * (2 * model.label[0] - 1)
    return Fitted(values[-1] * model.bias, values[:-1])


def liblinear_primal(task: Task, tolerance: float) -> Fitted:
    return liblinear_fit(task, tolerance, f"-s {6 if task.l1_ratio else 0} -B 1 -R")


def liblinear_dual(task: Task, tolerance: float) -> Fitted:
    return liblinear_fit(task, tolerance, f"-s {7 if task.logistic else 3} -B {task.x.bias!r}")


def skglm_fit(task: Task, tolerance: float) -> Fitted:
    import skglm

    if task.logistic:
        model = skglm.SparseLogisticRegression(task.weight, tol=tolerance, max_iter=1000)
    elif task.forms_gram:
        means, level = centre(task)
        solver = skglm.solvers.GramCD(MANY, True, False, tolerance, fit_intercept=False)
        penalty = skglm.penalties.L1(task.weight)
        coefficients = solver.solve(task.x, task.y - level, None, penalty)[0]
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


def adelie_covariance(task: Task, settings: dict[str, Any]) -> Fitted:
    import adelie

    means, level = centre(task)
    rows = len(task.y)
    gram = np.asfortranarray(task.x.T @ task.x / rows)
    state = adelie.gaussian_cov(gram, task.x.T @ task.y / rows, lmda_path=task.lambdas, **settings)
    coefficients = state.betas[-1].toarray().ravel()
    return Fitted(level - means @ coefficients, coefficients)


def adelie_family(task: Task) -> Any:
    from adelie import glm

    if task.options["loss"] == "multinomial":
        return glm.multinomial(1.0 * (task.y[:, None] == np.unique(task.y)))
    families = {"squared": glm.gaussian, "logistic": glm.binomial, "poisson": glm.poisson}
    return families[task.options["loss"]](task.y)


def adelie_classes(task: Task, x: Any, settings: dict[str, Any]) -> Fitted:
    """Ridge only, since its other penalties tie a feature's classes. It divides the loss by the
    number of classes, and lists coefficients feature by feature."""
    import adelie

    classes = len(np.unique(task.y))
    ridge = {"alpha": 0, "penalty": np.ones(x.cols()), "lmda_path": [task.weight / classes]}
    state = adelie.grpnet(x, adelie_family(task), **ridge, **settings)
    return Fitted(state.intercepts[-1], state.betas[-1].toarray().reshape(-1, classes).T)


def adelie_fit(task: Task, tolerance: float) -> Fitted:
    import adelie

    settings = {"tol": tolerance, "n_threads": task.threads, "early_exit": False}
    settings["progress_bar"] = False
    if task.forms_gram and task.options["loss"] == "squared" and len(task.lambdas) == 1:
        return adelie_covariance(task, settings)
    settings["irls_tol"] = tolerance
    store = adelie.matrix.sparse if sparse.issparse(task.x) else adelie.matrix.dense
    x = store(task.x, n_threads=task.threads)
    if task.options["loss"] == "multinomial":
        return adelie_classes(task, x, settings)
    family = adelie_family(task)
    lambdas = task.lambdas
    if task.folds:
        # It takes no list of lambdas, but makes the same one from these.
        grid = {"min_ratio": lambdas[-1] / lambdas[0], "lmda_path_size": len(lambdas)}
        curve = adelie.cv_grpnet(x, family, n_folds=task.folds, seed=1, **grid, **settings)
        lambdas = lambdas[: curve.best_idx + 1]
    state = adelie.grpnet(x, family, lmda_path=lambdas, offsets=task.offset, **settings)
    return Fitted(state.intercepts[-1], state.betas[-1].toarray(), lambdas[-1])


def glum_fit(task: Task, tolerance: float) -> Fitted:
    import glum

    families = {"squared": "normal", "logistic": "binomial", "poisson": "poisson"}
    family = families.get(task.options["loss"]) or glum.TweedieDistribution(task.options["power"])
    settings = {"family": family, "l1_ratio": task.l1_ratio, "gradient_tol": tolerance}
    settings["max_iter"] = 10_000
    if task.folds:
        folds = task.splitter()
        model = glum.GeneralizedLinearRegressorCV(alphas=task.lambdas, cv=folds, **settings)
    elif len(task.lambdas) > 1:
        model = glum.GeneralizedLinearRegressor(alpha=task.lambdas, alpha_search=True, **settings)
    else:
        model = glum.GeneralizedLinearRegressor(alpha=task.weight, **settings)
    return fitted(model.fit(task.x, task.y, offset=task.offset))


def conic_loss(task: Task, prediction: Any) -> tuple[Any, list[Any]]:
    """The sum of the losses. A variable for each row keeps the design in the constraints once."""
    import cvxpy as cp

    row = cp.Variable(len(task.y))
    if task.options["loss"] == "hinge":
        return cp.sum(row), [row >= 0, row >= 1 - cp.multiply(2 * task.y - 1, prediction)]
    loss = cp.norm1(row)
    if task.options["loss"] == "quantile":
        loss = loss / 2 + (task.options["tau"] - 0.5) * cp.sum(row)
    return loss, [row == task.y - prediction]


def conic_penalty(task: Task, w: Any) -> tuple[Any, list[Any]]:
    import cvxpy as cp

    if task.options["penalty"] != "ksupport":
        return (cp.norm1(w) if task.l1_ratio else cp.sum_squares(w) / 2), []
    # The squared norm is the least sum of w^2 / share, over shares in [0, 1] that sum to k.
    share, term = cp.Variable(w.size), cp.Variable(w.size)
    cone = cp.SOC(term + share, cp.vstack([2 * w, term - share]), axis=0)
    return cp.sum(term) / 2, [cone, share <= 1, cp.sum(share) <= task.options["k"]]


def conic_problem(task: Task) -> Any:
    """Translated beforehand, so that this counts neither as solving nor against the cap."""
    import cvxpy as cp

    w, intercept = cp.Variable(task.x.shape[1]), cp.Variable()
    loss, row_constraints = conic_loss(task, task.x @ w + intercept)
    penalty, constraints = conic_penalty(task, w)
    problem = cp.Problem(cp.Minimize(loss + penalty / task.cost), row_constraints + constraints)
    return problem, problem.get_problem_data("CLARABEL", solver_opts={}), intercept, w


def clarabel_fit(task: Task, tolerance: float) -> Fitted:
    problem, (data, chain, inverse), intercept, w = task.x
    settings: dict[str, Any] = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
    settings |= {"direct_solve_method": "faer", "max_threads": task.threads}
    solution = chain.solve_via_data(problem, data, solver_opts=settings)
    problem.unpack_results(solution, chain, inverse)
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


def spark_frame(task: Task) -> Any:
    """The LIBSVM file, cached in a Spark that runs in one process and listens on loopback only."""
    from pyspark.sql import SparkSession

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    settings = {
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.memory": "6g",
        "spark.driver.extraJavaOptions": f"-Djava.io.tmpdir={tempfile.gettempdir()}",
        "spark.sql.warehouse.dir": tempfile.gettempdir(),
        "spark.ui.enabled": "false",
    }
    session = SparkSession.builder.master(f"local[{task.threads}]").config(map=settings)
    reader = session.getOrCreate().read.format("libsvm").option("numFeatures", task.x.shape[1])
    frame = reader.load(str(task.folder / "x.svm")).cache()
    frame.count()
    return frame


def spark_fit(task: Task, tolerance: float) -> Fitted:
    from pyspark.ml.classification import LogisticRegression

    settings = {"standardization": False, "tol": tolerance, "maxIter": MANY}
    model = LogisticRegression(regParam=task.weight, elasticNetParam=task.l1_ratio, **settings)
    result = model.fit(task.x)
    return Fitted(result.intercept, result.coefficients.toArray())


def by_columns(task: Task) -> Any:
    return sparse.csc_matrix(task.x) if sparse.issparse(task.x) else np.asfortranarray(task.x)


def as_stored(task: Task) -> Any:
    return task.x


def for_lasso(task: Task) -> Any:
    """Folds of dense data are picked faster from rows."""
    return task.x if task.folds and task.forms_gram else by_columns(task)


def liblinear_problem(task: Task, bias: float = 1) -> Any:
    from liblinear.liblinear import problem

    return problem(task.y, sparse.csr_matrix(task.x), bias)


def liblinear_dual_problem(task: Task) -> Any:
    return liblinear_problem(task, bias_height(task.x))


@dataclass(frozen=True)
class Method:
    package: str
    solve: Callable[[Task, float], Fitted]
    arrange: Callable[[Task], Any]  # the data in the layout that it prefers


METHODS = {
    "sklearn-lasso": Method("scikit-learn", sklearn_lasso, for_lasso),
    "sklearn-quantile": Method("scikit-learn", sklearn_quantile, by_columns),
    "sklearn-logistic": Method(
        "scikit-learn", partial(sklearn_logistic, solver="newton-cg"), as_stored
    ),
    "sklearn-lbfgs": Method("scikit-learn", partial(sklearn_logistic, solver="lbfgs"), as_stored),
    "sklearn-saga": Method("scikit-learn", partial(sklearn_logistic, solver="saga"), as_stored),
    "sklearn-tweedie": Method("scikit-learn", sklearn_tweedie, as_stored),
    "sklearn-hinge": Method("scikit-learn", sklearn_hinge, as_stored),
    "libsvm": Method("scikit-learn", libsvm_fit, as_stored),
    "libsvm-gram": Method("scikit-learn", libsvm_on_gram, as_stored),
    "liblinear": Method("liblinear-official", liblinear_primal, liblinear_problem),
    "liblinear-dual": Method("liblinear-official", liblinear_dual, liblinear_dual_problem),
    "skglm": Method("skglm", skglm_fit, by_columns),
    "celer": Method("celer", celer_fit, by_columns),
    "adelie": Method("adelie", adelie_fit, by_columns),
    "glum": Method("glum", glum_fit, by_columns),
    "clarabel": Method("clarabel", clarabel_fit, conic_problem),
    "dask": Method("dask-glm", dask_fit, as_stored),
    "spark": Method("pyspark", spark_fit, spark_frame),
}
