#!/usr/bin/env bash
# lint.sh BUILD quick|tidy, where for tidy BUILD is a configured developer build.
set -euo pipefail

build=$(realpath "$1")
cd "$(dirname "$0")/.."
files() { git ls-files -z --cached --others --exclude-standard -- "$@"; }

if [[ $2 == tidy ]]; then
  files '*.c' '*.cpp' | xargs -0 -n 1 -P "$(nproc)" clang-tidy --quiet -p "$build" 2>&1 |
    sed '/^[0-9]* warnings\? generated/d'
  echo "clang-tidy found nothing."
  exit
fi

files '*.h' '*.c' '*.cpp' | xargs -0 clang-format --dry-run -Werror
files '*.sh' .ci/run | xargs -0 shellcheck
files '*.py' | xargs -0 /usr/bin/python3 -m flake8
files '*.py' ':!*/test_*.py' | xargs -0 /usr/bin/python3 -m mypy --cache-dir="$build/mypy"
for folder in bindings/javascript examples/portal; do npm run --silent --prefix "$folder" lint; done
echo "The quick linters found nothing."
