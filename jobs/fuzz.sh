#!/bin/bash
# Fuzzes the parsers with libFuzzer under ASan and UBSan. Needs clang, libclang-rt-dev and libomp-dev.
#
#   jobs/fuzz.sh                     every target, five minutes each
#   jobs/fuzz.sh 60 table libsvm     these targets, 60 seconds each
#   jobs/fuzz.sh 0                   only build
#
# Corpora stay in build/fuzz, so runs add up. An input that fails is saved there as well, and
# `FUZZ_TARGET=table build/fuzz/fuzzer FILE` repeats it; once fixed, add it to tests/io/fuzz/table.
set -euo pipefail
cd "$(dirname "$0")/.."

seconds=${1:-300}
targets=("${@:2}")
((${#targets[@]})) || targets=(table libsvm market npy arff npz model checkpoint resume)
folder=${FUZZ_FOLDER:-build/fuzz}
sanitizers=(-g -O1 "-fsanitize=address,undefined" -fno-sanitize-recover=all -Wno-pass-failed)

CC=clang CXX=clang++ cmake -S . -B "$folder" -DCMAKE_BUILD_TYPE=None -DBUILD_TESTING=OFF \
    -DVADMM_SCALAPACK=OFF -DVADMM_HDF5=OFF \
    -DCMAKE_{C,CXX}_FLAGS="${sanitizers[*]} -fsanitize=fuzzer-no-link -DVADMM_PIECE_BYTES=8" >/dev/null
cmake --build "$folder" --target vadmm_core --parallel "$(nproc)" >/dev/null
OMPI_CC=clang mpicc "${sanitizers[@]}" -fsanitize=fuzzer -fopenmp -D_GNU_SOURCE -Iinclude -Isrc -Itests \
    tests/io/fuzz/entry.c tests/support/{fuzz_targets,fuzz_resume,reading}.c \
    "$folder/libvadmm_core.a" -ljansson -llapacke -lopenblas -lz -lm -o "$folder/fuzzer"
((seconds > 0)) || exit 0

# Open MPI leaks from plug-ins that it has unloaded, which no suppression can name. A leak of our own
# shows as growth, which libFuzzer limits.
export ASAN_OPTIONS=leak_check_at_exit=0:allocator_may_return_null=1
export OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self OPENBLAS_NUM_THREADS=1
export OMP_THREAD_LIMIT=1 # the pieces of an input are read in turn, so a failure repeats
export OMPI_MCA_opal_signal= # leaves a crash to libFuzzer, which saves the input
[[ -w /dev/shm ]] && export TMPDIR=/dev/shm # the resume target syncs a file for every input
for target in "${targets[@]}"; do
    mkdir -p "$folder/corpus/$target"
    FUZZ_TARGET=$target "$folder/fuzzer" -max_total_time="$seconds" -max_len=2048 -timeout=20 \
        -detect_leaks=0 -artifact_prefix="$folder/$target-" \
        "$folder/corpus/$target" "tests/io/fuzz/$target"
done
