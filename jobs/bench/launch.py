"""Starts vadmm for a benchmark. Like scaling.py, this needs only the standard library."""

import json
import os
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

Command = Sequence[str | Path]
STOPPED_EARLY = 3


def execute(command: Command) -> None:
    """Gives each rank one BLAS thread, so that ranks count cores. Ends the script on a failure."""
    done = subprocess.run(
        [*command, "--quiet"],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode not in (0, STOPPED_EARLY):
        raise SystemExit(f"exit {done.returncode}: {' '.join(map(str, command))}\n{done.stderr}")


def solve(command: Command, output: Path) -> dict[str, Any]:
    execute([*command, "--output", output])
    return dict(json.loads(output.read_text()))
