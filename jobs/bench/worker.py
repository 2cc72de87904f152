"""A peer in a process of its own, which holds the data and solves on request.

The worker is given a job file. It warms up, reads the data and replies with one line of JSON:
`seconds` and `version`. For each tolerance on its standard input it then solves from scratch,
writes the intercept and the coefficients to the job's `answer` as doubles, and replies with
`seconds` and `lambda`.
"""

import json
import os
import select
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from peers import Peer
from scoring import Answer
from workloads import Workload

WORKERS = Path(__file__).resolve().parent / "workers"
THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS")


class PeerError(Exception):
    pass


def launcher(peer: Peer, work: Path) -> list[str | Path]:
    if peer.host == "r":
        return ["Rscript", WORKERS / "r_peers.R"]
    python = "/usr/bin/python3" if peer.host == "debian" else work / "venv" / "bin" / "python"
    return [python, WORKERS / "python_peers.py"]


class Worker:
    """A timed worker has two threads and is capped by the clock. Any other has one thread and is
    capped by processor time, so that it gives the same verdict on a machine in use."""

    def __init__(self, peer: Peer, workload: Workload, weight: float, timed: bool) -> None:
        self.peer, self.timed = peer, timed
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        threads = 2 if timed else 1
        job = workload.description | {
            "options": workload.options | {"lambda": weight},
            "folder": str(workload.folder),
            "answer": str(self.folder / "answer"),
            "method": peer.method,
            "threads": threads,
            "timed": timed,
        }
        (self.folder / "job.json").write_text(json.dumps(job))
        with (self.folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                [*launcher(peer, workload.root), self.folder / "job.json"],
                env=os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads)),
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
        self.process.kill()
        self.process.communicate()
        self.scratch.cleanup()

    def _reply(self) -> dict[str, Any]:
        assert self.process.stdout
        line = self.process.stdout.readline()
        if not line:
            log = (self.folder / "log").read_text()
            raise PeerError(f"{self.peer.label} ended with status {self.process.wait()}:\n{log}")
        return dict(json.loads(line))

    def _processor_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_bytes(self) -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])

    def solve(self, tolerance: float, cap: float) -> tuple[Answer, float] | None:
        """The answer and its seconds; None past the cap, after which the worker is of no use."""
        clock: Callable[[], float] = time.monotonic if self.timed else self._processor_seconds
        start = clock()
        limit = start + (cap if self.timed else cap * self.peer.cores)
        assert self.process.stdout
        print(tolerance, file=self.process.stdin)
        while not select.select([self.process.stdout], [], [], 0.2)[0]:
            if clock() > limit:
                return None
        reply = self._reply()
        model = np.fromfile(self.folder / "answer")
        seconds = reply["seconds"] if self.timed else clock() - start
        return Answer(reply["lambda"], model[0], model[1:]), seconds
