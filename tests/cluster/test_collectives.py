"""How often the ranks of a fit wait for one another."""

import numpy as np
import pytest
from program import ROOT, fit, run
from scipy import sparse
from sklearn.datasets import dump_svmlight_file


@pytest.mark.parametrize(("duals", "each"), [("root", 4), ("workers", 3)])
def test_a_lasso_fit_makes_few_collectives(tmp_path, duals, each):
    run("generate", "--rows", 12_000, "--columns", 100, "--output", "rows.npy")
    counts = set()
    for ranks in (2, 5):
        model = fit(tmp_path, "rows.npy", "--lambda", 0.003, "--duals", duals, ranks=ranks)
        assert model["communication"]["collectives_per_iteration"] == each
        counts.add(model["communication"]["collectives"] - each * model["iterations"])
    assert max(counts) <= 15


def test_a_slow_network_is_worth_a_dearer_metric(tmp_path):
    x = sparse.random(2000, 900, density=0.005, format="csr", random_state=1)
    y = x @ np.random.default_rng(1).standard_normal(900) > 0
    dump_svmlight_file(x, y, "rows.svm", zero_based=False)
    ridge = ["--penalty", "elastic-net", "--l1-ratio", 0, "--lambda", 1e-6]
    problem = ["rows.svm", "--loss", "logistic", *ridge]
    usual = fit(tmp_path, *problem, ranks=2)
    slow = fit(tmp_path, *problem, "--latency", 0.02, ranks=2)
    assert (usual["solver"]["metric"], slow["solver"]["metric"]) == ("diagonal", "curvature")
    assert slow["communication"]["collectives"] < usual["communication"]["collectives"]
    assert abs(slow["objective"] - usual["objective"]) <= max(slow["gap"], usual["gap"])


def test_the_latency_is_seconds_or_measured():
    problem = ["fit", ROOT / "data" / "diabetes.csv", "--lambda", 1, "--latency"]
    run(*problem, "measure", ranks=2)
    assert "takes seconds from 0 to 60" in run(*problem, "20ms", expect=2).stderr
