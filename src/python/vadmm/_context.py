"""A vadmm_context for the time of a `with` block, and its failures as exceptions."""

from ctypes import byref, c_void_p

from ._catalog import reword
from ._ranks import Ranks

# By the values of vadmm_status; any other is a RuntimeError.
_EXCEPTIONS = {1: ValueError, 2: ValueError, 3: MemoryError, 4: OSError, 5: FloatingPointError}


class Context:
    """Entering and leaving are collective."""

    def __init__(self, ranks: Ranks | None = None) -> None:
        self.ranks = ranks or Ranks()
        self.library = self.ranks.library
        self.handle = c_void_p()

    def __enter__(self) -> "Context":
        communicator = 0 if self.ranks.comm is None else self.ranks.comm.py2f()
        self.check(self.library.vadmm_python_context(communicator, byref(self.handle)))
        return self

    def __exit__(self, *exception: object) -> None:
        self.library.vadmm_context_destroy(self.handle)

    def check(self, status: int) -> None:
        if status == 0:
            return
        message = self.library.vadmm_context_message(self.handle) if self.handle else b""
        message = message or self.library.vadmm_status_text(status)
        raise _EXCEPTIONS.get(status, RuntimeError)(reword(message.decode(errors="replace")))
