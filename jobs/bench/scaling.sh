#!/bin/bash
# Builds vadmm and measures how it scales; see docs/cluster.md. Each form takes --help.
#
#   scaling.sh strong DATA... [options]   one problem on 1, 2, 4, ... ranks
#   scaling.sh weak [options]             generated data that grows with the ranks
#   scaling.sh study                      the figures of the manual, measured and simulated
set -euo pipefail
# shellcheck source=jobs/setup.sh
source "$(dirname "$0")/../setup.sh"

build_for_simgrid() {
    local build_dir=$1
    install_packages libsimgrid-dev
    require_commands smpicc smpirun
    # Debian's ScaLAPACK is linked to the real MPI. SimGrid's own malloc would be timed as vadmm's.
    SMPI_PRETEND_CC=1 configure_build -DCMAKE_C_COMPILER=smpicc -DCMAKE_CXX_COMPILER=smpicxx \
        -DCMAKE_C_FLAGS=-DSMPI_NO_OVERRIDE_MALLOC \
        -DVADMM_SCALAPACK=OFF -DVADMM_LIBRARY=OFF -DBUILD_TESTING=OFF
    cmake --build "$build_dir" --parallel "$(nproc)" --target vadmm shared_blocks >&2
}

[[ ${1:-} =~ ^(strong|weak|study)$ ]] || die "usage: $0 strong|weak|study [--help]"
install_packages "${build_packages[@]}" "${bench_packages[@]}"
build_program
allow_local_mpi

if [[ $1 != study ]]; then
    exec python3 -B "$root/jobs/bench/scaling.py" "$1" --binary "$build_dir/vadmm" "${@:2}"
fi
build_for_simgrid "$build_dir/simgrid"
exec /usr/bin/python3 -B "$root/jobs/bench/study.py" --work "$bench_dir" \
    --binary "$build_dir/vadmm" --simulated-binary "$build_dir/simgrid/vadmm" "${@:2}"
