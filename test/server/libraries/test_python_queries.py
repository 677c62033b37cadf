"""read_frame, against the same statements on plaintext."""

import pickle
import random
import warnings
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import numpy
import pandas
import psycopg
import pytest

import ibeet
from ibeet.psycopg import Database
from support.searching import recording
from testbed.harness import one

PLAN = """
params = "clinic.params"
tag_key = "clinic.tagkey"
[tables.visits]
owner = "patient"
[tables.visits.columns]
id = { type = "number", clear = true }
patient = { clear = true }
dx = { values = ["influenza", "100% gout", "séance"] }
age = { type = "number", range = [0, 99] }
dose = { type = "number", values = [0.5, 1.25] }
day = { type = "date", range = [2024-01-01, 2024-01-31] }
urgent = { type = "boolean" }
"""
DRAW = random.Random(2)
ROWS = [
    {
        "id": id,
        "patient": DRAW.choice(["ann", "bob"]),
        "dx": DRAW.choice(["influenza", "100% gout", "séance", None]),
        "age": DRAW.choice([None, *range(30, 40)]),
        "dose": DRAW.choice([0.5, 1.25]),
        "day": date(2024, 1, 1) + timedelta(DRAW.randrange(31)),
        "urgent": DRAW.choice([True, False, None]),
    }
    for id in range(40)
]


class Office:
    def __init__(self, ward):
        self.ward, path = ward, ward.directory / "clinic.toml"
        ward.run("init", path.with_suffix(""))
        path.write_text(PLAN)
        self.study = ward.new_study()
        ward.run("plan", "apply", path)
        self.plan, master = ibeet.Plan.from_file(path), ibeet.MasterKey.from_file(path.with_suffix(".master"))
        self.trapdoors = [key.trapdoor() for key in master.extract_all(["ann", "bob"])]
        with ward.db.connect() as admin:
            Database(admin).load_by_plan(self.plan.table("visits"), ROWS)
            Database(admin).grant(self.trapdoors, self.study.role)
            admin.execute(
                """CREATE TABLE plain (
                     id numeric, patient text, dx text, age numeric, dose numeric, day date, urgent bool)"""
            )
            admin.cursor().executemany(
                f"INSERT INTO plain VALUES ({', '.join(['%s'] * 7)})", [[*row.values()] for row in ROWS]
            )

    def connect(self, **options):
        return psycopg.connect(self.ward.db.conninfo(self.study.role), **options)

    def database(self, connection):
        return Database(connection, plan=self.plan, study=ibeet.StudyKey.from_file(self.study.key))


@pytest.fixture
def office(ward):
    return Office(ward)


def test_frames_are_typed_and_equal_those_of_plaintext(office, tmp_path):
    statements = [
        ("SELECT * FROM {} ORDER BY id", []),
        (
            "SELECT dx, count(*), max(age) FROM {} WHERE age < $1 GROUP BY 1 ORDER BY 2, 3, 1",
            [numpy.int64(37)],
        ),
        (
            "SELECT id, id FROM {} WHERE dx LIKE '100%' AND patient = $2 AND day >= $1 ORDER BY 1 -- %s",
            [date(2024, 1, 9), "bob"],
        ),
        (
            "SELECT id FROM {} WHERE dx = ANY ($1) AND urgent = $2 ORDER BY 1",
            [pandas.Series(["influenza", "séance"]), numpy.True_],
        ),
        (
            "SELECT id, day FROM {} WHERE dose = $1 OR age = $2 ORDER BY day DESC, id LIMIT 5",
            [1.25, pandas.NA],
        ),
        ("SELECT day, urgent, dx FROM {} WHERE id < 0", []),
    ]
    settings = {"options": "-c DateStyle=German", "client_encoding": "LATIN1"}
    with recording(office.ward.db, tmp_path / "sent") as environment:
        with office.connect(host=environment["PGHOST"], **settings) as connection:
            database = office.database(connection)
            frames = [database.read_frame(sql.format("visits"), parameters) for sql, parameters in statements]
            assert connection.info.transaction_status == psycopg.pq.TransactionStatus.IDLE
    assert b"visits" in (sent := (tmp_path / "sent").read_bytes()) and b"influenza" not in sent

    with office.connect() as connection:
        database = office.database(connection)
        for frame, (sql, parameters) in zip(frames, statements):
            pandas.testing.assert_frame_equal(frame, database.read_frame(sql.format("plain"), parameters))
        assert database.read_frame("SELECT max(dose) FROM visits", decimals=True).iloc[0, 0] == Decimal(
            "1.25"
        )
        odd = database.read_frame(
            "SELECT 1e30, date '0001-01-01', timestamptz '2024-01-01 00:00+01', '' AS e"
        )
    assert list(odd.iloc[0]) == [10**30, date(1, 1, 1), datetime(2023, 12, 31, 23, tzinfo=timezone.utc), ""]
    assert [len(frame) > 0 for frame in frames] == [True] * 5 + [False]
    assert list(map(str, frames[0].dtypes)) == [
        "Int64",
        "string",
        "string",
        "Int64",
        "float64",
        "datetime64[ns]",
        "boolean",
    ]
    assert list(frames[0].dx.fillna("")) == [row["dx"] or "" for row in ROWS]


def test_withheld_values_warn_each_time_and_refusals_say_where(office):
    with office.ward.db.connect() as admin:
        Database(admin).revoke(office.trapdoors[1], office.study.role)
    with office.connect() as connection:
        database, counting = office.database(connection), "SELECT count(*) FROM visits WHERE dose > 0"
        connection.execute("SET client_min_messages = error")
        with warnings.catch_warnings(record=True) as shown:
            warnings.simplefilter("default")
            frames = [database.read_frame(counting) for _ in range(2)]
        assert [(each.category, each.filename) for each in shown] == [(ibeet.WithheldWarning, __file__)] * 2
        assert frames[0].attrs["withheld"] == [str(shown[0].message)] and "dose" in str(shown[0].message)
        assert frames[0].iloc[0, 0] == sum(row["patient"] == "ann" for row in ROWS)
        with pytest.raises(psycopg.Error) as raised:
            database.read_frame(counting, fail_if_withheld=True)
        assert raised.value.sqlstate == "IB007"

        statement = "SELECT 'é' FROM visits WHERE md5(dx) = 'influenza'"
        with pytest.raises(ibeet.QueryError) as raised:
            database.read_frame(statement)
        refusal = pickle.loads(pickle.dumps(raised.value))
        assert refusal.position == statement.index("dx") + 1 and refusal.hint in str(refusal)
        assert "influenza" not in str(refusal)
        with pytest.raises(ValueError, match="time zone"):
            database.read_frame(
                "SELECT id FROM visits WHERE day = $1", [datetime(2024, 1, 2, tzinfo=timezone.utc)]
            )
        with pytest.raises(ibeet.QueryError):
            database.read_frame("DELETE FROM visits")
        with pytest.raises(TypeError, match="StudyKey"):
            database.read_frame("SELECT $1", [ibeet.StudyKey.generate()])
        assert one(connection, "SHOW client_min_messages") == "error"

        office.ward.db.psql(f"REVOKE SELECT ON visits FROM {office.study.role}")
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            database.read_frame(counting)
