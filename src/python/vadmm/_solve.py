"""Runs a long call of the library: its progress, Ctrl-C, and what it has to say afterwards."""

import contextlib
import math
import sys
import time
import warnings
from collections.abc import Generator, Mapping
from ctypes import byref, c_void_p
from typing import Any

from sklearn.utils import assert_all_finite

from ._catalog import reword
from ._context import Context
from ._library import Progress, Tick
from ._options import options_for
from ._rows import Rows


class FitWarning(UserWarning):
    """Something to know beside the status, such as a coefficient without a finite best value."""


def warn_of(note: bytes | None, stacklevel: int) -> None:
    for line in (note or b"").decode(errors="replace").splitlines():
        warnings.warn(reword(line), FitWarning, stacklevel=stacklevel + 1)


def say(text: str) -> None:
    print(f"vadmm: {text}", file=sys.stderr, flush=True)


def _describe(now: Progress) -> str:
    parts = [f"fold {now.fold} of {now.folds}"] if now.fold else []
    parts += [f"alpha {now.alpha:.4g}", f"iteration {now.iteration}"]
    if math.isnan(now.objective):
        return ", ".join([*parts, f"residual {now.primal_residual:.2g}"])
    gap = [] if math.isnan(now.gap) else [f"gap about {now.gap:.2g}"]
    return ", ".join([*parts, f"objective {now.objective:.8g}", *gap])


class _Watch:
    """Python runs a signal's handler when the library calls back, ten times a second.

    ctypes would drop the handler's exception, which can come before a function's first statement.
    So the callback resumes a generator, which is inside its `try` already.
    """

    def __init__(self, verbose: bool) -> None:
        self.interruption: BaseException | None = None
        ticks = self._ticks(verbose)
        next(ticks)
        self.tick = Tick(ticks.send)

    def _ticks(self, verbose: bool) -> Generator[int, Any, None]:
        started = next_line = time.monotonic()
        try:
            while True:
                progress = yield 0
                now = time.monotonic()
                if verbose and progress and now >= next_line:
                    say(f"{_describe(progress.contents)}, {now - started:.1f} s")
                    next_line = now + min(max((now - started) / 4, 1), 60)
        except GeneratorExit:
            raise
        except BaseException as error:
            self.interruption = error
        while True:
            yield 1


def _check(context: Context, status: int, rows: Rows) -> None:
    """The library finds a NaN in its own passes over X. scikit-learn only words the error."""
    try:
        context.check(status)
    except ValueError:
        with context.ranks.agreed():
            assert_all_finite(rows.features, input_name="X")
        raise


def solve(
    context: Context, call: str, rows: Rows, values: Mapping[str, Any], verbose: object
) -> c_void_p:
    """Collective. The new model of "fit" or study of "verify", which the caller must destroy."""
    library, result = context.library, c_void_p()
    function, destroy = {
        "fit": (library.vadmm_python_fit, library.vadmm_model_destroy),
        "verify": (library.vadmm_python_verify, library.vadmm_study_destroy),
    }[call]
    with options_for(context, call, values, rows) as options, contextlib.ExitStack() as on_failure:
        on_failure.callback(destroy, result)
        with context.ranks.agreed():
            watch = _Watch(bool(verbose) and context.ranks.is_root)
        with context.ranks.agreed():
            status = function(context.handle, byref(rows.data), options, watch.tick, byref(result))
            if watch.interruption is not None:
                raise watch.interruption
        _check(context, status, rows)
        on_failure.pop_all()
    return result
