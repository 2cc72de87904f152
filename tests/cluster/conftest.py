"""Every test of the program runs in an empty folder of its own."""

import pytest


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Otherwise mpirun takes two seconds to end a job whose exit code is not 0.
    monkeypatch.setenv("OMPI_MCA_odls_base_sigkill_timeout", "0")
