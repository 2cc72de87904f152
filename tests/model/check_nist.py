"""Fits NIST's linear regression reference files and counts the correct digits.

Usage: check_nist.py BINARY FOLDER

FOLDER holds the .dat files of https://www.itl.nist.gov/div898/strd/lls/lls.shtml. Each fit must be
certified and within one digit of LAPACK's QR on the same columns; Longley must have ten digits.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.linalg

RANK_COUNTS = (1, 2, 3)
CERTIFIED_DIGITS = 15


def read_problem(path):
    """Returns the features, the target, the certified values and whether B0 is among them."""
    text = path.read_text()
    first, last = map(int, re.search(r"Data\s+\(lines (\d+) to (\d+)\)", text).groups())
    table = np.loadtxt(text.splitlines()[first - 1 : last])
    certified = dict(re.findall(r"^\s+B(\d+)\s+(\S+)", text, re.MULTILINE))
    intercept = "0" in certified
    features = table[:, 1:]
    if features.shape[1] == 1:
        features = features ** np.arange(1, len(certified) - intercept + 1)
    return features, table[:, 0], np.array([float(v) for v in certified.values()]), intercept


def correct_digits(estimate, certified):
    worst = np.max(np.abs(estimate / certified - 1))
    return -np.log10(np.maximum(worst, 10.0**-CERTIFIED_DIGITS))


def solve_by_lapack(features, target, intercept):
    design = np.column_stack([np.ones(len(target)), features]) if intercept else features
    q, r = scipy.linalg.qr(design, mode="economic")
    return scipy.linalg.solve_triangular(r, q.T @ target)


def solve_by_vadmm(binary, features, target, intercept, ranks):
    with tempfile.TemporaryDirectory() as folder:
        data, output = Path(folder) / "data.csv", Path(folder) / "model.json"
        np.savetxt(data, np.column_stack([features, target]), fmt="%.17g", delimiter=",")
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        options = ["--penalty", "none", "--quiet", "--output", str(output)]
        options += [] if intercept else ["--no-intercept"]
        command = [*launcher, binary, "fit", str(data), *options]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
        if done.returncode != 0:
            print(f"exit {done.returncode}: {done.stderr.strip()[:300]}")
            return np.nan
        model = json.loads(output.read_text())
    return np.array([model["intercept"]] * intercept + model["coefficients"])


def main(binary, folder):
    paths = sorted(Path(folder).glob("*.dat"))
    if "Longley" not in [path.stem for path in paths]:
        sys.exit(f"{folder} has no Longley.dat")
    print(f"{'digits':10}LAPACK" + "".join(f"{f'on {ranks}':>6}" for ranks in RANK_COUNTS))
    failed = []
    for path in paths:
        features, target, certified, intercept = read_problem(path)
        lapack = correct_digits(solve_by_lapack(features, target, intercept), certified)
        digits = [
            correct_digits(solve_by_vadmm(binary, features, target, intercept, ranks), certified)
            for ranks in RANK_COUNTS
        ]
        print(f"{path.stem:10}" + "".join(f"{value:6.1f}" for value in [lapack, *digits]))
        wanted = max(lapack - 1, 10 if path.stem == "Longley" else 0)
        if not all(value >= wanted for value in digits):
            failed.append(path.stem)
    if failed:
        sys.exit(f"too few correct digits: {', '.join(failed)}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
