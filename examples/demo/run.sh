#!/usr/bin/env bash
# run.sh [SUITE]
# The paper's story on generated records, in the empty database that the PG* variables name. The ibeet command
# plays the authority, the devices and the owners, so the server sees no secret key and no stored plaintext. Each
# answer is compared with the one that the plaintext files give.
set -euo pipefail

suite=${1:-ntru}
examples=$(dirname "$(realpath "$0")")/..
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

sql() { psql -XqAt -v ON_ERROR_STOP=1 "$@"; }
quietly() { "$@" >/dev/null 2>log || { cat log >&2 && return 1; }; }
show() { printf '   %s\n' "${1//$'\n'/$'\n'   }"; }

verdict() {
  [[ $1 == "$2" ]] || { echo "   => $1, but the plaintext gives $2" && exit 1; }
  printf '   => %s (the plaintext agrees)\n\n' "$1"
}

# ask ROLE EXPECTED QUERY
ask() {
  show "$3"
  verdict "$(PGUSER=$1 ibeet query --study "$1.study" --labels classes.txt --no-header "$3" | xargs)" "$2"
}

# Five readings from each of 60 households, and two hospitals' patients, some of them the same. The
# second has a typo in every name.
printf '%s\n' underweight normal overweight obese >classes.txt
awk 'BEGIN {
  srand(1); split("underweight normal normal overweight obese", class)
  print "id,household,bmi" > "readings.csv"
  for (id = 1; id <= 300; id++) print id ",home-" (id % 60) "," class[1 + int(rand() * 5)] > "readings.csv"
  print "id,given,family,born,postcode" > "north.csv"; print "id,given,family,born,postcode" > "south.csv"
  for (id = 1; id <= 1500; id++) {
    given = word(); family = word(); postcode = 1000 + int(rand() * 9000)
    born = sprintf("%d-%02d-%02d", 1930 + rand() * 90, 1 + rand() * 12, 2 + rand() * 27)
    if (rand() < 0.3) print id "," given "," family "," born "," postcode > "north.csv"
    if (rand() < 0.5) given = mistyped(given); else family = mistyped(family)
    if (rand() < 0.3) print id "," toupper(given) "," toupper(family) "," born "," postcode > "south.csv"
  }
}
function pick(letters) { return substr(letters, 1 + int(rand() * length(letters)), 1) }
function word(  text) { while (length(text) < 8) text = text pick("bdfgklmnprstv") pick("aeiou"); return text }
function mistyped(text,  at) { at = 1 + int(rand() * 8); return substr(text, 1, at - 1) pick("cjxz") substr(text, at + 1) }'

sql -c 'CREATE EXTENSION ibeet'
for role in health_office registry company; do
  sql -c "CREATE ROLE $role LOGIN; ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO $role"
  quietly ibeet study create --role $role --out $role.study
done

quietly ibeet setup --suite "$suite" --params city.params --master city.master
quietly ibeet load readings.csv --table readings --params city.params --identity-column household \
  --encrypt bmi --keep id:number
quietly ibeet extract --master city.master --identities readings.csv --identity-column household --out homes.keys
quietly ibeet grant --key homes.keys --to health_office

quietly ibeet tag-key --out hospitals.tagkey
for hospital in north south; do
  quietly ibeet setup --suite "$suite" --params $hospital.params --master $hospital.master
  quietly ibeet load $hospital.csv --table $hospital --params $hospital.params --identity $hospital --keep id \
    --tag-key hospitals.tagkey --link given,family,birth=born,postcode
  quietly ibeet extract --master $hospital.master --identity $hospital --out $hospital.key
  quietly ibeet grant --key $hospital.key --to registry
done

# Every seventh reading is opted in, with a trapdoor that its owner makes for that value alone.
sql -c 'SELECT bmi FROM readings WHERE id % 7 = 0' >opted.ct
quietly ibeet grant --key homes.keys --ciphertext opted.ct --to company

# The company encrypts the word it looks for to itself.
printf 'word\nobese\n' | quietly ibeet load - --table keyword --params city.params --identity company --encrypt word
quietly ibeet extract --master city.master --identity company --out company.key
quietly ibeet grant --key company.key --to company

by_class=$(awk -F, 'NR > 1 { n[$3]++; if (!first[$3]) first[$3] = $1 } END { for (c in n) print first[c], c "," n[c] }' \
  readings.csv | sort -n | cut -d' ' -f2 | xargs)
opted_obese=$(awk -F, '$1 % 7 == 0 && $3 == "obese"' readings.csv | wc -l)
opted_pairs=$(awk -F, 'NR > 1 && $1 % 7 == 0 { pairs += 2 * seen[$3]++ + 1 } END { print pairs }' readings.csv)

echo "Suite $suite. The server holds 300 readings from 60 households, each under its household's key:"
echo "   $(sql -c 'SELECT left(bmi::text, 80) FROM readings LIMIT 1')..."
echo
echo "1. The health office counts each class. Every household gave its study a Type-1 trapdoor."
ask health_office "$by_class" "SELECT ibeet_granted_tag(bmi), count(*) FROM readings GROUP BY 1 ORDER BY min(id)"

echo "2. Two hospitals, each its own authority, let a registry find their common patients. They share no number, and"
echo "   one has a typo in every name: $(awk -F, 'NR == FNR { name[$1] = $2 " " $3; next }
  FNR > 1 && $1 in name { print name[$1] " is " $2 " " $3 " there."; exit }' north.csv south.csv)"
common=$(tail -qn +2 north.csv south.csv | cut -d, -f1 | sort | uniq -d | wc -l)
ask registry "$common,$common" "SELECT count(*) AS linked, count(*) FILTER (WHERE left_id = right_id) AS rightly
FROM ibeet_link('north', 'south', 'id')"

echo "3. A company sees only the $(wc -l <opted.ct) values that were opted in. It compares them with each other (Type 2),"
ask company "$opted_pairs" "SELECT count(*) FROM readings a JOIN readings b ON ibeet_granted_tag(a.bmi) = ibeet_granted_tag(b.bmi)"
echo "   and with a keyword of its own (Type 3)."
ask company "$opted_obese" "SELECT count(*) FROM readings JOIN keyword ON ibeet_granted_tag(bmi) = ibeet_granted_tag(word)"

echo "4. A household decrypts its own readings, on its own machine."
query="SELECT bmi FROM readings WHERE household = 'home-7' ORDER BY id"
quietly ibeet extract --master city.master --identity home-7 --out home-7.key
show "ibeet query --key home-7.key \"$query\""
verdict "$(ibeet query --no-header --key home-7.key "$query" | xargs)" "$(awk -F, '$2 == "home-7" { print $3 }' readings.csv | xargs)"

echo "5. A thief restores a dump, as a superuser. It has every row and every consent, but no study key."
pg_dump --file stolen.sql
sql -c 'CREATE DATABASE stolen'
sql --dbname stolen --file stolen.sql >/dev/null
trapdoors=$(grep -cE 'ibeet-(value-)?trapdoor:' stolen.sql || true)
show "Consents in the dump: $(sql --dbname stolen -c 'SELECT count(*) FROM ibeet_consents'). Trapdoors in it: $trapdoors."
query="SET ROLE health_office; SELECT count(ibeet_granted_tag(bmi)) FROM readings"
show "$query"
sql --dbname stolen -c "$query" 2>refusal || true
sql -c 'DROP DATABASE stolen'
if [[ $trapdoors != 0 ]] || ! grep -q 'study key' refusal; then
  echo "   => The dump gave something away." && exit 1
fi
echo "   => $(head -1 refusal)"
echo "   The dump opens nothing."

echo
echo "6. A study in ordinary SQL, on tables that a plan declares. Patients consented to four columns."
sql -c 'CREATE DATABASE clinic'
study=$(PGDATABASE=clinic "$examples/synthea/run.sh") || { echo "$study" && exit 1; }
sql -c 'DROP DATABASE clinic'
show "$study"
