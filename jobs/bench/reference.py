"""The optimum of a job at any lambda, known without trusting vadmm."""

import math
import tempfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from job import Job
from scoring import Answer, lower_bound
from solver import run_vadmm
from worker import Request, Worker

ACCURACY = 1e-6
SLACK = ACCURACY / 20  # by how much a peer's optimum may be beaten before it is discarded
PEER_SECONDS = 15.0  # of processor time on each of its cores


class NoReferenceError(Exception):
    pass


@dataclass(frozen=True)
class Reference:
    job: Job
    binary: Path
    limit: float  # seconds for vadmm

    def _from_peer(self, weight: float) -> dict[str, float | str] | None:
        if not self.job.race.reference:
            return None
        peer, digits = self.job.race.reference
        with closing(Worker(peer, self.job, weight, timed=False)) as worker:
            solved = worker.solve(Request(10.0**-digits, [weight]), PEER_SECONDS)
        if not solved:
            return None
        value = self.job.objective(solved[0])
        return {"source": peer.label, "optimum": value, "floor": value * (1 - SLACK)}

    def _from_duality(self, weight: float) -> dict[str, float | str]:
        """vadmm supplies a model and a dual point, and NumPy alone evaluates both."""
        with tempfile.NamedTemporaryFile() as dual:
            flags = ["--tol", f"{ACCURACY / 100:g}", "--time-limit", f"{self.limit:g}"]
            arguments = [*self.job.fit_arguments(weight), *flags, "--dual-output", dual.name]
            value = self.job.objective(run_vadmm(self.binary, arguments).answer)
            slopes = np.loadtxt(dual.name, delimiter=",")
            floor = lower_bound(self.job.workload, self.job.model, weight, slopes)
        if not value - floor <= 2 * SLACK * value:
            raise NoReferenceError(f"the optimum is only known to {1 - floor / value:.0e}")
        return {"source": "duality gap", "optimum": value, "floor": floor}

    @staticmethod
    def _key(weight: float) -> str:
        return f"optimum {weight:.9e}"

    def source(self, weight: float) -> str:
        return str(self.job.recall(self._key(weight))["source"])

    def excess(self, value: float, weight: float) -> float:
        """How far an objective lies above the optimum, relatively."""
        if not math.isfinite(value):
            return math.inf
        key = self._key(weight)
        known = self.job.recall(key)
        known = known or self.job.keep(key, self._from_peer(weight) or self._from_duality(weight))
        if value < known["floor"] and known["source"] != "duality gap":
            known = self.job.keep(key, self._from_duality(weight))
        if value < known["floor"] * (1 - 1e-9):
            raise RuntimeError(f"{self.job.race.name}: {value} is under the bound {known['floor']}")
        return float(value / known["optimum"] - 1)

    def excess_of(self, answer: Answer) -> float:
        return self.excess(self.job.objective(answer), answer.weight)
