"""Files from h5py, AnnData, NumPy and SciPy give the same matrix as their CSV twins."""

import json
import os
import zipfile
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from program import fit, run
from scipy import sparse

RANDOM = np.random.default_rng(3)
# Small whole numbers and halves, which every type holds exactly.
X = RANDOM.integers(0, 9, (60, 6)) * (RANDOM.random((60, 6)) < 0.5) / 2
Y = X @ [1, -2, 0, 3, 0.5, 0] + RANDOM.integers(0, 4, 60)
CLASSES = np.where(np.median(Y) < Y, "très", "peu")
NAMES = list("abcdef")
RIDGE = ["--penalty", "elastic-net", "--l1-ratio", 0, "--lambda", 0.1, "--tol", 1e-12]
BUILD = Path(os.environ.get("VADMM_BUILD", "build"))
needs_hdf5 = pytest.mark.skipif(
    "VADMM_HAVE_HDF5" not in (BUILD / "compile_commands.json").read_text(),
    reason="built without HDF5",
)


def h5(name="data", **arrays):
    with h5py.File(name, "w") as file:
        for key, (values, options) in arrays.items():
            file.create_dataset(key, data=values, **options)


def h5ad(matrix, name="data", columns=NAMES, **options):
    rows = pd.DataFrame({"y": Y, "kind": pd.Categorical(CLASSES)}, map(str, range(len(Y))))
    table = anndata.AnnData(matrix.astype("f4"), rows, pd.DataFrame(index=columns))
    table.write_h5ad(name, **options)


def npz(save, *matrix, **arrays):
    with open("data", "wb") as file:
        save(file, *matrix, **arrays)


def scipy_npz(matrix, compressed=True):
    npz(lambda file: sparse.save_npz(file, matrix, compressed))
    np.save("y.npy", Y)
    return ["--target-file", "y.npy"]


def untidy_csr():
    """Each row has its entries backwards, and then again; each is half of the value."""
    rows = [np.flatnonzero(row)[::-1].tolist() * 2 for row in X]
    values = [X[i, j] / 2 for i, row in enumerate(rows) for j in row]
    pointers = np.cumsum([0, *map(len, rows)])
    return sparse.csr_matrix((values, np.concatenate(rows).astype(int), pointers), X.shape)


NPZ = {
    "stored": lambda: npz(np.savez, X=X, y=Y),
    "compressed": lambda: npz(np.savez_compressed, X=np.asfortranarray(X, ">f4"), y=Y[:, None]),
    "named": lambda: npz(np.savez, a=X, b=Y) or ["--dataset", "a", "--target-dataset", "b"],
    "lone": lambda: npz(np.savez, np.column_stack([X, Y])),
    "csr": lambda: scipy_npz(untidy_csr()),
    "csc": lambda: scipy_npz(sparse.csc_matrix(X), compressed=False),
    "coo": lambda: scipy_npz(untidy_csr().tocoo()),
    "bsr": lambda: scipy_npz(sparse.bsr_matrix(X, blocksize=(4, 3))),
    "dia": lambda: scipy_npz(sparse.dia_matrix(X)),
}
HDF5 = {
    "contiguous": lambda: h5(X=(X, {}), y=(Y, {})),
    "chunked": lambda: h5(X=(X.astype(">f4"), {"chunks": (7, 4)}), y=(Y, {"chunks": (9,)})),
    "gzip": lambda: h5(X=(X.astype("f2"), {"compression": "gzip", "shuffle": True}), y=(Y, {})),
    "anndata dense": lambda: h5ad(X),
    "anndata csr": lambda: h5ad(sparse.csr_matrix(X), compression="gzip"),
    "anndata csc": lambda: h5ad(sparse.csc_matrix(X)) or ["--target-dataset", "/obs/y"],
}


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twin")
    pd.DataFrame(X, columns=NAMES).assign(y=Y).to_csv(folder / "twin.csv", index=False)
    return fit(folder, folder / "twin.csv", *RIDGE)


def assert_same_model(model, twin):
    assert model["rows"] == twin["rows"]
    assert model["objective"] == pytest.approx(twin["objective"], rel=1e-10)
    assert model["coefficients"] == pytest.approx(twin["coefficients"], abs=1e-5)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("name", [*NPZ, *(pytest.param(name, marks=needs_hdf5) for name in HDF5)])
def test_same_as_the_csv_twin(twin, name, ranks):
    flags = (NPZ | HDF5)[name]() or []
    assert_same_model(fit(".", "data", *flags, *RIDGE, ranks=ranks), twin)


def test_zip64_fields(twin, monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 100)
    monkeypatch.setattr(zipfile, "ZIP_FILECOUNT_LIMIT", 1)
    npz(np.savez, y=Y, X=X)
    assert b"PK\x06\x06" in Path("data").read_bytes()
    assert_same_model(fit(".", "data", *RIDGE), twin)


@needs_hdf5
def test_whole_numbers_and_booleans():
    h5(X=((2 * X - 3).astype("i1"), {}), y=(Y > 3, {}))
    np.save("twin.npy", np.column_stack([2 * X - 3, Y > 3]))
    assert_same_model(fit(".", "data", *RIDGE), fit(".", "twin.npy", *RIDGE))


@needs_hdf5
def test_anndata_has_names_and_classes():
    h5ad(sparse.csr_matrix(X))
    h5ad(sparse.csr_matrix(X[:, ::-1]), "reversed", NAMES[::-1])
    flags = ["--target-dataset", "obs/kind", "--loss", "logistic", "--ignore", "c", *RIDGE]
    model = fit(".", "data", "data", *flags, ranks=3)
    assert (model["features"], model["classes"]) == (list("abdef"), ["peu", "très"])
    eta = np.delete(X, 2, 1) @ model["coefficients"] + model["intercept"]
    done = run("predict", "model.json", "reversed")
    assert done.stdout.split() == list(np.where(eta > 0, "très", "peu"))
    assert f"accuracy {np.mean((eta > 0) == (CLASSES == 'très')):.6g}" in done.stderr


@needs_hdf5
def test_hdf5_through_a_pipe(twin):
    HDF5["contiguous"]()
    with open("data", "rb") as file:
        assert_same_model(fit(".", "-", *RIDGE, stdin=file), twin)


def test_strings_are_classes():
    npz(np.savez, X=X, y=CLASSES)
    run("fit", "data", "--loss", "logistic", *RIDGE, "--output", "model.json")
    assert json.loads(Path("model.json").read_text())["classes"] == ["peu", "très"]


def flip_a_byte(save):
    npz(save, X=RANDOM.random((900, 9)), y=np.arange(900))
    content = bytearray(Path("data").read_bytes())
    content[len(content) // 2] ^= 1
    Path("data").write_bytes(content)


def cut(write):
    write()
    os.truncate("data", os.path.getsize("data") // 2)


def broken_csr(**changes):
    matrix = sparse.csr_matrix(X)
    parts = {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
    parts |= {key: change(parts[key]) for key, change in changes.items()}
    npz(np.savez, format="csr", shape=X.shape, **parts)


REFUSED = {
    "stored damage": (lambda: flip_a_byte(np.savez), "X: the data is damaged"),
    "deflated damage": (lambda: flip_a_byte(np.savez_compressed), "data is damaged"),
    "cut archive": (lambda: cut(NPZ["stored"]), "cut short"),
    "no features": (lambda: npz(np.savez, a=X, y=Y), "--dataset. The file holds a, y"),
    "no target": (lambda: npz(np.savez, X=X, z=Y), "--target-dataset"),
    "short target": (lambda: npz(np.savez, X=X, y=Y[1:]), "60 rows, but its target y has 59"),
    "objects": (lambda: npz(np.savez, X=X, y=CLASSES.astype(object)), "astype(str)"),
    "bad index": (lambda: broken_csr(indices=lambda i: i + 1), "outside the 6 columns"),
    "bad pointers": (lambda: broken_csr(indptr=lambda p: p[::-1]), "pointers must rise"),
    "gap": (lambda: npz(np.savez, X=np.where(X == 4, np.nan, X), y=Y), "--missing impute"),
    "hdf5 cut": (lambda: cut(HDF5["contiguous"]), "cannot open it"),
    "hdf5 filter": (lambda: h5(X=(X, {"compression": "lzf"}), y=(Y, {})), "filter 'lzf'"),
    "hdf5 complex": (lambda: h5(X=(X + 1j, {}), y=(Y, {})), "real numbers"),
    "hdf5 beyond memory": (
        lambda: h5(X=(None, {"shape": (10**11, 9), "dtype": "f8", "chunks": True}), y=(Y, {})),
        "GB of memory",
    ),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=needs_hdf5 if "hdf5" in name else ()) for name in REFUSED]
)
def test_refused_in_one_message(name):
    write, cause = REFUSED[name]
    write()
    message = run("fit", "data", *RIDGE, expect=1, ranks=3 if "damage" in name else 1).stderr
    assert cause in message
    assert message.count("vadmm:") == 1
    assert "HDF5-DIAG" not in message


def test_predict_reads_the_array_of_the_fit():
    npz(np.savez, X=X, scaled=2 * X, y=Y)
    model = fit(".", "data", "--dataset", "scaled", *RIDGE)
    values = np.array(run("predict", "model.json", "data").stdout.split(), float)
    assert values == pytest.approx(2 * X @ model["coefficients"] + model["intercept"])
