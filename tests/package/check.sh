#!/bin/bash
# check.sh BUILD_DIR [package|clone]...
# Installs vadmm from its Debian package, and from a fresh clone of the last commit. Each time the
# program must fit a model outside the checkout, and projects in C and C++ must link the library.
# Everything goes into a temporary folder.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
build=$(cd "${1:?usage: check.sh BUILD_DIR [package|clone]...}" && pwd)
shift
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader

fail() {
    echo "check.sh: $*" >&2
    exit 1
}

quietly() {
    "$@" >"$scratch/log" 2>&1 || fail "$* failed:"$'\n'"$(cat "$scratch/log")"
}

on_two_ranks() { quietly timeout 60 mpirun -n 2 "$@"; }

link_with_cmake() {
    local prefix=$1 language=$2 source=$3
    quietly cmake -S . -B "$language" -DCMAKE_PREFIX_PATH="$prefix" -DLANGUAGE="$language" \
        -DSOURCE="$source"
    quietly cmake --build "$language"
    on_two_ranks "$language/outside"
}

link_with_pkg_config() {
    local prefix=$1 compiler=$2 source=$3 folder flags
    folder=$(dirname "$(find "$prefix" -name vadmm.pc)")
    read -ra flags <<<"$(PKG_CONFIG_PATH=$folder pkg-config --cflags --libs vadmm)"
    quietly "$compiler" "$source" "${flags[@]}" -lm -o linked
    LD_LIBRARY_PATH=$folder/.. on_two_ranks ./linked
}

check_installation() {
    local prefix=$1 header
    local shared=$prefix/share/doc/vadmm
    cd "$(mktemp -d -p "$scratch")"
    on_two_ranks "$prefix/bin/vadmm" fit "$shared/data/diabetes.csv" --lambda 10 --output model.json
    grep -q '"status": "certified"' model.json || fail "the installed program did not certify"
    grep -q 'lambda' "$prefix/share/man/man1/vadmm.1" || fail "the man page is missing"
    bash -n "$prefix/share/bash-completion/completions/vadmm"
    if readelf -d "$prefix/bin/vadmm" | grep -F -e "$root" -e "$build" -e "$scratch"; then
        fail "the installed program refers to the folder where it was built"
    fi
    cp "$root"/tests/package/outside/* "$shared/docs/examples/lasso.c" .
    for header in "$prefix"/include/vadmm/*.h; do
        echo "#include <vadmm/${header##*/}>" | tee -a lasso.c >>line.cpp
    done
    link_with_cmake "$prefix" C lasso.c
    link_with_cmake "$prefix" CXX line.cpp
    link_with_pkg_config "$prefix" cc lasso.c
    link_with_pkg_config "$prefix" c++ line.cpp
}

check_package() {
    quietly cmake --build "$build" --target installable
    quietly cpack --config "$build/CPackConfig.cmake" -B "$scratch/package"
    local package=("$scratch"/package/vadmm_*.deb) needed
    for needed in openmpi-bin libopenmpi libopenblas libscalapack liblapacke libjansson zlib1g; do
        [[ $(dpkg-deb --field "${package[0]}" Depends) == *$needed* ]] ||
            fail "the package does not depend on $needed"
    done
    quietly apt-get install --simulate --no-install-recommends "${package[0]}"
    dpkg-deb --extract "${package[0]}" "$scratch/unpacked"
    check_installation "$scratch/unpacked/usr"
}

# Built by the demo alone; unoptimised, which is several times as fast.
check_clone() {
    local clone=$scratch/clone
    quietly git clone "file://$root" "$clone"
    VADMM_BUILD_DIR=$clone/build VADMM_CMAKE_OPTIONS=-DCMAKE_BUILD_TYPE=None \
        quietly "$clone/jobs/demo.sh"
    quietly cmake --install "$clone/build" --prefix "$scratch/installed"
    rm -rf "$clone"
    check_installation "$scratch/installed"
}

(($#)) || set -- package clone
for way in "$@"; do
    case $way in
    package) check_package ;;
    clone) check_clone ;;
    *) fail "'$way' is neither package nor clone" ;;
    esac
    echo "installed from the $way: the program fits, and C and C++ link"
done
