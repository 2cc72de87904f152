"""Small tables for the tests of cross-validation."""

import numpy as np
import pandas as pd


def save(folder, x, y, **extra):
    table = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(x.shape[1])])
    path = folder / "data.csv"
    table.assign(**extra, y=y).to_csv(path, index=False)
    return path


def regression(seed, rows, truth, noise=0.5):
    random = np.random.default_rng(seed)
    x = random.standard_normal((rows, len(truth)))
    return x, x @ truth + noise * random.standard_normal(rows)


def classes(seed, rows, truth, level=0.0):
    random = np.random.default_rng(seed)
    x = random.standard_normal((rows, len(truth)))
    return x, 1.0 * (x @ truth + level + random.logistic(size=rows) > 0)


def best(model):
    curve = model["cross_validation"]
    return curve["mean"][curve["best"]]
