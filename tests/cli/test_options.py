# Labels: slow
"""Every option changes what each of its commands does, and is refused where it would not.

The options come from the man page, and so from the option table: a new one without a case fails.
"""

import os
import re
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from examples import TIMINGS, load, trace_without_times
from option_cases import CASES, COMMANDS, Case
from program import run

ENTRY = re.compile(r"^\\fB(?:-\w, )?--([\w-]+)\\fR.*\n(.*)\nFor (.*)\.$", re.M)
OPTIONS = {
    name: ("Applies only" in text, commands.split(", "))
    for name, text, commands in ENTRY.findall(run("--man-page").stdout.replace("\\-", "-"))
}
USES = [(name, command) for name, (_, commands) in OPTIONS.items() for command in commands]


def write_tables(folder):
    rng = np.random.default_rng(5)
    features = np.column_stack([3 * rng.standard_normal((30, 2)), np.arange(30) % 3]).round(2)
    target = (2 + features @ [1, -1, 0.5] + rng.standard_normal(30)).round(2)
    np.save(folder / "X.npy", features)
    np.save(folder / "y.npy", 1.0 * (target > 2))
    np.savez(folder / "arrays.npz", X=features, other=features**2, y=target, z=target**2)
    rows = [",".join(map(str, row)) for row in np.column_stack([features, target])]
    table = "\n".join(["a,b,c,y", *rows]) + "\n"
    thousands = np.char.mod("%.3f", 1 + np.abs(np.column_stack([features, target])))
    tables = {
        "table.csv": table,
        "renamed.csv": table.replace("y", "y2"),
        "weighted.csv": "\n".join(["w,a,b,c,y", *(f"{i},{row}" for i, row in enumerate(rows))]),
        "classes.csv": "\n".join(["a,b,c,z,y", *(f"{r},{i % 3 // 2}" for i, r in enumerate(rows))]),
        "shares.csv": "\n".join(["a,b,c,z,y", *(f"{r},{i % 3 / 2}" for i, r in enumerate(rows))]),
        "padded.csv": "\n".join(f"7,8,{row}" for row in rows),
        "gap.csv": table + "1,,1,1\n",
        "new_level.csv": table + "1,1,7,1\n",
        "tildes.csv": table.replace(",", "~"),
        "thousands.csv": "\n".join(["a;b;c;y", *(";".join(row) for row in thousands)]),
        "years.csv": table.replace("a,b,c,y", "2001,2002,2003,2004"),
    }
    for name, text in tables.items():
        (folder / name).write_text(text)
    (folder / "ebcdic.csv").write_text(table, encoding="cp500")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("options")
    write_tables(path)
    run("path", "table.csv", "--folds", 3, "--output", "model.json", cwd=path)
    run("fit", "table.csv", "--categorical", "c", "--lambda", 0.1, "-o", "levels.json", cwd=path)
    classes = ["X.npy", "--target-file", "y.npy", "--loss", "logistic", "--lambda", 0.1]
    run("fit", *classes, "--output", "classifier.json", cwd=path)
    return path


def command_line(command, case, flags):
    words = [*COMMANDS[command].format(**vars(case)).split(), "--output", "result"]
    for word in flags.split():
        if word[0] == "-" and word[1] != "-":
            words = re.sub(rf" -{word} \S+", "", " ".join(words)).split()
        else:
            words.append(word)
    return tuple(words)


def content(path):
    """Without timings and the record of the settings, which differ whatever the option does."""
    data = path.read_bytes()
    if data.startswith(b"{"):
        return load(path, (*TIMINGS, "settings"))
    return trace_without_times(path) if data.startswith(b"iteration,") else data


def observe(folder, words, ranks):
    place = Path(tempfile.mkdtemp(dir=folder))
    done = run(*words, ranks=ranks, cwd=place, expect=None)
    files = {str(p.relative_to(place)): content(p) for p in place.rglob("*") if p.is_file()}
    score = done.stdout if words[0] == "predict" else ""
    return done, (done.returncode, files, score, bool(done.stderr))


observe_once = cache(observe)


def case_of(name, command):
    return CASES[name].only.get(command, CASES[name]) if name in CASES else None


def test_every_option_has_a_case():
    assert set(OPTIONS) == set(CASES)
    assert [name for name in OPTIONS if OPTIONS[name][0] != (CASES[name].idle is not None)] == []


@pytest.mark.parametrize("command", sorted({command for _, command in USES}))
def test_the_same_command_shows_no_difference(folder, command):
    arguments = (folder, command_line(command, Case(), ""), 1)
    assert observe(*arguments)[1] == observe_once(*arguments)[1]


@pytest.mark.parametrize(("name", "command"), [use for use in USES if case_of(*use)])
def test_an_option_has_an_effect(folder, name, command):
    case = case_of(name, command)
    words = command_line(command, case, case.beside)
    done, seen = observe(folder, (*words, f"--{name}", *case.value.split()), case.ranks)
    assert done.returncode in ((1,) if case.fails else (0, 3)), done.stderr
    assert seen != observe_once(folder, words, case.ranks)[1]


@pytest.mark.parametrize("name", [name for name in OPTIONS if OPTIONS[name][0]])
def test_an_idle_option_is_refused(name):
    case = CASES[name]
    command = case.idle_in or OPTIONS[name][1][0]
    words = command_line(command, case, f"{case.idle} --{name} {case.value}")
    assert f"--{name} has no effect" in run(*words, expect=2).stderr
    assert os.listdir() == []
