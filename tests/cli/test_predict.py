"""Predictions, recomputed from the model file."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from examples import DIABETES, diabetes, write_shop
from program import fit, run


def predict(*arguments, **options):
    return run("predict", "model.json", *arguments, **options)


def numbers(done):
    return np.array(done.stdout.split(), float)


def test_rows_keep_their_order_on_any_ranks_and_columns_go_by_name():
    model = fit(".", DIABETES, "--lambda", 1)
    features, target = diabetes()
    expected = features @ model["coefficients"] + model["intercept"]
    done = predict(DIABETES)
    assert numbers(done) == pytest.approx(expected, rel=1e-12)
    score = float(re.search(r"RMSE ([\d.]+)", done.stderr)[1])
    assert score == pytest.approx(np.sqrt(np.mean((expected - target) ** 2)), rel=1e-7)
    pd.read_csv(DIABETES).iloc[:, 9::-1].to_csv("reversed.csv", index=False)
    without_target = predict("reversed.csv", ranks=3)
    assert without_target.stdout == done.stdout
    assert "score" not in without_target.stderr
    assert "RMSE" in predict(DIABETES, "--output", "file", ranks=2).stdout
    assert Path("file").read_text() == done.stdout


@pytest.mark.parametrize(
    ("labels", "written"),
    [(("no", "yes"), None), (("-1", "2.5"), None), (("=a", "b,c"), ("'=a", '"b,c"'))],
)
def test_a_classifier_gives_labels_probabilities_and_values(labels, written):
    features, bought = write_shop(labels=labels)
    model = fit(".", "shop.csv", "--loss", "logistic", "--lambda", 0.01)
    value = features @ model["coefficients"] + model["intercept"]
    done = predict("shop.csv")
    assert done.stdout.split() == [(written or labels)[int(v > 0)] for v in value]
    accuracy = float(re.search(r"accuracy ([\d.]+)", done.stderr)[1])
    assert accuracy == pytest.approx(np.mean((value > 0) == bought), abs=1e-6)
    assert numbers(predict("shop.csv", "--type", "value")) == pytest.approx(value)
    probability = numbers(predict("shop.csv", "--type", "probability"))
    assert probability == pytest.approx(1 / (1 + np.exp(-value)))


def test_what_the_model_cannot_use_is_named():
    write_shop()
    fit(".", "shop.csv", "--loss", "hinge", "--lambda", 0.01)
    Path("narrow.csv").write_text("price,area\n1,east\n")
    Path("unseen.csv").write_text("price,area,age\n1,east,2\n1,west,2\n")
    Path("gap.csv").write_text("price,area,age\n9,east,0\n,east,2\n-9,east,0\n")
    assert "'age'" in predict("narrow.csv", expect=1).stderr
    assert "'west'" in predict("unseen.csv", expect=1).stderr
    assert "gap.csv" in predict("gap.csv", expect=1).stderr
    assert predict("gap.csv", "--missing", "drop").stdout.split() == ["yes", "NA", "no"]
    assert "hinge" in predict("shop.csv", "--type", "probability", expect=2).stderr
    assert "vadmm path" in predict("shop.csv", "--select", "1", expect=2).stderr
    assert "not a model file" in run("predict", "shop.csv", "model.json", expect=1).stderr


def test_a_path_predicts_with_its_best_model_unless_told():
    path = fit(".", DIABETES, "--standardize", "--folds", 4, subcommand="path")
    chosen = path["cross_validation"]
    choices = [([], chosen["best"]), (["--select", "1se"], chosen["one_standard_error"])]
    for flags, index in [*choices, (["--select", 7], 6)]:
        model = path["models"][index]
        expected = diabetes()[0][:, model["columns"]] @ model["values"] + model["intercept"]
        assert numbers(predict(DIABETES, *flags)) == pytest.approx(expected, rel=1e-12)
    assert "1 to 100" in predict(DIABETES, "--select", 101, expect=2).stderr


def test_a_sparse_file_may_lack_or_add_columns():
    Path("train.svm").write_text("1 1:1\n2 2:1\n4 3:1\n0\n")
    Path("narrow.svm").write_text("0 2:2\n")
    Path("wide.svm").write_text("0 2:2 9:5\n")
    fit(".", "train.svm", "--penalty", "none")
    for name in ("narrow.svm", "wide.svm"):
        assert numbers(predict(name)) == pytest.approx([4])
