"""A vadmm_model: one model, or a path of them."""

import ctypes
import json
import os
import weakref
from ctypes import byref, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._context import Context
from ._library import BEST, Prediction, alone, texts
from ._rows import Rows


def text_of(context: Context, handle: c_void_p) -> bytes:
    text = c_void_p()
    context.check(context.library.vadmm_model_to_text(context.handle, handle, byref(text)))
    try:
        return ctypes.string_at(text)
    finally:
        context.library.vadmm_text_destroy(text)


def from_text(text: bytes) -> "Model":
    handle = c_void_p()
    with Context() as context:
        context.check(context.library.vadmm_model_from_text(context.handle, text, byref(handle)))
    return Model(handle)


def from_file(path: str | os.PathLike[str]) -> "Model":
    handle = c_void_p()
    with Context() as context:
        context.check(alone().vadmm_model_load(context.handle, os.fsencode(path), byref(handle)))
    return Model(handle)


def take_fitted(
    context: Context, handle: c_void_p, target: str | None, labels: list[str]
) -> tuple["Model", "Model | None"]:
    """Takes over a new model, and returns it with the path that it was chosen from, if any.

    Those of the MPI build move to the other as text, so that they outlive MPI.
    """
    library, path = context.library, c_void_p()
    name = None if target is None else target.encode(errors="replace")
    moves = library is not alone()
    model = None if moves else Model(handle)
    try:
        context.check(
            library.vadmm_model_name_target(
                context.handle, handle, name, texts(labels), len(labels)
            )
        )
        context.check(library.vadmm_model_selection(context.handle, handle, byref(path)))
        if model is not None:
            return model, Model(path, lender=model) if path else None
        model = from_text(text_of(context, handle))
        return model, from_text(text_of(context, path)) if path else None
    finally:
        if moves:
            library.vadmm_model_destroy(path)
            library.vadmm_model_destroy(handle)


class Model:
    """Owns a handle of the build for one process. An `index` is as in vadmm/model.h."""

    def __init__(self, handle: c_void_p, lender: "Model | None" = None) -> None:
        self._handle, self._lender = handle, lender
        # Not at exit, when a daemon thread may still be predicting.
        weakref.finalize(self, alone().vadmm_model_destroy, handle).atexit = False

    def __reduce__(self) -> tuple[Any, ...]:
        return from_text, (self.text(),)

    def __len__(self) -> int:
        return int(alone().vadmm_model_count(self._handle))

    @property
    def status(self) -> str:
        return str(alone().vadmm_model_status(self._handle).decode())

    @property
    def note(self) -> bytes | None:
        note: bytes | None = alone().vadmm_model_note(self._handle)
        return note

    def number(self, key: str, index: int = BEST) -> float:
        return float(alone().vadmm_model_number(self._handle, index, key.encode()))

    @property
    def vectors(self) -> int:
        """Of coefficients. A multinomial model has one for each class, and no single intercept."""
        return int(self.number("classes")) if np.isnan(self.number("intercept")) else 1

    def classes(self) -> NDArray[np.float64]:
        values = np.empty(int(self.number("classes")))
        alone().vadmm_model_classes(self._handle, values.ctypes.data)
        return values

    def coefficients(self, index: int) -> NDArray[np.float64]:
        """A row for each vector of coefficients."""
        values = np.empty((self.vectors, int(self.number("columns"))))
        alone().vadmm_model_coefficients(self._handle, index, values.ctypes.data)
        return values

    def intercepts(self, index: int) -> NDArray[np.float64]:
        values = np.empty(self.vectors)
        alone().vadmm_model_intercepts(self._handle, index, values.ctypes.data)
        return values

    def predict(self, rows: Rows, kind: Prediction, index: int) -> NDArray[np.float64]:
        """A column for each vector of coefficients. `kind` is not CLASS."""
        values = np.empty((rows.count, self.vectors))
        with Context() as context:
            context.check(
                alone().vadmm_predict_data(
                    context.handle, self._handle, index, byref(rows.data), kind, values.ctypes.data
                )
            )
        return values

    def text(self) -> bytes:
        with Context() as context:
            return text_of(context, self._handle)

    def report(self) -> dict[str, Any]:
        return dict(json.loads(self.text()))

    def save(self, path: str | os.PathLike[str]) -> None:
        with Context() as context:
            context.check(alone().vadmm_model_save(context.handle, self._handle, os.fsencode(path)))
