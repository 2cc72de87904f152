"""Who races on what. Within a race, the peers likely to be fastest come first."""

from dataclasses import dataclass, field, replace
from typing import Literal

import peers as p
from peers import Peer
from workloads import Options


@dataclass(frozen=True)
class Race:
    """Lambda is in the options, or is `share` or `per_row`; without any, vadmm makes a grid."""

    name: str
    workload: str
    target: float  # how many times as fast as the fastest peer vadmm aims to be
    peers: tuple[Peer, ...]
    options: Options = field(default_factory=dict)  # beyond the workload's own
    share: float = 0  # lambda over the least one that makes every coefficient zero
    per_row: bool = False  # lambda is 1 / rows, which LIBLINEAR and LIBSVM call C = 1
    command: Literal["fit", "path"] = "fit"
    folds: int = 0
    least_share: float = 0  # at which the grid ends, if not the default
    reference: tuple[Peer, int] | None = None  # finds the optimum, to this many digits


def validation(
    workload: str,
    target: float,
    peers: tuple[Peer, ...],
    options: Options,
    reference: tuple[Peer, int] | None = None,
) -> Race:
    race = Race(f"{workload}-cv", workload, target, peers, options, reference=reference)
    return replace(race, command="path", folds=5)


def ridge(name: str, target: float, peers: tuple[Peer, ...], by: tuple[Peer, int] | None) -> Race:
    workload, _, kind = name.partition("-")
    loss = "hinge" if kind == "hinge" else "logistic"
    options = {"loss": loss, "penalty": "elastic-net", "l1-ratio": 0}
    return Race(name, workload, target, peers, options, per_row=True, reference=by)


def single(name: str, target: float, peers: tuple[Peer, ...], by: tuple[Peer, int] | None) -> Race:
    """On the synthetic workload of that name, which brings its own options."""
    return Race(name, name, target, peers, reference=by)


def sparse_logistic(workload: str, share: float, target: float, peers: tuple[Peer, ...]) -> Race:
    name, reference = f"{workload}-{share:g}", (p.LIBLINEAR, 8)
    return Race(name, workload, target, peers, LOGISTIC, share, reference=reference)


def median(workload: str, share: float, peers: tuple[Peer, ...]) -> Race:
    reference = (p.QUANTREG_SFN, 9)
    return Race(f"{workload}-median", workload, 3, peers, MEDIAN, share, reference=reference)


def sparse(*peers: Peer) -> tuple[Peer, ...]:
    return tuple(peer.sparse() for peer in peers)


LOGISTIC = {"loss": "logistic", "penalty": "l1"}
MULTINOMIAL = {"loss": "multinomial", "penalty": "l1"}
SQUARED = {"loss": "squared", "penalty": "l1"}
MEDIAN = {"loss": "quantile", "tau": 0.5, "penalty": "l1"}
KSUPPORT = {"loss": "absolute", "penalty": "ksupport", "k": 20, "lambda": 0.1}

# glum keeps a square matrix of the columns, so it sits out the wide data.
WIDE_PATHS = (p.GLMNET, p.ADELIE)
PATHS = (*WIDE_PATHS, p.GLUM)
INDICATOR_PATHS = (p.GLMNET, p.GLMNET_COVARIANCE, p.SKLEARN_NEW, p.ADELIE)
LASSO = (p.SKGLM, p.SKLEARN, p.SKLEARN_NEW, p.ADELIE, p.CELER)
L1_LOGISTIC = (p.ADELIE, p.GLMNET, p.LIBLINEAR, p.SKGLM)
WARM_LOGISTIC = (*L1_LOGISTIC, p.GLMNET.warm(), p.ADELIE.warm())
DUAL_HINGE = (p.LIBLINEAR_DUAL, p.LINEAR_SVC)
BY_GLMNET, BY_SKLEARN = (p.GLMNET, 14), (p.SKLEARN, 12)

REAL = (
    validation("reviews", 3, WIDE_PATHS, LOGISTIC),
    validation("snippets", 3, WIDE_PATHS, LOGISTIC, BY_GLMNET),
    validation("fashion", 5, PATHS, LOGISTIC),
    validation("grants", 5, sparse(*PATHS), LOGISTIC, (p.LIBLINEAR, 8)),
    validation("leukemia", 3, WIDE_PATHS, LOGISTIC, BY_GLMNET),
    validation("bladder", 3, WIDE_PATHS, LOGISTIC, BY_GLMNET),
    validation("flights", 4, (*INDICATOR_PATHS, p.GLUM), SQUARED, BY_GLMNET),
    sparse_logistic("reviews", 0.05, 2, (*WARM_LOGISTIC, p.SPARK)),
    sparse_logistic("reviews", 0.005, 2, WARM_LOGISTIC),
    sparse_logistic("grants", 0.005, 1, (p.LIBLINEAR, *sparse(*PATHS, p.SKGLM, p.GLMNET.warm()))),
    ridge(
        "reviews-ridge",
        0.67,
        (p.LIBLINEAR_DUAL, p.LIBLINEAR, p.NEWTON_CG, p.SPARK),
        (p.LIBLINEAR, 8),
    ),
    ridge("reviews-hinge", 0.33, DUAL_HINGE, None),
    ridge("leukemia-hinge", 1, (p.LIBSVM_GRAM, p.LIBSVM, *DUAL_HINGE, p.CLARABEL), None),
    ridge(
        "grants-hinge",
        3,
        (*sparse(p.CLARABEL, p.LIBSVM, p.LINEAR_SVC), p.LIBLINEAR_DUAL),
        (p.CLARABEL.sparse(), 10),
    ),
    median("houses", 0.002, (p.QUANTREG, p.QUANTREG_SFN, *sparse(p.CLARABEL, p.HIGHS))),
    median("delays", 0.0005, (p.QUANTREG_SFN, p.CLARABEL, p.HIGHS)),
    Race(
        "garments-ridge",
        "garments",
        3,
        (p.NEWTON_CG, p.LBFGS, p.GLMNET.warm(), p.ADELIE),
        MULTINOMIAL | {"penalty": "elastic-net", "l1-ratio": 0},
        per_row=True,
    ),
    Race(
        "garments-0.01",
        "garments",
        3,
        (p.GLMNET.warm(), p.GLMNET, p.SAGA),
        MULTINOMIAL,
        share=0.01,
    ),
    Race("leukemia-ksupport", "leukemia", 0, (), KSUPPORT),
)
# One more data set of each kind. No constant or choice of the solver may be tuned on these.
UNTUNED = (
    validation("foods", 3, WIDE_PATHS, LOGISTIC, BY_GLMNET),
    validation("digits", 5, (p.GLMNET.sparse(), *PATHS), LOGISTIC, BY_GLMNET),
    validation("insurance", 5, sparse(*PATHS), LOGISTIC, (p.LIBLINEAR, 8)),
    validation("golub", 3, WIDE_PATHS, LOGISTIC, BY_GLMNET),
    validation("ratings", 4, INDICATOR_PATHS, SQUARED, BY_GLMNET),
)
SYNTHETIC = (
    single("tall", 2.5, (*LASSO, p.GLMNET_COVARIANCE, p.GLUM, p.DASK), BY_SKLEARN),
    single("tall32", 2.5, (*LASSO[:3], p.SKLEARN_NEW.float32(), p.ADELIE.float32()), BY_SKLEARN),
    Race(
        "path",
        "tall",
        20,
        (p.SKLEARN_NEW, p.SKLEARN, p.GLMNET_COVARIANCE, p.ADELIE),
        command="path",
        folds=10,
        reference=BY_SKLEARN,
    ),
    single("logistic", 8, (*L1_LOGISTIC, p.GLUM, p.DASK), (p.GLUM, 10)),
    single(
        "median",
        10,
        (p.QUANTREG, p.QUANTREG_PFN, p.QUANTREG_PFNB, p.HIGHS, p.CLARABEL),
        (p.QUANTREG, 7),
    ),
    single("ksupport", 50, (p.CLARABEL,), None),
    single("wide", 1.5, (p.ADELIE.warm(), *LASSO, p.GLMNET), BY_SKLEARN),
    single("text", 2, L1_LOGISTIC, BY_GLMNET),
    replace(validation("text", 2, WIDE_PATHS, {}, BY_GLMNET), least_share=0.01),
    single("claims", 3, (p.GLUM, p.GLMNET, p.ADELIE, p.GLMNET.warm()), (p.GLUM, 10)),
    single("costs", 3, (p.GLUM, p.NEWTON_CHOLESKY, p.GLMNET), (p.GLUM, 10)),
    Race("panel", "panel", 0, ()),
    Race("twins", "twins", 0, ()),
    Race("short", "short", 0, (), command="path"),
)

GROUPS = {"real": REAL, "untuned": UNTUNED, "synthetic": SYNTHETIC}
RACES = {race.name: race for group in GROUPS.values() for race in group}
CHOICES = [*GROUPS, *RACES]


def select(names: list[str]) -> list[Race]:
    """The races that are named, singly or by their group."""
    return [race for name in names for race in GROUPS.get(name) or [RACES[name]]]
