"""Arrays as a vadmm_data, without a copy wherever the library can read them as they lie."""

import ctypes
import inspect
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import check_array

from ._library import Data, texts

# In the order of vadmm_value_type. Booleans are read as bytes; other types become the first.
_TYPES = [np.dtype(name) for name in ("float64", "float32", "int8", "uint8", "int16", "uint16")]
# scikit-learn 1.6 renamed it.
_FINITE = next(name for name in inspect.signature(check_array).parameters if "all_finite" in name)


def feature_rules(may_be_empty: bool, finite: bool) -> dict[str, Any]:
    """Arguments of scikit-learn's check_array that keep whatever the library can read."""
    return {
        "accept_sparse": ("csr", "csc"),
        "dtype": [*_TYPES, np.dtype(bool)],
        "ensure_min_samples": 0 if may_be_empty else 1,
        _FINITE: finite,
    }


def per_row(values: ArrayLike, name: str, count: int) -> NDArray[np.float64]:
    """Finite numbers, one for each row. A single one stands for every row."""
    array = np.asarray(values)
    if array.ndim == 0:
        array = np.full(count, array)
    if array.shape != (count,):
        raise ValueError(f"{name} has shape {array.shape}, and must have shape ({count},)")
    checked: NDArray[np.float64] = check_array(
        array, ensure_2d=False, dtype=np.float64, ensure_min_samples=0, input_name=name
    )
    return np.require(checked, requirements=["C", "A"])


def _stride(X: NDArray[Any]) -> int | None:
    """In items from row to row, if each row is contiguous."""
    rows, columns = X.shape
    stride, rest = divmod(X.strides[0], X.itemsize) if rows > 1 else (columns, 0)
    contiguous = columns == 1 or X.strides[1] == X.itemsize
    return stride if contiguous and X.flags.aligned and rest == 0 and stride >= columns else None


class Rows:
    """One rank's checked features, and what goes with them. Keeps alive what `data` points at."""

    def __init__(self, X: Any, names: list[str] | None = None) -> None:
        self.features, self.names = X, names
        self.count, self.columns = (int(size) for size in X.shape)
        self.data = Data(ctypes.sizeof(Data), self.count, self.columns)
        self._arrays: dict[str, NDArray[Any]] = {}
        self.data.type = _TYPES.index(np.dtype(np.uint8) if X.dtype == bool else X.dtype)
        if scipy.sparse.issparse(X):
            self._view_sparse(X)
        else:
            self._view_dense(X)
        if names is not None:
            self.data.names = texts(names)

    def _point(self, field: str, array: NDArray[Any]) -> None:
        self._arrays[field] = array
        setattr(self.data, field, array.ctypes.data)

    def _view_dense(self, X: NDArray[Any]) -> None:
        if _stride(X) is None and _stride(X.T) is None:
            X = X.copy(order="C")
        self.data.column_major = _stride(X) is None
        self.data.stride = _stride(X) or _stride(X.T) or 0
        self._point("values", X)

    def _view_sparse(self, X: Any) -> None:
        if max(X.shape) >= 2**31:
            raise ValueError("a sparse X must have fewer than 2^31 rows and columns on each rank")
        if X.indptr[-1] > min(len(X.indices), len(X.data)):
            raise ValueError("X is damaged: its indptr points past its indices or its data")
        if not X.has_canonical_format:
            X = X.astype(np.float64, copy=True)
            X.sum_duplicates()
            self.data.type = 0
        start, index = ("row_start", "column") if X.format == "csr" else ("column_start", "row")
        self._point(start, np.require(X.indptr, np.int64, ["C", "A"]))
        self._point(index, np.require(X.indices, np.int32, ["C", "A"]))
        self._point("values", np.require(X.data, requirements=["C", "A"]))

    def attach(self, field: str, values: ArrayLike | None, name: str) -> None:
        """Sets a field that has one number for each row. `name` is for messages."""
        if values is not None:
            self._point(field, per_row(values, name, self.count))
