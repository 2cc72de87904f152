"""Sparse and robust linear models with a certificate, on one process or over MPI ranks."""

from sklearn.exceptions import ConvergenceWarning

from ._classifier import Classifier
from ._library import alone
from ._load import load
from ._path import Path
from ._regressor import Regressor
from ._solve import FitWarning
from ._verify import Study, verify

__version__: str = alone().vadmm_version().decode()
__all__ = [
    "Classifier",
    "ConvergenceWarning",
    "FitWarning",
    "Path",
    "Regressor",
    "Study",
    "load",
    "verify",
]
del alone
