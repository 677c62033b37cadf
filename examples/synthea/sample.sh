#!/usr/bin/env bash
# Writes made-up patients.csv, conditions.csv and medications.csv, with those of Synthea's columns that clinic.toml
# reads. They are the same everywhere.
set -euo pipefail

awk 'function draw(choices) { seed = (seed * 75 + 74) % 65537; return seed % choices }
function day(year, month) { return sprintf("%d-%02d-%02d", year, month, 1 + draw(28)) }
BEGIN {
  split("44054006 127013003 15777000 10509002", codes)
  print "ID,BIRTHDATE,DEATHDATE,GENDER,RACE,ZIP" > "patients.csv"
  print "PATIENT,START,STOP,CODE" > "conditions.csv"
  print "PATIENT,START,STOP,CODE,TOTALCOST" > "medications.csv"
  for (n = 1; n <= 200; n++) {
    born = day(1940 + draw(35), 1 + draw(12))
    print "p" n "," born ",," (draw(2) ? "F" : "M") ",other,92614" > "patients.csv"
    year = 2010 + draw(10)
    month = 1 + draw(6)
    start = day(year, month)
    print "p" n "," start ",," codes[1 + draw(4)] > "conditions.csv"
    if (draw(4)) print "p" n "," day(year - 1, month) ",,162864005" > "conditions.csv"
    start = day(year, month + draw(5))
    print "p" n "," start ",," (draw(5) ? 860975 : 308182) "," 5 * n > "medications.csv"
  }
}'
