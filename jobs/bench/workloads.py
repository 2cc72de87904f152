"""The synthetic problems, and any workload on disk: written once for each seed and scale."""

import argparse
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

Vector = NDArray[np.float64]
Matrix = Any  # a NumPy array or a SciPy sparse matrix
Options = dict[str, Any]  # of vadmm, without the leading dashes
Random = np.random.Generator
Problem = tuple[Matrix, Vector, Options]


def gaussian_design(random: Random, rows: int, columns: int, correlation: float) -> Matrix:
    """Each row is a stationary autoregressive series of unit variance."""
    series = random.standard_normal((columns, rows))
    innovation = np.sqrt(1 - correlation**2)
    for previous, column in zip(series, series[1:], strict=False):
        column *= innovation
        column += correlation * previous
    return series.T.copy()


def planted_signal(random: Random, design: Matrix, nonzeros: int) -> Vector:
    values = random.standard_normal(nonzeros)
    coefficients = np.zeros(design.shape[1])
    coefficients[random.choice(len(coefficients), nonzeros, replace=False)] = values
    return np.asarray(design @ coefficients)


def coin_flips(uniform: Vector, log_odds: Vector) -> Vector:
    return np.asarray(uniform < special.expit(log_odds), dtype=np.float64)


def lambda_max(design: Matrix, slopes: Vector) -> float:
    """The least l1 weight that keeps all coefficients at zero, from the loss's slopes there."""
    return float(np.max(np.abs((slopes - slopes.mean()) @ design))) / len(slopes)


def l1(loss: str, weight: float) -> Options:
    return {"loss": loss, "penalty": "l1", "lambda": weight}


def tall(random: Random, scale: float) -> Problem:
    x = gaussian_design(random, int(200_000 * scale), 500, 0.9)
    y = planted_signal(random, x, 100) + 3 * random.standard_normal(len(x))
    return x, y, l1("squared", lambda_max(x, y) / 1000)


def tall32(random: Random, scale: float) -> Problem:
    """`tall` in single precision. Its target is rounded too, for peers that want one type."""
    x, y, options = tall(random, scale)
    return x.astype(np.float32), y.astype(np.float32).astype(np.float64), options


def logistic(random: Random, scale: float) -> Problem:
    x = gaussian_design(random, int(200_000 * scale), 200, 0.9)
    y = coin_flips(random.random(len(x)), planted_signal(random, x, 40) / 3)
    return x, y, l1("logistic", lambda_max(x, y) / 100)


def median(random: Random, scale: float) -> Problem:
    x = gaussian_design(random, int(100_000 * scale), 100, 0.9)
    y = planted_signal(random, x, 20) + random.standard_t(2, len(x))
    slopes = np.sign(y - np.median(y)) / 2
    return x, y, l1("quantile", lambda_max(x, slopes) / 100) | {"tau": 0.5}


def ksupport(random: Random, scale: float) -> Problem:
    x = gaussian_design(random, int(20_000 * scale), 200, 0.5)
    y = planted_signal(random, x, 20) + random.standard_t(2, len(x))
    return x, y, {"loss": "absolute", "penalty": "ksupport", "k": 20, "lambda": 0.01}


def wide(random: Random, scale: float) -> Problem:
    """The scale multiplies the columns here, and the rows everywhere else."""
    x = gaussian_design(random, 1000, int(20_000 * scale), 0.6)
    y = planted_signal(random, x, 50) + random.standard_normal(len(x))
    return x, y, l1("squared", lambda_max(x, y) / 20)


def text(random: Random, scale: float) -> Problem:
    """Documents of 60 words from a Zipf-like vocabulary; only common words carry signal."""
    documents, length, vocabulary, common = int(200_000 * scale), 60, 50_000, 5000
    popularity = 1 / (20.0 + np.arange(vocabulary))
    words = random.choice(vocabulary, documents * length, p=popularity / popularity.sum())
    weights = (0.1 + random.random(words.size)).round(3)
    starts = np.arange(documents + 1) * length
    x = sparse.csr_matrix((weights, words, starts), shape=(documents, vocabulary))
    x.sum_duplicates()
    x.data = x.data.round(3)
    log_odds = planted_signal(random, x[:, :common], 500)
    y = coin_flips(random.random(documents), log_odds)
    return x, y, l1("logistic", lambda_max(x, y) / 100)


def one_hot(levels: Any) -> Matrix:
    """Indicators of every level but the first, as vadmm makes them from a table."""
    return sparse.identity(levels.max() + 1, format="csr")[levels, 1:]


def panel(random: Random, scale: float) -> Problem:
    """Counts by period and region: two sets of indicators, and a skewed target with ties."""
    period, region = np.divmod(np.arange(8 * int(170 * scale)), 8)
    level = random.uniform(4.5, 9, 8)[region] + period / period.max()
    y = np.round(random.lognormal(level, 0.35))
    x = sparse.hstack([one_hot(period), one_hot(region)], format="csr")
    return x, y, {"loss": "quantile", "tau": 0.5, "penalty": "l1"}


def twins(random: Random, scale: float) -> Problem:
    """A category of many rare levels that is in the table twice, as a name and as a code."""
    levels = int(1000 * scale)
    name = np.repeat(np.arange(levels), random.integers(1, 10, levels))
    slope = random.standard_normal((len(name), 1))
    y = random.standard_normal(levels)[name] + slope[:, 0] + random.standard_normal(len(name))
    x = sparse.hstack([one_hot(name), one_hot(random.permutation(levels)[name]), slope], "csr")
    return x, y, {"loss": "squared", "penalty": "l1", "standardize": True}


def short(random: Random, scale: float) -> Problem:
    """An upper quantile from few rows, where the path ends in models that fit most rows exactly."""
    x = random.standard_normal((60, int(300 * scale)))
    y = planted_signal(random, x, 5) + random.standard_normal(len(x))
    return x, y, {"loss": "quantile", "tau": 0.9, "penalty": "l1"}


def policies(random: Random, scale: float) -> tuple[Matrix, Vector]:
    """A tariff table of categories, whose levels differ in frequency, and two numbers; and the log
    of each row's claims in a year."""
    rows = int(1_000_000 * scale)
    blocks = [sparse.csr_matrix(random.standard_normal((rows, 2)).round(3))]
    for levels in (2, 6, 11, 12, 22, 50, 200):
        popularity = 1 / (3.0 + np.arange(levels))
        blocks.append(one_hot(random.choice(levels, rows, p=popularity / popularity.sum())))
    x = sparse.hstack(blocks, format="csr")
    return x, planted_signal(random, x, x.shape[1] // 2) / 4 - 2


def claims(random: Random, scale: float) -> Problem:
    """Counts over a part of a year, whose log is the offset."""
    x, log_rate = policies(random, scale)
    offset = np.log(random.uniform(0.05, 1, len(log_rate))).round(3)
    y = random.poisson(np.exp(log_rate + offset)).astype(np.float64)
    slopes = y - np.exp(offset) * y.sum() / np.exp(offset).sum()
    return x, y, l1("poisson", lambda_max(x, slopes) / 1000) | {"offset": offset}


def costs(random: Random, scale: float) -> Problem:
    """Sums of a Poisson number of gamma amounts, most of them zero."""
    x, log_rate = policies(random, scale)
    y = random.gamma(random.poisson(np.exp(log_rate / 2)), np.exp(log_rate / 2)).round(4)
    ridge = {"penalty": "elastic-net", "l1-ratio": 0, "lambda": 1e-4}
    return x, y, {"loss": "tweedie", "power": 1.5, **ridge}


SINGLE_FITS = (tall, logistic, median, ksupport, wide, text)
GENERATORS: dict[str, Callable[[Random, float], Problem]] = {
    generator.__name__: generator
    for generator in (*SINGLE_FITS, tall32, panel, twins, short, claims, costs)
}
SPARSE_PARTS = ("data", "indices", "indptr")


def write_libsvm(path: Path, x: Matrix, y: Vector) -> None:
    with path.open("w") as file:
        for label, start, end in zip(y, x.indptr, x.indptr[1:], strict=False):
            pairs = zip(x.indices[start:end].tolist(), x.data[start:end].tolist(), strict=True)
            print(f"{label:.17g}", " ".join([f"{j + 1}:{value}" for j, value in pairs]), file=file)


def cut(random: Random, x: Matrix, y: Vector, share: float) -> tuple[Matrix, Vector]:
    """A share of the rows, or of the columns where they are dense and outnumber the rows."""
    if not sparse.issparse(x) and x.shape[1] > x.shape[0]:
        return x[:, random.random(x.shape[1]) < share], y
    rows = random.random(len(y)) < share
    x = x[rows].tocsr() if sparse.issparse(x) else x[rows]
    return x[:, np.flatnonzero(abs(x).sum(axis=0))], y[rows]


@dataclass(frozen=True)
class Workload:
    """A problem on disk, generated when first asked about. `ordered` sorts rows by the target.

    A name without a generator is one of real_data.py's, which a scale under 1 cuts down.
    """

    name: str
    root: Path
    seed: int = 1
    scale: float = 1.0
    ordered: bool = False

    @property
    def folder(self) -> Path:
        order = "-sorted" if self.ordered else ""
        if self.name not in GENERATORS and self.scale >= 1:
            return self.root / f"{self.name}{order}"
        return self.root / f"{self.name}-seed{self.seed}-scale{self.scale:g}{order}"

    @cached_property
    def description(self) -> dict[str, Any]:
        path = self.folder / "problem.json"
        if not path.exists():
            path.write_text(json.dumps(self._generate()))
        return dict(json.loads(path.read_text()))

    def _problem(self) -> Problem:
        random = np.random.default_rng(self.seed)
        if self.name in GENERATORS:
            return GENERATORS[self.name](random, self.scale)
        if self.scale < 1:
            return *cut(random, *replace(self, scale=1).arrays, self.scale), {}
        from real_data import MAKERS  # needs pandas and scikit-learn, which study.py does without

        x, y = MAKERS[self.name](self.root / "datasets")
        return x, np.asarray(y, dtype=np.float64), {}

    def _generate(self) -> dict[str, Any]:
        x, y, options = self._problem()
        offset = options.pop("offset", None)
        if self.ordered:
            order = np.argsort(y, kind="stable")
            x, y, offset = x[order], y[order], None if offset is None else offset[order]
        self.folder.mkdir(parents=True, exist_ok=True)
        np.save(self.folder / "y.npy", y)
        if sparse.issparse(x):
            table = x if offset is None else sparse.hstack([x, offset[:, None]], format="csr")
            write_libsvm(self.folder / "x.svm", table.sorted_indices(), y)
            by_columns = x.tocsc()
            arrays = {f"x.{part}.npy": getattr(by_columns, part) for part in SPARSE_PARTS}
            size = x.data.nbytes + x.indices.nbytes + x.indptr.nbytes
        else:
            arrays, size = {"x.npy": np.ascontiguousarray(x)}, x.nbytes
        if offset is not None:
            arrays["offset.npy"], size = offset, size + offset.nbytes
        for name, array in arrays.items():
            np.save(self.folder / name, array)
        return {
            "options": options,
            "shape": x.shape,
            "sparse": sparse.issparse(x),
            "bytes": size + y.nbytes,
            "offset": offset is not None,  # of sparse data, as the file's last column
        }

    @property
    def options(self) -> Options:
        return dict(self.description["options"])

    @property
    def data_arguments(self) -> list[str]:
        if self.description.get("offset"):
            return [str(self.folder / "x.svm"), "--offset", str(self.description["shape"][1] + 1)]
        if self.description["sparse"]:
            return [str(self.folder / "x.svm")]
        return [str(self.folder / "x.npy"), "--target-file", str(self.folder / "y.npy")]

    @cached_property
    def arrays(self) -> tuple[Matrix, Vector]:
        """In double precision, however they are stored."""
        if self.description["sparse"]:
            parts = tuple(np.load(self.folder / f"x.{part}.npy") for part in SPARSE_PARTS)
            x = sparse.csc_matrix(parts, shape=self.description["shape"])
        else:
            x = np.load(self.folder / "x.npy", mmap_mode="r").astype(np.float64, copy=False)
        return x, np.load(self.folder / "y.npy")

    @cached_property
    def offset(self) -> Any:
        return np.load(self.folder / "offset.npy") if self.description.get("offset") else 0.0


def as_flags(options: Options) -> list[str]:
    flags = []
    for name, value in options.items():
        flags += [f"--{name}"] if value is True else [f"--{name}", str(value)]
    return flags


def main() -> None:
    parser = argparse.ArgumentParser(description="Write workloads and print their vadmm arguments.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workloads", nargs="+", choices=GENERATORS, default=list(GENERATORS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1)
    arguments = parser.parse_args()
    for name in arguments.workloads:
        workload = Workload(name, arguments.folder, arguments.seed, arguments.scale)
        print(*workload.data_arguments, *as_flags(workload.options))


if __name__ == "__main__":
    main()
