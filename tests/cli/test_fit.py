"""What fit and path print and write."""

import os
import pty
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest
from examples import DIABETES, diabetes, load, trace_without_times, write_shop
from program import command, fit, run

SLOWLY = ["--metric", "scalar", "--no-polish"]


def lasso_objective(model, coefficients):
    features, target = diabetes()
    residual = features @ coefficients + model["intercept"] - target
    return residual @ residual / (2 * len(target)) + model["lambda"] * np.abs(coefficients).sum()


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_files_of_a_fit_prove_its_gap(ranks):
    flags = ["--lambda", 10, "--dual-output", "dual", "--trace", "trace"]
    model = fit(".", DIABETES, *flags, ranks=ranks)
    features, target = diabetes()
    dual = np.loadtxt("dual")
    assert np.abs(features.T @ dual).max() / 442 <= 10 * (1 + 1e-11)
    assert abs(dual.mean()) < 1e-11
    objective = lasso_objective(model, model["coefficients"])
    assert model["objective"] == pytest.approx(objective, rel=1e-12)
    assert objective + np.mean(dual * (dual / 2 + target)) <= model["gap"] + 1e-12 * objective
    assert model["status"] == "certified"
    assert model["gap"] <= 1e-6 * objective
    assert (model["format_version"], model["rows"], model["ranks"]) == (1, 442, ranks)
    assert min(model["seconds"]["read"], model["seconds"]["solve"]) > 0
    assert [rank["host"] for rank in model["per_rank"]] == [socket.gethostname()[:63]] * ranks
    assert sum(rank["rows"] for rank in model["per_rank"]) == 442
    assert all(rank[key] >= 0 for rank in model["per_rank"] for key in ("read", "compute", "wait"))
    assert len(trace_without_times("trace")) == model["iterations"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_ledger_and_the_bound_add_up(ranks):
    flags = ["--loss", "huber", "--huber-delta", 40, "--lambda", 1, "--metric", "diagonal"]
    done = run("fit", DIABETES, *flags, "--trace", "trace", "--output", "model", ranks=ranks)
    model = load("model")
    errors, bounds = model["errors"], model["bounds"]
    assert min(errors["per_rank"]) > 1e-6
    assert errors["x"] == pytest.approx(sum(errors["per_rank"]), rel=1e-12)
    steps = [float(row["eps_x"]) for row in trace_without_times("trace")]
    assert errors["x"] == pytest.approx(sum(steps), rel=1e-12)
    assert bounds["errors"] == pytest.approx(sum(bounds["per_rank"]), rel=1e-12)
    assert bounds["errors"] > sum(steps[-bounds["iterations"] :]) > 0
    assert bounds["inexact"] == (bounds["start"] + bounds["errors"]) / bounds["iterations"]
    assert f"ADMM bound  {bounds['inexact']:.2g} " in done.stdout
    plan = model["solver"]["plan"]
    assert (plan["metric"], plan["x_step"], plan["z_step"]) == ("diagonal", "quasi-newton", "prox")
    assert min(plan["time_share"].values()) >= 0
    traffic = model["communication"]
    assert traffic["collectives"] > traffic["collectives_per_iteration"] * model["iterations"]


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--lambda 1 --penalty mcp", "convex penalty"),
        ("--lambda 1 --dual-step 1.2", "dual step of 1"),
        ("--lambda 1 --max-iter 0", "no ADMM iteration ran"),
    ],
)
def test_a_fit_without_a_bound_says_why(flags, reason):
    done = run("fit", DIABETES, *flags.split(), "--output", "model", expect=None)
    bounds = load("model")["bounds"]
    assert reason in bounds["reason"] and reason in done.stdout
    assert bounds["inexact"] is None


def test_a_metric_that_does_not_fit_is_named():
    run("generate", "--rows", 40, "--columns", 5000, "--density", 0.01, "--output", "wide.svm")
    flags = ["--penalty", "none", "--metric", "curvature", "--max-iter", 2, "--output", "model"]
    assert "--metric curvature takes at most" in run("fit", "wide.svm", *flags, expect=None).stderr
    assert load("model")["solver"]["plan"]["metric"] == "diagonal"


def test_the_summary_names_the_coefficients_and_quiet_leaves_it_alone():
    loud = run("fit", DIABETES, "--lambda", 10, *SLOWLY, "--standardize")
    quiet = run("fit", DIABETES, "--lambda", 10, "--quiet")
    assert loud.stderr.startswith("iteration 1 ")
    assert "\033" not in loud.stderr
    assert quiet.stderr == ""
    lines = {line.split()[0]: line.split()[1:] for line in quiet.stdout.splitlines() if line}
    assert lines["status"] == ["certified"]
    assert float(lines["bmi"][0]) == pytest.approx(5.934, abs=1e-2)
    assert {"objective", "gap", "time", "(intercept)"} <= set(lines)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_terminal_gets_one_line_that_is_cleared(ranks):
    screen, terminal = pty.openpty()
    subprocess.run(
        command("fit", DIABETES, "--lambda", 10, *SLOWLY, "--standardize", ranks=ranks),
        stderr=terminal,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"TERM": "xterm"},
        timeout=60,
        check=True,
    )
    shown = os.read(screen, 1 << 16)
    assert shown.startswith(b"\riteration 1 ")
    assert shown.endswith(b"\r\033[K")


@pytest.mark.parametrize(
    ("flags", "status"),
    [(["--max-iter", 2], "iteration_limit"), (["--time-limit", 0], "time_limit")],
)
def test_a_limit_exits_3_with_the_true_gap(flags, status):
    model = fit(".", DIABETES, "--lambda", 10, *SLOWLY, *flags, expect=3)
    best = fit(".", DIABETES, "--lambda", 10)["objective"]
    assert model["status"] == status
    assert model["objective"] == pytest.approx(lasso_objective(model, model["coefficients"]))
    assert model["objective"] - model["gap"] <= best < model["objective"]


def test_the_other_ends_exit_0():
    model = fit(".", DIABETES, "--penalty", "mcp", "--lambda", 5, "--standardize")
    assert (model["status"], model["gap"]) == ("stationary", None)
    flags = ["--stop", "residuals", "--rel-tol", 0.1]
    assert fit(".", DIABETES, "--lambda", 10, *SLOWLY, *flags)["status"] == "residuals_met"


def test_without_lambda_fit_takes_the_best_of_the_path_and_says_so():
    done = run("fit", DIABETES, "--standardize", "--quiet")
    assert "chosen by 5-fold cross-validation" in done.stdout
    model = fit(".", DIABETES, "--standardize")
    path = fit(".", DIABETES, "--standardize", "--folds", 5, subcommand="path", ranks=2)
    assert model["lambda"] == pytest.approx(path["cross_validation"]["best_lambda"], rel=1e-9)


def test_a_path_stores_its_models_sparsely():
    Path("lambdas").write_text("1\n100\n10\n")
    path = fit(".", DIABETES, "--lambdas", "lambdas", subcommand="path")
    assert path["lambdas"] == [100, 10, 1]
    for model in path["models"]:
        coefficients = np.zeros(10)
        coefficients[model["columns"]] = model["values"]
        assert all(model["values"])
        assert model["objective"] == pytest.approx(lasso_objective(model, coefficients), rel=1e-12)
    assert path["coefficients"] == list(coefficients)


def test_the_indicators_of_a_column_are_one_group():
    write_shop()
    flags = ["shop.csv", "--loss", "logistic", "--penalty", "group", "--lambda", 0.02]
    Path("groups").write_text("price\narea=north, area=south\n")
    default = fit(".", *flags)
    assert default["classes"] == ["no", "yes"]
    for groups, same in [("1,2,2,3", True), ("groups", True), ("1,2,3,4", False)]:
        objective = fit(".", *flags, "--groups", groups)["objective"]
        assert (objective == pytest.approx(default["objective"], rel=2e-6)) == same


def test_odd_names_stay_text():
    Path("odd.csv").write_text('"a""\\b",é,y\n1,2,3\n2,1,5\n4,4,4\n3,0,1\n')
    assert fit(".", "odd.csv", "--lambda", 0.1)["features"] == ['a"\\b', "é"]


def test_a_million_columns_are_written_and_read():
    Path("wide.svm").write_text("1 1:1\n5 1000000:1\n1 2:1\n5 1000000:1\n")
    model = fit(".", "wide.svm", "--lambda", 0.1)
    assert len(model["features"]) == len(model["coefficients"]) == 10**6
    predictions = np.array(run("predict", "model.json", "wide.svm").stdout.split(), float)
    assert predictions == pytest.approx([1.2, 4.8, 1.2, 4.8], abs=1e-2)
