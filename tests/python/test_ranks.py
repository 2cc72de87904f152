"""Fits with comm=, and the manual's examples."""

import re
import sys
import types
from pathlib import Path

import pytest
import vadmm
from numpy.testing import assert_allclose
from program import ROOT
from samples import FRAME, PROGRESSION, X, Y, python


@pytest.mark.parametrize("ranks", [2, 3])
def test_on_ranks(ranks):
    printed = python("-m", "mpi4py", Path(__file__).with_name("on_ranks.py"), ranks=ranks)
    assert printed.count("passed") == ranks


def test_an_mpi4py_on_another_mpi_gets_a_message(monkeypatch):
    """This stands for mpi4py on MPICH, whose handles are integers."""

    class Intracomm:
        rank = 0

        def allgather(self, value):
            return [value]

    mpi = types.SimpleNamespace(
        Intracomm=Intracomm,
        COMM_WORLD=Intracomm(),
        COMM_NULL=None,
        Is_initialized=lambda: True,
        Is_finalized=lambda: False,
        _handleof=lambda comm: 0x44000000,
        get_vendor=lambda: ("MPICH", (4, 0, 2)),
    )
    monkeypatch.setitem(sys.modules, "mpi4py.MPI", mpi)
    with pytest.raises(RuntimeError, match="mpi4py runs on MPICH 4.0, but vadmm was built on"):
        vadmm.Regressor(comm=mpi.COMM_WORLD).fit(X, Y)


def test_the_parquet_example():
    """Debian has no pyarrow, so check_install.sh is what runs this in CI."""
    pytest.importorskip("pyarrow")
    table = FRAME.assign(progression=PROGRESSION)
    table.to_parquet("rows.parquet", row_group_size=64)
    example = ROOT / "docs/examples/parquet.py"
    python("-m", "mpi4py", example, "rows.parquet", "progression", "model.json", ranks=3)
    model = vadmm.load("model.json")
    alone = vadmm.Regressor(standardize=True).fit(FRAME, Y)
    assert (model.report_["ranks"], model.report_["rows"]) == (3, len(Y))
    assert model.alpha_ == pytest.approx(alone.alpha_)
    assert_allclose(model.predict(FRAME), alone.predict(FRAME), rtol=1e-3)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_code_runs(page):
    """All but what needs MPI, which is quoted from the example above."""
    Path("data").symlink_to(ROOT / "data")
    blocks = re.findall(r"^```python\n(.*?)^```$", (ROOT / page).read_text(), re.M | re.S)
    names = {}
    for block in blocks:
        if "mpi4py" in block:
            assert block in (ROOT / "docs/examples/parquet.py").read_text()
        else:
            exec(block, names)
    assert names["model"].status_ == "certified"
