"""--counts and --fold-column name columns that are neither features nor the target."""

import numpy as np
import pytest
from program import fit, run

RANDOM = np.random.default_rng(8)
X = RANDOM.standard_normal((24, 2)).round(2)
Y = (X @ [1, -2] + RANDOM.standard_normal(24)).round(2)
COUNTS = 1 + np.arange(24) % 3
GROUPS = np.arange(24) % 4


def test_predict_passes_over_them_by_position_and_scores_by_the_counts():
    np.save("data.npy", np.column_stack([COUNTS, GROUPS, X, Y]))
    flags = ["--counts", 1, "--fold-column", 2]
    model = fit(".", "data.npy", *flags, "--lambda-count", 4, ranks=2)
    assert model["features"] == ["x3", "x4"]
    expected = X @ model["coefficients"] + model["intercept"]
    done = run("predict", "model.json", "data.npy", *flags)
    assert np.array(done.stdout.split(), float) == pytest.approx(expected)
    mae = float(done.stderr.split("MAE ")[1].split(",")[0])
    assert mae == pytest.approx(np.average(abs(expected - Y), weights=COUNTS))


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [("--counts", 0.5, "the count 0.5 is not"), ("--fold-column", np.nan, "the fold label is")],
)
def test_a_bad_value_in_an_array_is_named_by_its_row(flag, value, cause):
    np.save("data.npy", np.column_stack([np.where(np.arange(24) == 20, value, 1), X, Y]))
    message = run("fit", "data.npy", flag, 1, "--missing", "drop", expect=1, ranks=2).stderr
    assert f"data.npy, row 21, column 1: {cause}" in message
