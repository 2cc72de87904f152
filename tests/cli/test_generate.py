"""Synthetic data is the same on any ranks and in any format, and is what was asked for."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from program import command, run


def read_libsvm(path, columns):
    lines = Path(path).read_text().splitlines()
    table = np.zeros((len(lines), columns + 1))
    for row, line in zip(table, lines, strict=True):
        row[-1], *entries = line.split()
        for index, value in (entry.split(":") for entry in entries):
            row[int(index) - 1] = value
    return table


def test_any_rank_count_gives_the_same_bytes():
    shape = ["--rows", 18001, "--columns", 30]
    run("generate", *shape, "--output", "one.csv")
    run("generate", *shape, "--output", "three.csv", ranks=3)
    piped = run("generate", *shape, ranks=2).stdout
    assert len({Path("one.csv").read_text(), Path("three.csv").read_text(), piped}) == 1


@pytest.mark.parametrize(("rows", "density"), [(2, 1), (500, 0.1)])
def test_all_formats_hold_the_same_numbers(rows, density):
    shape = ["--rows", rows, "--columns", 12, "--density", density]
    for name in ("a.csv", "a.svm", "a.npy"):
        run("generate", *shape, "--output", name)
    run("generate", *shape, "--output", "X.npy", "--target-output", "y.npy", ranks=3)
    table = np.load("a.npy")
    assert np.mean(table[:, :-1] != 0) == pytest.approx(density, abs=0.015)
    assert np.array_equal(table, np.loadtxt("a.csv", delimiter=",", skiprows=1))
    assert np.array_equal(table, read_libsvm("a.svm", 12))
    assert np.array_equal(table, np.column_stack([np.load("X.npy"), np.load("y.npy")]))


def test_the_data_follows_the_recipe():
    recipe = ["--rows", 20000, "--support", 3, "--correlation", 0.8, "--noise", 2]
    run("generate", *recipe, "--truth", "truth", "--output", "a.npy")
    table, truth = np.load("a.npy"), np.loadtxt("truth")
    assert np.count_nonzero(truth) == 3
    assert table[:, :-1].std(axis=0) == pytest.approx(1, abs=0.03)
    assert np.diag(np.corrcoef(table[:, :-1].T), 1) == pytest.approx(0.8, abs=0.02)
    assert np.std(table[:, -1] - table[:, :-1] @ truth) == pytest.approx(2, abs=0.05)
    run("generate", "--loss", "logistic", "--output", "b.npy")
    assert set(np.load("b.npy")[:, -1]) == {0, 1}


def test_a_signal_leaves_no_file():
    arguments = command("generate", "--rows", "1e7", "--output", "big.csv")
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as job:
        assert job.stderr.readline().startswith("row ")
        job.send_signal(signal.SIGTERM)
        assert job.wait(60) == 1
    assert os.listdir() == []
