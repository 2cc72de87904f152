"""Finds each peer's loosest adequate tolerance. Every trial is kept beside the workload."""

import math
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from job import Job
from peers import Peer
from reference import ACCURACY, Reference
from worker import Request, Worker

DIGITS = range(1, 15)  # tolerances are ten to the minus these
MARGIN = 1.2  # a cap's distance from the time that would decide the race
NEAR = 1e-2  # a peer that levels off further than this from the optimum is not timed


@dataclass(frozen=True)
class Verdict:
    digits: int | None = None  # the tolerance at which to time the peer
    processor_seconds: float = math.inf
    over: float | None = None  # the cap that stopped the search
    adequate: bool = False


def outlasts(known: dict[str, Any], cap: float) -> bool:
    """Whether a remembered run was stopped late enough to stand for one under this cap."""
    return bool(MARGIN * known.get("over", 0) >= cap)


def plateau(excesses: list[float]) -> int | None:
    """The digits from which three or more tolerances gave about the same small excess."""
    least = min(excesses, default=math.inf)
    level = [digits for digits, excess in enumerate(excesses, DIGITS[0]) if excess <= 2 * least]
    return level[0] if least <= NEAR and len(level) >= 3 else None


@dataclass(frozen=True)
class Search:
    """A cross-validation is too long to repeat. Its trials are the path on all rows, down to the
    lambda that vadmm chose, which is the part that yields the model to be scored."""

    job: Job
    reference: Reference
    lambdas: list[float]  # of the whole job
    chosen: float

    def lambdas_for(self, peer: Peer) -> list[float]:
        if peer.steps == 1:
            return self.lambdas
        return [*np.geomspace(self.job.largest_lambda, self.chosen, peer.steps)[:-1], self.chosen]

    def version(self, peer: Peer) -> str:
        return str(self.job.recall(f"{peer.key} version") or "")

    def _trial(
        self, peer: Peer, digits: int, cap: float, workers: list[Worker], stack: ExitStack
    ) -> Any:
        key = f"{peer.key} 1e-{digits} at {self.chosen:.9e}"
        known = self.job.recall(key)
        if known and ("over" not in known or outlasts(known, cap)):
            return known
        if not workers:
            worker = Worker(peer, self.job, self.chosen, timed=False)
            workers.append(stack.enter_context(closing(worker)))
            self.job.keep(f"{peer.key} version", worker.version)
        lambdas = [weight for weight in self.lambdas_for(peer) if weight >= self.chosen]
        solved = workers[0].solve(Request(10.0**-digits, lambdas), cap)
        if not solved:
            return self.job.keep(key, {"over": cap})
        value = self.job.objective(solved[0])
        return self.job.keep(key, {"objective": value, "seconds": round(solved[1], 2)})

    def verdict(self, peer: Peer, cap: float) -> Verdict:
        """Tightens by factors of ten from the loosest, so that at most one trial is cut off."""
        folds = self.job.race.folds
        workers: list[Worker] = []
        excesses: list[float] = []
        with ExitStack() as stack:
            for digits in DIGITS:
                trial = self._trial(peer, digits, cap / max(folds, 1), workers, stack)
                if "over" in trial and folds:
                    return Verdict(digits, adequate=True)  # until the timed run shows otherwise
                if "over" in trial:
                    return Verdict(plateau(excesses), over=trial["over"])
                excesses.append(self.reference.excess(trial["objective"], self.chosen))
                if excesses[-1] <= ACCURACY:
                    return Verdict(digits, trial["seconds"], adequate=True)
        return Verdict(plateau(excesses))
