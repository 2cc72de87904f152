#!/bin/bash
# Installs the peers, builds vadmm and times them side by side; see docs/performance.md.
# `compare.sh --help` lists the options.
#
#   VADMM_BENCH_DIR   holds the peers, about 8 GB of data and the results (default: build/bench)
set -euo pipefail
# shellcheck source=jobs/setup.sh
source "$(dirname "$0")/../setup.sh"
requirements=$root/jobs/bench/requirements.txt

install_packages "${build_packages[@]}" "${bench_packages[@]}" python3-venv python3-sklearn \
    python3-liblinear r-cran-glmnet r-cran-quantreg r-cran-jsonlite
require_commands Rscript gnuplot /usr/bin/time
if ! cmp -s "$requirements" "$bench_dir/venv/requirements.txt"; then
    /usr/bin/python3 -m venv "$bench_dir/venv"
    "$bench_dir/venv/bin/pip" install --quiet --requirement "$requirements"
    cp "$requirements" "$bench_dir/venv/"
fi
build_program
allow_local_mpi

OPENBLAS_NUM_THREADS=2 exec /usr/bin/python3 -B "$root/jobs/bench/compare.py" \
    --work "$bench_dir" --binary "$build_dir/vadmm" "$@"
