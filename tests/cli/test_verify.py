"""vadmm verify, as a user runs it."""
# Labels: slow

import json
import signal
import subprocess
import time

import numpy as np
import pytest
from program import ROOT, command, fit, run

DIABETES = ROOT / "data" / "diabetes.csv"
CONTRACT = (
    "iteration,suboptimality,eps_x,eps_z,lhs_paper,lhs_lagrangian,bound_error_free,"
    "bound_theorem2,bound_theorem3,bound_measured,bound_inexact,bound_probabilistic"
)


def verify(folder, data, flags, **options):
    """Returns the trace, the JSON summary and the printed one."""
    trace, summary = folder / "trace.csv", folder / "summary.json"
    done = run("verify", data, *flags.split(), "--trace", trace, "--output", summary, **options)
    assert trace.read_text().startswith(CONTRACT)
    rows = np.genfromtxt(trace, delimiter=",", names=True)
    return rows, json.loads(summary.read_text()), done.stdout


def soft(values, threshold):
    return np.sign(values) * np.maximum(np.abs(values) - threshold, 0)


def lasso_by_hand(blocks, rows, shrink, bias, count):
    """The scaled proximal scheme at lambda 0.1, rho 0.8 and lambda_x = lambda_z = 1."""
    ranks, size = len(blocks), blocks[0][0].shape[1]
    x, v, z = np.zeros((ranks, size)), np.zeros((ranks, size)), np.zeros(size)
    for _ in range(count):
        eps, value = [], 0
        for i, (a, b) in enumerate(blocks):
            hessian = a.T @ a / rows + np.eye(size)
            exact = np.linalg.solve(hessian, a.T @ b / rows + x[i] - 0.8 * (x[i] - z + v[i]))
            x[i] = (1 - shrink) * exact
            eps.append((x[i] - exact) @ hessian @ (x[i] - exact) / 2)
            value += np.sum((a @ x[i] - b) ** 2) / (2 * rows)
        z = soft(z + 0.8 * np.mean(x - z + v, axis=0), 0.1 / ranks) + bias
        v += x - z
        yield eps, value + 0.1 * np.abs(z).sum()


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_trace_is_that_of_the_scheme_written_out(tmp_path, ranks):
    table = np.random.default_rng(1).normal(size=(30, 5))
    table[:, -1] += table[:, 0]
    np.save(tmp_path / "data.npy", table)
    flags = "--no-intercept --lambda 0.1 --rho 0.8 --lambda-x 1 --lambda-z 1 --iterations 40"
    flags += " --x-error shrink:0.2 --z-error bias:0.01"
    trace, summary, words = verify(tmp_path, tmp_path / "data.npy", flags, ranks=ranks)
    blocks = [(part[:, :-1], part[:, -1]) for part in np.split(table, ranks)]
    eps, values = map(np.array, zip(*lasso_by_hand(blocks, 30, 0.2, 0.01, 40), strict=True))
    optimum = summary["reference"]["objective"]
    np.testing.assert_allclose(trace["suboptimality"], values - optimum, atol=1e-12)
    np.testing.assert_allclose(trace["eps_x"], eps.sum(axis=1), rtol=1e-10)
    np.testing.assert_allclose(summary["errors"]["per_rank"], eps.sum(axis=0), rtol=1e-10)
    assert f"Rank {eps.sum(axis=0).argmax()} contributed most" in words
    assert "P.3 holds" in words


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_defaults_suit_unscaled_data(tmp_path, ranks):
    trace, summary, words = verify(tmp_path, DIABETES, "--lambda 1", ranks=ranks)
    optimum = summary["reference"]["objective"]
    assert summary["assumptions"]["p3"]
    assert summary["reference"]["gap"] <= 1e-11 * optimum
    assert 0 <= summary["final_objective"] - optimum <= 1e-4 * optimum
    assert np.all((trace["lhs_lagrangian"] >= 0) & (trace["eps_x"] == 0))
    assert np.all(trace["lhs_lagrangian"] <= trace["bound_measured"])
    decay = trace["bound_measured"][0] / trace["iteration"]
    np.testing.assert_allclose(trace["bound_measured"], decay)
    assert "no noise floor" in words


def test_the_summary_names_a_failed_theorem_and_a_bias(tmp_path):
    np.save(tmp_path / "one.npy", [[0.02**0.5, 0]])
    flags = "--no-intercept --penalty none --rho 0.5 --lambda-x 1 --lambda-z 1"
    flags += " --x-error bias:0.1 --z-error bias:0.1"
    trace, summary, words = verify(tmp_path, tmp_path / "one.npy", flags)
    first = int(trace["iteration"][trace["lhs_paper"] > trace["bound_theorem2"]][0])
    assert summary["bounds"]["bound_theorem2"]["first_failure"] == first
    assert summary["bounds"]["bound_measured"]["failures"] == 0
    assert f"first at iteration {first}" in words
    assert "look biased" in words and "estimated from this run" in words


def test_a_scheme_against_p3_is_reported_and_stops_when_it_diverges(tmp_path):
    flags = "--lambda 1 --standardize --rho 30 --lambda-x 1 --lambda-z 1"
    trace, summary, words = verify(tmp_path, DIABETES, flags, expect=3)
    assert summary["status"] == "diverged" and summary["iterations"] == len(trace) < 1000
    assert "P.3 fails" in words and "no bound is guaranteed" in words


def test_float32_errors_are_of_the_size_of_its_rounding(tmp_path):
    flags = "--lambda 1 --standardize --iterations 30 --x-error float32 --z-error float32"
    trace, _, _ = verify(tmp_path, DIABETES, flags)
    for column in ("r_x", "r_z"):
        assert np.all((trace[column] > 1e-8) & (trace[column] < 1e-4))


def test_truncation_keeps_to_its_rule(tmp_path):
    flags = "--lambda 1 --iterations 30 --x-error truncate:2 --z-error truncate:3"
    for rule, power in (("fixed", 0), ("summable", 3)):
        trace, _, _ = verify(tmp_path, DIABETES, f"{flags} --truncate-rule {rule}")
        for column, limit in (("eps_x", 2), ("eps_z", 3)):
            scaled = trace[column] * trace["iteration"] ** power
            assert limit / 100 < scaled.max() <= limit


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_scheme_of_fit_is_the_one_that_fit_runs(tmp_path, ranks):
    flags = "--loss huber --huber-delta 20 --lambda 1"
    model = fit(tmp_path, DIABETES, *flags.split(), ranks=ranks)
    trace, summary, _ = verify(tmp_path, DIABETES, f"{flags} --scheme fit", ranks=ranks)
    assert (len(trace), summary["final_objective"]) == (model["iterations"], model["objective"])
    assert summary["errors"]["x_bound"] == model["errors"]["x"] > 0
    assert np.all(trace["eps_x"] <= trace["eps_x_bound"] + trace["rounding"])
    assert trace["eps_x_bound"].sum() <= 10 * trace["eps_x"].sum()
    assert np.all(trace["lhs_lagrangian"] >= 0)
    assert np.all(trace["lhs_lagrangian"] <= trace["bound_measured"])
    run("report", tmp_path / "trace.csv", "--output", tmp_path / "report.html")
    assert "ledger bounds" in (tmp_path / "report.html").read_text()


def test_many_sparse_columns_need_no_square_matrix(tmp_path):
    data = tmp_path / "wide.svm"
    run("generate", "--rows", 60, "--columns", 30000, "--density", 0.001, "--output", data)
    for loss in ("huber", "absolute"):
        flags = f"--loss {loss} --lambda 0.02 --iterations 3 --x-error shrink:0.1"
        _, summary, _ = verify(tmp_path, data, flags)
        assert summary["errors"]["x"] > 0 and summary["bounds"]["bound_measured"]["failures"] == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--x-error gauss:1", "--x-error: 'gauss:1' is not an error source"),
        ("--z-error bits:0", "from 1 to 53"),
        ("--penalty mcp --scheme classical --rho 0.01", "not strongly convex"),
        ("--scheme fit --x-error float32", "takes no --x-error"),
        ("--scheme fit --penalty mcp", "needs a convex penalty"),
        ("--penalty scad --scheme wl --l-form dense", "needs a diagonal metric"),
    ],
)
def test_refusals(flags, words):
    assert words in run("verify", DIABETES, "--lambda", 1, *flags.split(), expect=2).stderr


def test_a_signal_saves_a_checkpoint_that_resumes_to_the_same_bits(tmp_path):
    state = tmp_path / "state"
    flags = [DIABETES, "--lambda", 1, "--x-error", "gaussian:0.1", "--checkpoint", state]
    with subprocess.Popen(command("verify", *flags, "--iterations", 10**6, "--quiet")) as job:
        while not state.exists() and job.poll() is None:
            time.sleep(0.002)
        job.send_signal(signal.SIGUSR1)
    assert job.returncode == 75
    assert "as many ranks" in run("verify", *flags, ranks=2, expect=1).stderr
    count = 100 + state.stat().st_size // (8 * CONTRACT.count(","))
    resumed = run("verify", *flags, "--iterations", count, "--trace", "-")
    assert "resuming" in resumed.stderr
    unbroken = run("verify", *flags[:-2], "--iterations", count, "--trace", "-")
    assert resumed.stdout == unbroken.stdout
