#!/usr/bin/env bash
# run.sh [FOLDER]
# Runs study.sql on the three files of Synthea that FOLDER holds, or else on a made-up sample, in the empty database that
# the PG* variables name. It fails unless the answer is the one that the plaintext files give.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
data=${1:+$(realpath "$1")}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
if [[ -z $data ]]; then data=$work && "$here/sample.sh"; fi
cp "$here/clinic.toml" .

quietly() { "$@" >/dev/null 2>log || { cat log >&2 && return 1; }; }

quietly psql -X -v ON_ERROR_STOP=1 -c 'CREATE EXTENSION ibeet' -c 'CREATE ROLE diabetes_study' \
  -c 'ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO diabetes_study'
quietly ibeet init clinic
quietly ibeet plan apply clinic.toml
for table in patients conditions medications; do
  quietly ibeet load "$data/$table.csv" --plan clinic.toml --table $table
done
quietly ibeet study create --role diabetes_study --out diabetes.study
awk -F, '{ print NR == 1 ? "owner,scopes" : $1 ",patients.sex patients.born_year conditions.code medications.code" }' \
  "$data/patients.csv" >consents.csv
quietly ibeet consent sync consents.csv --registrar clinic.registrar --to diabetes_study

query() { ibeet query --plan clinic.toml --study diabetes.study "$@"; }

on_plaintext() {
  awk -F, 'function cell(name) { return $place[name] }
    function day_number(date,  part, year) {
      split(date, part, "-"); year = part[1] - (part[2] < 3)
      return 365 * year + int(year / 4) - int(year / 100) + int(year / 400) + int((153 * ((part[2] + 9) % 12) + 2) / 5) + part[3]
    }
    FNR == 1 { ++file; for (i = 1; i <= NF; i++) place[$i] = i; next }
    file == 1 {
      year = substr(cell("BIRTHDATE"), 1, 4) + 0
      if (year >= 1945 && year <= 1969) group[cell("ID")] = (cell("GENDER") == "F" ? "female," : "male,") (year - year % 10) "s"
    }
    file == 2 && cell("CODE") ~ /^(162864005|408512008)$/ { obese[cell("PATIENT")] = 1 }
    file == 2 && cell("CODE") ~ /^(44054006|127013003|368581000119106|422034002)$/ {
      for (i = 0; i <= 90; i++) soon[cell("PATIENT"), day_number(cell("START")) + i] = 1
    }
    file == 3 && cell("CODE") == 860975 && (cell("PATIENT"), day_number(cell("START"))) in soon { treated[cell("PATIENT")] = 1 }
    END {
      for (patient in treated) if (patient in obese && patient in group) count[group[patient]]++
      for (name in count) print name "," count[name]
    }' "$data"/{patients,conditions,medications}.csv | LC_ALL=C sort
}

cat "$here/study.sql"
query "$(<"$here/study.sql")" | tee answer.csv
[[ $(tail -n +2 answer.csv) == "$(on_plaintext)" ]] || { echo "=> The plaintext gives:" && on_plaintext && exit 1; }
echo "=> The plaintext agrees."

birth=$(awk -F, 'NR == 2 { print $2 }' "$data/patients.csv")
found=$(query --no-header "SELECT count(*) FROM patients WHERE born = '$birth'" 2>warning)
echo "It has no consent to birth dates. A search for a true one finds $found:"
head -1 warning
[[ $found == 0 ]]
