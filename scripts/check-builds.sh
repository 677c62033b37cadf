#!/usr/bin/env bash
# check-builds.sh FOLDER
# Builds the core with g++ and clang++ at -O0 and -O3. Each must give the known answers on both back ends, and
# the optimised ones must be constant-time under Valgrind.
set -euo pipefail
cd "$(dirname "$0")/.."

memcheck=(valgrind --quiet --error-exitcode=99)

check() {
  local compiler=$1 level=$2 build=$3
  local targets=(known_answers) flags=$level
  if [[ $level == -O3 ]]; then targets+=(constant_time) flags+=" -DNDEBUG"; fi
  cmake -S . -B "$build" --log-level=WARNING -DIBEET_DEVELOPER=ON -DIBEET_CLIENT=OFF -DIBEET_EXTENSION=OFF \
    -DIBEET_WERROR="${WERROR:-OFF}" -DCMAKE_CXX_COMPILER="$compiler" -DCMAKE_CXX_FLAGS_RELEASE="$flags" >/dev/null
  cmake --build "$build" --parallel "$(nproc)" --target "${targets[@]}" >/dev/null

  for backend in vector portable; do
    IBEET_BACKEND=$backend "$build/bin/known_answers" | diff test/builds/known_answers.txt -
  done
  echo "$compiler $level: known answers agree"
  [[ $level == -O3 ]] || return 0

  local runs=()
  for backend in vector portable; do
    IBEET_BACKEND=$backend "${memcheck[@]}" "$build/bin/constant_time" | sed "s/^/$compiler $level: constant time, /" &
    runs+=($!)
  done
  for run in "${runs[@]}"; do wait "$run"; done

  local status=0
  "${memcheck[@]}" "$build/bin/constant_time" --plant-leak &>/dev/null || status=$?
  ((status == 99)) || { echo "Valgrind missed a planted leak" >&2 && exit 1; }
}

for compiler in g++ clang++; do
  for level in -O0 -O3; do check "$compiler" "$level" "$1/$compiler$level"; done
done
