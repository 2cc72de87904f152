"""The other solvers. The code behind each method is in workers/."""

from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Peer:
    label: str  # the package, and after a comma what sets this entry apart
    method: str
    host: Literal["debian", "pypi", "r"]
    cores: int
    steps: int = 1  # lambdas by which it approaches a single fit, from the largest
    compress: bool = False  # takes dense data as a sparse matrix
    single: bool = False  # computes in single precision; otherwise such data is widened for it

    @property
    def key(self) -> str:
        return f"{self.host}:{self.label}"

    @property
    def needs_libsvm_reader(self) -> bool:
        """R has none and reads a binary copy; Spark uses its own."""
        return self.host != "r" and self.method != "spark"

    def warm(self) -> "Peer":
        return replace(self, label=f"{self.label}, warm starts", steps=8)

    def sparse(self) -> "Peer":
        return replace(self, label=f"{self.label}, sparse", compress=True)

    def float32(self) -> "Peer":
        return replace(self, label=f"{self.label}, float32", single=True)


SKLEARN = Peer("scikit-learn", "sklearn-lasso", "debian", 2)
SKLEARN_NEW = Peer("scikit-learn", "sklearn-lasso", "pypi", 2)
HIGHS = Peer("scikit-learn, HiGHS", "sklearn-quantile", "debian", 1)
NEWTON_CG = Peer("scikit-learn, Newton-CG", "sklearn-logistic", "pypi", 2)
LBFGS = Peer("scikit-learn, L-BFGS", "sklearn-lbfgs", "pypi", 2)
SAGA = Peer("scikit-learn, SAGA", "sklearn-saga", "pypi", 1)
NEWTON_CHOLESKY = Peer("scikit-learn, Newton-Cholesky", "sklearn-tweedie", "pypi", 2)
LINEAR_SVC = Peer("scikit-learn, LIBLINEAR's dual", "sklearn-hinge", "pypi", 1)
LIBSVM = Peer("scikit-learn, LIBSVM", "libsvm", "pypi", 1)
LIBSVM_GRAM = Peer("scikit-learn, LIBSVM on a Gram matrix", "libsvm-gram", "pypi", 2)
LIBLINEAR = Peer("LIBLINEAR", "liblinear", "pypi", 1)
LIBLINEAR_DUAL = Peer("LIBLINEAR, dual", "liblinear-dual", "pypi", 1)
GLMNET = Peer("glmnet", "glmnet", "r", 1)
GLMNET_COVARIANCE = Peer("glmnet, covariance updates", "glmnet-covariance", "r", 1)
QUANTREG = Peer("quantreg", "quantreg", "r", 2)
QUANTREG_PFN = Peer("quantreg, preprocessing in R", "quantreg-pfn", "r", 2)
QUANTREG_PFNB = Peer("quantreg, preprocessing", "quantreg-pfnb", "r", 2)
QUANTREG_SFN = Peer("quantreg, sparse", "quantreg-sfn", "r", 1, compress=True)
SKGLM = Peer("skglm", "skglm", "pypi", 2)
CELER = Peer("celer", "celer", "pypi", 2)
ADELIE = Peer("adelie", "adelie", "pypi", 2)
GLUM = Peer("glum", "glum", "pypi", 2)
CLARABEL = Peer("CVXPY with Clarabel", "clarabel", "pypi", 2)
DASK = Peer("dask-glm, ADMM", "dask", "pypi", 2)
SPARK = Peer("Spark MLlib", "spark", "pypi", 2)
