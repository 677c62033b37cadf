#!/usr/bin/env bash
# check-arm64.sh FOLDER
# Builds the core for arm64, and runs its tests and known answers under qemu-user. It adds that architecture to
# the system's packages, so run it on a throwaway one, as check-systems.sh does.
set -euo pipefail
cd "$(dirname "$0")/.."
build=$1

export DEBIAN_FRONTEND=noninteractive
dpkg --add-architecture arm64
apt-get --quiet=2 update
apt-get --quiet=2 --no-install-recommends install g++-aarch64-linux-gnu qemu-user make cmake pkgconf libeigen3-dev \
  {libssl,libgmp,libhwy,libgtest,libgmock,librapidcheck,libbenchmark}-dev:arm64

PKG_CONFIG_LIBDIR=/usr/lib/aarch64-linux-gnu/pkgconfig cmake -S . -B "$build" --log-level=WARNING \
  -DIBEET_DEVELOPER=ON -DIBEET_CLIENT=OFF -DIBEET_EXTENSION=OFF \
  -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++
cmake --build "$build" --parallel "$(nproc)" --target known_answers core_test

# The known answers include the keys that Extract issues.
qemu-aarch64 "$build/bin/known_answers" | diff test/builds/known_answers.txt -
shards=$(nproc)
seq 0 $((shards - 1)) | xargs -P "$shards" -I{} env RC_PARAMS=seed=1 GTEST_TOTAL_SHARDS="$shards" \
  GTEST_SHARD_INDEX={} qemu-aarch64 "$build/bin/core_test" --gtest_brief=1
