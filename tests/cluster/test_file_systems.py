"""Outputs on the file systems of containers and clusters."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest
from program import ROOT, command, run
from sandbox import require

FIT = ["fit", ROOT / "data" / "diabetes.csv", "--lambda", 1]


def with_own_mounts(script, *arguments):
    require()
    fit = shlex.join(command(*FIT, *arguments))
    words = ["unshare", "--mount", "sh", "-ec", f"{script}; {fit}"]
    return subprocess.run(words, capture_output=True, text=True, timeout=60, check=False)


def saved_copy(done):
    assert done.returncode == 1
    return json.loads(Path(re.search(r"was saved as (\S+)", done.stderr)[1]).read_text())


def test_a_file_that_is_a_mount_point_is_overwritten():
    Path("outside").write_text("old" * 10000)
    done = with_own_mounts("touch model; mount --bind outside model", "--output", "model")
    assert done.returncode == 0, done.stderr
    assert json.loads(Path("outside").read_text())["status"] == "certified"
    assert sorted(os.listdir()) == ["model", "outside"]


def test_a_model_that_does_not_fit_there_stays_beside_it():
    full = "mkdir disk; mount -t tmpfs -o size=4k none disk; touch model disk/file"
    script = f"{full}; head -c 4096 /dev/zero > disk/rest; mount --bind disk/file model"
    assert saved_copy(with_own_mounts(script, "--output", "model"))["status"] == "certified"


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_model_that_cannot_be_written_goes_elsewhere(tmp_path, ranks):
    variables = os.environ | {"TMPDIR": str(tmp_path), "HOME": str(tmp_path)}
    done = run(*FIT, "--output", "/dev/full", ranks=ranks, expect=1, env=variables)
    assert "No space left" in done.stderr
    assert saved_copy(done)["status"] == "certified"


def test_another_hosts_partial_file_is_left_alone():
    """Where locks are local, it looks abandoned while it is being written."""
    require()
    fit = shlex.join(command(*FIT, "--output", "model"))
    partial = Path(".model.here.partial0")
    partial.write_text("half")
    for host in ("there", "here"):
        assert partial.exists()
        words = ["unshare", "--uts", "sh", "-ec", f"hostname {host}; {fit}"]
        subprocess.run(words, capture_output=True, timeout=60, check=True)
    assert os.listdir() == ["model"]
