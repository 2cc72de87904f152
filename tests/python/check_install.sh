#!/bin/bash
# Installs the last commit's Python package in two new virtual environments outside the checkout,
# and fits real data in each: from its git+file:// URL, and from the wheel that pip built for that,
# once auditwheel has repaired it. The first also runs the tests that need packages from PyPI.
# The build is unoptimised, which takes half as long, unless SKBUILD_CMAKE_BUILD_TYPE is set.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

unset PYTHONPATH PYTHONDONTWRITEBYTECODE
export SKBUILD_CMAKE_BUILD_TYPE=${SKBUILD_CMAKE_BUILD_TYPE:-None}
export PIP_CACHE_DIR=$scratch/cache
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_ess_singleton_isolated=1

# create ENVIRONMENT PACKAGE...
create() {
    /usr/bin/python3 -m venv "$1"
    "$1/bin/pip" install --quiet --no-compile "${@:2}"
}

fit_in() { "$1/bin/python" "$root/tests/python/installed.py" "$root/data/diabetes.csv" "$1"; }

check_git() {
    fit_in git
    VADMM_INSTALLED=1 PYTHONPATH=$root/tests/support git/bin/python -m pytest -q -p no:cacheprovider \
        "$root"/tests/python/test_{estimators,ranks}.py -k 'scikit_learns_checks or parquet'
}

check_wheel() {
    PATH=$scratch/wheel/bin:$PATH
    auditwheel repair --zip-compression-level 1 "$(pip cache list vadmm --format=abspath)"
    pip install --quiet --no-compile wheelhouse/vadmm-*.whl
    fit_in wheel
}

# Two things run side by side, and both are waited for even if one fails.
finish() {
    local status=0 job
    for job in "$@"; do
        wait "$job" || status=1
    done
    return "$status"
}

# pip keeps the wheel that it builds from a URL with a commit.
create git "git+file://$root@$(git -C "$root" rev-parse HEAD)" mpi4py pandas pyarrow pytest &
first=$!
create wheel auditwheel patchelf scikit-learn mpi4py &
finish "$first" $!

check_git &
first=$!
check_wheel &
finish "$first" $!
