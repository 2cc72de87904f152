"""installed.py DIABETES_CSV git|wheel: what check_install.sh asks of an installed package."""

import sys
from pathlib import Path

import numpy as np
import vadmm

package = Path(vadmm.__file__).parent
assert package.is_relative_to(sys.prefix) and (package / "py.typed").exists()

table = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
X, y = table[:, :-1], table[:, -1]
model = vadmm.Regressor(alpha=1, standardize=True).fit(X, y)
objective = np.mean((y - model.predict(X)) ** 2) / 2 + abs(model.coef_) @ X.std(axis=0)
assert model.status_ == "certified" and abs(objective / 1533.76871696 - 1) < 1e-6
assert vadmm.Classifier(standardize=True).fit(X, y > 140).score(X, y > 140) > 0.7

if sys.argv[2] == "wheel":
    loaded = {line.split()[-1] for line in Path("/proc/self/maps").read_text().splitlines()}
    needed = ("blas", "lapack", "jansson", "gfortran", "gomp", "libmpi")
    libraries = [path for path in loaded if any(name in Path(path).name for name in needed)]
    assert libraries and all(Path(path).is_relative_to(sys.prefix) for path in libraries), libraries

    from mpi4py import MPI

    # mpi4py loads its MPI for the whole process, so that it takes the place of the wheel's copy.
    together = vadmm.Regressor(alpha=1, standardize=True, comm=MPI.COMM_WORLD).fit(X, y)
    assert np.allclose(together.coef_, model.coef_)

print(f"installed from {sys.argv[2]}: {model.status_}, with the objective {objective:.8f}")
