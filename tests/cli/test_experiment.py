"""The paper's experiments, and what docs/experiments.md says of them."""
# Labels: slow

from xml.etree import ElementTree

import numpy as np
import pytest
from program import run

NAMES = [f"figure{number}" for number in range(1, 7)] + ["counterexample", "shrinkage"]


@pytest.fixture(scope="module", name="folder")
def run_all(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiments") / "new" / "folder"
    assert "P.3 fails" in run("experiment", "all", "--output", folder, ranks=2).stdout
    return folder


def runs(folder, name):
    table = np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True)
    return [table[table["run"] == number] for number in np.unique(table["run"])]


@pytest.mark.parametrize("name", NAMES)
def test_each_has_a_figure_and_a_full_trace_under_the_measured_bound(folder, name):
    figure = ElementTree.parse(folder / f"{name}.svg").getroot()
    assert "iteration" in "".join(figure.itertext())
    for trace in runs(folder, name):
        assert len(trace) == 3000
        assert np.all(trace["lhs_lagrangian"] >= 0)
        assert np.all(trace["lhs_lagrangian"] <= trace["bound_measured"])


def test_theorem_3_holds_under_noise_and_rises_with_it_and_with_gamma(folder):
    low, high = runs(folder, "figure1")
    narrow, wide = runs(folder, "figure2")
    assert (low["delta"][0], high["delta"][0]) == (0.2, 0.8)
    assert narrow["p_stated"][0] == 0 and wide["gamma"][0] == pytest.approx(20 * np.log(2) ** 0.5)
    assert narrow["bound_theorem3"][-1] < wide["bound_theorem3"][-1] < high["bound_theorem3"][-1]
    for trace in (low, high, narrow):
        assert trace["p_average"][-1] == 1
        assert trace["p_last"][-1] == np.mean(trace["suboptimality"] < trace["bound_theorem3"]) < 1


def test_exact_steps_meet_the_error_free_bound_and_longer_skips_err_more(folder):
    (exact,) = runs(folder, "figure4")
    np.testing.assert_allclose(exact["bound_theorem3"], exact["bound_error_free"], rtol=1e-9)
    assert abs(exact["suboptimality"][-1]) < 1e-8
    short, long = runs(folder, "figure3")
    assert 0 < short["eps_z"].sum() < long["eps_z"].sum()
    assert long["bias_score"][-1] > 4 > runs(folder, "figure1")[0]["bias_score"][-1]
    assert 0 < short["eps_x"].max() <= 0.02


@pytest.mark.parametrize("name", ["counterexample", "shrinkage"])
def test_theorem_2_fails_under_bias(folder, name):
    (trace,) = runs(folder, name)
    assert np.sum(trace["lhs_paper"] > trace["bound_theorem2"]) > 1500
    assert np.all(trace["lhs_paper"] <= trace["bound_measured_paper"])
