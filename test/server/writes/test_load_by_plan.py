"""`load --plan`, against plaintext that is derived here as docs/plans.md specifies."""

import csv
import hmac
import json
import re
import shutil
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest

from support import decoder
from support.commanding import assert_refused, query
from support.key_files import object_in
from testbed.harness import IBEET, ROOT, run

MANUAL = re.findall(r"^```toml\n(.*?)^```", (ROOT / "docs" / "plans.md").read_text(), re.M | re.S)
HEADER = "visit,patient,DATE,BIRTHDATE,CODE,BMI\n"
VISITS = HEADER + "1,ann,2024-01-03,1961-12-31,E11.9,18.5\n2,bob,2024-02-29,1985-01-01,I10,18.49\n"


class Office:
    """A new clinic's keys and plan, in one folder."""

    def __init__(self, ward):
        self.ward = ward
        self.folder = ward.directory / "office"
        self.folder.mkdir()
        self.plan = self.folder / "clinic.toml"
        ward.run("init", self.folder / "clinic")
        (self.folder / "codes.txt").write_text("E11.9\nE11.2\nI10\n")
        self.shift_key = decoder.parse(object_in(self.folder / "clinic.shiftkey"), "tag-key").body

    def apply(self, text):
        self.plan.write_text(text)
        self.ward.run("plan", "apply", self.plan)

    def load(self, *options, content=VISITS, file="-", check=True):
        return self.ward.run("load", file, "--plan", self.plan, *options, stdin=content, check=check)

    def keys(self, owners):
        keys = self.folder / "owners.keys"
        keys.unlink(missing_ok=True)
        options = ["--master", self.folder / "clinic.master", "--identities", "-", "--out", keys]
        self.ward.run("extract", *options, stdin="\n".join(owners))
        return keys

    def rows(self, keys, table):
        rows = query(self.ward.db, keys, f"SELECT * FROM {table}")[1:]
        # `query` marks what a spreadsheet would take for a formula, as it would -Infinity.
        return Counter(tuple(cell.removeprefix("'") for cell in row) for row in rows)

    def shifted(self, owner, day):
        mac = hmac.digest(self.shift_key, b"ibeetT" + b"ibeet shift 1:" + owner.encode(), "sha256")
        weeks = 1 + int.from_bytes(mac[:8], "big") % 52
        return day and str(date.fromisoformat(day) - timedelta(weeks=weeks))


@pytest.fixture
def office(ward):
    return Office(ward)


def band(number, edges):
    return str(max((edge for edge in edges if edge <= Decimal(number)), default="-Infinity"))


def test_synthea_takes_six_commands_and_every_derivation_is_as_specified(office, shared_data):
    office.apply((ROOT / "examples" / "synthea" / "clinic.toml").read_text())
    files = {}
    for table in ("patients", "conditions", "medications"):
        path = shared_data / "synthea" / f"{table}.csv"
        office.load("--table", table, file=path)
        files[table] = list(csv.DictReader(path.read_text().splitlines()))
    keys = office.keys(row["ID"] for row in files["patients"])

    def patient(row):
        born, died = row["BIRTHDATE"], row["DEATHDATE"]
        sex = {"F": "female", "M": "male"}[row["GENDER"]]
        return row["ID"], born, born[:4], died and died[:7] + "-01", sex, row["RACE"], row["ZIP"][:3]

    def event(row):
        owner = row["PATIENT"]
        return owner, office.shifted(owner, row["START"]), office.shifted(owner, row["STOP"]), row["CODE"]

    assert office.rows(keys, "patients") == Counter(map(patient, files["patients"]))
    assert office.rows(keys, "conditions") == Counter(map(event, files["conditions"]))
    assert office.rows(keys, "medications") == Counter(
        (*event(row), band(row["TOTALCOST"], [10, 100, 1000, 10000])) for row in files["medications"]
    )
    assert office.ward.capsules() == len(files["patients"])


def test_two_writers_keep_intervals_across_tables_and_the_period_is_shifted(office, tmp_path):
    table = '[tables.{}]\nowner = "o"\nperiod = "d"\n'
    table += 'columns = {{ o.clear = true, d = {{ derive = "shift", clear = true }}, x = {{}} }}\n'
    office.apply(MANUAL[0].partition("[tables")[0] + table.format("a") + table.format("b"))
    owners = range(60)
    office.load("--table", "a", content="o,d,x\n" + "".join(f"p{i},2024-01-01,flu\n" for i in owners))

    # The other has the plan alone in its folder, and gets its keys through pipes.
    shutil.copy(office.plan, tmp_path / "copy.toml")
    script = """"$0" load - --plan "$1" --table b --params "$2.params" --tag-key <(cat "$2.tagkey") \
                  --writer-key <(cat "$2.writerkey") --shift-key <(cat "$2.shiftkey")"""
    later = "x;o;d\n" + "".join(f"flu; p{i};{date(2024, 1, 1) + timedelta(i):%d %b %Y}\n" for i in owners)
    arguments = [IBEET, tmp_path / "copy.toml", office.folder / "clinic"]
    run("bash", "-c", script, *arguments, stdin=later, env=office.ward.db.environment())

    number = office.ward.number
    assert number("SELECT count(*) FROM a JOIN b USING (o) WHERE o = 'p' || b.d - a.d") == len(owners)
    assert number("SELECT count(DISTINCT d) FROM a WHERE d < '2024-01-01' AND to_char(d, 'ID') = '1'") > 9
    value = office.ward.db.psql("SELECT x FROM a LIMIT 1").stdout
    assert "period: 2023" in office.ward.run("inspect", stdin=value).stdout


def test_the_manuals_plan_and_a_corrected_file(office):
    office.apply(MANUAL[0])
    office.load()
    assert "Replaced 2 rows" in office.load("--upsert", content=VISITS.replace("18.49", "30")).stdout
    assert set(office.rows(office.keys(["ann", "bob"]), "visits")) == {
        ("1", "ann", office.shifted("ann", "2024-01-03"), "1961", "E11.9", "E11", "18.5"),
        ("2", "bob", office.shifted("bob", "2024-02-29"), "1985", "I10", "I10", "30"),
    }


def test_what_contradicts_the_plan_is_refused(office):
    office.plan.write_text(MANUAL[0])
    assert_refused(office.load(check=False), "plan apply")
    office.apply(MANUAL[0] + '[tables.visits.file]\ndecimal = "point"\n')
    for known, unknown, place in [("I10", "B20", 'line 3: column "dx"'), ("1961", "1861", '"born_year"')]:
        result = office.load(content=VISITS.replace(known, unknown), check=False)
        assert_refused(result, place, "declares")
        assert unknown not in result.stderr.replace(str(office.folder), "")
    assert_refused(office.load(content=VISITS.replace("bob", ""), check=False), "line 3", "no owner")
    for options in (["--keep", "code"], ["--period", "2024"], ["--inline"], ["--decimal", "comma"]):
        assert_refused(office.load(*options, check=False), options[0], status=2)
    assert_refused(office.load("--table", "vists", check=False), "its tables are visits")
    assert_refused(office.load("--shift-key", office.folder / "clinic.tagkey", check=False), "undo the shift")
    for option in ("--shift-key", "--tag-key"):
        result = office.load(option, office.ward.new_key("tag-key"), check=False)
        assert_refused(result, option[2:].replace("-", " "))
    office.plan.write_text(MANUAL[0].replace("18.5, 25", "18.5, 27"))
    assert_refused(office.load(check=False), "bmi_band")
    assert office.ward.number("SELECT count(*) FROM visits") == 0


def test_a_dry_run_needs_no_key(office):
    office.plan.write_text(MANUAL[0])
    assert office.shifted("ann", "2024-01-03") in office.load("--dry-run").stdout
    for key in office.folder.glob("clinic.*key"):
        key.unlink()
    result = office.load("--dry-run")
    assert re.search(r'bmi_band +encrypted +"-Infinity"', result.stdout) and "no shift key" in result.stderr


def test_match_keys_buckets_and_file_settings_are_as_by_flags(office):
    office.apply(
        """params = "clinic.params"
           tag_key = "clinic.tagkey"
           [tables.people]
           owner = "id"
           scope_by = "none"
           null = "NA"
           link = { given = "first", family = "last", birth = { from = "dob", null = "01/01/1900" } }
           file = { columns = ["id", "first", "last", "dob", "ssn"], date_order = "dmy", short_rows = true }
           columns = { id = { clear = true }, ssn = { index = 8, pad_to = 40 } }"""
    )
    people = "p1,Ann,Lee,03/04/1980,123\np2,Bob,Ray,01/01/1900,NA\np3,Cy,Fox\n"
    office.load(content=people)
    flags = "--identity-column id --encrypt ssn --link given=first,family=last,birth=dob --date-order dmy"
    flags += " --null NA --null-in dob=01/01/1900 --short-rows --columns id,first,last,dob,ssn"
    params = office.folder / "clinic.params"
    office.ward.run("load", "-", "--table", "flagged", "--params", params, *flags.split(), stdin=people)
    keys = office.keys(["p1", "p2", "p3"])
    assert office.rows(keys, "people") == office.rows(keys, "flagged")
    assert office.ward.number("SELECT count(*) FROM people WHERE ibeet_bucket(ssn) BETWEEN 256 AND 511") == 1


def test_fhir(office, shared_data):
    office.apply('params = "clinic.params"\n' + MANUAL[1])
    lines = (shared_data / "fhir" / "Condition.ndjson").read_text().splitlines()
    resources = [json.loads(line) for line in lines]
    expected = Counter(
        (
            each["id"],
            each["subject"]["reference"].removeprefix("Patient/"),
            each["code"]["coding"][0]["code"],
            each["onsetDateTime"][:4],
        )
        for each in resources
    )
    resources[0]["onsetDateTime"] = resources[0]["onsetDateTime"][:4]
    resources[1]["subject"]["reference"] += "/_history/2"
    resources[2]["code"]["coding"].insert(0, {"system": "http://hl7.org/fhir/sid/icd-10", "code": "A41"})
    office.load(content="\n".join(lines))
    office.load("--upsert", content="\n".join(map(json.dumps, resources[:3])))
    assert office.rows(office.keys({row[1] for row in expected}), "conditions") == expected
