"""Run by test_ranks.py under mpirun. Each rank makes every check, and a failure ends the job."""

import copy
import os
import pickle
import signal
import threading

import numpy as np
import pytest
import scipy.sparse as sp
import sklearn
import vadmm
from mpi4py import MPI
from numpy.testing import assert_allclose, assert_array_equal
from samples import FRAME, LABELS, RAW, STAGES, X, Y
from sklearn.base import clone
from vadmm import Classifier, Regressor

WORLD = MPI.COMM_WORLD
IS_LAST = WORLD.rank == WORLD.size - 1
# Unequal shares.
EDGES = len(Y) * np.arange(WORLD.size + 1) ** 2 // WORLD.size**2
MINE = slice(*EDGES[WORLD.rank : WORLD.rank + 2])


def same_everywhere(value):
    return len(set(WORLD.allgather(value))) == 1


def compare(alone, x, y, mine=MINE, tol=1e-12, **per_row):
    alone.set_params(tol=tol)
    model = clone(alone).set_params(comm=WORLD)
    model.fit(x[mine], y[mine], **{name: values[mine] for name, values in per_row.items()})
    alone.fit(x, y, **per_row)
    assert model.status_ == "certified" and model.report_["ranks"] == WORLD.size
    assert same_everywhere((model.coef_.tobytes(), model.objective_, model.dual_gap_))
    assert model.alpha_ == pytest.approx(alone.alpha_, rel=1e-12)
    assert model.objective_ == pytest.approx(alone.objective_, rel=2 * tol)
    assert_allclose(model.coef_, alone.coef_, rtol=1e-5, atol=1e-6)
    assert len(model.predict(x[mine], 0 if "offset" in per_row else None)) == len(y[mine])
    return model


def check_models():
    compare(Regressor(alpha=1, standardize=True), FRAME, Y)
    compare(Regressor("quantile", alpha=0.01, tau=0.7), sp.csr_matrix(RAW), Y, sample_weight=Y)
    compare(Regressor("gamma", alpha=0.01, upper=0.1), X, Y, offset=RAW[:, 1])
    compare(Regressor(n_alphas=12), X, Y)
    compare(Regressor(n_alphas=12), X, Y, fold_labels=np.repeat(list("ab"), len(Y) // 2))
    # The first rank sees one class, and then only the last has rows.
    order = np.argsort(LABELS)
    compare(Classifier(alpha=0.01, class_weight="balanced"), X[order], LABELS[order])
    compare(Classifier(alpha=0.01), X, LABELS, mine=slice(None if IS_LAST else 0))
    # A multinomial gap is summed in double precision, and ends near 1e-11 of the objective.
    compare(Classifier(alpha=0.01), X[np.argsort(Y)], STAGES[np.argsort(Y)], tol=1e-10)


def check_communicators():
    half = WORLD.Split(WORLD.rank % 2)
    model = Regressor(alpha=1 + WORLD.rank % 2, comm=half).fit(X[MINE], Y[MINE])
    assert model.report_["ranks"] == half.size
    assert copy.deepcopy(model).comm is half
    # Before 1.3, scikit-learn clones a parameter by a deep copy, which mpi4py 3 refuses.
    assert sklearn.__version__.startswith("1.2.") or clone(model).comm is half
    half.Free()
    twin = pickle.loads(pickle.dumps(model))
    assert_array_equal(twin.predict(X), model.predict(X))
    with pytest.raises(ValueError, match="pickle does not keep"):
        twin.fit(X, Y)
    with pytest.raises(TypeError, match="intracommunicator"):
        model.fit(X, Y)


def check_one_ranks_mistakes():
    mistakes = [
        ({}, {"X": np.full_like(X, np.nan)}, "NaN"),
        ({}, {"y": Y[1:]}, "inconsistent"),
        ({}, {"sample_weight": -Y}, "weight"),
        ({"tau": "high"}, {}, "tau"),
    ]
    if WORLD.size > 1:
        mistakes += [
            ({}, {"X": X[:, 1:]}, "column"),
            ({}, {"X": sp.csr_matrix(X)}, "sparse"),
            ({}, {"sample_weight": Y}, "weights"),
            ({}, {"offset": Y}, "offset"),
            ({"alpha": 2}, {}, "options"),
        ]
    for options, arguments, message in mistakes:
        model = Regressor(alpha=1, comm=WORLD).set_params(**options if IS_LAST else {})
        with pytest.raises(ValueError, match=message) as caught:
            model.fit(**{"X": X, "y": Y} | (arguments if IS_LAST else {}))
        assert same_everywhere((caught.type, str(caught.value)))


def check_ctrl_c_on_one_rank():
    endless = {"polish": False, "metric": "scalar", "stop": "residuals", "abs_tol": 0, "rel_tol": 0}
    model = Regressor("absolute", alpha=0.01, max_iter=10**9, comm=WORLD, **endless)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    WORLD.Barrier()
    if IS_LAST:
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        model.fit(RAW[MINE], Y[MINE])


def check_verify():
    study = vadmm.verify(X[MINE], Y[MINE], comm=WORLD, alpha=1, iterations=20)
    assert same_everywhere(study["bound_measured"].tobytes())
    assert np.all(study["lhs_lagrangian"] <= study["bound_measured"])


def check_that_mpi_is_the_callers():
    model = Regressor(comm=WORLD, n_alphas=5).fit(X[MINE], Y[MINE])
    assert WORLD.allreduce(1) == WORLD.size
    MPI.Finalize()
    assert_allclose(model.predict(X), X @ model.coef_ + model.intercept_)
    assert model.path_.coefs.shape == (5, 10)
    with pytest.raises(RuntimeError, match="finalised"):
        model.fit(X, Y)
    assert Regressor(alpha=1).fit(X, Y).status_ == "certified"


check_models()
check_communicators()
check_one_ranks_mistakes()
check_ctrl_c_on_one_rank()
check_verify()
check_that_mpi_is_the_callers()
print("passed")
