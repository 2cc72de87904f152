"""Regressor and Classifier behave as scikit-learn's own, and solve the problems that they state."""

import copy
import gc
import pickle

import numpy as np
import pandas as pd
import pytest
import vadmm
from numpy.testing import assert_allclose, assert_array_equal
from samples import FRAME, LABELS, LOSSES, PAIRS, PENALTIES, RAW, STAGES, X, Y
from scipy.optimize import lsq_linear
from scipy.special import softmax
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Lasso, LassoCV, LogisticRegression, PoissonRegressor
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator
from vadmm import Classifier, Regressor
from vadmm._catalog import by_flag, losses

WEIGHTS = np.arange(len(Y)) % 4


@pytest.mark.filterwarnings("ignore::vadmm.FitWarning")
@pytest.mark.filterwarnings("error::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", [Regressor(), Classifier()], ids=repr)
def test_scikit_learns_checks(estimator):
    check_estimator(estimator)


def test_no_loss_or_penalty_is_left_out_below():
    assert {*LOSSES, "multinomial"} == set(by_flag()["loss"].choices)
    assert set(PENALTIES) == set(by_flag()["penalty"].choices)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("loss", LOSSES)
def test_the_objective_is_the_stated_one(loss, penalty):
    options, penalty_value = PENALTIES[penalty]
    classify = loss in losses(classify=True)
    y = np.where(Y > 140, 1, -1) if classify else Y / 50
    model = (Classifier if classify else Regressor)(loss, penalty, **{"alpha": 0.02} | options)
    model.fit(X, y, sample_weight=WEIGHTS)

    def objective(coef):
        fit = np.average(LOSSES[loss](y, X @ coef + model.intercept_), weights=WEIGHTS)
        return fit + penalty_value(abs(coef), 0.02)

    coef = model.coef_.ravel()
    assert model.objective_ == pytest.approx(objective(coef), rel=1e-12)
    if penalty in ("mcp", "scad"):
        assert model.status_ == "stationary" and np.isnan(model.dual_gap_)
        return
    assert model.status_ == "certified" and model.dual_gap_ <= 1e-6 * model.objective_
    for step in 1e-3 * np.vstack([np.eye(10), -np.eye(10)]):
        assert objective(coef + step) >= model.objective_ * (1 - 1e-12) - model.dual_gap_


def test_the_gap_covers_scikit_learns_lasso():
    model = Regressor(alpha=2, tol=1e-12).fit(X, Y)
    peer = Lasso(2, tol=1e-14, max_iter=100000).fit(X, Y)
    least = np.mean((Y - peer.predict(X)) ** 2) / 2 + 2 * abs(peer.coef_).sum()
    assert model.objective_ - model.dual_gap_ <= least * (1 + 1e-14)
    assert_allclose(model.coef_, peer.coef_, atol=1e-6)
    assert_allclose(model.predict(X), X @ model.coef_ + model.intercept_)
    assert model.score(X, Y) == pytest.approx(peer.score(X, Y))
    assert model.bound_ == model.report_["bounds"]["inexact"] > 0
    assert model.path_ is None and model.alpha_ == 2


def test_the_curve_is_scikit_learns():
    folds, alphas = KFold(13), np.geomspace(30, 0.03, 20)
    model = Regressor(alphas=alphas, cv=folds, tol=1e-10).fit(X, Y)
    peer = LassoCV(alphas=alphas, cv=folds, tol=1e-12, max_iter=100000).fit(X, Y)
    path = model.path_
    assert_allclose(path.alphas, alphas)
    assert_allclose(path.cv_mean, peer.mse_path_.mean(axis=1) / 2, rtol=1e-6)
    assert model.alpha_ == path.alphas[path.best_index] == pytest.approx(peer.alpha_)
    assert_allclose(path.coefs[path.best_index], model.coef_)
    assert_allclose(path.intercepts, Y.mean())
    assert_array_equal(path.nonzeros, (path.coefs != 0).sum(axis=1))
    assert np.all(path.dual_gaps <= 1e-10 * path.objectives)
    simpler = clone(model).set_params(select="1se").fit(X, Y)
    assert simpler.alpha_ == path.alphas[path.one_standard_error_index] > model.alpha_


@pytest.mark.filterwarnings("ignore:the best alpha is the smallest")
def test_fold_labels_of_any_type_hold_out_groups():
    sites = np.array(["north", "south", "east"])[np.arange(len(Y)) % 3]
    model = Regressor(alphas=[5, 1], tol=1e-10).fit(X, Y, fold_labels=sites)
    errors = [
        Y[held] - Regressor(alpha=1, tol=1e-10).fit(X[~held], Y[~held]).predict(X[held])
        for held in (sites == site for site in set(sites))
    ]
    assert model.path_.cv_mean[1] == pytest.approx(np.mean(np.concatenate(errors) ** 2) / 2)
    split = clone(model).set_params(cv=GroupKFold(3)).fit(X, Y, fold_labels=sites)
    assert_allclose(split.path_.cv_mean, model.path_.cv_mean)


def test_a_path_outlives_its_estimator_and_plots():
    path = Regressor(standardize=True).fit(FRAME, Y).path_
    gc.collect()
    assert_array_equal(path.plot_curve().lines[0].get_ydata(), path.cv_mean)
    lines = {line.get_label(): line.get_ydata() for line in path.plot_coefs().lines}
    assert_array_equal(lines["bmi"], path.coefs[:, 2])


@pytest.mark.parametrize("argument", ["sample_weight", "counts"])
def test_a_whole_weight_repeats_its_row(argument):
    model = Regressor("huber", alpha=0.01, tol=1e-12)
    repeated = clone(model).fit(X.repeat(WEIGHTS, axis=0), Y.repeat(WEIGHTS))
    assert_allclose(model.fit(X, Y, **{argument: WEIGHTS}).coef_, repeated.coef_, atol=1e-5)


def test_an_offset_is_an_exposure():
    years = 1 + WEIGHTS
    model = Regressor("poisson", "none", tol=1e-12).fit(X, Y, offset=np.log(years))
    peer = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-10).fit(X, Y / years, years)
    assert_allclose(model.predict(X, offset=0), peer.predict(X), rtol=1e-6)
    assert_allclose(model.predict(X, np.log(years)), years * peer.predict(X), rtol=1e-6)
    with pytest.raises(ValueError, match="fitted with an offset"):
        pickle.loads(pickle.dumps(model)).predict(X)


def test_a_classifier_takes_an_offset():
    offset = X[:, 2] / 2
    model = Classifier(penalty="none", tol=1e-12).fit(X, LABELS, offset=offset)
    plain = clone(model).fit(X, LABELS)
    assert_allclose(model.coef_[0] + np.eye(10)[2] / 2, plain.coef_[0], atol=1e-4)
    assert_allclose(model.predict_proba(X, offset), plain.predict_proba(X), atol=1e-5)


def test_proportions_stand_for_their_trials():
    trials, successes = np.full(len(Y), 4), Y // 90
    model = Regressor("logistic", alpha=0.01, proportions=True, tol=1e-12)
    model.fit(X, successes / trials, trials)
    outcomes, weights = np.repeat([1, 0], len(Y)), np.r_[successes, trials - successes]
    peer = Classifier(alpha=0.01, tol=1e-12).fit(np.vstack([X, X]), outcomes, weights)
    assert_allclose(model.predict(X), peer.predict_proba(X)[:, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("given", "lower", "upper"),
    [
        ({"lower": -1, "upper": 2.5}, -1, 2.5),
        ({"lower": np.r_[0.5, np.full(9, -np.inf)]}, np.r_[0.5, np.full(9, -np.inf)], np.inf),
        ({"upper": {"s6": -1, "age": np.inf}}, -np.inf, np.r_[np.full(9, np.inf), -1]),
    ],
)
def test_bounds(given, lower, upper):
    model = Regressor(penalty="none", tol=1e-12, **given).fit(FRAME, Y)
    peer = lsq_linear(RAW - RAW.mean(axis=0), Y - Y.mean(), (lower, upper), method="bvls")
    assert_allclose(model.coef_, peer.x, atol=1e-6)


def test_classes_and_probabilities():
    model = Classifier(alpha=0.01).fit(X, LABELS)
    scores = X @ model.coef_[0] + model.intercept_[0]
    assert list(model.classes_) == ["stable", "worse"]
    assert_allclose(model.decision_function(X), scores)
    assert_allclose(model.predict_proba(X)[:, 1], 1 / (1 + np.exp(-scores)))
    assert_array_equal(model.predict(X) == "worse", scores > 0)
    assert not hasattr(Classifier("hinge"), "predict_proba")


@pytest.mark.filterwarnings("ignore:.*line search")
@pytest.mark.parametrize("loss", ["logistic", "multinomial"])
def test_more_classes_give_scikit_learns_model(loss):
    weights = {"mild": 2, "moderate": 1, "severe": 0.5}
    model = Classifier(loss, "elastic-net", 0.01, l1_ratio=0, class_weight=weights, tol=1e-12)
    row_weights = np.array([weights[stage] for stage in STAGES])
    peer = LogisticRegression(C=100 / row_weights.sum(), solver="newton-cg", tol=1e-10)
    assert_allclose(model.fit(X, STAGES).coef_, peer.fit(X, STAGES, row_weights).coef_, atol=1e-5)
    assert (model.status_, model.report_["loss"], model.loss) == ("certified", "multinomial", loss)
    assert_allclose(model.decision_function(X), X @ model.coef_.T + model.intercept_)
    assert_allclose(model.predict_proba(X), peer.predict_proba(X), atol=1e-5)
    assert_array_equal(model.predict(X), peer.predict(X))


@pytest.mark.parametrize("y", [LABELS, STAGES])
def test_a_multinomial_path(y):
    model = Classifier("multinomial", "group", n_alphas=12).fit(X, y)
    path, classes = model.path_, len(set(y))
    assert path.coefs.shape == (12, classes, 10) and path.intercepts.shape == (12, classes)
    assert_array_equal(path.coefs[path.best_index], model.coef_)
    probabilities = softmax(X @ model.coef_.T + model.intercept_, axis=1)
    assert_allclose(model.predict_proba(X), probabilities)
    assert_array_equal(model.predict(X), model.classes_[probabilities.argmax(axis=1)])
    assert len(path.plot_coefs().lines) == path.coefs.any(axis=0).sum() + 2


def test_a_class_without_weight_is_no_class():
    kept = STAGES != "mild"
    model = Classifier("multinomial", alpha=0.01, tol=1e-10)
    without = clone(model).fit(X[kept], STAGES[kept])
    assert_array_equal(model.fit(X, STAGES, kept).predict(X), without.predict(X))
    assert list(model.classes_) == ["moderate", "severe"]


def test_what_more_classes_rule_out():
    with pytest.raises(ValueError, match="offset has no effect"):
        Classifier(alpha=0.01).fit(X, STAGES).predict(X, offset=Y)
    with pytest.raises(ValueError, match="takes penalty='none' or 'l1' or"):
        Classifier(penalty="mcp").fit(X, STAGES)
    with pytest.raises(ValueError, match="3 classes; use loss='multinomial'"):
        Classifier("hinge", alpha=0.01).fit(X, STAGES)


@pytest.mark.parametrize("y", [LABELS, Y > 140, np.where(Y > 140, 7, -3)])
def test_class_weights_go_by_label(y):
    model = Classifier(alpha=0.01, class_weight={np.unique(y)[1]: 3}).fit(X, y)
    weighted = Classifier(alpha=0.01).fit(X, y, np.where(Y > 140, 3, 1))
    assert_allclose(model.coef_, weighted.coef_, atol=1e-9)
    assert model.predict(X).dtype == y.dtype


def test_lists_go_by_name_or_by_position():
    names = FRAME.columns.to_numpy().reshape(5, 2).tolist()
    shuffled = pd.Series(PAIRS, FRAME.columns).sort_index()
    spellings = [PAIRS, list("aabbccddee"), names, np.arange(10).reshape(5, 2), shuffled]
    fits = [Regressor("squared", "group", 50, groups=groups).fit(FRAME, Y) for groups in spellings]
    assert_allclose([model.objective_ for model in fits], fits[0].objective_, rtol=1e-6)
    frame = FRAME.rename(columns={"s5": "a,b=c"})
    series = pd.Series(np.arange(10) != 8, frame.columns)[::-1]
    for factors in ({"a,b=c": 0}, {8: 0}, np.arange(10) != 8, series):
        model = Regressor(alpha=1e4, penalty_factors=factors).fit(frame, Y)
        assert list(model.feature_names_in_[model.coef_ != 0]) == ["a,b=c"]


def test_no_penalty_is_spelt_as_in_scikit_learn_too():
    assert Regressor(penalty=None).fit(X, Y).report_["penalty"] == "none"


def test_a_search_over_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), Classifier())
    grid = {"classifier__alpha": [10, 0.01], "classifier__loss": ["logistic", "hinge"]}
    search = GridSearchCV(pipeline, grid, scoring="roc_auc", cv=3).fit(RAW, LABELS)
    assert search.best_params_["classifier__alpha"] == 0.01 and search.best_score_ > 0.8


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_has_the_same_bits(duplicate):
    model = Classifier(standardize=True).fit(FRAME, LABELS)
    twin = duplicate(model)
    assert_array_equal(twin.predict_proba(FRAME), model.predict_proba(FRAME))
    assert_array_equal(twin.path_.coefs, model.path_.coefs)
    assert twin.report_ == model.report_ and twin.get_params() == model.get_params()


def test_an_uncertified_fit_warns_and_keeps_its_true_gap():
    with pytest.warns(vadmm.ConvergenceWarning, match="not certified.*raise max_iter"):
        model = Regressor("absolute", alpha=0.01, max_iter=2, polish=False).fit(RAW, Y)
    least = Regressor("absolute", alpha=0.01).fit(RAW, Y).objective_
    assert model.status_ == "iteration_limit"
    assert 1e-6 * least < model.objective_ - least <= model.dual_gap_


def test_the_librarys_notes_are_warnings_in_pythons_words():
    with pytest.warns(vadmm.FitWarning, match="alpha") as caught:
        Regressor(alphas=[40, 30]).fit(X, Y)
    assert caught[0].filename == __file__ and "--" not in str(caught[0].message)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": -1}, "alpha"),
        ({"tau": 0.9}, "tau .*loss='quantile'"),
        ({"concavity": 4}, "penalty='mcp' or 'scad'"),
        ({"loss": "hinge"}, "Regressor's loss is one of"),
        ({"loss": "logistic"}, "proportions=True"),
        ({"loss": "hinge", "proportions": True}, "loss='logistic'"),
        ({"lower": 1, "upper": 0}, "lower bound above"),
        ({"penalty": "l3"}, "penalty.*l3"),
        ({"standardize": "no"}, "True or False"),
        ({"penalty_factors": [1, 2]}, "penalty_factors .*10"),
        ({"penalty_factors": {"mass": 0}}, "mass"),
        ({"penalty": "group", "groups": [["age"], ["age", "sex"]]}, "cannot overlap"),
        ({"cv": ShuffleSplit(3)}, "hold out each row once"),
    ],
)
def test_a_bad_option_leaves_no_model(options, message):
    model = Regressor(alpha=1).fit(FRAME, Y).set_params(**{"alpha": None} | options)
    with pytest.raises(ValueError, match=message):
        model.fit(FRAME, Y)
    with pytest.raises(NotFittedError):
        model.predict(FRAME)


def test_an_unknown_option_gets_a_suggestion():
    with pytest.raises(TypeError, match="did you mean 'alpha'"):
        Regressor(lambda_=1)


def test_help_covers_every_parameter():
    for estimator in (Regressor(), Classifier()):
        assert all(f"\n{name}" in estimator.__doc__ for name in estimator.get_params())
        assert not any(f"--{flag}" in estimator.__doc__ for flag in by_flag())
