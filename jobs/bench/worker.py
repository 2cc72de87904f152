"""A peer in a process of its own, which holds the data and solves on request.

The worker is given a job file. It warms up, reads the data and replies with one line of JSON:
`seconds` and `version`. For each Request on its standard input, a line of JSON, it then solves from
scratch, writes the intercepts and then the coefficients, class by class, to the job's `answer` as
doubles, and replies with `seconds` and `lambda`.
"""

import json
import os
import select
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from job import Job
from peers import Peer
from scoring import Answer

WORKERS = Path(__file__).resolve().parent / "workers"
THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS")


class PeerError(Exception):
    pass


@dataclass(frozen=True)
class Request:
    """Asks for the model at the last lambda, or with folds for the one that they choose."""

    tolerance: float
    lambdas: list[float]  # falling
    folds: int = 0


def launcher(peer: Peer, work: Path) -> list[str | Path]:
    if peer.host == "r":
        return ["Rscript", WORKERS / "r_peers.R"]
    python = "/usr/bin/python3" if peer.host == "debian" else work / "venv" / "bin" / "python"
    return [python, "-B", WORKERS / "python_worker.py"]


def family(pid: int) -> list[Path]:
    """The /proc folders of a process and its descendants: Spark works in a Java process."""
    folders = [Path(f"/proc/{pid}")]
    with suppress(FileNotFoundError, ProcessLookupError):
        for child in (folders[0] / f"task/{pid}/children").read_text().split():
            folders += family(int(child))
    return folders


class Worker:
    """A timed worker has two threads and is capped by the clock. Any other has one thread and is
    capped by processor time, so that it gives the same verdict on a machine in use."""

    def __init__(self, peer: Peer, job: Job, weight: float, timed: bool) -> None:
        self.peer, self.timed, self.columns = peer, timed, job.workload.description["shape"][1]
        self.scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.folder = Path(self.scratch.name)
        threads = 2 if timed else 1
        description = job.workload.description | {
            "options": job.model | {"lambda": weight},
            "folds": job.race.folds,
            "folder": str(job.workload.folder),
            "answer": str(self.folder / "answer"),
            "method": peer.method,
            "compress": peer.compress,
            "single": peer.single,
            "threads": threads,
        }
        (self.folder / "job.json").write_text(json.dumps(description))
        variables = dict.fromkeys(THREAD_VARIABLES, str(threads)) | {"TMPDIR": self.scratch.name}
        with (self.folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                [*launcher(peer, job.workload.root), self.folder / "job.json"],
                env=os.environ | variables,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                bufsize=1,
            )
        greeting = self._reply()
        self.read_seconds: float = greeting["seconds"]
        self.version: str = greeting["version"]

    def close(self) -> None:
        if self.process.poll() is None:
            for folder in family(self.process.pid):
                with suppress(ProcessLookupError):
                    os.kill(int(folder.name), signal.SIGKILL)
        self.process.communicate()
        self.scratch.cleanup()

    def _reply(self) -> dict[str, Any]:
        assert self.process.stdout
        line = self.process.stdout.readline()
        if not line:
            log = (self.folder / "log").read_text()
            raise PeerError(f"{self.peer.label} ended with status {self.process.wait()}:\n{log}")
        return dict(json.loads(line))

    def _read_all(self, name: str) -> list[str]:
        texts = []
        for folder in family(self.process.pid):
            with suppress(FileNotFoundError, ProcessLookupError):
                texts.append((folder / name).read_text())
        return texts

    def _processor_seconds(self) -> float:
        fields = [text.rpartition(")")[2].split() for text in self._read_all("stat")]
        return sum(int(row[11]) + int(row[12]) for row in fields) / os.sysconf("SC_CLK_TCK")

    def peak_bytes(self) -> int:
        peaks = [text.partition("VmHWM:")[2].split() for text in self._read_all("status")]
        return 1024 * sum(int(words[0]) for words in peaks if words)

    def solve(self, request: Request, cap: float) -> tuple[Answer, float] | None:
        """The answer and its seconds; None past the cap, after which the worker is of no use."""
        clock: Callable[[], float] = time.monotonic if self.timed else self._processor_seconds
        start = clock()
        limit = start + (cap if self.timed else cap * self.peer.cores)
        assert self.process.stdout
        print(json.dumps(asdict(request)), file=self.process.stdin)
        while not select.select([self.process.stdout], [], [], 0.2)[0]:
            if clock() > limit:
                return None
        reply = self._reply()
        model = np.fromfile(self.folder / "answer")
        seconds = reply["seconds"] if self.timed else clock() - start
        # A peer's lambda may have been rounded on its way, or come from its own copy of the grid.
        weight = min(request.lambdas, key=lambda asked: abs(asked - reply["lambda"]))
        classes = len(model) // (self.columns + 1)
        if classes > 1:
            return Answer(weight, model[:classes], model[classes:].reshape(classes, -1)), seconds
        return Answer(weight, model[0], model[1:]), seconds
