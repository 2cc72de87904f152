"""The shared library exports the listed functions and nothing else, under a versioned name."""

import re
import subprocess
from pathlib import Path

import pytest
from program import BINARY, ROOT

LIBRARY = Path(BINARY).with_name("libvadmm.so")
LISTED = (ROOT / "tests/package/exports.txt").read_text().split()
pytestmark = pytest.mark.skipif(not LIBRARY.exists(), reason="built without VADMM_LIBRARY")


def symbols(which):
    lines = subprocess.check_output(["nm", "-D", which, LIBRARY], text=True).splitlines()
    return {line.split()[-1].split("@")[0] for line in lines}


def test_the_exports_are_those_listed():
    assert symbols("--defined-only") - {"VADMM_0"} == set(LISTED)


def test_the_headers_declare_those_listed():
    text = "".join(path.read_text() for path in (ROOT / "include/vadmm").glob("*.h"))
    assert sorted(re.findall(r"^VADMM_API [^(]*?(\w+)\(", text, re.M)) == sorted(LISTED)


def test_the_soname_has_a_version():
    assert "[libvadmm.so.0]" in subprocess.check_output(["readelf", "-d", LIBRARY], text=True)


def test_it_cannot_print_exit_or_abort():
    forbidden = {"stdout", "stderr", "printf", "puts", "perror", "exit", "abort", "MPI_Abort"}
    assert not symbols("--undefined-only") & forbidden


def test_the_citation_has_the_version_of_the_program():
    version = subprocess.check_output([BINARY, "--version"], text=True).split()[1]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()
