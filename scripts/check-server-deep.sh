#!/usr/bin/env bash
# check-server-deep.sh POSTGRESQL BUILD PYTEST_ARGUMENT...
# Runs the server tests with the extensions under AddressSanitizer, on what build-postgresql.sh made in the folder
# POSTGRESQL. The command and the libraries come from BUILD. Any report fails the run, whatever the tests say.
set -euo pipefail

PG_CONFIG=$(realpath "$1")/install/bin/pg_config
IBEET_BUILD=$(realpath "$2")
IBEET_SERVER_BUILD=$IBEET_BUILD-deep
export PG_CONFIG IBEET_BUILD IBEET_SERVER_BUILD
cd "$(dirname "$0")/.."

if ! scripts/cluster.sh run / test -x "$PG_CONFIG"; then
  echo "The servers' user cannot reach $1. Set ASSERTING_PG to a folder that anyone can read." >&2
  exit 1
fi

cmake -S . -B "$IBEET_SERVER_BUILD" --log-level=WARNING -DPG_CONFIG="$PG_CONFIG" -DIBEET_CLIENT=OFF \
  -DCMAKE_CXX_COMPILER=g++ \
  -DCMAKE_CXX_FLAGS_RELEASE="-O2 -g1 -fsanitize=address -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS" >/dev/null
cmake --build "$IBEET_SERVER_BUILD" --parallel "$(nproc)" --target ibeet_module ibeet_keys_module >/dev/null

reports=$(mktemp -d /tmp/ibeet-reports.XXXXXX)
trap 'rm -rf "$reports"' EXIT
if ((EUID == 0)); then chown nobody "$reports"; fi

# The runtime must be the first library, and must find the C++ one to follow exceptions.
IBEET_SERVER_PRELOAD=$(g++ -print-file-name=libasan.so):$(g++ -print-file-name=libstdc++.so)
export IBEET_SERVER_PRELOAD IBEET_SERVER_FAULTS=$reports/log
# PostgreSQL frees nothing at exit, and measures its stack by the addresses of locals. A failed assertion aborts.
export ASAN_OPTIONS=log_path=$reports/asan:detect_leaks=0:detect_stack_use_after_return=0:handle_abort=1

status=0
scripts/with-server.sh "$IBEET_SERVER_BUILD" scripts/regress.sh "$IBEET_SERVER_BUILD/regress" || status=1
/usr/bin/python3 -m pytest "${@:3}" || status=1

if [[ -n $(find "$reports" -type f -not -empty) ]]; then
  cat "$reports"/* >&2
  echo "A server reported the faults above." >&2
  exit 1
fi
echo "No server reported a fault."
exit $status
