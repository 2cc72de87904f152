"""A fit in one process: no MPI, all cores, other threads, Ctrl-C, workers and progress."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
import vadmm
from numpy.testing import assert_array_equal
from program import fit
from samples import DIABETES, RAW, X, Y, python
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from vadmm import Regressor

# Only the time limit ends this fit.
ENDLESS = {"loss": "absolute", "alpha": 0.01, "max_iter": 10**9, "time_limit": 60}
ENDLESS |= {"polish": False, "metric": "scalar", "stop": "residuals", "abs_tol": 0, "rel_tol": 0}

ALONE = """
import multiprocessing, sys
import numpy as np, vadmm

X = np.random.default_rng(1).standard_normal((20000, 100))

def fit(_=None):
    return vadmm.Regressor(alpha=0.1, threads=2).fit(X, X[:, 0] + X[:, 1]).objective_

first = fit()
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map(fit, range(2)) == [first, first]
assert "mpi4py" not in sys.modules and "libmpi" not in open("/proc/self/maps").read()
print(vadmm.Regressor(alpha=0.1).fit(X, X[:, 0]).report_["per_rank"][0]["threads"])
"""


def test_it_loads_no_mpi_takes_all_cores_and_forks(monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    programs = fit(".", DIABETES, "--lambda", 1)["per_rank"][0]["threads"]
    assert int(python("-c", ALONE)) == programs


def test_joblibs_worker_processes():
    expected = cross_val_score(Regressor(), X, Y, cv=3)
    with joblib.parallel_backend("loky"):
        assert_array_equal(cross_val_score(Regressor(), X, Y, cv=3, n_jobs=2), expected)


def test_fits_on_several_threads_at_once():
    def coefficients(alpha):
        return Regressor("huber", alpha=alpha).fit(RAW, Y).coef_

    alphas = np.geomspace(1, 0.01, 12)
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(coefficients, alphas)), list(map(coefficients, alphas)))


@pytest.mark.parametrize("call", ["fit", "verify"])
def test_ctrl_c_from_a_thread_that_needs_the_gil(call):
    model = Regressor(**ENDLESS)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    started = time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt):
            model.fit(RAW, Y) if call == "fit" else vadmm.verify(X, Y, alpha=1, iterations=10**6)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert time.monotonic() - started < ENDLESS["time_limit"]
    with pytest.raises(NotFittedError):
        model.predict(RAW)
    assert Regressor(alpha=1).fit(X, Y).status_ == "certified"


def test_only_verbose_prints(capfd):
    Regressor(alpha=1).fit(X, Y)
    assert capfd.readouterr() == ("", "")
    Regressor(alpha=1, verbose=True).fit(X, Y)
    out, err = capfd.readouterr()
    assert out == "" and "alpha 1, iteration 1" in err
    assert err.splitlines()[-1].startswith("vadmm: certified: alpha 1, objective 1533.7687")
