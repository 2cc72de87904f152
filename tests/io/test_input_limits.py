# Labels: slow
"""Oversized and hostile files are refused at once, under a cap on memory and on processor time."""

import gzip
import io
import os
import resource
import subprocess

import numpy as np
import pytest
from program import command, fit, run

MEGABYTE = 2**20
MARKET = "%%MatrixMarket matrix "
pytestmark = pytest.mark.skipif("VADMM_SANITIZED" in os.environ, reason="ASan needs address space")


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (1500 * MEGABYTE,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (10, 10))


def npy(shape, data=b""):
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue() + data


REFUSED = {
    "npy claims more": (lambda: npy((10**10, 500), bytes(80)), "header claims"),
    "npy size overflows": (lambda: npy((2**62, 2**62)), "header claims"),
    "array claims more": (lambda: MARKET + "array real general\n9999999 99999\n1\n", "claims"),
    "entries claimed": (lambda: MARKET + f"coordinate real general\n2 2 {10**12}\n", "claims"),
    "rows beyond memory": (lambda: MARKET + f"coordinate real general\n{10**9} 2 0\n", "GB"),
    "too many columns": (lambda: MARKET + f"coordinate real general\n2 {10**9} 0\n", "limit"),
    "gzip beyond memory": (
        lambda: gzip.compress((b"0," * 999 + b"0\n") * 4000) * 5000,
        "the data needs more than",
    ),
    "endless line": (lambda: gzip.compress(b"1" * 16 * MEGABYTE) * 500, "limit of 64 MB"),
    "late long line": (
        lambda: gzip.compress(b"1,2\n" * 999) + gzip.compress(b"1" * 8 * MEGABYTE) * 9,
        "line 1000: the line is longer",
    ),
    "wide table": (lambda: "1;" * 2_000_001, "limit of 2000000"),
    "categories": (lambda: "c,y\n" + "".join(f"k{i % 10001},1\n" for i in range(50000)), "10000"),
    "long category": (lambda: f"c,y\n{'k' * 1001},1\n", "1000 bytes"),
    "numeric identifiers": (
        lambda: "a,user_id,y\n" + "".join(f"1,{7 * i},2\n" for i in range(30)),
        "identifiers; leave it out with --ignore",
    ),
    "cut gzip": (lambda: gzip.compress(np.arange(9999).tobytes().hex(",").encode())[:-9], "short"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused_under_caps(tmp_path, name):
    make, cause = REFUSED[name]
    content = make()
    path = tmp_path / "data"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    message = run("fit", path, "--lambda", 1, expect=1, preexec_fn=cap).stderr
    assert cause in message
    assert str(path) in message


@pytest.mark.parametrize("ranks", [1, 3])
def test_empty_columns_take_no_memory(tmp_path, ranks):
    """At a dozen vectors for each column, this would take 3 GB on each rank."""
    (tmp_path / "data").write_text("1 1:1 30000000:2\n2 1:2\n4 2:1\n")
    done = run("fit", tmp_path / "data", "--lambda", 0.01, ranks=ranks, preexec_fn=cap)
    assert "x30000000" in done.stdout


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_solver_counts_towards_the_limit(tmp_path, ranks):
    """The rows themselves would take a third of the cap."""
    (tmp_path / "data").write_text(MARKET + f"coordinate real general\n{ranks * 30_000_000} 2 0\n")
    done = run("fit", tmp_path / "data", "--lambda", 1, ranks=ranks, expect=1, preexec_fn=cap)
    assert "the data and the solver need" in done.stderr


def test_a_device_is_refused():
    assert "is a device" in run("fit", "/dev/zero", expect=1, timeout=30).stderr


def test_many_levels_stay_sparse(tmp_path):
    """As a dense matrix these indicators would take 2.4 GB."""
    path = tmp_path / "data.csv"
    path.write_text("c,y\n" + "".join(f"k{i % 5000},{i % 5000 == 7:d}\n" for i in range(60000)))
    model = fit(tmp_path, path, "--lambda", 1e-4, preexec_fn=cap)
    assert [model["features"][j] for j in np.flatnonzero(model["coefficients"])] == ["c=k7"]


def peak_bytes(path):
    """Of a run that reads the whole file and then finds that its target has one class."""
    arguments = command("fit", path, "--loss", "logistic", "--lambda", 1)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        assert "class" in process.stderr.read()
        return 1024 * os.wait4(process.pid, 0)[2].ru_maxrss


GROWING = {  # a row of 50 features, and its bytes in memory
    "table": ("0.123456789," * 50 + "1\n", 8 * 51),
    "libsvm": ("1" + "".join(f" {j}:0.123456789" for j in range(1, 51)) + "\n", 12 * 50 + 16),
}


@pytest.mark.parametrize("name", GROWING)
def test_memory_grows_with_the_matrix_and_not_the_file(tmp_path, name):
    line, row_bytes = GROWING[name]
    peaks = []
    for rows in (20_000, 200_000):
        with (tmp_path / name).open("w") as file:
            file.writelines(line * 1000 for _ in range(rows // 1000))
        peaks.append(peak_bytes(tmp_path / name))
    (tmp_path / name).unlink()
    assert peaks[1] - peaks[0] <= 1.15 * 180_000 * row_bytes
