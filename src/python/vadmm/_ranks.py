"""The processes that fit together: this one alone, or those of an mpi4py communicator."""

import contextlib
import ctypes
import pickle
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import alone, on_mpi


class LostCommunicator:
    """Stands for a communicator in an estimator that was pickled."""

    def __repr__(self) -> str:
        return "<communicator left out of a pickle>"


def _running_mpi(comm: Any) -> Any:
    if isinstance(comm, LostCommunicator):
        raise ValueError("a pickle does not keep `comm`; set it again, or to None to fit alone")
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not isinstance(comm, mpi.Intracomm) or comm == mpi.COMM_NULL:
        raise TypeError(f"comm must be None or an intracommunicator of mpi4py, not {comm!r}")
    if not mpi.Is_initialized() or mpi.Is_finalized():
        raise RuntimeError("comm cannot be used before MPI is initialised or after it is finalised")
    return mpi


def _library_on(mpi: Any) -> ctypes.CDLL:
    try:
        if on_mpi().vadmm_python_shares_mpi(mpi._handleof(mpi.COMM_WORLD)):
            return on_mpi()
        cause = "which is another library"
    except OSError as error:
        cause = f"and cannot be loaded beside it ({error})"
    vendor, version = mpi.get_vendor()
    raise RuntimeError(
        f"mpi4py runs on {vendor} {version[0]}.{version[1]}, but vadmm was built on "
        f"{alone().vadmm_python_mpi_name().decode()}, {cause}. Build both on one MPI: with its "
        "mpicc first on PATH, run `pip install --force-reinstall --no-cache-dir --no-deps "
        "--no-binary mpi4py mpi4py SOURCE`, where SOURCE is vadmm's checkout or git URL."
    )


def _portable(error: BaseException, rank: int) -> BaseException:
    """An exception with the same words, of the nearest class that other ranks can rebuild."""
    message = f"rank {rank}: {error}"
    for kind in type(error).__mro__:
        with contextlib.suppress(Exception):
            rebuilt = pickle.loads(pickle.dumps(kind(message)))
            if isinstance(rebuilt, BaseException):
                return rebuilt
    return RuntimeError(message)


class Ranks:
    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.library = alone()
        if comm is not None:
            mpi = _running_mpi(comm)
            with self.agreed():
                self.library = _library_on(mpi)

    @property
    def is_root(self) -> bool:
        return self.comm is None or self.comm.rank == 0

    def gather(self, value: Any) -> list[Any]:
        """Collective. Every rank's value, on every rank."""
        return [value] if self.comm is None else list(self.comm.allgather(value))

    def distinct(self, own: NDArray[Any] | None) -> NDArray[Any]:
        """Collective. The sorted union of each rank's distinct values."""
        parts = [part for part in self.gather(own) if part is not None and len(part)]
        return np.unique(np.concatenate(parts)) if parts else np.empty(0)

    @contextlib.contextmanager
    def agreed(self) -> Iterator[None]:
        """Collective, around local work. If it fails on any rank, all raise the lowest's error."""
        own = None
        try:
            yield
        except BaseException as error:
            if self.comm is None:
                raise
            own = error
        for failure in self.gather(None if own is None else _portable(own, self.comm.rank)):
            if failure is not None:
                raise failure from own
