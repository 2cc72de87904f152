"""Runs the built program the way a user does."""

import json
import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("VADMM", str(ROOT / "build" / "vadmm"))


def command(*arguments, ranks=1):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, BINARY, *map(str, arguments)]


def run(*arguments, ranks=1, expect=0, timeout=120, **options):
    """Runs vadmm and checks its exit code, unless `expect` is None."""
    if expect in (1, 2) and ranks > 1:
        # After a failure mpirun would wait two seconds for ranks that have already ended.
        no_wait = {"OMPI_MCA_odls_base_sigkill_timeout": "0"}
        options["env"] = options.get("env", os.environ) | no_wait
    done = subprocess.run(
        command(*arguments, ranks=ranks),
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
        **options,
    )
    assert expect is None or done.returncode == expect, f"exit {done.returncode}: {done.stderr}"
    return done


def fit(folder, *arguments, subcommand="fit", **options):
    """Runs `fit` or `path` and returns the JSON that it wrote."""
    output = Path(folder) / "model.json"
    run(subcommand, *arguments, "--output", output, **options)
    return json.loads(output.read_text())
