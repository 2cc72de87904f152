"""Solves a problem with the program, from a file."""

import json
from pathlib import Path

import program
from outcome import Outcome, read_outcome

STOPPED_EARLY = 3


def run(*arguments, ranks=1):
    """Runs `fit` or `path` in the current folder. Every note must also have been printed."""
    done = program.run(*arguments, "--output", "model.json", ranks=ranks, expect=None)
    if done.returncode not in (0, STOPPED_EARLY):
        return Outcome(note=" ".join(done.stderr.split()), error=done.returncode)
    outcome = read_outcome(json.loads(Path("model.json").read_text()))
    for note in outcome.note.splitlines():
        assert " ".join(note.split()) in " ".join(done.stderr.split())
    return outcome


def solve(problem, ranks=1):
    return run(*problem.write("data"), ranks=ranks)
