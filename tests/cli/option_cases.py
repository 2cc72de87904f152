"""For each option, a run in which it makes a difference. test_options.py lays out the files."""

from dataclasses import dataclass, field


@dataclass
class Case:
    value: str = ""
    beside: str = ""  # flags of both runs, with and without the option
    idle: str | None = None  # flags that leave it no effect, if it has a condition
    idle_in: str | None = None  # the command for those flags, if not its first
    data: str = "table.csv"
    ranks: int = 1
    model: str = "model.json"
    figure: str = "counterexample"
    fails: bool = False  # the effect is that the data cannot be read
    only: dict = field(default_factory=dict)  # other cases, by command; None where none shows


# The command lines that the cases add to.
COMMANDS = {
    "fit": "fit ../{data} --lambda 0.05",
    "path": "path ../{data} --lambda-count 3",
    "predict": "predict ../{model} ../{data}",
    "verify": "verify ../{data} --lambda 0.05 --iterations 5 --trace trace",
    "experiment": "experiment {figure} --iterations 5",
    "report": "report ../{model}",
    "generate": "generate --rows 5",
}

# A flag "-x" in `beside` or `idle` takes --x out of the command line.
ON_PATH = {"idle": "--lambda 1", "beside": "-lambda"}
ITERATING = "--metric scalar --no-polish"
INEXACT = "--loss huber --no-polish"
NOISY = "--x-error gaussian:0.1"
WLM = {"beside": "--scheme wlm", "idle": ""}


def of_the_fit(value, beside):
    """An option of the solver, which verify takes only with --scheme fit."""
    verify = Case(value, f"--scheme fit -iterations {beside}")
    return Case(value, beside, idle="", idle_in="verify", only={"verify": verify})


CASES = {
    "loss": Case("huber"),
    "tau": Case("0.8", "--loss quantile", idle=""),
    "huber-delta": Case("0.3", "--loss huber", idle=""),
    "power": Case(
        "1.2",
        "--loss tweedie",
        idle="",
        data="classes.csv",
        only={"generate": Case("1.2", "--loss tweedie")},
    ),
    "proportions": Case(beside="--loss logistic", idle="", data="shares.csv"),
    "lower": Case("0", idle="--penalty group"),
    "upper": Case("0", idle="--penalty group"),
    "offset": Case("w", data="weighted.csv"),
    "penalty": Case("elastic-net"),
    "lambda": Case("0.2", idle="--penalty none"),
    "l1-ratio": Case("0.1", "--penalty elastic-net", idle=""),
    "k": Case("2", "--penalty ksupport", idle=""),
    "concavity": Case("30", "--penalty mcp", idle=""),
    "groups": Case("1,1,2", "--penalty group", idle=""),
    "penalty-factors": Case("a=0", idle="-lambda --penalty none"),
    "no-intercept": Case(),
    "standardize": Case(),
    "nonnegative": Case(),
    "folds": Case("3", **ON_PATH),
    "lambda-count": Case("4", **ON_PATH),
    "lambda-min-ratio": Case("0.5", **ON_PATH),
    "lambdas": Case("1,0.5", "-lambda -lambda-count", idle="--lambda 1"),
    "class-weights": Case("balanced", "--loss logistic", idle="", data="classes.csv"),
    "split": Case("blocks", "-lambda --folds 3", idle="--lambda 1"),
    "score": Case("mae", "-lambda --folds 3", idle="--lambda 1"),
    "select": Case("1se", **ON_PATH, only={"predict": Case("1")}),
    "seed": Case(
        "2",
        "-lambda --folds 3",
        idle="",
        only={
            "verify": Case("2", NOISY),
            "experiment": Case("2", figure="figure1"),
            "generate": Case("2"),
        },
    ),
    "target": Case("a", only={"predict": Case("y2", data="renamed.csv")}),
    "target-file": Case("../y.npy", data="X.npy"),
    "weights": Case("w", data="weighted.csv"),
    "counts": Case("w", data="weighted.csv"),
    "fold-column": Case(
        "w",
        "-lambda --folds 3",
        idle="--lambda 1",
        data="weighted.csv",
        only={"predict": Case("1", "--ignore 2", data="padded.csv")},
    ),
    "ignore": Case("a", only={"predict": Case("1,2", data="padded.csv")}),
    "categorical": Case("c"),
    "dataset": Case("other", data="arrays.npz"),
    "target-dataset": Case("z", data="arrays.npz"),
    "all-levels": Case(beside="--categorical c"),
    "missing": Case("drop", data="gap.csv"),
    "missing-values": Case("1", "--missing drop"),
    "auto": Case(data="gap.csv"),
    "format": Case("libsvm", fails=True, only={"generate": Case("libsvm")}),
    "separator": Case("~", data="tildes.csv"),
    "decimal": Case("comma", data="thousands.csv"),
    "header": Case("no", data="years.csv"),
    "encoding": Case("cp500", data="ebcdic.csv"),
    "skip-lines": Case("2"),
    "tol": of_the_fit("1e-2", ITERATING),
    "max-iter": Case("2", ITERATING),
    "time-limit": Case("0", ITERATING),
    "stop": Case("residuals", ITERATING + " --tol 1e-12"),
    "abs-tol": Case("0.1", ITERATING + " --stop residuals", idle=""),
    "rel-tol": Case("0.1", ITERATING + " --stop residuals", idle=""),
    "metric": of_the_fit("scalar", ""),
    "rho": Case("3", ITERATING, only={"verify": Case("3")}),
    "dual-step": Case("0.5", ITERATING, only={"verify": Case("0.5")}),
    "inner": of_the_fit("exact", INEXACT),
    "inner-tol": Case(
        "0.1",
        INEXACT + " --inner fixed",
        idle="",
        only={"verify": Case("0.1", INEXACT + " --inner fixed --scheme fit")},
    ),
    "no-polish": of_the_fit("", "--loss quantile"),
    # It changes the traffic alone, which verify does not report.
    "duals": Case("workers", ITERATING, ranks=2, only={"verify": None}),
    # It changes the plan only for hundreds of columns; see tests/cluster/test_collectives.py.
    "latency": Case("1", ranks=2, only={"fit": None, "path": None}),
    "dedicated-root": Case(ranks=2),
    # On data this small it changes nothing but the record; see tests/cluster/test_threads.py.
    "threads": Case("3", only=dict.fromkeys(["fit", "path", "predict", "verify"])),
    "iterations": Case("6"),
    "x-error": Case("shrink:0.1"),
    "z-error": Case("shrink:0.1"),
    "truncate-rule": Case("summable", "--loss absolute --x-error truncate:0.1", idle=""),
    "gamma": Case("2", NOISY),
    "eps-mean": Case("9", NOISY),
    "eps-max": Case("9", NOISY),
    "radius": Case("99", NOISY),
    "scheme": Case("classical"),
    "lambda-x": Case("3", idle="--scheme classical"),
    "lambda-z": Case("3", idle="--scheme classical"),
    "l-form": Case("dense", idle="--scheme classical"),
    "mx-form": Case("dense", **WLM),
    "mz-form": Case("dense", **WLM),
    "mx": Case("1", **WLM),
    "mz": Case("1", **WLM),
    "random-start": Case(),
    "type": Case("value", model="classifier.json"),
    "unseen": Case("baseline", model="levels.json", data="new_level.csv"),
    "rows": Case("6"),
    "columns": Case("6"),
    "classes": Case("7", "--loss multinomial", idle=""),
    "support": Case("6"),
    "density": Case("0.5"),
    "correlation": Case("0.5", idle="--density 0.5"),
    "noise": Case("2"),
    "target-output": Case("y", "--format npy"),
    "truth": Case("truth"),
    "output": Case("elsewhere"),
    "trace": Case("elsewhere"),
    "dual-output": Case("dual"),
    "checkpoint": Case("state"),
    # verify always saves its last state, which hides the saves before it.
    # A path needs over ten lambdas for a second snapshot.
    "checkpoint-interval": Case(
        "0", "-lambda --lambda-count 12 --checkpoint state", idle="", only={"verify": None}
    ),
    "quiet": Case(),
}
