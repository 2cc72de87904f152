"""Whatever a build lacks is named in one message, with the line that installs it."""

import re
import shutil
import subprocess

from program import ROOT


def refusal(folder, *options, **keywords):
    command = [shutil.which("cmake"), "-S", ROOT, "-B", folder, *options]
    done = subprocess.run(command, capture_output=True, text=True, **keywords)
    assert done.returncode != 0
    assert done.stderr.count("CMake Error") == 1
    return " ".join(done.stderr.split())


def test_missing_libraries(tmp_path):
    hidden = ["-DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON", "-DVADMM_JANSSON_LIBRARY=OFF"]
    message = refusal(tmp_path, *hidden)
    assert "cannot be built without: MPI, Jansson." in message
    packages = re.search(r"apt-get install (.*) docs/", message)[1].split()
    setup = re.search(r"build_packages=\((.*?)\)", (ROOT / "jobs/setup.sh").read_text(), re.S)[1]
    assert set(setup.split()) - set(packages) <= {
        *("make", "cmake", "ninja-build", "pkg-config"),
        "libhdf5-dev",
    }


def test_a_missing_compiler(tmp_path):
    message = refusal(tmp_path, env={"PATH": str(tmp_path)})
    assert "without: a C compiler" in message
    assert "apt-get install gcc g++" in message
