"""The tests import the package of the build folder; under check_install.sh, the installed one."""

import os
import sys
from pathlib import Path

import pytest
from program import BINARY

if "VADMM_INSTALLED" not in os.environ:
    sys.path.insert(0, str(Path(BINARY).parent / "python"))
    os.environ["PYTHONPATH"] = os.pathsep.join([sys.path[0], os.environ.get("PYTHONPATH", ".")])
os.environ["MPLBACKEND"] = "agg"
# scikit-learn skips one of its checks without this, which SciPy reads when it is imported.
os.environ["SCIPY_ARRAY_API"] = "1"


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::sklearn.exceptions.ConvergenceWarning")
    config.addinivalue_line("filterwarnings", "error::pytest.PytestUnraisableExceptionWarning")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
