"""A race on its data: the options that every solver gets, and what is remembered about it."""

import json
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from races import Race
from scoring import Answer, indicators, objective
from workloads import Options, Workload, as_flags, lambda_max


@dataclass(frozen=True)
class Job:
    race: Race
    workload: Workload

    @cached_property
    def model(self) -> Options:
        """The loss and the penalty, without lambda."""
        options = self.workload.options | self.race.options
        return {name: value for name, value in options.items() if name != "lambda"}

    @cached_property
    def largest_lambda(self) -> float:
        """Of the l1 penalty. For a median it is only close, where the target has ties."""
        design, target = self.workload.arrays
        if self.model["loss"] == "multinomial":
            return max(lambda_max(design, own) for own in indicators(target).T)
        if self.model["loss"] == "poisson":
            exposure = np.exp(self.workload.offset) * np.ones(len(target))
            return lambda_max(design, target - exposure * target.sum() / exposure.sum())
        kinked = self.model["loss"] == "quantile"
        return lambda_max(design, np.sign(target - np.median(target)) / 2 if kinked else target)

    @cached_property
    def weight(self) -> float | None:
        """Lambda, or None for a job that goes through a grid."""
        if self.race.share:
            # Rounded, so that the order of a sum cannot make it another problem.
            return float(f"{self.race.share * self.largest_lambda:.6g}")
        if self.race.per_row:
            return 1 / int(self.workload.description["shape"][0])
        given = (self.workload.options | self.race.options).get("lambda")
        return given if self.race.command == "fit" else None

    def fit_arguments(self, weight: float) -> list[str]:
        return ["fit", *self.workload.data_arguments, *as_flags(self.model | {"lambda": weight})]

    @property
    def arguments(self) -> list[str]:
        if self.weight is not None:
            return self.fit_arguments(self.weight)
        options = self.model | ({"folds": self.race.folds} if self.race.folds else {})
        if self.race.least_share:
            options |= {"lambda-min-ratio": self.race.least_share}
        return [self.race.command, *self.workload.data_arguments, *as_flags(options)]

    def objective(self, answer: Answer) -> float:
        return objective(self.workload, self.model, answer)

    @property
    def _cache(self) -> Path:
        return self.workload.folder / f"{self.race.name}.cache.json"

    def _recall_all(self) -> dict[str, Any]:
        return dict(json.loads(self._cache.read_text())) if self._cache.exists() else {}

    def recall(self, key: str) -> Any:
        return self._recall_all().get(key)

    def keep(self, key: str, value: Any) -> Any:
        draft = self._cache.with_suffix(".draft")
        draft.write_text(json.dumps(self._recall_all() | {key: value}, indent=1))
        draft.replace(self._cache)
        print(f"{self.race.name}: {key}: {value}", file=sys.stderr)
        return value
