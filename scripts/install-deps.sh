#!/usr/bin/env bash
# install-deps.sh GROUP...
# Names and installs the Debian packages of these groups that are missing.
set -euo pipefail

if ! command -v apt-get >/dev/null; then
  echo "No apt-get here, so nothing is installed. $0 lists the packages that are needed." >&2
  exit 0
fi

apt=(env DEBIAN_FRONTEND=noninteractive apt-get --quiet --yes --no-install-recommends)
if ((EUID != 0)); then apt=(sudo "${apt[@]}"); fi
is_updated=
update() {
  [[ -n $is_updated ]] || "${apt[@]}" update
  is_updated=yes
}

# The PostgreSQL that pg_config names, or else the one that this system would install. One that is not Debian's needs
# no package.
if version=$("${PG_CONFIG:-pg_config}" --version 2>/dev/null); then
  major=$(sed -E 's/^PostgreSQL ([0-9]+).*/\1/' <<<"$version")
  if [[ $("${PG_CONFIG:-pg_config}" --bindir) != /usr/lib/postgresql/* ]]; then is_own_postgresql=yes; fi
else
  update
  major=$(apt-cache depends postgresql | sed -nE 's/.* postgresql-([0-9]+)$/\1/p')
fi

declare -A groups=(
  [extension]="g++ make cmake pkg-config libssl-dev libgmp-dev libhwy-dev postgresql-server-dev-$major"
  [client]="libpqxx-dev libpq-dev libicu-dev libcsv-dev libcli11-dev zlib1g-dev nlohmann-json3-dev libtomlplusplus-dev
            libpg-query-dev libprotobuf-c-dev"
  [server]="postgresql-$major postgresql-client-$major"
  [test]="libgtest-dev libgmock-dev librapidcheck-dev libeigen3-dev libbenchmark-dev pgbouncer git procps
          python3-pytest python3-pytest-xdist python3-psycopg python3-cryptography"
  [javascript]="nodejs npm"
  [python]="python3-pip"
  [libraries]="chromium python3-venv python3-pandas python3-django python3-sqlalchemy python3-alembic python3-psycopg2
               r-cran-rpostgresql libpostgresql-jdbc-java default-jdk-headless"
  [clang]="clang libclang-rt-dev valgrind"
  [lint]="clang-format clang-tidy shellcheck flake8 mypy"
  [package]="dpkg-dev file"
  [postgresql-source]="dpkg-dev patch bison flex perl"
  [ci]="ccache"
  [systems]="debootstrap git"
)
groups[build]="${groups[extension]} ${groups[client]}"

missing=()
for group in "$@"; do
  # A Node that is not Debian's will do, and its package may conflict with Debian's npm.
  if [[ $group == javascript ]] && command -v node >/dev/null && command -v npm >/dev/null; then continue; fi
  for package in ${groups[$group]}; do
    if [[ -n ${is_own_postgresql:-} && $package == postgresql-* ]]; then continue; fi
    status=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null || true)
    if [[ $status != installed ]]; then missing+=("$package"); fi
  done
done
((${#missing[@]} > 0)) || exit 0

echo "Installing missing packages: ${missing[*]}"
update

# The headers must match the server, so apt may want to upgrade it, and that restarts its clusters.
plan=$("${apt[@]}" --simulate install "${missing[@]}")
if grep -q "^Inst postgresql-$major \[" <<<"$plan" && grep -q "^$major .* online" <<<"$(pg_lsclusters)"; then
  echo "That would upgrade postgresql-$major and restart a running cluster. When it suits you, run:" >&2
  echo "  apt-get install ${missing[*]}" >&2
  exit 1
fi
"${apt[@]}" install "${missing[@]}"
