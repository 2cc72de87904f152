"""Holds the solver's whole answer to a problem against the contract."""

import math
import re
from functools import cache

from dependence import nearly_dependent
from objective import Objective, precise
from outcome import INPUT_ERROR, USAGE_ERROR
from search import best_model
from separation import separation

from certificate import Certificate

DONE = ("certified", "stationary")
FAR = 100  # the coefficients of plain data are near 1


def faults(problem, outcome):
    """A list of (kind, evidence); empty if the answer keeps the contract."""
    return list(Verdict(problem, outcome).faults())


class Verdict:
    def __init__(self, problem, outcome):
        self.problem, self.outcome, self.objective = problem, outcome, Objective(problem)
        self.everything = list(range(problem.columns))
        # The folds are the solver's secret, so what it says of them cannot be checked here.
        self.notes = [line for line in outcome.note.split("\n") if not re.search(r"\bfold", line)]
        self.separate = cache(lambda columns: separation(self.objective, columns))

    def separation(self, columns):
        return self.separate(tuple(columns))

    def says(self, words):
        return [note for note in self.notes if words in note]

    def faults(self):
        if self.outcome.error:
            yield from self.refusal()
            return
        for fit in self.outcome.fits:
            where = f" (lambda {fit.lam:.6g})" if self.problem.command == "path" else ""
            yield from ((kind, text + where) for kind, text in self.fit_with_exception(fit))
        yield from self.claims()
        yield from self.path_end()

    def escaping(self, lam):
        """The columns whose coefficients could grow without end at no cost."""
        return self.problem.unpenalised(lam) if self.problem.convex else self.everything

    def flat(self, fit):
        """The columns on which the penalty is flat at this model."""
        if self.problem.convex:
            return self.problem.unpenalised(fit.lam)
        default = {"mcp": 3, "scad": 3.7}[self.problem.penalty]
        reach = self.objective.factors * fit.lam * self.problem.options.get("concavity", default)
        sizes = abs(self.objective.scales * fit.model[:-1])
        return [j for j in self.everything if sizes[j] >= reach[j]]

    def refusal(self):
        message, options = self.outcome.note, self.problem.options
        if "separable" not in message:
            if self.outcome.error == USAGE_ERROR or "certified" in self.problem.demands:
                yield "refused", message
        elif self.says("separable"):
            first = max(options.get("lambdas", [options.get("lambda", 1)]))
            if self.outcome.error != INPUT_ERROR or not self.has_no_minimum(first):
                yield "wrongly refused", message
            else:
                yield from self.naming(message)

    def has_no_minimum(self, lam):
        logistic = self.problem.loss == "logistic"
        return logistic and self.separation(self.escaping(lam)).kind == "complete"

    def naming(self, message):
        named = [j for j, name in enumerate(self.problem.names) if re.search(rf"{name}\b", message)]
        if self.separation(named).kind == "overlap":
            yield "columns not named", message

    def claims(self):
        """Whatever the notes say must be so."""
        least = self.outcome.fits[-1].lam
        for note in self.says("separable"):
            kind = self.separation(self.everything).kind if self.problem.classifies else "overlap"
            if kind == "overlap" or kind == "quasi" and self.problem.loss == "hinge":
                yield "false separation", note
        for note in self.says("no finite value"):
            columns = self.escaping(0 if self.says("separable") else least)
            if self.problem.loss != "logistic" or self.separation(columns).kind == "overlap":
                yield "false separation", note
            else:
                yield from self.naming(note)
        for note in self.says("within rounding"):
            if not nearly_dependent(self.objective, self.escaping(least)):
                yield "false dependence", note

    def path_end(self):
        options, count = self.problem.options, len(self.outcome.fits)
        lambdas = sorted(options.get("lambdas", []), reverse=True)
        if count >= len(lambdas):
            return
        if "separable" not in self.outcome.note:
            yield "path cut short", f"{count} of {len(lambdas)} models, and no reason"
        elif self.says("separable") and not self.has_no_minimum(lambdas[count]):
            yield "path cut short", f"a model exists at lambda {lambdas[count]:.6g}"

    def fit_with_exception(self, fit):
        """With the note on dependence, a fit passes if it does so without some dependent column."""
        removable = []
        if self.says("within rounding"):
            removable = nearly_dependent(self.objective, self.problem.unpenalised(fit.lam))
        for removed in removable or [None]:
            found = list(self.fit(fit, [j for j in self.everything if j != removed]))
            if not found:
                break
        return found

    def fit(self, fit, columns):
        numbers = [*fit.model, fit.objective] + [fit.gap] * self.problem.convex
        if fit.status in DONE and not all(map(math.isfinite, numbers)):
            yield "not a number", f"beside {fit.status}"
            return
        if not all(map(math.isfinite, fit.model)):
            return
        separated = None
        if self.problem.loss == "logistic":
            separated = self.separation(j for j in self.flat(fit) if j in columns)
            yield from self.existence(fit, separated.kind)
        if self.problem.convex:
            best = best_model(self.objective, fit.lam, precise(fit.model), columns, separated)
            yield from Certificate(self.objective, fit, best, columns).faults()
            if not separated or separated.kind == "overlap":
                yield from self.status(fit, best)
        elif fit.status == "certified" and len(self.problem.unpenalised(fit.lam)) < len(columns):
            yield "wrong status", "certified under a penalty that is not convex"

    def existence(self, fit, kind):
        # On hard data a fit may stop undecided, and under MCP one that stops may yet turn back.
        easy = self.problem.convex and self.problem.demands & {"certified", "decided"}
        if fit.status not in DONE and not easy:
            return
        if kind == "complete":
            yield "silent separation", f"a model is {fit.status}, though none is best"
        elif kind == "quasi" and not self.says("no finite value"):
            yield "silent quasi-separation", f"a model is {fit.status}, without the note"

    def status(self, fit, best):
        if fit.status in DONE:
            return
        # Outliers that carry the best robust model away with them are more than a few.
        carried_away = self.problem.loss != "squared" and max(abs(best)) > FAR
        if "certified" in self.problem.demands and not carried_away:
            yield "not certified", f"{fit.status}: objective {fit.objective:.6g}, gap {fit.gap:.3g}"
        if "rescale" in self.problem.demands and "rescale" not in self.outcome.note:
            yield "no advice to rescale", f"{fit.status}: {self.outcome.note}"
