#!/usr/bin/env bash
# fuzz.sh FOLDER SECONDS [TARGET...]
# Runs each libFuzzer target for that long. Its corpus and any findings stay in FOLDER/fuzz.
set -euo pipefail

root=$(dirname "$0")/..
build=$1
seconds=$2
targets=("${@:3}")
((${#targets[@]} > 0)) || targets=(object text key_file consent_list loader plan draft wire sql)
"$root/scripts/build-sanitized.sh" "$build" "${targets[@]/%/_fuzzer}"

for target in "${targets[@]}"; do
  work=$build/fuzz/$target
  mkdir -p "$work/corpus"
  corpora=("$work/corpus")
  if [[ -d $root/test/fuzz/corpus/$target ]]; then corpora+=("$root/test/fuzz/corpus/$target"); fi
  "$build/bin/${target}_fuzzer" -seed=1 -max_total_time="$seconds" -timeout=60 -artifact_prefix="$work/" \
    "${corpora[@]}" 2>"$work/log" || { tail -n 60 "$work/log" && exit 1; }
  echo "$target: $(tail -n 1 "$work/log")"
done
