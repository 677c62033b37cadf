"""The Python package writes by a plan as the command does."""

import gzip
import io
import random
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import pandas
import psycopg
import psycopg2
import pytest

import ibeet
from ibeet.psycopg import Database
from support.writing import STRANDED
from testbed.harness import one

PLAN = """
params = "clinic.params"
tag_key = "clinic.tagkey"
writer_key = "clinic.writerkey"
shift_key = "clinic.shiftkey"
[tables.visits]
owner = "patient"
period = "day"
row_id = "visit"
skip_unowned = true
link = { given = "given", family = "family", birth = "date_of_birth" }
file = { decimal = "comma", delimiter = ";", skip_rows = 1 }
[tables.visits.columns]
patient = { clear = true }
day = { derive = "shift", clear = true }
born = { from = "date_of_birth", derive = "year" }
mrn = { index = 12 }
dx = { values = ["E11.9", "I10"], null = "NA" }
dx3 = { from = "dx", derive = "prefix", length = 3, null = "NA" }
"bmi %" = { from = "bmi", type = "number", scope = "bmi" }
band = { from = "bmi", derive = "bands", edges = [18.5, 25] }
seen = { type = "day" }
"""
OWNERS = ["ann", "bob", "zoë"]
EAST = timezone(timedelta(hours=9))
ROW = {
    "Patient": "ann",
    "day": date(2024, 1, 3),
    "Date of Birth": date(1961, 3, 4),
    "mrn": 17,
    "dx": "I10",
    "bmi": 24.125,
    "seen": datetime(2024, 1, 3, 1, tzinfo=EAST),
    "given": "Ann",
    "family": "O'Neill",
}


@pytest.fixture
def table(ward):
    ward.run("init", ward.directory / "clinic")
    (ward.directory / "clinic.toml").write_text(PLAN)
    ward.run("plan", "apply", ward.directory / "clinic.toml")
    return ibeet.Plan.from_file(ward.directory / "clinic.toml").table("VISITS")


@pytest.fixture
def admin(ward, table):
    with ward.db.connect() as connection:
        keys = ibeet.MasterKey.from_file(ward.directory / "clinic.master").extract_all(OWNERS)
        Database(connection).grant((key.trapdoor() for key in keys), "postgres")
        yield connection


def take_stored(admin, table):
    """All that the rows show: tags, buckets, types, labels and capsules."""
    shown = [
        f'"{name}"::text'
        if column.is_clear
        else f'ibeet_granted_tag("{name}"), ibeet_describe("{name}")::text'
        for name, column in table.columns.items()
    ]
    rows = admin.execute(f"SELECT {', '.join(shown)} FROM visits ORDER BY visit").fetchall()
    assert one(admin, STRANDED) == 0
    admin.execute("TRUNCATE visits")
    return rows


def test_files_frames_and_single_rows_give_what_the_command_gives(ward, table, admin):
    draw = random.Random(1)
    typed = pandas.DataFrame(
        ROW
        | {
            "Patient": draw.choice([*OWNERS, " zoe\u0308", None]),
            "day": date(2023, 12, 1) + timedelta(draw.randrange(400)),
            "Date of Birth": date(1961, 3, 1 + draw.randrange(28)),
            "mrn": number,
            "dx": draw.choice(["E11.9", " I10", "NA", None]),
            "bmi": draw.choice([18.125, 25.0, None]),
        }
        for number in range(60)
    )
    dates = {"Date of Birth": [f"{day:%d/%m/%Y}" for day in typed["Date of Birth"]]}
    header, rows = typed.assign(**dates).to_csv(sep=";", decimal=",", index=False).split("\n", 1)
    file = ward.directory / "visits.csv.gz"
    file.write_bytes(gzip.compress(f"{header}\n{'unit;' * 8}unit\n{rows}".encode()))
    texts = pandas.read_csv(io.StringIO(f"{header}\n{rows}"), sep=";", dtype=str, keep_default_na=False)

    ward.run("load", file, "--plan", ward.directory / "clinic.toml")
    expected = take_stored(admin, table)
    assert len(expected) == typed.Patient.count() < 60 and len(table.columns) > 10
    for source in [file, str(file), typed, texts, iter(typed.to_dict("records"))]:
        with pytest.warns(ibeet.LoadWarning, match=f"skipped {60 - len(expected)} rows"):
            assert Database(admin).load_by_plan(table, source) == len(expected)
        assert take_stored(admin, table) == expected

    writer, names = table.writer(), ", ".join(f'"{name}"' for name in table.columns).replace("%", "%%")
    with psycopg2.connect(ward.db.conninfo()) as connection, connection.cursor() as cursor:
        for row in map(writer.encrypt, typed.dropna(subset=["Patient"]).to_dict("records")):
            ibeet.store_capsules(cursor, row.capsules)
            cursor.execute(f"INSERT INTO visits ({names}) VALUES %s", [tuple(row.cells.values())])
    connection.close()
    assert take_stored(admin, table) == expected


def test_the_tag_of_a_constant_is_that_of_the_stored_value(ward, table, admin):
    Database(admin).load_by_plan(table, [ROW])
    for column, constants in {
        "born": [1961, "1961", 1961.0],
        "mrn": [17, " 17"],
        "dx3": ["I10"],
        "bmi %": [Decimal("24.1250"), "24.125"],
        "band": [18.5],
        "seen": [date(2024, 1, 3), "3 Jan 2024", ROW["seen"]],
    }.items():
        stored = admin.execute(f'SELECT ibeet_granted_tag("{column}") FROM visits').fetchone()[0]
        assert set(table.tags_of(column, constants)) == {stored}
    assert table.tag_of("band", "-Infinity") == table.tag_of("band", float("-inf"))
    for column, constant in [
        ("born", date(1961, 3, 4)),
        ("bmi %", "1,961"),
        ("dx", " "),
        ("day", 1961),
        ("x", 1),
    ]:
        with pytest.raises(ValueError, match=f"column .{column}") as raised:
            table.tag_of(column, constant)
        assert "961" not in str(raised.value)

    band, value = table.columns["band"], one(admin, "SELECT band FROM visits")
    assert (band.sources, band.derivation, band.scope) == (("bmi",), "bands", "visits.band")
    assert (band.values, table.columns["mrn"].index_bits) == (("-Infinity", "18.5", "25"), 12)
    assert list(table.columns.values())[-1].type == "match-key"
    key = ibeet.MasterKey.from_file(ward.directory / "clinic.master").extract("ann")
    assert band.parse(ibeet.decrypt(key, *ibeet.with_capsules(admin.cursor(), [value]))) == Decimal("18.5")
    assert value.fits_tag_key(ibeet.TagKey.from_file(ward.directory / "clinic.tagkey"))
    assert not ibeet.encrypt(key.params, "ann", "x").fits_tag_key(ibeet.TagKey.generate())


def test_part_of_a_row_gives_the_columns_that_it_can(table):
    writer = table.writer()
    cells = writer.encrypt({"patient": "ann", "dx": "I10"}, period=2019).cells
    assert list(cells) == ["patient", "dx", "dx3"] and ibeet.Ciphertext.from_text(cells["dx3"]).period == 2019
    assert ibeet.Ciphertext.from_text(writer.encrypt(ROW, period=2019).cells["dx"]).period == 2023
    for row, words in [
        ({"dx": "I10", "day": None}, "its owner"),
        ({"patient": "ann", "dx": "I10"}, "or a period"),
        ({"patient": "ann", "day": None, "given": "Ann"}, "match keys"),
        (ROW | {"dz": 1}, "no source 'dz'"),
        (ROW | {"DX": 1}, "several columns"),
        (ROW | {"mrn": 2.0**60}, "lost digits"),
    ]:
        with pytest.raises(ValueError, match=words):
            writer.encrypt(row)


def test_a_load_that_fails_names_its_row_and_stores_nothing(ward, table, admin):
    rows = [ROW | {"mrn": number} for number in range(3)]
    for source, words in [
        ([*rows, ROW | {"dx": "gout"}], 'row 4: column "dx"'),
        ([*rows, ROW | {"dx": "go\0ut"}], 'row 4: column "dx"'),
        ([*rows, ROW | {"Patient": "1.23457E+11"}], "row 4: .*rounded"),
        ([*rows, {"dx": "gout"}], "each row must"),
        ([ROW] * 50, "repeat much"),
        (pandas.DataFrame(rows).drop(columns="dx"), "exactly one column 'dx'"),
        (ward.directory / "absent.csv", "absent.csv: No such file"),
        (ward.directory, "Is a directory"),
    ]:
        with pytest.raises(ibeet.Error, match=words) as raised:
            Database(admin).load_by_plan(table, source)
        assert "gout" not in repr([raised.value, raised.value.__context__])
    assert Database(admin).load_by_plan(table, []) == one(admin, "SELECT count(*) FROM visits") == 0


def test_a_plan_that_differs_from_the_database_s_is_refused(ward, table, admin):
    table.check(admin.cursor())
    for keys, words in [
        ({"shift_key": ibeet.TagKey.generate()}, "another shift key"),
        ({"tag_key": ibeet.TagKey.generate()}, "another tag key"),
        ({"params": ibeet.setup().params}, "authority"),
    ]:
        with pytest.raises(ValueError, match=words):
            Database(admin).load_by_plan(table.writer(**keys), [ROW])
    (ward.directory / "clinic.toml").write_text(PLAN.replace("18.5, 25", "18.5, 30"))
    with pytest.raises(ValueError, match='"band".*another type or derivation'):
        ibeet.Plan.from_file(ward.directory / "clinic.toml").table("visits").check(admin.cursor())
    for change in ["DROP TRIGGER ibeet_guard ON visits", "DROP TABLE visits"]:
        admin.execute(change)
        with pytest.raises(ValueError, match="not declared"):
            table.check(admin.cursor())


def test_both_loads_work_under_row_security(ward, table, admin):
    clerk = ward.db.cluster.new_role("clerk")
    admin.execute(
        'CREATE TABLE "t%" (id int GENERATED ALWAYS AS IDENTITY, patient text, raw bytea, n ibeet_ciphertext)'
    )
    for name in ["visits", '"t%"']:
        admin.execute(
            f"""ALTER TABLE {name} ENABLE ROW LEVEL SECURITY; GRANT ALL ON {name} TO {clerk};
                CREATE POLICY hers ON {name} USING (patient = 'ann')"""
        )
    params = ibeet.Params.from_file(ward.directory / "clinic.params")
    options = {"identity_column": "patient", "encrypt": ["n"], "keep": ["id", "raw"]}
    row = {"id": 7, "patient": "ann", "raw": b"\0\\", "n": 1}
    with ward.db.connect(clerk) as connection:
        database = Database(connection)
        assert database.load_by_plan(table, [ROW]) == database.load('"t%"', [row], params, **options) == 1
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            database.load_by_plan(table, [ROW, ROW | {"Patient": "bob"}])
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            database.load('"t%"', [row, row | {"patient": "bob"}], params, **options)
    assert one(admin, "SELECT count(*) FROM visits") == 1
    assert admin.execute('SELECT id, raw, ibeet_granted_tag(n) FROM "t%"').fetchall() == [
        (7, b"\0\\", ibeet.tag_of(1))
    ]
