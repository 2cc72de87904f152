#!/bin/bash
# Installs the peers and the data, builds vadmm and times them side by side; see
# docs/performance.md. `compare.sh --help` lists the options.
#
#   VADMM_BENCH_DIR   holds the peers, about 10 GB of data and the results (default: build/bench)
set -euo pipefail
# shellcheck source=jobs/setup.sh
source "$(dirname "$0")/../setup.sh"

# pip_install FOLDER LIST [OPTION...]: once for each version of the list, of which FOLDER keeps a copy.
pip_install() {
    local list=$root/jobs/bench/$2
    cmp -s "$list" "$bench_dir/$1/$2" && return
    /usr/bin/python3 -m venv "$bench_dir/venv"
    "$bench_dir/venv/bin/pip" install --quiet --requirement "$list" "${@:3}"
    cp "$list" "$bench_dir/$1/"
}

peer_packages=(python3-venv python3-dev python3-sklearn r-cran-glmnet r-cran-quantreg
    r-cran-jsonlite)
has java || peer_packages+=(default-jre-headless)
data_packages=(python3-pandas dataset-fashion-mnist r-bioc-all r-bioc-bladderbatch r-bioc-multtest
    r-cran-dslabs r-cran-kernlab r-cran-modeldata)
install_packages "${build_packages[@]}" "${bench_packages[@]}" "${peer_packages[@]}" \
    "${data_packages[@]}"
require_commands Rscript java gnuplot /usr/bin/time
pip_install venv requirements.txt
pip_install datasets data_requirements.txt --no-deps --upgrade --target "$bench_dir/datasets"
build_program
allow_local_mpi

OPENBLAS_NUM_THREADS=2 exec /usr/bin/python3 -B "$root/jobs/bench/compare.py" \
    --work "$bench_dir" --binary "$build_dir/vadmm" "$@"
