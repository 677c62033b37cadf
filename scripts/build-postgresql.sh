#!/usr/bin/env bash
# build-postgresql.sh FOLDER
# Builds Debian's PostgreSQL with assertions, and installs it in FOLDER/install, unless it is there already.
set -euo pipefail

folder=$(realpath --canonicalize-missing "$1")
[[ ! -f $folder/install/complete ]] || exit 0
major=$("${PG_CONFIG:-pg_config}" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/')
work=$folder/work

# With lists of its own, so that the system's apt needs no deb-src line.
fetch() {
  local apt=(apt-get --quiet -o "Dir::Etc::SourceList=$work/sources.list" -o Dir::Etc::SourceParts=-
    -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache")
  mkdir -p lists/partial cache
  apt-cache madison "postgresql-$major" |
    sed -nE 's,.* ([^ ]+) ([^ ]+)/([^ /]+) [^ ]+ Packages$,deb-src \1 \2 \3,p' | sort -u >sources.list
  "${apt[@]}" update
  # The newest version whose source the mirror has.
  for version in $(apt-cache madison "postgresql-$major" | cut --delimiter='|' --fields=2); do
    if "${apt[@]}" source --download-only "postgresql-$major=$version"; then break; fi
    rm -f postgresql-*
  done
  # Debian's other patches would install into the system's folders.
  dpkg-source --skip-patches --extract ./*.dsc source
  if ((major < 18)); then patch --directory=source --strip=1 <source/debian/patches/extension_destdir; fi
}

build() {
  cd source
  ./configure --prefix="$folder/install" --enable-cassert --without-readline --with-icu CFLAGS="-O1 -g1"
  for part in . contrib/{pg_stat_statements,postgres_fdw,tsm_system_rows}; do
    MAKELEVEL=0 MAKEFLAGS='' make --directory="$part" --jobs="$(nproc)" install
  done
}

echo "Building PostgreSQL $major with assertions in $folder ..."
rm -rf "$work" "$folder/install"
mkdir -p "$work"
trap 'tail -n 30 "$folder/log" >&2' ERR
(cd "$work"; fetch; build) >"$folder/log" 2>&1
rm -rf "$work"
touch "$folder/install/complete"
