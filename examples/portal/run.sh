#!/usr/bin/env bash
# run.sh [PORT]
# Fills the empty database that the PG* variables name with made-up records, and serves the patient's page on
# 127.0.0.1 until it is interrupted. The port is any free one by default.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
if [[ ! -f $here/build/portal.js ]]; then
  echo "The portal is not built: run bindings/javascript/build.sh first." >&2
  exit 1
fi

work=$(mktemp -d -t ibeet-portal.XXXXXX)
server=
finish() {
  if [[ -n $server ]]; then kill "$server" 2>/dev/null || true; fi
  rm -rf "$work"
}
trap finish EXIT
trap 'exit 0' INT TERM
cd "$work"

quietly() { "$@" >/dev/null 2>log || { cat log >&2 && return 1; }; }

cat >visits.csv <<'CSV'
patient,day,diagnosis,medication,weight
p-1042,2023-10-02,Migraine,,71
p-1042,2024-02-11,Asthma,Salbutamol inhaler,68.5
p-1042,2025-06-03,Hay fever,Cetirizine 10 mg,
CSV
awk 'BEGIN {
  split("Asthma,Hay fever,Acute bronchitis,Migraine", diagnosis, ",")
  split("Salbutamol inhaler,Cetirizine 10 mg,,Ibuprofen 400 mg", medication, ",")
  for (n = 0; n < 60; n++) {
    kind = 1 + n % 7 % 4
    printf "p-%d,%d-%02d-%02d,%s,%s,%d\n", 1001 + n % 20, 2023 + n % 3, 1 + n % 12, 1 + n % 28, diagnosis[kind],
      medication[kind], 55 + n * 7 % 40
  }
}' >>visits.csv

cp "$here/clinic.toml" .
psql -Xqc 'CREATE EXTENSION ibeet'
quietly ibeet init clinic
quietly ibeet plan apply clinic.toml
quietly ibeet load visits.csv --plan clinic.toml --table visits
psql -Xq -v ON_ERROR_STOP=1 --file "$here/schema.sql"
quietly ibeet study create --role breathing_study --out breathing.study

# Twelve other patients have signed a form.
{ echo owner,scopes && seq -f 'p-%g,visits.illness visits.medication' 1001 1012; } >forms.csv
quietly ibeet consent sync forms.csv --registrar clinic.registrar --to breathing_study

# The second patient has signed one.
for patient in p-1042 p-1001; do quietly ibeet extract --master clinic.master --identity $patient --out $patient.key; done
rm clinic.master visits.csv

echo "You are patient p-1042. Your key file is $work/p-1042.key"
node "$here/build/server/main.js" clinic.params breathing.study "${1:-0}" &
server=$!
wait "$server"
