"""Real data, objectives written out from docs/models.md, and ways to run a script."""

import subprocess
import sys

import numpy as np
import pandas as pd
from program import ROOT

DIABETES = ROOT / "data" / "diabetes.csv"
FRAME = pd.read_csv(DIABETES).astype(float)
PROGRESSION = FRAME.pop("progression")
RAW = np.ascontiguousarray(FRAME)
X = (RAW - RAW.mean(axis=0)) / RAW.std(axis=0)
Y = PROGRESSION.to_numpy()
LABELS = np.where(Y > 140, "worse", "stable")
STAGES = np.array(["mild", "moderate", "severe"])[np.digitize(Y, [100, 200])]

# Of the target (-1 or 1 for a class) and the linear value, at the options' defaults.
LOSSES = {
    "squared": lambda y, eta: (y - eta) ** 2 / 2,
    "absolute": lambda y, eta: abs(y - eta),
    "quantile": lambda y, eta: abs(y - eta) / 2,
    "huber": lambda y, eta: np.where(abs(y - eta) < 1, (y - eta) ** 2 / 2, abs(y - eta) - 0.5),
    "logistic": lambda y, eta: np.logaddexp(0, -y * eta),
    "hinge": lambda y, eta: np.maximum(1 - y * eta, 0),
    "squared-hinge": lambda y, eta: np.maximum(1 - y * eta, 0) ** 2,
    "poisson": lambda y, eta: np.exp(eta) - y * eta + y * np.log(y) - y,
    "gamma": lambda y, eta: y * np.exp(-eta) + eta - np.log(y) - 1,
    "tweedie": lambda y, eta: 2 * (y * np.exp(-eta / 2) + np.exp(eta / 2)) - 4 * np.sqrt(y),
}


def _mcp(b, alpha):
    return np.where(b < 3 * alpha, alpha * b - b**2 / 6, 1.5 * alpha**2).sum()


def _scad(b, alpha):
    b = np.minimum(b, 3.7 * alpha)
    return np.where(b < alpha, alpha * b, (7.4 * alpha * b - b**2 - alpha**2) / 5.4).sum()


def _pairs(b):
    return np.sqrt(2 * (b.reshape(-1, 2) ** 2).sum(axis=1)).sum()


PAIRS = np.arange(10) // 2
# The options beside `penalty`, and its value at the sizes of the coefficients.
PENALTIES = {
    "none": ({"alpha": None}, lambda b, alpha: 0),
    "l1": ({}, lambda b, alpha: alpha * b.sum()),
    "elastic-net": ({"l1_ratio": 0.25}, lambda b, alpha: alpha * (b / 4 + 3 * b**2 / 8).sum()),
    "group": ({"groups": PAIRS}, lambda b, alpha: alpha * _pairs(b)),
    "sparse-group": ({"groups": PAIRS}, lambda b, alpha: alpha * (b.sum() + _pairs(b)) / 2),
    "ksupport": ({"k": 1}, lambda b, alpha: alpha * b.sum() ** 2 / 2),
    "mcp": ({}, _mcp),
    "scad": ({}, _scad),
}


def python(*arguments, ranks=1):
    """Runs this interpreter, alone or under mpirun, and returns what it printed."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
