"""Models pass both ways between Python and the program, and both verify alike."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import vadmm
from numpy.testing import assert_allclose, assert_array_equal
from program import ROOT, fit, run
from samples import DIABETES, FRAME, LABELS, PROGRESSION, RAW, STAGES, Y
from sklearn.base import clone
from vadmm import Classifier, Regressor


def predicted(model, data, *options):
    run("predict", model, data, "--output", "predicted.csv", *options)
    return pd.read_csv("predicted.csv", header=None).to_numpy().squeeze()


def test_the_program_reads_a_model_of_a_frame():
    model = Regressor("huber", alpha=0.1, huber_delta=30).fit(FRAME, PROGRESSION)
    model.save("model.json")
    FRAME.iloc[:, ::-1].to_csv("reversed.csv", index=False)
    for data in (DIABETES, "reversed.csv"):
        assert_allclose(predicted("model.json", data), model.predict(FRAME), rtol=1e-12)


@pytest.mark.parametrize("y", [LABELS, STAGES])
def test_the_program_reads_text_classes_and_a_path(y):
    model = Classifier(standardize=True).fit(FRAME, y)
    model.save("model.json")
    model.path_.save("path.json")
    FRAME.to_csv("features.csv", index=False)
    for file in ("model.json", "path.json"):
        assert_array_equal(predicted(file, "features.csv"), model.predict(FRAME))
        assert_array_equal(vadmm.load(file).predict(FRAME), model.predict(FRAME))


def test_the_program_reads_a_model_of_an_array():
    model = Regressor(alpha=1).fit(RAW, Y)
    model.save("model.json")
    np.save("x.npy", RAW)
    assert_allclose(predicted("model.json", "x.npy"), model.predict(RAW), rtol=1e-12)


def test_python_reads_the_programs_model_and_its_options():
    options = ["--loss", "quantile", "--tau", 0.8, "--lambda", 0.01, "--no-intercept"]
    written = fit(".", DIABETES, *options, ranks=2)
    model = vadmm.load("model.json")
    assert_array_equal(model.coef_, written["coefficients"])
    assert (model.status_, model.dual_gap_) == ("certified", written["gap"])
    assert_allclose(model.predict(FRAME), predicted("model.json", DIABETES), rtol=1e-12)
    assert (
        model.get_params()
        == Regressor("quantile", alpha=0.01, tau=0.8, fit_intercept=False).get_params()
    )
    assert clone(model).fit(FRAME, Y).objective_ == pytest.approx(model.objective_, rel=1e-6)


def test_python_reads_the_programs_multinomial_model():
    FRAME.assign(stage=STAGES).to_csv("table.csv", index=False)
    written = fit(".", "table.csv", "--loss", "multinomial", "--lambda", 0.01)
    model = vadmm.load("model.json")
    assert_array_equal(model.coef_, written["coefficients"])
    assert_array_equal(model.intercept_, written["intercept"])
    assert_array_equal(model.predict(FRAME), predicted("model.json", "table.csv"))


def test_offsets_pass_both_ways():
    table = FRAME.assign(exposure=np.log(FRAME.age), count=Y)
    table.to_csv("table.csv", index=False)
    fit(".", "table.csv", "--loss", "poisson", "--lambda", 1, "--offset", "exposure")
    loaded, expected = vadmm.load("model.json"), predicted("model.json", "table.csv")
    assert_allclose(loaded.predict(table), expected, rtol=1e-12)
    with pytest.raises(ValueError, match="fitted with an offset"):
        loaded.predict(FRAME)
    model = clone(loaded).fit(FRAME, table["count"], offset=table.exposure)
    model.save("own.json")
    found = predicted("own.json", "table.csv", "--offset", "exposure")
    assert_allclose(found, model.predict(FRAME, table.exposure), rtol=1e-12)
    assert_allclose(found, expected, rtol=1e-3)


def test_proportions_load_as_a_regressor():
    FRAME.assign(share=Y / 400).to_csv("table.csv", index=False)
    fit(".", "table.csv", "--loss", "logistic", "--proportions", "--lambda", 0.01)
    model = vadmm.load("model.json")
    assert isinstance(model, Regressor) and model.proportions
    assert_allclose(model.predict(FRAME), predicted("model.json", "table.csv"), rtol=1e-12)


def test_cross_validation_agrees_with_the_programs():
    written = fit(".", DIABETES, "--standardize")
    model = Regressor(standardize=True).fit(FRAME, Y)
    assert model.alpha_ == pytest.approx(written["lambda"], rel=1e-12)


@pytest.mark.parametrize("select", ["best", "1se", 3])
def test_python_picks_from_the_programs_path(select):
    fit(".", DIABETES, "--standardize", "--folds", 4, "--lambda-count", 20, subcommand="path")
    model = vadmm.load("model.json", select)
    place = {"best": model.path_.best_index, "1se": model.path_.one_standard_error_index}
    assert_array_equal(model.coef_, model.path_.coefs[place.get(select, select)])
    if select in place:
        expected = predicted("model.json", DIABETES, "--select", select)
        assert_allclose(model.predict(FRAME), expected, rtol=1e-12)


@pytest.mark.parametrize("options", [[], ["--all-levels"], ["--auto"], ["--missing", "impute"]])
def test_a_frame_with_categories_is_read_as_the_program_read_its_table(options):
    table = FRAME.assign(band=pd.cut(FRAME.age, 3, labels=["young", "mid", "old"]), state=LABELS)
    if options[-1:] in (["--auto"], ["impute"]):
        table.loc[::7, "band"] = table.loc[::5, "bmi"] = np.nan
    table.to_csv("table.csv", index=False)
    fit(".", "table.csv", "--loss", "logistic", "--lambda", 1e-4, *options)
    model, table = vadmm.load("model.json"), pd.read_csv("table.csv")
    expected = predicted("model.json", "table.csv", "--type", "probability")
    assert_allclose(model.predict_proba(table.iloc[:, ::-1])[:, 1], expected, rtol=1e-10)
    if "--auto" not in options:
        with pytest.raises(ValueError, match="no level 'new' of the column 'band'"):
            model.predict(table.assign(band="new"))


@pytest.mark.parametrize("name", ["model-1", "model-2", "path-1", "path-2"])
def test_every_stored_format_loads(name):
    file = ROOT / "tests" / "fixtures" / f"{name}.json"
    model = vadmm.load(file)
    assert model.n_features_in_ == model.coef_.shape[-1] == len(model.report_["features"])
    assert model.loss == json.loads(file.read_text())["loss"]


def test_bad_files():
    Path("broken.json").write_text('{"format_version": 1')
    with pytest.raises(ValueError, match="broken.json"):
        vadmm.load("broken.json")
    with pytest.raises((OSError, ValueError), match="absent.json"):
        vadmm.load("absent.json")
    with pytest.raises(OSError, match="absent"):
        Regressor(alpha=1).fit(RAW, Y).save("absent/model.json")


def test_verify_gives_the_programs_trace():
    flags = ["--lambda", 1, "--x-error", "gaussian:0.05", "--iterations", 60, "--seed", 4]
    run("verify", DIABETES, "--standardize", *flags, "--trace", "trace.csv")
    study = vadmm.verify(
        FRAME, Y, standardize=True, alpha=1, x_error="gaussian:0.05", iterations=60, random_state=4
    )
    trace = pd.read_csv("trace.csv").drop(columns="seconds", errors="ignore")
    assert study.status == "complete" and len(trace) == 60
    for name in trace:
        assert_allclose(study[name], trace[name], rtol=1e-6, atol=1e-9, err_msg=name)
    assert np.all(study["lhs_lagrangian"] <= study["bound_measured"])
    assert_array_equal(study.plot("bound_inexact").lines[0].get_ydata(), study["bound_inexact"])
