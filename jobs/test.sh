#!/bin/bash
# Installs what is missing, builds vadmm and runs the tests. Arguments go to ctest, as in
#
#   jobs/test.sh -L slow        the long tests, which a run without arguments leaves out
#   jobs/test.sh -L unit        the C tests alone
#   jobs/test.sh -R checkpoint  tests by name
#
# It also leaves out those labelled `cluster`. They need root and the cluster_packages of setup.sh,
# and skip without.
set -euo pipefail
# shellcheck source=jobs/setup.sh
source "$(dirname "$0")/setup.sh"

install_packages "${build_packages[@]}" "${test_packages[@]}"
configure_build -DBUILD_TESTING=ON
cmake --build "$build_dir" --parallel "$(nproc)"

(($#)) || set -- -LE 'slow|cluster'
cd "$build_dir"
ctest --output-on-failure --no-tests=error --parallel "$(nproc)" "$@"
