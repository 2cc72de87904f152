"""What each fold trains on. Curves are recomputed with scikit-learn on the folds that are meant."""

import numpy as np
import pytest
from program import fit, run
from sklearn.linear_model import Lasso
from tables import best, classes, regression, save

TRUTH = np.array([1.0, -1.0, 0.5, 0.0])
LAMBDAS = [0.3, 0.03]
GRID = ["--lambdas", ",".join(map(str, LAMBDAS)), "--tol", 1e-12]


def curve(folder, data, *flags, ranks=1):
    return fit(folder, data, *GRID, *flags, subcommand="path", ranks=ranks)["cross_validation"]


def expected_curve(x, y, folds, standardize=False):
    """`folds` holds, for each fold, the weights that it trains on and that it holds out."""
    total = np.zeros(len(LAMBDAS))
    for training, held_out in folds:
        seen = x[training > 0]
        filled = np.where(np.isnan(x), np.nanmean(seen, axis=0), x)
        if standardize:
            filled = filled / filled[training > 0].std(axis=0)
        for k, weight in enumerate(LAMBDAS):
            model = Lasso(weight, tol=1e-13, max_iter=10**6).fit(filled, y, sample_weight=training)
            total[k] += held_out @ (y - model.predict(filled)) ** 2 / 2
    return total / sum(held_out.sum() for _, held_out in folds)


def others_and_each(blocks):
    return [(1.0 * (blocks != k), 1.0 * (blocks == k)) for k in np.unique(blocks)]


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("flags", [[], ["--metric", "diagonal"]])
def test_blocks_and_forward(tmp_path, ranks, flags):
    x, y = regression(1, 60, TRUTH)
    data = save(tmp_path, x, y)
    blocks = np.arange(60) // 15
    ours = curve(tmp_path, data, "--split", "blocks", "--folds", 4, *flags, ranks=ranks)
    assert ours["mean"] == pytest.approx(expected_curve(x, y, others_and_each(blocks)), rel=1e-5)
    forward = [(1.0 * (blocks < k), 1.0 * (blocks == k)) for k in (1, 2, 3)]
    ours = curve(tmp_path, data, "--split", "forward", "--folds", 3, *flags, ranks=ranks)
    assert ours["mean"] == pytest.approx(expected_curve(x, y, forward), rel=1e-5)


@pytest.mark.parametrize("ranks", [1, 3])
def test_each_value_of_a_fold_column_is_a_fold(tmp_path, ranks):
    x, y = regression(2, 70, TRUTH)
    site = np.random.default_rng(0).choice(list("abcdefg"), 70)
    ours = curve(tmp_path, save(tmp_path, x, y, site=site), "--fold-column", "site", ranks=ranks)
    assert ours["folds"] == 7
    assert ours["mean"] == pytest.approx(expected_curve(x, y, others_and_each(site)), rel=1e-5)


def test_forward_follows_the_order_of_a_fold_column(tmp_path):
    x, y = regression(3, 80, TRUTH)
    year = np.random.default_rng(0).integers(2000, 2004, 80)
    data = save(tmp_path, x, y, year=year)
    folds = [(1.0 * (year < k), 1.0 * (year == k)) for k in (2001, 2002, 2003)]
    ours = curve(tmp_path, data, "--fold-column", "year", "--split", "forward", ranks=2)
    assert ours["mean"] == pytest.approx(expected_curve(x, y, folds), rel=1e-5)
    months = save(tmp_path, x, y, month=np.array(["Jan", "Feb", "Mar", "Apr"])[year - 2000])
    done = run("fit", months, "--fold-column", "month", "--split", "forward", expect=1, ranks=2)
    assert "text has none" in done.stderr


def test_subjects_stay_together_on_any_ranks(tmp_path):
    random = np.random.default_rng(4)
    subject = random.permutation(np.arange(150) % 30)
    x = random.standard_normal((30, 40))[subject] + 0.05 * random.standard_normal((150, 40))
    data = save(tmp_path, x, random.standard_normal(30)[subject], subject=subject)
    models = [fit(tmp_path, data, "--fold-column", "subject", ranks=ranks) for ranks in (1, 3)]
    null = models[0]["cross_validation"]["null_model"]["mean"]
    assert best(fit(tmp_path, data, "--ignore", "subject")) < 0.2 * null < 0.3 * best(models[0])
    assert best(models[1]) == pytest.approx(best(models[0]), rel=1e-4)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("outlier", [3, 1e4])
def test_scales_are_learnt_within_each_fold(tmp_path, ranks, outlier):
    x, y = regression(5, 40, TRUTH)
    x[0, 2] = outlier
    flags = ["--standardize", "--split", "blocks", "--folds", 4]
    expected = expected_curve(x, y, others_and_each(np.arange(40) // 10), standardize=True)
    assert curve(tmp_path, save(tmp_path, x, y), *flags, ranks=ranks)["mean"] == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("flags", [[], ["--standardize"]])
def test_imputed_values_are_learnt_within_each_fold(tmp_path, ranks, flags):
    x, y = regression(6, 60, TRUTH)
    x[:, 0] += np.arange(60) / 10
    x[::4, 0] = x[1::7, 1] = np.nan
    data = save(tmp_path, x, y)
    flags = [*flags, "--missing", "impute"]
    path = fit(
        tmp_path, data, *GRID, *flags, "--split=blocks", "--folds=3", subcommand="path", ranks=ranks
    )
    expected = expected_curve(x, y, others_and_each(np.arange(60) // 20), len(flags) > 2)
    assert path["cross_validation"]["mean"] == pytest.approx(expected, rel=1e-5)
    final = fit(tmp_path, data, *GRID, *flags, ranks=ranks)
    alone = fit(tmp_path, data, *flags, "--lambda", final["lambda"])
    assert final["objective"] == pytest.approx(alone["objective"], rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_class_of_two_rows_is_in_every_training_set(tmp_path, seed):
    x, _ = classes(7, 60, TRUTH)
    y = np.isin(np.arange(60), [11, 42]) * 1.0
    flags = ["--loss", "logistic", "--seed", seed, "--lambda-count", 5]
    assert best(fit(tmp_path, save(tmp_path, x, y), *flags, ranks=1 + seed % 3)) < 0.2


@pytest.mark.parametrize("rows, flags", [([5], []), ([5, 6], ["--split", "blocks"])])
def test_a_class_too_rare_is_refused(tmp_path, rows, flags):
    x, _ = classes(8, 60, TRUTH)
    data = save(tmp_path, x, np.isin(np.arange(60), rows) * 1.0)
    done = run("fit", data, "--loss", "logistic", *flags, expect=1, ranks=3)
    assert "positive class is too rare" in done.stderr and "--lambda" in done.stderr


def count_table(seed, truth):
    x = 1.0 * (np.arange(16)[:, None] >> np.arange(4) & 1)
    ones = np.random.default_rng(seed).binomial(1000, 1 / (1 + np.exp(-x @ truth)))
    return np.r_[x, x], np.repeat([1.0, 0.0], 16), np.r_[ones, 1000 - ones]


def test_folds_split_counts_and_weights_point_there(tmp_path):
    x, y, count = count_table(9, TRUTH / 2)
    job = [save(tmp_path, x, y, n=count), "--loss", "logistic"]
    models = [fit(tmp_path, *job, "--counts", "n", ranks=ranks) for ranks in (1, 3)]
    assert models[0]["coefficients"] == pytest.approx(TRUTH / 2, abs=0.1)
    assert best(models[1]) == pytest.approx(best(models[0]), rel=1e-6)
    assert "--counts" in fit(tmp_path, *job, "--weights", "n")["note"]


def test_blocks_of_counts_are_those_of_the_repeated_rows(tmp_path):
    x, y = regression(10, 20, TRUTH)
    count = np.random.default_rng(1).integers(0, 6, 20)
    flags = ["--split", "blocks", "--folds", 4, "--standardize"]
    ours = curve(tmp_path, save(tmp_path, x, y, n=count), "--counts", "n", *flags, ranks=3)
    repeated = curve(tmp_path, save(tmp_path, x.repeat(count, axis=0), y.repeat(count)), *flags)
    assert ours["mean"] == pytest.approx(repeated["mean"], rel=1e-5)


@pytest.mark.parametrize("ranks", [1, 3])
def test_class_weights_multiply_the_weights(tmp_path, ranks):
    x, y = classes(11, 100, TRUTH, -1.5)
    own = np.random.default_rng(2).uniform(0.5, 2, 100)
    job = ["--loss", "logistic", "--lambda", 0.01, "--weights", "w"]
    for option, ratio in [("yes=6,no=2", 3), ("balanced", own @ (1 - y) / (own @ y))]:
        data = save(tmp_path, x, np.where(y > 0, "yes", "no"), w=own)
        ours = fit(tmp_path, data, *job, "--class-weights", option, ranks=ranks)
        theirs = fit(tmp_path, save(tmp_path, x, y, w=own * ratio**y), *job)
        assert ours["objective"] == pytest.approx(theirs["objective"], rel=2e-6)


@pytest.mark.parametrize(
    "option, words", [("2=3", "classes are 0 and 1"), ("yes=2", "numbers"), ("1=0", "positive")]
)
def test_bad_class_weights_are_refused(tmp_path, option, words):
    data = save(tmp_path, *classes(12, 30, TRUTH))
    job = ["--loss", "hinge", "--lambda", 1, "--class-weights", option]
    assert words in run("fit", data, *job, expect=2, ranks=2).stderr
