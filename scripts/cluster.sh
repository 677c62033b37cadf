#!/usr/bin/env bash
# A throwaway PostgreSQL that sees the extensions of a build without their being installed. It lives in one
# private folder, which also holds its only socket, and touches no other cluster.
#
#   cluster.sh create DIR [BUILD]   initdb into the empty folder DIR; without BUILD it sees installed extensions
#   cluster.sh start|stop DIR
#   cluster.sh run DIR COMMAND...   run COMMAND as the user that owns the cluster
#
# For check-server-deep.sh, a server loads the libraries in IBEET_SERVER_PRELOAD first, and when it is stopped, the
# signs of a crash in its log are added to the file IBEET_SERVER_FAULTS.
set -euo pipefail

action=$1
dir=$2
bindir=$("${PG_CONFIG:-pg_config}" --bindir)

# The server refuses to run as root.
as_owner() {
  if ((EUID == 0)); then
    (cd / && setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups "$@")
  else
    "$@"
  fi
}

as_server() { as_owner env ${IBEET_SERVER_PRELOAD:+"LD_PRELOAD=$IBEET_SERVER_PRELOAD"} "$@"; }

keep_faults() {
  grep --recursive --no-messages --no-filename --text --extended-regexp \
    'TRAP: |PANIC: |terminated by signal (6|11)|problem in alloc set|detected write past chunk end' \
    "$dir/log" "$dir/data/log" >>"$IBEET_SERVER_FAULTS" || true
}

create() {
  local build=${1:-}
  if [[ -n $build ]]; then
    for component in server keys; do
      DESTDIR=$dir/stage cmake --install "$build" --component "$component" >/dev/null
    done
  fi
  chmod 700 "$dir"
  if ((EUID == 0)); then chown -R nobody "$dir"; fi
  as_owner "$bindir/initdb" --pgdata="$dir/data" --username=postgres --auth=trust --encoding=UTF8 --locale=C \
    --no-sync >/dev/null
  cat >>"$dir/data/postgresql.conf" <<SETTINGS
listen_addresses = ''
port = 5432
unix_socket_directories = '$dir'
fsync = off
SETTINGS
  if [[ -n $build ]]; then staging_settings >>"$dir/data/postgresql.conf"; fi
}

# Before PostgreSQL 18, only Debian's and Ubuntu's builds can look for extensions elsewhere.
staging_settings() {
  if (($(cat "$dir/data/PG_VERSION") < 18)); then
    echo "extension_destdir = '$dir/stage'"
  else
    echo "extension_control_path = '$dir/stage$("$bindir/pg_config" --sharedir):\$system'"
    echo "dynamic_library_path = '$dir/stage$("$bindir/pg_config" --pkglibdir):\$libdir'"
  fi
}

case $action in
  create) create "${3:-}" ;;
  start)
    as_server "$bindir/pg_ctl" --pgdata="$dir/data" --log="$dir/log" --wait --silent start </dev/null ||
      { tail "$dir/log" >&2 && exit 1; }
    ;;
  stop)
    if [[ -n ${IBEET_SERVER_FAULTS:-} ]]; then trap keep_faults EXIT; fi
    if [[ -f $dir/data/postmaster.pid ]]; then
      as_owner "$bindir/pg_ctl" --pgdata="$dir/data" --mode=fast --wait --silent stop
    fi
    ;;
  run) as_server "${@:3}" ;;
  *) echo "cluster.sh: unknown action" >&2 && exit 2 ;;
esac
