"""Flags that give up IEEE arithmetic are undone by the build, or else refused."""

import json
import shlex
import shutil
import subprocess

import pytest
from program import ROOT

# Fails if the compiler assumes that there is no NaN, or reorders an error-free sum.
PROBE = """
#include "base/double_double.h"
#include "base/vector.h"
int main(void) {
    volatile double zero = 0, one = 1, tiny = 1e-30;
    double nan = zero / zero;
    return vector_is_finite(1, &nan) || nan <= one || two_sum(one, tiny).low != 1e-30;
}
"""


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("compiler", "flags"), [("gcc", "-Ofast -fassociative-math"), ("clang", "-ffp-model=fast")]
)
def test_the_build_undoes_them(tmp_path, compiler, flags):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    options = [f"-DCMAKE_C_COMPILER={compiler}", f"-DCMAKE_C_FLAGS={flags}", "-DBUILD_TESTING=OFF"]
    done = run("cmake", "-S", ROOT, "-B", tmp_path, *options)
    assert done.returncode == 0, done.stderr
    commands = json.loads((tmp_path / "compile_commands.json").read_text())
    words = shlex.split(next(c["command"] for c in commands if c["file"].endswith("/gap.c")))
    (tmp_path / "probe.c").write_text(PROBE)
    done = run(*words[: words.index("-o")], tmp_path / "probe.c", "-o", tmp_path / "probe", "-lm")
    assert done.returncode == 0, done.stderr
    assert run(tmp_path / "probe").returncode == 0


def test_the_source_refuses_them(tmp_path):
    (tmp_path / "probe.c").write_text(PROBE)
    done = run("gcc", "-ffast-math", "-fsyntax-only", f"-I{ROOT / 'src'}", tmp_path / "probe.c")
    assert done.returncode != 0
    assert "IEEE" in done.stderr
