# shellcheck shell=bash
# Installing and building, shared by the scripts that source this file.
#
#   VADMM_BUILD_DIR       where to build (default: build/ in the checkout)
#   VADMM_CMAKE_OPTIONS   further options for cmake, separated by spaces

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build_dir=${VADMM_BUILD_DIR:-$root/build}

# For the scripts that source this file. Packages go by Debian's and Ubuntu's names.
# shellcheck disable=SC2034
{
    build_packages=(gcc g++ make cmake ninja-build pkg-config openmpi-bin libopenmpi-dev
        libopenblas-dev liblapacke-dev libscalapack-openmpi-dev libjansson-dev zlib1g-dev
        librandom123-dev libfast-float-dev libhdf5-dev)
    test_packages=(libcmocka-dev python3-pytest python3-numpy python3-scipy python3-pandas
        python3-sklearn python3-gmpy2 python3-h5py python3-anndata python3-mpi4py python3-matplotlib
        gnuplot-nox man-db)
    bench_packages=(python3-numpy python3-scipy gnuplot-nox time)
    bench_dir=${VADMM_BENCH_DIR:-$build_dir/bench}
    cluster_packages=(slurmctld slurmd slurm-client munge iproute2 mount)
}

say() { printf '%s\n' "$*" >&2; }

die() {
    say "$*"
    exit 1
}

has() { command -v "$1" >/dev/null; }

is_installed() {
    # Any flavour of gnuplot will do, and they conflict with one another.
    [[ $1 == gnuplot-nox ]] && has gnuplot && return
    dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed
}

# True for root, and where sudo works or can ask for a password.
can_be_root() {
    ((EUID == 0)) && return
    has sudo && { sudo -n true 2>/dev/null || { [[ -t 0 ]] && sudo -v; }; }
}

apt_as_root() {
    local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 "$@")
    ((EUID == 0)) || command=(sudo "${command[@]}")
    "${command[@]}" </dev/null >&2
}

# Installs those of the packages that are missing. Where it cannot, it names them and goes on:
# a site's modules may provide the same software.
install_packages() {
    if ! has apt-get || ! has dpkg-query; then
        say "This is not Debian or Ubuntu. Provide the equivalents of: $*"
        return
    fi
    local package missing=()
    for package in "$@"; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ! can_be_root; then
        say "Some packages are missing, and installing them needs root:"
        say "    apt-get install --no-install-recommends ${missing[*]}"
        return
    fi
    apt_as_root update
    # Ubuntu 22.04 has no fast_float, and the build can do without.
    if ! apt-cache show libfast-float-dev &>/dev/null; then
        mapfile -t missing < <(printf '%s\n' "${missing[@]}" | grep -vx libfast-float-dev)
        ((${#missing[@]})) || return 0
    fi
    say "Installing ${missing[*]}"
    apt_as_root install -y --no-install-recommends "${missing[@]}"
}

require_commands() {
    local name missing=()
    for name in "$@"; do
        has "$name" || missing+=("$name")
    done
    ((${#missing[@]} == 0)) || die "Cannot go on without: ${missing[*]}"
}

# configure_build [CMAKE_OPTION...]
configure_build() {
    require_commands cmake mpicc mpirun
    local options
    read -ra options <<<"${VADMM_CMAKE_OPTIONS:-}"
    if [[ ! -e $build_dir/CMakeCache.txt ]] && has ninja; then
        options+=(-G Ninja)
    fi
    cmake -S "$root" -B "$build_dir" --log-level=WARNING "$@" "${options[@]}" >&2 ||
        die "CMake names above what is missing; docs/cluster.md says how to point it at a library."
}

# Builds the program alone, in a folder that may hold the tests too.
build_program() {
    if [[ -e $build_dir/build.ninja || -e $build_dir/Makefile ]]; then
        configure_build
    else
        configure_build -DBUILD_TESTING=OFF
    fi
    cmake --build "$build_dir" --parallel "$(nproc)" --target vadmm >&2
}

# Lets mpirun start two ranks as root, and on a machine with one core.
allow_local_mpi() {
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    export OMPI_MCA_rmaps_base_oversubscribe=1
    export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
}
