# Labels: slow
"""However often a rank is killed, and whenever, the job ends with the bits of an unbroken run."""

import os
import random
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from examples import DIABETES, TIMINGS, load
from program import command, run

KILLS = 50
JOB = ["path", DIABETES, "--loss", "huber", "--huber-delta", 50, "--standardize", "--folds", 3]
# Saving at every chance takes most of the time, so most kills land in the middle of a save.
SAVING = ["--checkpoint", "state", "--checkpoint-interval", 0]


def run_and_kill(rng):
    """Returns whether the kill came before the job's end."""
    had_checkpoint = Path("state").exists()
    line = command(*JOB, *SAVING, "--output", "resumed", ranks=2)
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as job:
        assert (b"resuming" in job.stderr.readline()) == had_checkpoint
        ranks = Path(f"/proc/{job.pid}/task/{job.pid}/children").read_text().split()
        time.sleep(rng.uniform(0, 0.03))
        with suppress(ProcessLookupError, IndexError):
            os.kill(int(rng.choice(ranks)), signal.SIGKILL)
        messages = job.communicate(timeout=60)[1]
    assert job.returncode in (0, 128 + signal.SIGKILL), messages
    return not Path("resumed").exists()


def test_the_last_good_checkpoint_survives_every_kill():
    run(*JOB, *SAVING, "--output", "unbroken", ranks=2)
    os.remove("state")
    rng = random.Random(1)
    kills = 0
    for _ in range(4 * KILLS):
        if run_and_kill(rng):
            kills += 1
        else:
            assert load("resumed", TIMINGS) == load("unbroken", TIMINGS)
            os.remove("resumed")
            os.remove("state")
        if kills == KILLS:
            break
    assert kills == KILLS
    run(*JOB, *SAVING, "--output", "resumed", ranks=2)
    assert load("resumed", TIMINGS) == load("unbroken", TIMINGS)
    assert sorted(os.listdir()) == ["resumed", "state", "unbroken"]
