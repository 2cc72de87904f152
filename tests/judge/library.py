"""Solves problems with libvadmm in this process. Under mpirun each rank passes its own rows."""

import ctypes
import json
import os
import tempfile
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_int64, c_void_p
from pathlib import Path

import numpy as np
from outcome import Outcome, read_outcome

from problem import option_text


class Data(ctypes.Structure):
    _fields_ = [
        ("size", ctypes.c_size_t),
        ("rows", c_int64),
        ("columns", c_int64),
        ("values", c_void_p),
        ("type", ctypes.c_int32),
        ("column_major", ctypes.c_int32),
        ("stride", c_int64),
        *((name, c_void_p) for name in ("row_start", "column", "column_start", "row")),
        ("names", POINTER(c_char_p)),
        *((name, c_void_p) for name in ("target", "weights", "counts", "fold_labels", "offset")),
    ]


def row_arrays(problem, order):
    """The arrays of vadmm_data, by field."""
    x = np.ascontiguousarray(problem.x[order], dtype=float)
    arrays = {"values": x, "target": problem.y[order].astype(float)}
    if problem.weights is not None:
        arrays["weights"] = problem.weights[order].astype(float)
    if problem.offset is not None:
        arrays["offset"] = problem.offset[order].astype(float)
    if problem.sparse:
        stored = x != 0
        arrays["values"], arrays["column"] = x[stored], stored.nonzero()[1].astype(np.int32)
        arrays["row_start"] = np.append(0, stored.sum(axis=1).cumsum()).astype(np.int64)
    return arrays


class Library:
    def __init__(self, build):
        self.c = c = ctypes.CDLL(str(Path(build) / "libvadmm.so"), ctypes.RTLD_GLOBAL)
        c.vadmm_context_message.restype = c_char_p
        c.vadmm_model_number.restype = c_double
        c.MPI_Init(None, None)
        world = byref(c_int.in_dll(c, "ompi_mpi_comm_world"))
        rank, ranks, self.context = c_int(), c_int(), c_void_p()
        c.MPI_Comm_rank(world, byref(rank))
        c.MPI_Comm_size(world, byref(ranks))
        self.rank, self.ranks = rank.value, ranks.value
        if c.vadmm_context_create(world, byref(self.context)):
            raise RuntimeError("cannot create a context")
        # Every saved model is synced, which costs nothing in memory.
        memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
        self.folder = tempfile.TemporaryDirectory(dir=memory)

    def close(self):
        self.folder.cleanup()
        self.c.vadmm_context_destroy(self.context)
        self.c.MPI_Finalize()

    def message(self):
        return self.c.vadmm_context_message(self.context).decode()

    def require(self, status):
        if status:
            raise RuntimeError(self.message())

    def own_rows(self, problem):
        """Blocks are uneven, and now and then empty."""
        order = problem.row_order()
        cuts = np.random.RandomState(len(order)).randint(0, len(order) + 1, self.ranks - 1)
        return np.split(order, np.sort(cuts))[self.rank]

    def options(self, problem):
        options = c_void_p()
        self.require(self.c.vadmm_options_create(self.context, byref(options)))
        for name, value in problem.options.items():
            if isinstance(value, list):
                values, count = (c_double * len(value))(*value), c_int64(len(value))
                status = self.c.vadmm_options_set_list(options, name.encode(), values, count)
            else:
                text = option_text(value).encode()
                status = self.c.vadmm_options_set(options, name.encode(), text)
            self.require(status)
        return options

    def solve(self, problem):
        """Collective. Only rank 0 gets the models."""
        arrays = row_arrays(problem, self.own_rows(problem))
        names = (c_char_p * problem.columns)(*(name.encode() for name in problem.names))
        addresses = {name: array.ctypes.data for name, array in arrays.items()}
        shape = len(arrays["target"]), problem.columns
        rows = Data(ctypes.sizeof(Data), *shape, names=names, **addresses)
        options, model = self.options(problem), c_void_p()
        solver = self.c.vadmm_path_data if problem.command == "path" else self.c.vadmm_fit_data
        status = solver(self.context, byref(rows), options, byref(model))
        outcome = Outcome(note=self.message(), error=status) if status else self.saved(model)
        self.c.vadmm_model_destroy(model)
        self.c.vadmm_options_destroy(options)
        return outcome

    def saved(self, model):
        path = Path(self.folder.name) / "model.json"
        self.require(self.c.vadmm_model_save(self.context, model, bytes(path)))
        if self.rank:
            return None
        outcome = read_outcome(json.loads(path.read_text()))
        self.check_accessors(model, outcome)
        return outcome

    def check_accessors(self, model, outcome):
        """A caller of the library must be told what a reader of the file is."""
        for index, fit in enumerate(outcome.fits):
            flag = self.c.vadmm_model_number(model, c_int64(index), b"exact_fit")
            assert (flag == 1) == fit.exact_fit, "exact_fit differs from the saved model's"
        self.c.vadmm_model_note.restype = c_char_p
        note = self.c.vadmm_model_note(model) or b""
        assert note.decode() == outcome.note, "the note differs from the saved model's"
