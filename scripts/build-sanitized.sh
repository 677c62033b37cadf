#!/usr/bin/env bash
# build-sanitized.sh FOLDER TARGET...
# Builds with clang++, assertions, AddressSanitizer and UndefinedBehaviorSanitizer.
set -euo pipefail

cmake -S "$(dirname "$0")/.." -B "$1" --log-level=WARNING -DIBEET_DEVELOPER=ON -DIBEET_WERROR="${WERROR:-OFF}" -DIBEET_SANITIZE=ON \
  -DIBEET_EXTENSION=OFF -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_CXX_FLAGS_RELEASE="-O2 -gline-tables-only" >/dev/null
cmake --build "$1" --parallel "$(nproc)" --target "${@:2}" >/dev/null
