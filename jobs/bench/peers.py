"""Who races on what. The code behind each method is in workers/."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Peer:
    label: str
    method: str
    host: Literal["debian", "pypi", "r"]
    cores: int
    first: int  # the search for a tolerance starts at ten to the minus this

    @property
    def key(self) -> str:
        return f"{self.host}:{self.method}"


@dataclass(frozen=True)
class Race:
    name: str
    workload: str
    target: float  # how many times as fast as the fastest peer vadmm aims to be
    cap: float  # seconds that a peer's solve may take at scale 1
    reference: Peer  # finds the optimum, at ten to the minus `reference_digits`
    reference_digits: int
    peers: tuple[Peer, ...]
    cross_validated: bool = False


SKLEARN = Peer("scikit-learn", "sklearn", "debian", 2, 3)
SKLEARN_NEW = Peer("scikit-learn", "sklearn", "pypi", 2, 3)
SKLEARN_LP = Peer("scikit-learn", "sklearn", "debian", 1, 4)
SKLEARN_CV = Peer("scikit-learn", "sklearn-cv", "debian", 2, 3)
SKLEARN_CV_NEW = Peer("scikit-learn", "sklearn-cv", "pypi", 2, 3)
GLMNET = Peer("glmnet", "glmnet", "r", 1, 7)
GLMNET_CV = Peer("glmnet", "glmnet-cv", "r", 1, 7)
LIBLINEAR = Peer("LIBLINEAR", "liblinear", "debian", 1, 3)
QUANTREG = Peer("quantreg", "quantreg", "r", 2, 1)
QUANTREG_PFN = Peer("quantreg, preprocessing in R", "quantreg-pfn", "r", 2, 1)
QUANTREG_PFNB = Peer("quantreg, preprocessing", "quantreg-pfnb", "r", 2, 1)
SKGLM = Peer("skglm", "skglm", "pypi", 2, 2)
CELER = Peer("celer", "celer", "pypi", 2, 3)
ADELIE = Peer("adelie", "adelie", "pypi", 2, 7)
ADELIE_WARM = Peer("adelie, warm starts", "adelie-warm", "pypi", 2, 7)
ADELIE_CV = Peer("adelie", "adelie-cv", "pypi", 2, 6)
CLARABEL = Peer("CVXPY with Clarabel", "clarabel", "pypi", 2, 5)
DASK = Peer("dask-glm, ADMM", "dask", "pypi", 2, 2)

LASSO = (SKLEARN, SKLEARN_NEW, SKGLM, ADELIE, CELER, GLMNET)
LOGISTIC = (SKGLM, ADELIE, GLMNET, LIBLINEAR)
QUANTILE = (QUANTREG_PFNB, QUANTREG_PFN, QUANTREG, SKLEARN_LP, CLARABEL)
PATHS = (SKLEARN_CV, SKLEARN_CV_NEW, GLMNET_CV, ADELIE_CV)

RACES = {
    race.name: race
    for race in (
        Race("tall", "tall", 2.5, 10, SKLEARN, 12, (*LASSO, DASK)),
        Race("path", "tall", 20, 70, SKLEARN, 12, PATHS, cross_validated=True),
        Race("logistic", "logistic", 8, 20, SKGLM, 9, (*LOGISTIC, DASK)),
        Race("median", "median", 10, 20, QUANTREG, 7, QUANTILE),
        Race("ksupport", "ksupport", 50, 150, CLARABEL, 9, (CLARABEL,)),
        Race("wide", "wide", 1.5, 5, SKLEARN, 12, (*LASSO, ADELIE_WARM)),
        Race("text", "text", 2, 10, GLMNET, 13, LOGISTIC),
    )
}
