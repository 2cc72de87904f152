#!/usr/bin/python3
"""Times vadmm's readers on 2 ranks beside those of Python's libraries; prints a table.

    jobs/bench/reading.py build/vadmm FOLDER [NAME...] [--scale F] [--repeats N]

The files are written to FOLDER once and read from the page cache. Times are medians.
"""

import argparse
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

import h5py
import numpy as np
import pandas as pd
import scipy.io
from scipy import sparse
from sklearn.datasets import dump_svmlight_file, load_svmlight_file
from solver import run_vadmm
from workloads import Matrix

# A penalty that keeps every coefficient at zero leaves the solver little to do.
FIT = ["--lambda", "1e9"]


def dense_matrix(scale: float) -> Matrix:
    return np.random.default_rng(0).standard_normal((int(100_000 * scale), 100))


def sparse_matrix(scale: float) -> Matrix:
    """60 words a row out of 50,000, with weights of three decimals."""
    random = np.random.default_rng(0)
    rows = np.repeat(np.arange(int(100_000 * scale)), 60)
    columns = (50_000 * random.random(len(rows)) ** 3).astype(int)
    return sparse.csr_matrix((np.round(0.1 + random.random(len(rows)), 3), (rows, columns)))


def write_csv(number_format: str, path: Path, scale: float) -> None:
    matrix = dense_matrix(scale)
    header = ",".join(f"c{column}" for column in range(matrix.shape[1]))
    np.savetxt(path, matrix, number_format, ",", header=header, comments="")


def write_libsvm(path: Path, scale: float) -> None:
    matrix = sparse_matrix(scale)
    dump_svmlight_file(matrix, np.arange(matrix.shape[0]) % 2, str(path), zero_based=False)


def write_hdf5(chunked: bool, path: Path, scale: float) -> None:
    with h5py.File(path, "w") as file:
        file.create_dataset("X", data=dense_matrix(5 * scale), chunks=chunked or None)


def read_hdf5(path: str) -> object:
    with h5py.File(path) as file:
        return file["X"][:]


def read_npz(path: str) -> object:
    with np.load(path) as file:
        return file["X"]


@dataclass(frozen=True)
class Case:
    suffix: str
    write: Callable[[Path, float], object]
    peer: str
    read: Callable[[str], object]


CASES = {
    "csv-6-decimals": Case("csv", partial(write_csv, "%.6f"), "pandas", pd.read_csv),
    "csv-17-digits": Case("csv", partial(write_csv, "%.17g"), "pandas", pd.read_csv),
    "libsvm": Case("svm", write_libsvm, "scikit-learn", load_svmlight_file),
    "matrix-market": Case(
        "mtx",
        lambda path, scale: scipy.io.mmwrite(path, sparse_matrix(scale / 4)),
        "SciPy",
        scipy.io.mmread,
    ),
    "npy": Case(
        "npy", lambda path, scale: np.save(path, dense_matrix(5 * scale)), "NumPy", np.load
    ),
    "npz": Case(
        "npz", lambda path, scale: np.savez(path, X=dense_matrix(5 * scale)), "NumPy", read_npz
    ),
    "sparse-npz": Case(
        "npz",
        lambda path, scale: sparse.save_npz(path, sparse_matrix(scale)),
        "SciPy",
        sparse.load_npz,
    ),
    "hdf5": Case("h5", partial(write_hdf5, False), "h5py", read_hdf5),
    "hdf5-chunked": Case("h5", partial(write_hdf5, True), "h5py", read_hdf5),
}


def data_file(name: str, folder: Path, scale: float) -> Path:
    path = folder / f"{name}-{scale:g}.{CASES[name].suffix}"
    if not path.exists():
        unfinished = path.with_stem("unfinished")
        CASES[name].write(unfinished, scale)
        unfinished.rename(path)
    return path


def table_row(name: str, path: Path, binary: Path, repeats: int) -> str:
    case = CASES[name]
    runs = [run_vadmm(binary, ["fit", str(path), *FIT]) for _ in range(repeats)]
    own = median(run.result["seconds"]["read"] for run in runs)
    peer = median(timeit.repeat(partial(case.read, str(path)), number=1, repeat=repeats))
    return (
        f"| {name} | {path.stat().st_size / 1e6:.0f} MB | {own:.3f} s | {case.peer} {peer:.2f} s "
        f"| {peer / own:.1f} | {runs[0].peak_bytes / 1e6:.0f} MB |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("binary", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--scale", type=float, default=1, help="times the usual rows")
    parser.add_argument("--repeats", type=int, default=3, help="0 only writes the files")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    paths = {name: data_file(name, arguments.folder, arguments.scale) for name in arguments.names}
    if arguments.repeats > 0:
        print("| file | size | vadmm | peer | times as fast | peak memory of the fit |")
        print("|---|---|---|---|---|---|")
        for name, path in paths.items():
            print(table_row(name, path, arguments.binary.resolve(), arguments.repeats), flush=True)


if __name__ == "__main__":
    main()
