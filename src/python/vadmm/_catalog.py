"""The library's options, as it lists them, under the names that scikit-learn's users know."""

import ctypes
import functools
import itertools
import re
from dataclasses import dataclass

from ._library import Prediction, alone

# Any other option has its own name, with underscores. `no-X` becomes X, which is True by default.
_RENAMED = {
    "lambda": "alpha",
    "lambdas": "alphas",
    "lambda-count": "n_alphas",
    "lambda-min-ratio": "alpha_min_ratio",
    "no-intercept": "fit_intercept",
    "class-weights": "class_weight",
    "folds": "cv",
    "score": "scoring",
    "seed": "random_state",
}
# Flags of the program that the library's messages mention, and that are arguments of `fit` here.
_ARGUMENTS = {
    "target": "y",
    "weights": "sample_weight",
    "counts": "counts",
    "offset": "offset",
    "fold-column": "fold_labels",
}
_FLAG_AND_WORDS = re.compile(r"--([a-z][a-z0-9-]*)( [\w-]+(?:(?: or |\|)\w[\w-]*)*)?")


@dataclass(frozen=True)
class Option:
    flag: str
    type: str
    stated_default: float | str
    choices: tuple[str, ...]
    calls: tuple[str, ...]
    losses: tuple[str, ...]
    help: str

    @property
    def name(self) -> str:
        return _RENAMED.get(self.flag, self.flag.removeprefix("no-").replace("-", "_"))

    @property
    def negated(self) -> bool:
        return self.flag.startswith("no-")

    @property
    def default(self) -> bool | None:
        """None leaves the choice to the library, which may depend on the other options."""
        return self.negated if self.type == "switch" else None

    def suits(self, classify: bool) -> bool:
        """Whether it is for a Classifier, or for a Regressor, which is what predicts a share."""
        if self.flag == "proportions":
            return not classify
        return not self.losses or not set(self.losses).isdisjoint(losses(classify))

    @property
    def python_help(self) -> str:
        """The program's help calls the value N, S or X."""
        return re.sub(r"\b[NSX]\b", self.name, reword(self.help))


def _describe(flag: bytes) -> Option:
    def text(key: str) -> str:
        size = alone().vadmm_option_describe(flag, key.encode(), None, 0) + 1
        buffer = ctypes.create_string_buffer(size)
        alone().vadmm_option_describe(flag, key.encode(), buffer, size)
        return buffer.value.decode()

    def words(key: str) -> tuple[str, ...]:
        return tuple(filter(None, text(key).split("|")))

    kind, default = text("type"), text("default")
    return Option(
        flag.decode(),
        kind,
        float(default) if default and kind in ("number", "integer") else default,
        words("choices"),
        words("calls"),
        words("losses"),
        text("help"),
    )


@functools.cache
def by_flag() -> dict[str, Option]:
    flags = itertools.takewhile(bool, map(alone().vadmm_option_name, itertools.count()))
    return {option.flag: option for option in map(_describe, flags)}


def options_of(call: str) -> dict[str, Option]:
    """Those of "fit" or "verify", by their Python names."""
    return {option.name: option for option in by_flag().values() if call in option.calls}


def predicts(loss: object, kind: Prediction) -> bool:
    return isinstance(loss, str) and bool(alone().vadmm_loss_predicts(loss.encode(), kind))


def losses(classify: bool) -> list[str]:
    every = by_flag()["loss"].choices
    return [loss for loss in every if predicts(loss, Prediction.CLASS) == classify]


def reword(message: str) -> str:
    """Turns `--loss quantile` in a message of the library into loss='quantile', and so on."""

    def replace(found: re.Match[str]) -> str:
        flag, following = found[1], found[2] or ""
        option = by_flag().get(flag)
        if option is None:
            return _ARGUMENTS[flag] + following if flag in _ARGUMENTS else found[0]
        if option.type == "switch":
            return f"{option.name}={not option.negated}{following}"
        words = re.split(r" or |\|", following[1:])
        if words[0] in option.choices:
            choices = (repr(word) if word in option.choices else word for word in words)
            return f"{option.name}={' or '.join(choices)}"
        if re.fullmatch(r"\d+", words[0]):
            return f"{option.name}={following[1:]}"
        return option.name + following

    return re.sub(r"\blambda(s?)\b(?![-_'])", r"alpha\1", _FLAG_AND_WORDS.sub(replace, message))
