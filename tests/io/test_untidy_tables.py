"""What a user does with an untidy table: paste the advised flags or say --auto, then predict."""

import gzip
import json
import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from program import fit, run

LAMBDA = ["--lambda", 0.01, "--tol", 1e-10]
on_ranks = pytest.mark.parametrize("ranks", [1, 3])


def survey(rows=50, seed=1):
    random = np.random.default_rng(seed)
    share, age = random.integers(0, 100, rows), random.normal(40, 9, rows).round(1)
    shop = random.choice(["east", "north", "west"], rows)
    return pd.DataFrame(
        {
            "owner's name": [f"person {seed}-{i}" for i in range(rows)],
            "day": pd.date_range("2031-01-01", periods=rows),
            "share": [f"{value}%" for value in share],
            "age": np.where(np.arange(rows) % 7 == 0, np.nan, age),
            "shop": np.where(np.arange(rows) % 9 == 0, None, shop),
            "y": (share / 20 + age / 5 + 3 * (shop == "east") + random.normal(size=rows)).round(2),
        }
    )


def features_of(table, train, names):
    numbers = {
        "share": table.share.str[:-1].astype(float),
        "age": table.age.fillna(train.age.mean()),
    }
    levels = pd.get_dummies(table.shop.fillna("(missing)"), prefix="shop", prefix_sep="=")
    return levels.assign(**numbers).reindex(columns=names, fill_value=0).to_numpy(float)


def predictions(*flags, **options):
    return np.array(run("predict", "model.json", *flags, **options).stdout.split(), float)


@on_ranks
def test_the_flags_of_one_refusal_lead_to_a_fit(ranks):
    train = survey()
    train.to_csv("train.csv", index=False)
    message = run("fit", "train.csv", *LAMBDA, expect=1, ranks=ranks).stderr
    assert [name for name in train if f"({name})" in message] == [
        "owner's name",
        "day",
        "age",
        "shop",
    ]
    assert "missing in 8 of 50 rows" in message
    flags = shlex.split(next(line for line in message.splitlines() if line.startswith("    --")))
    model = fit(".", "train.csv", *LAMBDA, *flags, ranks=ranks)
    residuals = features_of(train, train, model["features"]) @ model["coefficients"]
    residuals += model["intercept"] - train.y
    objective = np.mean(residuals**2) / 2 + 0.01 * np.abs(model["coefficients"]).sum()
    assert (model["rows"], model["objective"]) == (50, pytest.approx(objective))


@on_ranks
def test_predict_repeats_what_auto_learnt(ranks):
    train, test = survey(), survey(20, seed=2).replace("west", "south")
    train.to_csv("train.csv", index=False)
    test.to_csv("test.csv", index=False)
    notes = run("fit", "train.csv", *LAMBDA, "--auto", "-o", "model.json", ranks=ranks).stderr
    model = json.loads(Path("model.json").read_text())
    assert all(word in notes for word in ("(day)", "--ignore", "imputed", "--standardize"))
    assert (model["format_version"], model["settings"]["standardize"]) == (2, True)
    assert len(model["features"]) == 6
    expected = features_of(test, train, model["features"]) @ model["coefficients"]
    assert predictions("test.csv", ranks=ranks) == pytest.approx(expected + model["intercept"])
    assert (
        "--unseen" in run("predict", "model.json", "test.csv", "--unseen", "error", expect=1).stderr
    )


def test_means_do_not_depend_on_the_ranks():
    values = np.random.default_rng(4).standard_cauchy((300, 9))
    np.save("data.npy", np.where(np.abs(values) < 0.1, np.nan, values))
    flags = ["data.npy", "--lambda", 1e9, "--missing", "impute"]
    means = fit(".", *flags)["schema"]["means"]
    assert means == fit(".", *flags, ranks=3)["schema"]["means"]
    assert means == pytest.approx(
        pd.DataFrame(np.load("data.npy")).dropna(subset=8).mean()[:8].values
    )


@on_ranks
def test_with_all_levels_their_spelling_does_not_matter(ranks):
    objectives = []
    for first in ("east", "zest"):
        survey().dropna()[["shop", "y"]].replace("east", first).to_csv("data.csv", index=False)
        objectives += [
            fit(".", "data.csv", "--lambda", 0.1, "--all-levels", ranks=ranks)["objective"]
        ]
    assert objectives[0] == pytest.approx(objectives[1], rel=1e-5)


def test_truths_are_predicted_as_such():
    Path("data.csv").write_text("a,y\n1,FALSE\n2,FALSE\n3,TRUE\n4,TRUE\n")
    assert fit(".", "data.csv", "--loss", "logistic", "--lambda", 0.1)["format_version"] == 1
    assert run("predict", "model.json", "data.csv").stdout.split() == ["FALSE"] * 2 + ["TRUE"] * 2


def test_auto_classifies_a_target_of_two_words():
    Path("data.csv").write_text("a,y\n1,no\n2,no\n3,yes\n4,yes\n")
    assert fit(".", "data.csv", "--auto", "--lambda", 0.1)["loss"] == "logistic"


def test_impute_needs_a_model_with_means():
    Path("data.csv").write_text("a,y\n1,2\n3,5\n")
    fit(".", "data.csv", *LAMBDA)
    assert (
        "means" in run("predict", "model.json", "data.csv", "--missing", "impute", expect=2).stderr
    )


MEMBER = gzip.compress(b"".join(b"%d,%d\n" % (i, i * i % 7) for i in range(200)))
AFTER_A_MEMBER = {
    "another": (MEMBER, None),
    "a damaged start": (b"\x1e" + MEMBER[1:], "followed by other bytes"),
    "a damaged sum": (MEMBER[:-8] + bytes(4) + MEMBER[-4:], "damaged"),
    "one byte": (MEMBER[:1], "cut short"),
    "text": (b"1,2\n", "followed by other bytes"),
    "zeros": (bytes(512), "followed by other bytes"),
}


@on_ranks
@pytest.mark.parametrize("name", AFTER_A_MEMBER)
def test_gzip_is_read_to_its_last_byte(name, ranks):
    rest, cause = AFTER_A_MEMBER[name]
    Path("data.gz").write_bytes(MEMBER + rest)
    done = run("fit", "data.gz", *LAMBDA, ranks=ranks, expect=1 if cause else 0)
    assert cause in done.stderr if cause else "400 rows" in done.stdout


@on_ranks
def test_standard_input_and_pipes(ranks, monkeypatch):
    """The text is several times the piece in which it is copied."""
    os.mkdir("spool")
    monkeypatch.setenv("TMPDIR", os.path.abspath("spool"))
    text = "a,y\n" + "".join(f"{i % 89},{i % 89 + i % 3}\n" for i in range(400_000))
    Path("data.csv").write_text(text)
    os.mkfifo("pipe")
    with subprocess.Popen("gzip -1 <data.csv >pipe", shell=True):
        model = fit(".", "-", "pipe", *LAMBDA, input=text, ranks=ranks)
    assert model["rows"] == 800_000
    assert model["coefficients"] == pytest.approx([1], abs=1e-3)
    assert not list(Path("spool").glob("vadmm*"))


def test_a_long_read_shows_progress():
    os.mkfifo("pipe")
    with subprocess.Popen(r"(echo 1,2; sleep 1.1; echo 3,5) >pipe", shell=True):
        assert "receiving: " in run("fit", "pipe", *LAMBDA).stderr


@on_ranks
def test_empty_columns_change_nothing(ranks):
    """Lists count the file's columns, so a run with one keeps them all."""
    random = np.random.default_rng(6)
    rows = [(random.normal(), *random.normal(size=3), 300_000 - i % 4) for i in range(30)]
    Path("data").write_text("".join(f"{y} 2:{a} 70:{b} {j}:{c}\n" for y, a, b, c, j in rows))
    flags = ["data", "--lambda-count", 4, "--tol", 1e-10]
    whole = fit(".", *flags, "--penalty-factors", "1=1", subcommand="path")
    path = fit(".", *flags, subcommand="path", ranks=ranks)
    assert path["features"] == whole["features"]
    assert path["lambdas"] == pytest.approx(whole["lambdas"])
    assert path["models"][-1]["columns"] == whole["models"][-1]["columns"]
    np.testing.assert_allclose(path["coefficients"], whole["coefficients"], atol=1e-4)
    used = np.array(path["coefficients"])
    expected = [path["intercept"] + used[[1, 69, j - 1]] @ [a, b, c] for _, a, b, c, j in rows]
    assert predictions("data") == pytest.approx(expected)
