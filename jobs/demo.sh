#!/bin/bash
# Installs what is missing, builds vadmm and fits a lasso to the diabetes data on 2 ranks.
set -euo pipefail
# shellcheck source=jobs/setup.sh
source "$(dirname "$0")/setup.sh"

install_packages "${build_packages[@]}"
build_program
# The library and the man page take a moment more, and `cmake --install` needs them.
if ! grep -qx 'VADMM_LIBRARY:BOOL=OFF' "$build_dir/CMakeCache.txt"; then
    cmake --build "$build_dir" --target installable >&2
fi
allow_local_mpi

cd "$root"
command=(mpirun -n 2 "${build_dir#"$root"/}/vadmm" fit data/diabetes.csv --standardize --lambda 1)
say "\$ ${command[*]}"
"${command[@]}"
