"""`ibeet plan draft`: what it proposes, that it holds no patient's value, and that it loads its sample."""

import csv
import io
import json
import re
import tomllib

import pytest

from support.commanding import assert_refused, query
from testbed.harness import ibeet

VISITS = """Patient ID;Born;Seen;Weight;ICD;Ward;Smokes;Note
zq17;25.03.1961;2024-01-03 10:15;70,5;250.10;007;yes;wheezes
zq18;01.02.1985;2025-02-28 08:00;NA;401.1;007;no;
zq17;25.03.1961;2025-03-01 09:30;1.071,25;250.1;007;yes;better
"""


def draft(content, *options, check=True):
    return ibeet("plan", "draft", "-", *options, stdin=content, check=check)


def table_of(content, *options):
    return tomllib.loads(draft(content, *options).stdout)["tables"]["records"]


def csv_of(*rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def lines_of(*objects):
    return "".join(json.dumps(each) + "\n" for each in objects)


def loaded(ward, plan, content, owner):
    """The rows, decrypted, after a load by the plan."""
    name = ward.directory / "clinic"
    ward.run("init", name)
    name.with_suffix(".toml").write_text(plan)
    ward.run("plan", "apply", f"{name}.toml")
    ward.run("load", "-", "--plan", f"{name}.toml", "--table", "records", stdin=content)
    ward.run("extract", "--master", f"{name}.master", "--identity", owner, "--out", f"{name}.key")
    header, *rows = query(ward.db, name.with_suffix(".key"), "SELECT * FROM records")
    return [dict(zip(header, row)) for row in rows if row[0] == owner]


def test_only_the_owner_is_clear_and_no_value_shows():
    result = draft(VISITS)
    table = tomllib.loads(result.stdout)["tables"]["records"]
    assert table == {
        "owner": "patient_id",
        "file": {"date_order": "dmy", "decimal": "comma"},
        "columns": {
            "patient_id": {"from": "patient id", "clear": True},
            "born": {"type": "date"},
            "seen": {"type": "timestamp"},
            "weight": {"type": "number", "null": ["NA"]},
            "icd": {},
            "ward": {},
            "smokes": {"type": "boolean"},
            "note": {},
        },
    }
    assert not re.search(
        r"zq1|1961|1985|202\d|70[.,]5|071|250|401|007|wheezes", result.stdout + result.stderr
    )


def test_it_loads_its_sample_with_every_suggestion_taken(ward):
    plan = re.sub(r"^# (\w+ = )", r"\1", draft(VISITS).stdout, flags=re.M)
    assert 'period = "seen"' in plan and 'add values = "records.ward.txt"' in plan
    [first, second] = loaded(ward, plan, VISITS, "zq17")
    assert (first["born"], first["born_year"], first["icd"], first["icd_prefix"], first["ward"]) == (
        "1961-03-25",
        "1961",
        "250.10",
        "250",
        "007",
    )
    assert (second["weight"], second["weight_band"], second["seen_year"]) == ("1071.25", "1000", "2025")


def test_odd_names_stay_text(ward):
    names = [
        'a"b\\c',
        "x = 1 }\n[tables.evil]",
        "# 1",
        "xmin",
        "Größe",
        "体重",
        "\x1b[2J\x7f\x9b",
        "select",
        "a b",
        "a_b",
        "é" * 200 + "1",
        "é" * 200 + "2",
        "%",
        "'''",
    ]
    cells = [f"cell {letter}" for letter in "abcdefghijklmn"]
    content = csv_of(["patient", "", "twice", "Twice", *names], ["p1", "u", "v", "w", *cells])
    result = draft(content)
    assert "left out 3 columns" in result.stderr and not re.search("[\x1b\x7f\x9b]", result.stdout)
    [row] = loaded(ward, result.stdout, content, "p1")
    assert list(row.values()) == ["p1", *cells] and all(re.fullmatch(r"[a-z]\w*", name) for name in row)


@pytest.mark.parametrize(
    "name, cells, column",
    [
        ("n", ["1", "2.5", "-3"], {"type": "number"}),
        ("n", ["1"] * 5000 + ["some"], {}),
        ("zip", ["91911", "10001"], {}),
        ("n", ["+4930123", "+4930124"], {}),
        ("n", ["123456789012"], {}),
        ("sex", ["F", "F"], {}),
        ("n", ["20200304"], {"type": "number"}),
        ("dob", ["20200304"], {"type": "date"}),
        ("lab", ["2345-7", "2160-1"], {}),
        ("onset", ["2020", "2020-03", "2020-03-04"], {"type": "partial-date"}),
        ("onset", ["2020-03-04T10:00:00Z"], {"type": "timestamp", "time_zone": True}),
        ("onset", ["2020-03-04T10:00:00Z", "2020-03-04T10:00:00"], {"type": "day"}),
        ("n", ["NA", ""], {}),
    ],
)
def test_a_type_fits_every_cell(name, cells, column):
    assert table_of(csv_of(["patient", name], *(["p1", cell] for cell in cells)))["columns"][name] == column


@pytest.mark.parametrize(
    "cell, flag, value, kind",
    [("03/04/2020", "--date-order", "mdy", "date"), ("1,234", "--decimal", "comma", "number")],
)
def test_what_reads_two_ways_stays_text_until_a_flag_settles_it(cell, flag, value, kind):
    content = csv_of(["patient", "x"], ["p1", cell])
    assert flag in draft(content).stderr and table_of(content)["columns"]["x"] == {}
    table = table_of(content, flag, value)
    assert (table["columns"]["x"], table["file"]) == ({"type": kind}, {flag[2:].replace("-", "_"): value})


@pytest.mark.parametrize(
    "content, options, cause",
    [
        ("id,dx\n7,gout\n", [], "give --owner"),
        ("patient_id,mrn,dx\n7,8,gout\n", [], "may be the owner; give --owner"),
        ("patient,dx\nAnn Gout,flu\n", [], "names or addresses"),
        ("patient,dx\n7,gout\n", ["--owner", "mrn"], '"mrn"'),
        ("ann,patient,gout\nbob,patient,flu\n", [], "may be a patient's row"),
        ("ann,doctor,flu\nbob,patient,gout\ncy,nurse,cold\n", [], "may be a patient's row"),
        ("ann,1961-03-04,gout\nbob,1962-01-01,flu\n", ["--owner", "ann"], "may be a patient's row"),
        ('patient,"dx\n7,gout"\n8,flu\n', [], "seems to hold rows"),
        ("patient\n7\n", [], "no column to encrypt"),
        ("patient,dx\n", [], "no row"),
        ("", [], "empty"),
        ('{"patient": "7", "dx": gout}\n', [], "line 1: not a valid JSON"),
        ('{"patient": "7", "dx": ' + "[" * 200 + "]" * 200 + "}\n", [], "100 levels"),
    ],
)
def test_in_doubt_it_asks_and_shows_no_cell(content, options, cause):
    result = draft(content, *options, check=False)
    assert_refused(result, cause)
    assert "gout" not in result.stderr.lower()


@pytest.mark.parametrize(
    "name, cells, doubt",
    [
        ("cost", ["1"] * 300 + ["#REF!"], "not that on line 302"),
        ("born", ["about 1961", "1961-03-04", "1962-03-04"], "not that on line 2"),
        ("dob", ["19610304", "19620304", "19611304"], "not that on line 4"),
        ("start", ["43488", "43500"], "spreadsheet's day numbers"),
        ("stop", [""], "empty in the sample"),
    ],
)
def test_a_doubtful_type_is_said_twice(name, cells, doubt):
    result = draft(csv_of(["patient", name], *(["p1", cell] for cell in cells)))
    assert doubt in result.stdout and doubt in result.stderr


def test_flags_about_the_file_go_into_the_plan(ward):
    content = "p1!4.3.61!none given\np1!5.3.61!gout\n!6.3.61!flu\n"
    options = ["--columns", "who,born,dx", "--delimiter", "!", "--date-order", "dmy", "--first-year", "1930"]
    result = draft(content, "--owner", "who", "--null", "none given", *options)
    assert "some rows have no owner" in result.stderr
    rows = loaded(ward, result.stdout, content, "p1")
    assert [(row["born"], row["dx"]) for row in rows] == [("1961-03-04", ""), ("1961-03-05", "gout")]


def test_fhir_has_one_owner_in_all_files_and_codings_by_system(ward):
    loinc, local = {"system": "http://loinc.org", "code": "8302"}, {"system": "urn:oid:1.2", "code": "H"}
    content = lines_of(
        *(
            {
                "resourceType": "Observation",
                "subject": {"reference": f"Patient/{who}"},
                "code": {"coding": codings},
                "valueQuantity": {"value": 1.625},
            }
            for who, codings in [("p1", [loinc, local]), ("p1", [local, loinc]), ("p2", [loinc, local])]
        )
    )
    rows = loaded(ward, draft(content).stdout, content, "p1")
    assert rows == [{"patient": "p1", "code": "8302", "code_2": "H", "value_quantity_value": "1.625"}] * 2
    patients = table_of(lines_of({"resourceType": "Patient", "id": "p1", "gender": "other"}))
    assert patients["columns"] == {"patient": {"from": "id", "clear": True}, "gender": {}}


def test_a_key_that_may_be_a_value_is_left_out():
    result = draft(
        lines_of(
            {"patient": "p1", "dx": "a", "allergies": {"latex": 1}, "visits": {"2020-03-04": 1}},
            {"patient": "p1", "dx": "b", "allergies": {"latex": 1}},
            {"patient": "p2", "dx": "c", "allergies": {"peanut": 1}},
        )
    )
    assert list(tomllib.loads(result.stdout)["tables"]["records"]["columns"]) == ["patient", "dx"]
    assert "left out 3 paths" in result.stderr


def test_several_files_make_one_plan(tmp_path):
    (tmp_path / "Patients.csv").write_text("id,sex\np1,F\n")
    (tmp_path / "2024 visits.csv").write_text("id,patient,dx\n1,p1,flu\n")
    plan = tmp_path / "plan.toml"
    arguments = ["plan", "draft", tmp_path / "Patients.csv", tmp_path / "2024 visits.csv"]
    assert ibeet(*arguments).stdout == ibeet(*arguments, "--owner", "patient", "--owner", "id").stdout
    ibeet(*arguments, "--keys", "keys/ward", "--out", plan)
    drafted = tomllib.loads(plan.read_text())
    assert {name: table["owner"] for name, table in drafted["tables"].items()} == {
        "patients": "id",
        "records_2024_visits": "patient",
    }
    assert drafted["params"] == "keys/ward.params"
    assert_refused(ibeet(*arguments, "--out", plan, check=False), "already exists")
