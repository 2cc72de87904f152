"""The benchmark's NumPy objective and bound, on which its reference optima rest."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from program import ROOT, fit

sys.path.insert(0, str(ROOT / "jobs" / "bench"))
from scoring import Answer, lower_bound, objective  # noqa: E402
from workloads import as_flags  # noqa: E402

WEIGHT = 0.03
RIDGE = {"penalty": "elastic-net", "l1-ratio": 0}


@pytest.mark.parametrize(
    "options",
    [
        {"loss": "squared", "penalty": "l1", "standardize": True},
        {"loss": "quantile", "tau": 0.8, "penalty": "l1"},
        {"loss": "absolute", "penalty": "ksupport", "k": 3},
        {"loss": "logistic", "penalty": "l1"},
        {"loss": "logistic", **RIDGE},
        {"loss": "hinge", **RIDGE},
        {"loss": "poisson", "penalty": "l1"},
        {"loss": "tweedie", **RIDGE},
        {"loss": "multinomial", "penalty": "l1"},
    ],
    ids=lambda options: f"{options['loss']}-{options['penalty']}",
)
def test_the_bound_meets_the_objective_and_never_passes_it(tmp_path, options):
    random = np.random.default_rng(4)
    x = random.normal(1, np.linspace(0.5, 3, 8), (70, 8))
    y = x[:, 0] - x[:, 3] + random.normal(size=70)
    y = 1.0 * (y > 0.5) if options["loss"] in ("logistic", "hinge") else y
    y = np.digitize(y, [-1, 1]) if options["loss"] in ("poisson", "tweedie", "multinomial") else y
    offset = x[:, 1] / 4 if options["loss"] == "poisson" else 0
    np.save("data.npy", np.column_stack([x, *([offset] if np.ndim(offset) else []), y]))
    flags = [*as_flags(options), "--lambda", WEIGHT, "--tol", 1e-10, "--dual-output", "dual"]
    model = fit(tmp_path, "data.npy", *flags, *(["--offset", 9] if np.ndim(offset) else []))
    data, slopes = SimpleNamespace(arrays=(x, y), offset=offset), np.loadtxt("dual", delimiter=",")
    answer = Answer(WEIGHT, model["intercept"], np.array(model["coefficients"]))
    value = objective(data, options, answer)
    assert value == pytest.approx(model["objective"], rel=1e-9)
    assert lower_bound(data, options, WEIGHT, slopes) == pytest.approx(value, rel=1e-8)
    for wrong in (1.5 * slopes, slopes - 0.1, slopes + random.normal(0, 0.01, slopes.shape)):
        assert lower_bound(data, options, WEIGHT, wrong) <= value * (1 + 1e-12)
