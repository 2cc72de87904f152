#!/usr/bin/python3
"""Checks vadmm's reading of every .mtx and .npy file in some folders against SciPy's and NumPy's.

    check_matrix_files.py build/vadmm FOLDER...

Each file is the matrix of a ridge regression on a random target, whose solution is known in closed
form. A file that holds no finite real matrix must be refused with its cause.
"""

import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

RIDGE = ["--penalty", "elastic-net", "--l1-ratio", "0", "--no-intercept", "--tol", "1e-10"]


def strict_market(text):
    """The same matrix, without the liberties that SciPy's reader refuses."""
    banner, *rest = [line.split() for line in text.splitlines() if line.strip()]
    sizes, *entries = [words for words in rest if not words[0].startswith("%")]
    kind, *form = [word.lower() for word in banner[1:]]
    if kind == "vector":
        for words in [sizes, *entries] if form[0] == "coordinate" else [sizes]:
            words.insert(1, "1")
    lines = [["%%MatrixMarket", "matrix", *form], sizes, *entries]
    return "".join(" ".join(words) + "\n" for words in lines)


def reference(path):
    """The file's matrix, or a word that the refusal must hold."""
    if path.suffix == ".npy":
        matrix = np.load(path)
    else:
        matrix = scipy.io.mmread(io.StringIO(strict_market(path.read_text())))
        matrix = matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
    if matrix.dtype.names or np.iscomplexobj(matrix):
        return "structured" if matrix.dtype.names else "complex"
    if matrix.ndim not in (1, 2):
        return "dimensions"
    return matrix.reshape(len(matrix), -1).astype(float) if np.isfinite(matrix).all() else "row"


def fault(launch, path, scratch):
    matrix = reference(path)
    refusal = isinstance(matrix, str)
    target = np.random.default_rng(0).standard_normal(2 if refusal else len(matrix))
    np.save(scratch / "y.npy", target)
    weight = 1.0 if refusal else float(np.mean(matrix**2))
    output = scratch / "model.json"
    flags = ["--target-file", scratch / "y.npy", "--lambda", repr(weight), "--output", output]
    command = [*launch, "fit", path, *RIDGE, *flags]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    if refusal or done.returncode:
        return None if refusal and done.returncode == 1 and matrix in done.stderr else done.stderr
    gram = matrix.T @ matrix + len(matrix) * weight * np.eye(matrix.shape[1])
    expected = np.linalg.solve(gram, matrix.T @ target)
    found = np.array(json.loads(output.read_text())["coefficients"])
    if found.shape != expected.shape:
        return f"{len(found)} features, not {len(expected)}"
    error = np.linalg.norm(found - expected) / np.linalg.norm(expected)
    return None if error < 1e-4 else f"coefficients are off by {error:.1e}"


def main(binary, *folders):
    paths = sorted(path for folder in folders for path in Path(folder).glob("*.[mn][tp][xy]"))
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        for number, path in enumerate(paths):
            # A launcher takes most of the time, so only every fourth file gets one.
            launcher = ["mpirun", "--oversubscribe", "-n", "3"] if number % 4 == 0 else []
            cause = fault([*launcher, binary], path, Path(scratch))
            if cause is not None:
                print(f"{path}: {cause.strip() or 'was not refused'}")
                failures += 1
    print(f"{len(paths) - failures} passed, {failures} failed")
    return failures > 0 or not paths


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
