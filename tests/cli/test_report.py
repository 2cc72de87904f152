"""vadmm report, and the figures that it shares with vadmm experiment."""

import json
import os
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from program import ROOT, run

NAMES = ["<script>alert(1)</script>", "a'`touch made`", "x_1^2 & @{é}", "QQ0xx"]
TAGS = "html head meta style title body h1 h2 h3 p table tr th td details summary aside footer"
TAGS += " figure"
SVG_TAGS = "svg desc g rect defs circle path use filter feflood fecomposite text tspan polygon"


class Page(HTMLParser):
    """Checks that a page is self-contained and inert, and collects its text."""

    def __init__(self, path):
        super().__init__()
        self.text = ""
        source = path.read_text()
        self.feed(source)
        drawings = re.findall("<svg.*?</svg>", source, re.DOTALL)
        self.figures = ["".join(ElementTree.fromstring(svg).itertext()) for svg in drawings]

    def handle_starttag(self, tag, attrs):
        assert tag in f"{TAGS} {SVG_TAGS}".split()
        for name, value in attrs:
            assert not name.startswith("on") and name != "src"
            assert not name.endswith("href") or value.startswith("#")

    def handle_data(self, data):
        self.text += data + "\n"

    def figure(self, title):
        (found,) = [figure for figure in self.figures if title in figure]
        return found


@pytest.fixture(name="data")
def write_data(tmp_path):
    table = np.random.default_rng(2).normal(size=(60, 5))
    table[:, -1] += table[:, :-1] @ [1, -2, 3, 4]
    path = tmp_path / "data.csv"
    np.savetxt(path, table, delimiter=",", header=",".join([*NAMES, "y"]), comments="")
    return path


def report(folder, *files, **options):
    done = run("report", *files, "--output", folder / "page.html", cwd=folder, **options)
    return Page(folder / "page.html"), done.stderr


def test_a_model_and_its_trace_with_names_that_stay_text(tmp_path, data):
    model, trace = tmp_path / "<b>'model.json", tmp_path / "trace.csv"
    run("fit", data, "--loss", "huber", "--lambda", 0.01, "-o", model, "--trace", trace, ranks=2)
    page, _ = report(tmp_path, model, trace)
    fitted = json.loads(model.read_text())
    for name, value in zip(NAMES, fitted["coefficients"], strict=True):
        assert name in page.figure("nonzero coefficients")
        assert f"{name}\n{value:.8g}\n" in page.text
    assert model.name in page.text and "rank 1" in page.figure("by rank")
    assert "gap" in page.figure("Convergence")
    assert not (tmp_path / "made").exists()


def test_a_path_with_its_curve(tmp_path, data):
    run("path", data, "--folds", 3, "--lambda-count", 12, "--output", tmp_path / "path.json")
    page, _ = report(tmp_path, "path.json")
    best = json.loads((tmp_path / "path.json").read_text())["cross_validation"]["best_lambda"]
    assert all(name in page.figure("along the path") for name in NAMES)
    assert "within one standard error" in page.figure("Held-out loss")
    assert f"the best lambda is {best:.6g}" in page.text


def legend(figure, names):
    """The names in the order that the figure lists them, which is by size."""
    return sorted(names, key=figure.index)


@pytest.mark.parametrize("flags", [[], ["--standardize"]])
def test_standard_units_rank_columns_by_their_effect(tmp_path, flags):
    random = np.random.default_rng(3)
    names = ["metres", "litres", "tonnes"]
    x, weights = random.normal(size=(80, 3)) * [50, 1, 0.1], random.uniform(0.2, 5, 80)
    table = np.column_stack([x, weights, x @ [0.1, 2, 8]])
    np.savetxt("data.csv", table, delimiter=",", header=",".join([*names, "w", "y"]), comments="")
    flags = [*flags, "--weights", "w", "--lambdas", "1,0.01,0.0001"]
    run("path", "data.csv", *flags, "--output", "path.json", ranks=2)
    variances = np.cov(x.T, aweights=weights, ddof=0).diagonal()
    written = json.loads((tmp_path / "path.json").read_text())["deviations"]
    assert written == pytest.approx(np.sqrt(variances), rel=1e-3)
    page, _ = report(tmp_path, "path.json")
    assert legend(page.figure("along the path"), names) == names[::-1]
    assert legend(page.figure("standard units"), names) == names


def test_deviations_keep_their_places_among_empty_columns(tmp_path):
    (tmp_path / "data.svm").write_text("1 3:2 300000:1\n2 3:4\n4 300000:7\n")
    run("path", "data.svm", "--lambda-count", 3, "--output", "path.json")
    expected = np.zeros(300000)
    expected[[2, -1]] = np.std([[2, 4, 0], [1, 0, 7]], axis=1)
    written = json.loads((tmp_path / "path.json").read_text())["deviations"]
    np.testing.assert_allclose(written, expected, rtol=1e-3)


def test_an_older_path_has_no_figure_in_standard_units(tmp_path):
    page, _ = report(tmp_path, ROOT / "tests" / "fixtures" / "path-1.json")
    assert page.figure("along the path") and "standard units" not in page.text


@pytest.mark.parametrize("iterations", [1, 600])
def test_a_study_gets_the_verdict_that_verify_printed(tmp_path, data, iterations):
    flags = ["--lambda", 0.1, "--x-error", "shrink:0.3", "--iterations", iterations]
    printed = run("verify", data, *flags, "--trace", tmp_path / "trace.csv").stdout
    page, _ = report(tmp_path, "trace.csv")
    outcomes = "held|failed in .*"
    assert re.findall(outcomes, page.text) == re.findall(outcomes, printed)
    assert "measured bound" in page.figure("Sound bounds")
    assert "Theorem 2" in page.figure("as published")


def test_without_gnuplot_there_are_tables_and_advice(tmp_path):
    bare = {**os.environ, "PATH": str(tmp_path), "OMPI_MCA_plm_rsh_agent": "/bin/false"}
    done = run("experiment", "figure2", "--iterations", 5, "--output", tmp_path, env=bare)
    assert "gnuplot-nox" in done.stderr and not (tmp_path / "figure2.svg").exists()
    page, message = report(tmp_path, "figure2.csv", env=bare)
    assert "gnuplot-nox" in message and "gnuplot-nox" in page.text
    assert "Run 2" in page.text and "Theorem 3" in page.text and not page.figures


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "neither a model nor a trace"),
        ("a,b\n1,2\n", "neither a model nor a trace"),
        ("iteration,eps_x\n1,2\n2\n", "line 3: 1 cells"),
        ("iteration,eps_x\r\n1,x\r\n", "line 2: column eps_x"),
        ("iteration,eps_x,bound_measured\n5,1,1\n", "do not count up"),
        ('{"kind": "study"}', "--trace"),
        ('{"format_version": 1', "input"),
    ],
)
def test_other_files_are_refused_and_leave_no_page(tmp_path, text, words):
    (tmp_path / "input").write_text(text)
    done = run("report", "input", "--output", "page.html", cwd=tmp_path, expect=1)
    assert words in done.stderr and not (tmp_path / "page.html").exists()


def test_extreme_values_are_left_out_of_figures(tmp_path):
    rows = "1,0,nan,1e308\n2,1e-320,inf,-1e308\n3,1e-140,,1e140\n"
    (tmp_path / "trace.csv").write_text("iteration,eps_x,eps_z,gap\n" + rows)
    page, _ = report(tmp_path, "trace.csv")
    assert len(page.figures) == 2


def test_bad_usage(tmp_path):
    assert "--output" in run("report", __file__, expect=2).stderr
    assert "--output" in run("experiment", "figure1", expect=2).stderr
    assert "figure1 to figure6" in run("experiment", "figure7", "-o", tmp_path, expect=2).stderr
    assert "folder" in run("experiment", "figure1", "-o", f"{__file__}/x", expect=1).stderr
