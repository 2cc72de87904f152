"""Every layout gives one model, and what the library can read is not copied."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from samples import FRAME, RAW, Y
from vadmm import Regressor

# Whole numbers up to 100, which every type holds.
SMALL = np.maximum(np.round(RAW / RAW.max(axis=0) * 200 - 100), 0)


def with_long_indices(x):
    matrix = sp.csr_matrix(x)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def with_each_entry_twice(x):
    half = sp.csr_matrix(x / 2)
    return sp.csr_matrix((half.data.repeat(2), half.indices.repeat(2), 2 * half.indptr), x.shape)


def read_only(x):
    np.save("x.npy", x)
    return np.load("x.npy", mmap_mode="r")


IN_PLACE = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "float32": lambda x: x.astype(np.float32),
    "Fortran float32": lambda x: np.asfortranarray(x, np.float32),
    "uint8": lambda x: x.astype(np.uint8),
    "int16": lambda x: x.astype(np.int16),
    "some columns": lambda x: np.hstack([x, x])[:, : x.shape[1]],
    "every other row": lambda x: x.repeat(2, axis=0)[::2],
    "memory map": read_only,
    "CSR": sp.csr_matrix,
    "CSR array float32": lambda x: sp.csr_array(x, dtype=np.float32),
    "frame": lambda x: pd.DataFrame(x).add_prefix("x"),
}
COPIED = {
    "CSC": sp.csc_matrix,
    "COO": sp.coo_matrix,
    "long indices": with_long_indices,
    "duplicates": with_each_entry_twice,
    "int64": lambda x: x.astype(np.int64),
    "big-endian": lambda x: x.astype(">f8"),
    "backwards": lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
    "lists": np.ndarray.tolist,
    "mixed frame": lambda x: pd.DataFrame(x).astype({0: int, 1: "Int64", 2: np.float32}),
}


@pytest.mark.parametrize("layout", IN_PLACE | COPIED)
def test_every_layout_gives_the_same_model(layout):
    x = (IN_PLACE | COPIED)[layout](SMALL)
    expected = Regressor(alpha=10, tol=1e-12).fit(SMALL, Y)
    model = Regressor(alpha=10, tol=1e-12).fit(x, Y)
    assert_allclose(model.coef_, expected.coef_, atol=1e-8)
    assert_allclose(model.predict(x), SMALL @ model.coef_ + model.intercept_)


@pytest.mark.parametrize("layout", IN_PLACE)
def test_no_copy_is_made(layout):
    """NumPy reports its arrays to tracemalloc. The library's own memory is not counted."""
    values = np.random.default_rng(1).integers(1, 100, (2000, 200)).astype(float)
    x, y = IN_PLACE[layout](values), values[:, 0] + values[:, 1]
    tracemalloc.start()
    try:
        Regressor(alpha=100).fit(x, y).predict(x)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < values.size / 2


def test_a_frame_keeps_its_names():
    model = Regressor(alpha=1).fit(FRAME, Y)
    assert list(model.feature_names_in_) == model.report_["features"] == list(FRAME)
    with pytest.raises(ValueError, match="same order"):
        model.predict(FRAME.iloc[:, ::-1])


def spoilt(array, value):
    result = np.array(array, dtype=float)
    result.flat[17] = value
    return result


def with_a_wild_index():
    matrix = sp.csr_matrix(RAW)
    matrix.indices[-1] = 10
    return matrix


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": spoilt(RAW, np.nan)}, "X contains NaN"),
        ({"X": sp.csc_matrix(spoilt(RAW, np.inf))}, "X contains infinity"),
        ({"X": with_a_wild_index()}, "column"),
        ({"X": FRAME.assign(sex="male")}, "male"),
        ({"y": spoilt(Y, np.nan)}, "y contains NaN"),
        ({"y": Y[1:]}, "inconsistent numbers of samples"),
        ({"sample_weight": Y[1:]}, r"sample_weight has shape \(441,\)"),
        ({"sample_weight": spoilt(Y, -1)}, "weight"),
        ({"counts": spoilt(Y, 0.5)}, "count"),
        ({"fold_labels": spoilt(Y, np.nan)}, "fold_labels has missing values"),
        ({"fold_labels": Y}, "fold"),
    ],
)
def test_bad_data_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Regressor(alpha=1).fit(**{"X": RAW, "y": Y} | arguments)
