#!/usr/bin/env bash
# Installs ibeet on this machine, first with `make install` from a clone and then from the Debian packages, runs
# the demo and the example application each time with the clone gone, and removes it again. For CI, as root.
set -euo pipefail

origin=$(realpath "$(dirname "$0")/..")
control=$(pg_config --sharedir)/extension/ibeet.control
if [[ -e $control ]] || command -v ibeet >/dev/null; then
  echo "ibeet is installed here already, and this check would remove it." >&2
  exit 1
fi

work=$(mktemp -d)
packages=()
uninstall() {
  if [[ -f $work/manifest ]]; then xargs --delimiter='\n' rm -f <"$work/manifest" && rm "$work/manifest"; fi
  if ((${#packages[@]} > 0)); then dpkg --purge "${packages[@]}" >/dev/null; fi
}
trap 'uninstall; rm -rf "$work"' EXIT
cd "$work"

# main_job SUITE
main_job() {
  scripts/with-server.sh "" examples/demo/run.sh "$1"
  cmake -S examples/app -B "app-$1" >/dev/null
  cmake --build "app-$1" >/dev/null
  pkg-config --cflags --libs ibeet-plan libpq | xargs cc examples/rows/insert.c -o "insert-$1"
  # shellcheck disable=SC2016
  scripts/with-server.sh "" sh -c 'psql -qc "CREATE EXTENSION ibeet" && "$0"' "app-$1/app"
}

git clone --quiet "file://$origin" clone
export CCACHE_BASEDIR=$work/clone
make -C clone demo
make -C clone package >/dev/null
make -C clone install DESTDIR="$work/staged" >/dev/null
[[ -f staged$control && -x staged/usr/local/bin/ibeet && ! -e $control ]]
make -C clone install >/dev/null
cp clone/build/install_manifest.txt manifest
clone/scripts/with-server.sh "" make -C clone installcheck
/usr/bin/python3 -m pip install --quiet --no-index --target python clone/bindings/python
PYTHONPATH=python /usr/bin/python3 -c 'import ibeet; print("From pip:", ibeet.setup().params.authority_id.hex(),
  *ibeet.Plan.from_file("clone/examples/synthea/clinic.toml").tables)'
cp -r clone/scripts clone/examples clone/dist/*.deb .
rm -rf clone staged

echo "From the clone:"
main_job ntru
uninstall
[[ ! -e $control ]]

echo "From the packages:"
for file in *.deb; do packages+=("$(dpkg-deb --field "$file" Package)"); done
dpkg --install ./*.deb >/dev/null
main_job rlwe
