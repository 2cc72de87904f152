"""Threads change the time that the program takes, and at most the last bits of its results."""

import os
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from program import fit, run

ROWS = 12000


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(3)
    features = rng.standard_normal((ROWS, 70)).round(3)
    target = (features[:, :5].sum(axis=1) + rng.standard_normal(ROWS)).round(3)
    return features, target


def without_costs(model):
    plan = {k: v for k, v in model["solver"]["plan"].items() if k != "time_share"}
    skipped = ("seconds", "per_rank", "solver")
    return {k: v for k, v in model.items() if k not in skipped} | plan


def table_lines(data):
    """With text, gaps, comments, and levels that only late rows have."""
    features, target = data
    lines = ["a,b,c,d,e,f,g,h,colour,w,y"]
    for i, row in enumerate(features[:, :8].tolist()):
        colour = ["red", "green", "blue", "teal"][(i * 7 + 1) % (2 + 3 * i // ROWS)]
        cells = [*map(str, row), colour, str(1 + i % 3), str(target[i])]
        cells[2] = ["NA", ""][i % 2] if i % 997 == 500 else cells[2]
        lines += [",".join(cells)] + ["# note"] * (i % 1500 == 7)
    return lines


def libsvm_lines(data):
    return [
        f"{y} qid:{i} " + " ".join(f"{j + 1}:{row[j]}" for j in range(i % 5, 70, 5))
        for i, (row, y) in enumerate(zip(data[0].tolist(), data[1], strict=True))
    ]


def write(name, lines):
    Path(name).write_text("\n".join(lines) + "\n")


@pytest.mark.parametrize(
    ("loss", "ranks", "sparse"),
    [("squared", 1, False), ("logistic", 2, False), ("quantile", 1, False), ("logistic", 1, True)],
)
def test_fits_repeat_and_their_certificates_agree(data, loss, ranks, sparse):
    features, target = data
    if sparse:
        features = features * (np.abs(features) > 1.2)
        scipy.sparse.save_npz("X.npz", scipy.sparse.csr_matrix(features), compressed=False)
    else:
        np.save("X.npy", features)
    target = np.sign(target + 1e-9) if loss == "logistic" else target
    np.save("y.npy", target)
    flags = ["X.npz" if sparse else "X.npy", "--target-file", "y.npy", "--loss", loss]
    flags += ["--lambda", 0.01, "--threads"]
    one = fit(".", *flags, 1, ranks=ranks)
    three = fit(".", *flags, 3, ranks=ranks)
    alone = fit(".", *flags, 3, ranks=ranks, env=os.environ | {"OMP_THREAD_LIMIT": "1"})
    assert [rank["threads"] for rank in three["per_rank"]] == [3] * ranks
    assert without_costs(three) == without_costs(alone)
    coefficients = np.array(three["coefficients"])
    eta = features @ coefficients + three["intercept"]
    losses = {
        "squared": (target - eta) ** 2 / 2,
        "logistic": np.logaddexp(0, -target * eta),
        "quantile": np.abs(target - eta) / 2,
    }
    objective = losses[loss].mean() + 0.01 * np.abs(coefficients).sum()
    assert three["status"] == "certified"
    assert three["objective"] == pytest.approx(objective, rel=1e-12)
    assert -one["gap"] - 1e-14 <= objective - one["objective"] <= three["gap"] + 1e-14


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("name", ["rows.csv", "quoted.csv", "rows.svm"])
def test_threads_read_the_same_rows(data, name, ranks):
    lines = libsvm_lines(data) if name.endswith("svm") else table_lines(data)
    if name == "quoted.csv":  # most line breaks end no record
        lines = [line.replace("red", '"r' + 12 * "\n" + 'ed"') for line in lines]
    write(name, lines + lines[1:])
    flags = [] if name.endswith("svm") else ["--target", "y", "--weights", "w", "--auto"]
    seen, objectives = [], []
    for threads in (1, 3):
        model = fit(".", name, *flags, "--lambda", 0.01, "--threads", threads, ranks=ranks)
        Path("model.json").rename(f"model{threads}.json")
        done = run("predict", "model1.json", name, "--threads", threads, "-o", "out", ranks=ranks)
        shares = [rank["rows"] for rank in model["per_rank"]]
        seen.append((model["features"], shares, done.stderr, Path("out").read_bytes()))
        objectives.append(model["objective"])
    assert seen[0] == seen[1]
    assert objectives[0] == pytest.approx(objectives[1], rel=1e-6)


@pytest.mark.parametrize("name", ["ragged.csv", "words.csv", "gaps.csv", "bad.svm", "X.npy"])
def test_threads_report_the_first_fault(data, name):
    lines = libsvm_lines(data) if name == "bad.svm" else table_lines(data)
    lines = lines + lines[1:]
    flags = ["--missing", "drop"] if name in ("ragged.csv", "words.csv") else []
    for line in (11000, 20000) if name != "gaps.csv" else ():
        lines[line] = {"ragged.csv": "1,2", "bad.svm": "1 3:x"}.get(name, f"w{line}" + lines[line])
    write(name, lines)
    if name == "X.npy":
        features = data[0].copy()
        features[[7000, 11000], [9, 2]] = np.inf
        np.save(name, np.vstack([features, features]))
    one, three = (
        run("fit", name, *flags, "--lambda", 1, "--threads", threads, expect=1).stderr
        for threads in (1, 3)
    )
    assert one == three
    assert {"X.npy": "row 7001", "gaps.csv": "line 503"}.get(name, "line 11001") in one
