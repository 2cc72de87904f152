"""The declarations of include/vadmm/ and native/bridge.c, and the two builds of the library.

ctypes releases the GIL for the time of each call.
"""

import ctypes
import enum
import functools
import os
import sys
from ctypes import POINTER, c_char_p, c_double, c_int, c_int32, c_int64, c_size_t, c_void_p
from typing import Any

BEST = -1
ONE_STANDARD_ERROR = -2


class Prediction(enum.IntEnum):
    VALUE = 0
    PROBABILITY = 1
    CLASS = 2
    MEAN = 3


class Data(ctypes.Structure):
    _fields_ = [
        ("size", c_size_t),
        ("rows", c_int64),
        ("columns", c_int64),
        ("values", c_void_p),
        ("type", c_int32),
        ("column_major", c_int32),
        ("stride", c_int64),
        ("row_start", c_void_p),
        ("column", c_void_p),
        ("column_start", c_void_p),
        ("row", c_void_p),
        ("names", POINTER(c_char_p)),
        ("target", c_void_p),
        ("weights", c_void_p),
        ("counts", c_void_p),
        ("fold_labels", c_void_p),
        ("offset", c_void_p),
    ]


class Progress(ctypes.Structure):
    """The first fields of vadmm_progress."""

    _fields_ = [
        ("iteration", c_int64),
        ("lambda_index", c_int64),
        ("lambda_count", c_int64),
        ("fold", c_int64),
        ("folds", c_int64),
        ("alpha", c_double),
        ("objective", c_double),
        ("gap", c_double),
        ("primal_residual", c_double),
    ]


Tick = ctypes.CFUNCTYPE(c_int, POINTER(Progress))

_handle = c_void_p
_result = POINTER(c_void_p)
_status = c_int

# The result, then the arguments.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "version": (c_char_p,),
    "status_text": (c_char_p, _status),
    "context_destroy": (None, _handle),
    "context_message": (c_char_p, _handle),
    "option_name": (c_char_p, c_int64),
    "option_describe": (c_int64, c_char_p, c_char_p, c_char_p, c_size_t),
    "loss_predicts": (c_int, c_char_p, c_int),
    "options_create": (_status, _handle, _result),
    "options_destroy": (None, _handle),
    "options_set": (_status, _handle, c_char_p, c_char_p),
    "options_set_list": (_status, _handle, c_char_p, c_void_p, c_int64),
    "options_apply": (c_int, _handle, c_char_p, c_char_p),
    "predict_data": (_status, _handle, _handle, c_int64, POINTER(Data), c_int, c_void_p),
    "model_destroy": (None, _handle),
    "model_count": (c_int64, _handle),
    "model_status": (c_char_p, _handle),
    "model_note": (c_char_p, _handle),
    "model_number": (c_double, _handle, c_int64, c_char_p),
    "model_coefficients": (_status, _handle, c_int64, c_void_p),
    "model_intercepts": (_status, _handle, c_int64, c_void_p),
    "model_classes": (_status, _handle, c_void_p),
    "model_save": (_status, _handle, _handle, c_char_p),
    "model_load": (_status, _handle, c_char_p, _result),
    "model_to_text": (_status, _handle, _handle, _result),
    "model_from_text": (_status, _handle, c_char_p, _result),
    "model_name_target": (_status, _handle, _handle, c_char_p, POINTER(c_char_p), c_int64),
    "model_selection": (_status, _handle, _handle, _result),
    "text_destroy": (None, c_void_p),
    "study_destroy": (None, _handle),
    "study_status": (c_char_p, _handle),
    "study_summary": (c_char_p, _handle),
    "study_note": (c_char_p, _handle),
    "study_columns": (c_char_p, _handle),
    "study_trace": (POINTER(c_double), _handle, POINTER(c_int64), POINTER(c_int64)),
    "python_fit": (_status, _handle, POINTER(Data), _handle, Tick, _result),
    "python_verify": (_status, _handle, POINTER(Data), _handle, Tick, _result),
    "python_context": (_status, c_int64, _result),
    "python_shares_mpi": (c_int, c_size_t),
    "python_mpi_name": (c_char_p,),
}


def _open(name: str) -> ctypes.CDLL:
    # An editable installation has the sources and the libraries in different folders.
    paths = [os.path.join(folder, name) for folder in sys.modules["vadmm"].__path__]
    path = next(filter(os.path.exists, paths), None)
    if path is None:
        raise ImportError(f"vadmm lacks {name}; its sources must be built, by `pip install`")
    library = ctypes.CDLL(path)
    for function_name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, f"vadmm_{function_name}")
        function.restype, function.argtypes = result, arguments
    return library


@functools.cache
def alone() -> ctypes.CDLL:
    """The build for one process, which neither needs nor starts an MPI."""
    try:
        return _open("libvadmm_alone.so")
    except OSError as error:
        raise ImportError(
            f"vadmm cannot load its library ({error}). Install it again on this machine, or from "
            "a wheel that auditwheel has repaired."
        ) from error


@functools.cache
def on_mpi() -> ctypes.CDLL:
    """The build that is linked to MPI. Raises OSError where that MPI is missing."""
    return _open("libvadmm_mpi.so")


def texts(items: list[str]) -> "ctypes.Array[c_char_p]":
    return (c_char_p * len(items))(*(item.encode(errors="replace") for item in items))
