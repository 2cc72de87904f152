"""A short tour of the program, for a build with another MPI or compiler."""

import numpy as np
import pytest
from program import ROOT, fit

DIABETES = ROOT / "data" / "diabetes.csv"
LOSSES = {"squared": lambda r: r**2 / 2, "absolute": np.abs}


@pytest.mark.parametrize("loss", LOSSES)
def test_fits_agree_on_one_and_two_ranks(tmp_path, loss):
    table = np.loadtxt(DIABETES, delimiter=",", skiprows=1)
    x, y = table[:, :-1], table[:, -1]
    np.save("x.npy", x)
    np.save("y.npy", y)
    problem = ["--loss", loss, "--lambda", 0.1]
    one = fit(tmp_path, DIABETES, *problem)
    two = fit(tmp_path, "x.npy", "--target-file", "y.npy", *problem, "--threads", 2, ranks=2)
    for ranks, model in enumerate((one, two), 1):
        w = np.array(model["coefficients"])
        objective = LOSSES[loss](x @ w + model["intercept"] - y).mean() + 0.1 * np.abs(w).sum()
        assert (model["status"], model["ranks"]) == ("certified", ranks)
        assert model["objective"] == pytest.approx(objective, rel=1e-12)
    assert abs(one["objective"] - two["objective"]) <= max(one["gap"], two["gap"])
