"""The commands in the README and the tutorial work, and the tutorial shows their real output."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from program import BINARY, ROOT

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
RUNS_VADMM = re.compile(r"^(\$ )?(mpirun .* )?(build/)?vadmm (\\\n|.)*$", re.M)
NUMBER = re.compile(r"-?\d[\d.]*(?:e[-+]\d+)?")
# Times, gaps and rounding errors differ from one machine to the next.
VARYING = re.compile(r"^(time|gap|ADMM bound) .*|\d\.\de[-+]\d\d(?=  )", re.M)


def shell(script):
    if not Path("data").exists():
        os.symlink(ROOT / "data", "data")
        os.symlink(Path(BINARY).parent, "build")
    return subprocess.run(
        ["bash", "-ec", script],
        env=os.environ | {"PATH": f"{Path(BINARY).parent}:{os.environ['PATH']}"},
        stdout=subprocess.PIPE,
        text=True,
        timeout=300,
        check=True,
    ).stdout


def words_and_numbers(text):
    steady = VARYING.sub("", text)
    return NUMBER.sub("", steady).split(), [float(number) for number in NUMBER.findall(steady)]


def test_the_tutorial():
    blocks = BLOCK.findall((ROOT / "docs/tutorial.md").read_text())
    assert [kind for kind, _ in blocks].count("text") >= 3
    printed = ""
    for kind, text in blocks:
        if kind == "sh":
            printed = shell(text)
            continue
        words, numbers = words_and_numbers(text)
        found_words, found_numbers = words_and_numbers(printed)
        assert found_words[: len(words)] == words
        assert found_numbers[: len(numbers)] == pytest.approx(numbers, rel=1e-2, abs=1e-3)


def test_the_readme():
    """Its jobs/ scripts install packages and run these tests, so .ci/run runs those itself."""
    text = (ROOT / "README.md").read_text()
    code = "".join(block for _, block in BLOCK.findall(text))
    lines = [found[0].removeprefix("$ ") for found in RUNS_VADMM.finditer(code)]
    assert lines
    shell("\n".join(lines))
    for script in re.findall(r"\bjobs/[\w/]+\.sh", text):
        assert os.access(ROOT / script, os.X_OK)
