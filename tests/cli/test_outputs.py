"""Outputs appear whole or not at all, and never cost the user a file."""

import json
import os
import resource
import shutil
import subprocess
from pathlib import Path

import pytest
from examples import DIABETES, load
from program import command, run

FIT = ["fit", DIABETES, "--lambda", 10]


@pytest.mark.parametrize("flag", ["--output", "--trace", "--checkpoint", "--dual-output"])
@pytest.mark.parametrize("path", ["absent/file", "."])
def test_an_unwritable_path_fails_before_the_data_is_read(flag, path):
    assert f"{path}: cannot be written" in run("fit", "absent.csv", flag, path, expect=1).stderr


@pytest.mark.parametrize("name", ["data.csv", "./data.csv", "soft", "hard", "factors"])
def test_an_input_is_never_overwritten(name):
    shutil.copy(DIABETES, "data.csv")
    os.symlink("data.csv", "soft")
    os.link("data.csv", "hard")
    Path("factors").write_text("age=0")
    before = Path(name).read_bytes()
    done = run("fit", "data.csv", "--penalty-factors", "factors", "--trace", name, expect=2)
    assert "overwrite the input" in done.stderr
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize("other", ["new", "./new", "dangling"])
def test_two_outputs_cannot_share_a_file(other):
    os.symlink("new", "dangling")
    assert "same file" in run(*FIT, "--output", "new", "--trace", other, expect=2).stderr
    assert os.listdir() == ["dangling"]


def test_two_outputs_cannot_share_standard_output():
    assert "same file" in run(*FIT, "--output", "-", "--trace", "/dev/stdout", expect=2).stderr


def test_a_link_is_followed_and_permissions_are_kept():
    Path("real").touch(0o600)
    os.symlink("real", "link")
    run(*FIT, "--output", "link")
    assert Path("link").is_symlink()
    assert load("real")["status"] == "certified"
    assert Path("real").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(("path", "ranks"), [("-", 1), ("/dev/stdout", 1), ("/dev/stdout", 2)])
def test_standard_output_holds_the_model_alone(path, ranks):
    done = run(*FIT, "--output", path, "--trace", "/dev/null", ranks=ranks)
    assert json.loads(done.stdout)["rows"] == 442
    assert "certified" in done.stderr


def test_redirected_standard_output_is_appended_to():
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        subprocess.run(command(*FIT, "-q", "-o", "/dev/stdout"), stdout=log, timeout=60, check=True)
    assert Path("log").read_text().startswith("earlier\n{")


def test_a_pipe_is_written_directly():
    os.mkfifo("pipe")
    with subprocess.Popen(["timeout", "60", "cat", "pipe"], stdout=subprocess.PIPE) as reader:
        run(*FIT, "--output", "pipe")
        assert json.load(reader.stdout)["rows"] == 442
    assert Path("pipe").is_fifo()


@pytest.mark.parametrize("arguments", [FIT, ["generate"]])
def test_a_failed_write_leaves_the_old_file(arguments):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    Path("old").write_text("precious")
    done = run(*arguments, "--output", "old", expect=1, preexec_fn=limit_file_size)
    assert "old: cannot be written" in done.stderr
    assert Path("old").read_text() == "precious"
    assert os.listdir() == ["old"]


def test_a_full_device_is_a_failure(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    assert "No space left" in run(*FIT, "--output", "/dev/full", expect=1).stderr
    with open("/dev/full", "w") as full:
        assert subprocess.run(command(*FIT), stdout=full, timeout=60, check=False).returncode == 1


def test_what_a_killed_run_left_is_cleared_away():
    Path(f".model.{os.uname().nodename}.partial0").write_text("half")
    run(*FIT, "--output", "model")
    assert os.listdir() == ["model"]
