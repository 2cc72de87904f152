"""How the program turned a table's columns into features, applied to a pandas frame."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray


def _key(level: Any) -> float | str:
    """pandas may have read the level `7` as 7 or 7.0, and `TRUE` as True."""
    text = str(level).strip()
    try:
        return float(text) if np.isfinite(float(text)) else text
    except ValueError:
        return text.lower() if text.lower() in ("true", "false") else text


class Schema:
    def __init__(self, report: dict[str, Any]) -> None:
        schema = report["schema"]
        self.features: list[str] = report["features"]
        self.columns = [c if isinstance(c, dict) else {"name": c} for c in schema["columns"]]
        self.means: list[float] | None = schema.get("means")
        self.passes_new_levels = bool(schema.get("auto"))
        self.offset: str | None = schema.get("offset")

    def _indicators(self, column: dict[str, Any], cells: Any) -> Iterator[NDArray[Any]]:
        levels = {_key(level): place for place, level in enumerate(column["levels"])}
        codes, found = cells.factorize()
        # A missing cell has the code -1, and the level "" if the fit saw any.
        places = np.array([levels.get(_key(level), -1) for level in [*found, ""]])[codes]
        unknown = (places < 0) & ((codes >= 0) | (self.means is None))
        if unknown.any() and not self.passes_new_levels:
            level = cells.iloc[int(unknown.argmax())]
            raise ValueError(f"the model has no level {level!r} of the column {column['name']!r}")
        for place in range(0 if column.get("all_levels") else 1, len(column["levels"])):
            yield places == place

    def offset_of(self, X: Any) -> Any:
        """The column that was the offset in the fit, if X has one of that name."""
        return X[self.offset] if self.offset and self.offset in getattr(X, "columns", ()) else None

    def features_of(self, X: Any) -> Any:
        """The features of a frame that has the table's columns, in any order and among others.

        Any other X is returned as it is.
        """
        pandas = sys.modules.get("pandas")
        if pandas is None or not isinstance(X, pandas.DataFrame):
            return X
        if not all(column["name"] in X.columns for column in self.columns):
            return X
        features: list[NDArray[Any]] = []
        for place, column in enumerate(self.columns):
            cells = X[column["name"]]
            if column.get("levels"):
                features += self._indicators(column, cells)
            else:
                gap = np.nan if self.means is None else self.means[place]
                features.append(cells.astype(np.float64).fillna(gap).to_numpy())
        values = np.array(features, dtype=np.float64).T
        return pandas.DataFrame(values, columns=self.features, copy=False)
