"""Python values as a vadmm_options."""

import contextlib
import difflib
import numbers
from collections.abc import Iterator, Mapping
from ctypes import byref, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._catalog import Option, options_of
from ._context import Context
from ._rows import Rows

# What a dict by column gives to the columns that it leaves out.
_FOR_OTHER_COLUMNS = {"penalty-factors": 1.0, "lower": -np.inf, "upper": np.inf}


def refuse_unknown(given: Mapping[str, Any], known: Mapping[str, Option], taker: str) -> None:
    for name in given:
        if name not in known:
            by_flag = [
                key for key in known if known[key].flag == name.rstrip("_").replace("_", "-")
            ]
            near = by_flag or difflib.get_close_matches(name, known, 1)
            advice = f"; did you mean {near[0]!r}?" if near else ""
            raise TypeError(f"{taker} has no parameter {name!r}{advice}")


def _text(option: Option, value: Any) -> str:
    if option.type == "switch":
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{option.name} must be True or False, not {value!r}")
        return "true" if value != option.negated else "false"
    if isinstance(value, Mapping) and option.type == "text":
        return ",".join(f"{key}={float(number)!r}" for key, number in value.items())
    if isinstance(value, numbers.Integral):
        return str(value)
    return repr(float(value)) if isinstance(value, numbers.Real) else str(value)


def _positions(rows: Rows) -> dict[Any, int]:
    return {j: j for j in range(rows.columns)} | {n: j for j, n in enumerate(rows.names or ())}


def _position(option: Option, column: Any, positions: Mapping[Any, int]) -> int:
    if column not in positions:
        raise ValueError(f"{option.name}: {column!r} is no column's name, nor its position from 0")
    return positions[column]


def _group_labels(option: Option, groups: Any, rows: Rows) -> Any:
    """A label for each feature, from that or from lists of columns. Others stand alone."""
    if isinstance(groups, Mapping):
        groups = [[c for c in groups if groups[c] == g] for g in dict.fromkeys(groups.values())]
    elif all(np.isscalar(item) for item in groups):
        return np.unique(groups, return_inverse=True)[1]
    labels, positions = np.arange(rows.columns) + len(groups), _positions(rows)
    for label, members in enumerate(groups):
        for member in members:
            j = _position(option, member, positions)
            if labels[j] < len(groups):
                raise ValueError(f"groups: {member!r} is there twice; groups cannot overlap")
            labels[j] = label
    return labels


def _by_column(option: Option, given: Mapping[Any, float], rows: Rows) -> NDArray[np.float64]:
    values, positions = np.full(rows.columns, _FOR_OTHER_COLUMNS[option.flag]), _positions(rows)
    for column, value in given.items():
        values[_position(option, column, positions)] = value
    return values


def _numbers(option: Option, value: Any, rows: Rows) -> NDArray[np.float64]:
    # A pandas Series that is indexed by names need not be in the columns' order.
    if hasattr(value, "to_dict") and all(isinstance(key, str) for key in value.index):
        value = value.to_dict()
    if option.flag == "groups":
        value = _group_labels(option, value, rows)
    elif isinstance(value, Mapping):
        if option.flag not in _FOR_OTHER_COLUMNS:
            raise ValueError(f"{option.name} must be a list of numbers, not {value!r}")
        value = _by_column(option, value, rows)
    values = np.ascontiguousarray(value, dtype=np.float64)
    if values.ndim != 1:
        raise ValueError(f"{option.name} must be a list of numbers, not of shape {values.shape}")
    return values


def _put(context: Context, handle: c_void_p, option: Option, value: Any, rows: Rows) -> None:
    library, flag = context.library, option.flag.encode()
    if option.type == "list" and not np.isscalar(value):
        values = _numbers(option, value, rows)
        context.check(library.vadmm_options_set_list(handle, flag, values.ctypes.data, len(values)))
    else:
        context.check(library.vadmm_options_set(handle, flag, _text(option, value).encode()))


@contextlib.contextmanager
def options_for(
    context: Context, call: str, values: Mapping[str, Any], rows: Rows
) -> Iterator[c_void_p]:
    """Collective. The library refuses an option without an effect, but scikit-learn sets
    random_state on whatever has one."""
    library, handle, known = context.library, c_void_p(), options_of(call)
    try:
        with context.ranks.agreed():
            context.check(library.vadmm_options_create(context.handle, byref(handle)))
            for name, value in values.items():
                if name == "random_state" and isinstance(value, np.random.RandomState):
                    value = value.randint(2**31)
                if value is not None:
                    _put(context, handle, known[name], value, rows)
            if not library.vadmm_options_apply(handle, b"seed", call.encode()):
                library.vadmm_options_set(handle, b"seed", None)
        yield handle
    finally:
        library.vadmm_options_destroy(handle)
