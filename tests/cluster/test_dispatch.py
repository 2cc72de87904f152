"""The hot loops are compiled for several processors, by any compiler that can."""

import os
import platform
import re
import subprocess
from collections import Counter

import pytest
from program import BINARY, ROOT


def test_clang_can_link_them():
    """See VECTORISED in src/base/vector.h."""
    text = "".join(path.read_text() for path in (ROOT / "src").rglob("*.c"))
    heads = re.findall(r"^(?:static )?VECTORISED [^(]*", text, re.M)
    assert len(heads) > 20
    assert [head for head in heads if "static" not in head] == []
    names = Counter(re.search(r"\w+$", head)[0] for head in heads)
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.skipif(platform.machine() != "x86_64", reason="other processors have one version")
@pytest.mark.skipif("VADMM_SANITIZED" in os.environ, reason="the sanitizers get one version")
def test_the_program_has_wide_versions():
    symbols = subprocess.run(["nm", BINARY], capture_output=True, text=True, check=True).stdout
    assert re.search(r"row_dense_predict\.(avx512f|arch_x86_64_v4)", symbols)
