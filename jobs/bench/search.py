"""Finds each peer's loosest adequate tolerance. Every trial is kept beside the workload."""

import json
import math
import sys
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

from peers import Peer, Race
from scoring import objective
from worker import Worker
from workloads import Workload

ACCURACY = 1e-6
LOOSEST, TIGHTEST = 1, 14  # in digits


@dataclass(frozen=True)
class Verdict:
    tolerance: float | None  # None where no tolerance is adequate within the cap
    processor_seconds: float = math.inf
    remark: str = ""


class Search:
    def __init__(self, race: Race, workload: Workload) -> None:
        self.race, self.workload = race, workload
        self.weight: float = workload.options["lambda"]
        self.cap = race.cap * max(1, workload.scale)
        self.file = workload.folder / "trials.json"

    def _recall(self) -> dict[str, Any]:
        return dict(json.loads(self.file.read_text())) if self.file.exists() else {}

    def _keep(self, key: str, value: Any) -> None:
        draft = self.file.with_suffix(".draft")
        draft.write_text(json.dumps(self._recall() | {key: value}, indent=1))
        draft.replace(self.file)
        print(f"{self.race.name}: {key}: {value}", file=sys.stderr)

    def optimum(self, weight: float) -> float:
        """The objective that the reference peer reaches at a very tight tolerance."""
        key = f"optimum {weight:.11e}"
        if key not in self._recall():
            with closing(Worker(self.race.reference, self.workload, weight, False)) as worker:
                solved = worker.solve(10.0**-self.race.reference_digits, math.inf)
            assert solved
            self._keep(key, objective(self.workload, solved[0]))
        return float(self._recall()[key])

    def excess(self, value: float, weight: float) -> float:
        """How far an objective lies above the optimum, relatively."""
        excess = value / self.optimum(weight) - 1
        if excess < -ACCURACY / 20:
            raise RuntimeError(f"{self.race.name}: the reference optimum was beaten by {-excess}")
        return excess

    def version(self, peer: Peer) -> str:
        return str(self._recall().get(f"{peer.key} version", ""))

    def _trial(self, peer: Peer, digits: int, workers: list[Worker], stack: ExitStack) -> Any:
        key = f"{peer.key} {10.0**-digits:.0e}"
        known = self._recall().get(key)
        if known is None or known.get("over", math.inf) < self.cap:
            if not workers:
                worker = Worker(peer, self.workload, self.weight, timed=False)
                workers.append(stack.enter_context(closing(worker)))
                self._keep(f"{peer.key} version", worker.version)
            solved = workers[0].solve(10.0**-digits, self.cap)
            known = {"over": self.cap}
            if solved:
                answer, seconds = solved
                value = objective(self.workload, answer)
                known = {"objective": value, "lambda": answer.weight, "seconds": seconds}
            self._keep(key, known)
        return known

    def _adequate(self, trial: dict[str, float]) -> bool:
        return "over" not in trial and self.excess(trial["objective"], trial["lambda"]) <= ACCURACY

    def verdict(self, peer: Peer) -> Verdict:
        """Tightens by factors of ten until adequate, or loosens for as long as it stays so."""
        workers: list[Worker] = []
        with ExitStack() as stack:
            digits = peer.first
            while not self._adequate(trial := self._trial(peer, digits, workers, stack)):
                if "over" in trial:
                    return Verdict(None, remark=f"over {self.cap:g} s")
                if digits == TIGHTEST:
                    return Verdict(None, remark="never within 1e-6")
                digits += 1
            # A cross-validation is too long to repeat; it starts from the single fit's tolerance.
            while digits > LOOSEST and not self.race.cross_validated:
                looser = self._trial(peer, digits - 1, workers, stack)
                if not self._adequate(looser):
                    break
                digits, trial = digits - 1, looser
        return Verdict(10.0**-digits, trial["seconds"])
