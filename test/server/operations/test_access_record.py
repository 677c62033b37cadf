"""The record of access: a line in the log for each statement that uses consent, whatever the analyst does."""

import json
from contextlib import contextmanager, suppress

import psycopg
import pytest

from support.clinic import ANALYST, GRANTED_COUNT, IN_WORKERS, VISIBLE, wait_until
from support.consenting import new_study, refused, with_key
from testbed.harness import one, running_standby

TAGS = "SELECT ibeet_granted_tag(diagnosis) FROM clinic.visits"


@contextmanager
def recorded(db, connection):
    lines = []
    with db.cluster.logging() as log:
        yield lines
        with suppress(psycopg.Error):
            connection.execute(";")  # the server has finished with all before it
    lines += [json.loads(line.partition("ibeet access: ")[2]) for line in log if "ibeet access: " in line]


def counts(db, connection, script):
    with recorded(db, connection) as lines, suppress(psycopg.errors.DivisionByZero):
        connection.execute(script)
    return [line["tags"] for line in lines]


@pytest.fixture
def db(clinic_db):
    clinic_db.psql("SELECT ibeet_record_access(true)")
    return clinic_db


def test_a_line_names_the_study_and_the_sessions_user_and_no_more(db):
    key, member = new_study(db), 'an "odd",\nname'
    db.psql(f'CREATE ROLE "an ""odd"",\nname" LOGIN IN ROLE {ANALYST}')
    with psycopg.connect(db.conninfo(), user=member, autocommit=True) as analyst, db.cluster.logging() as log:
        analyst.execute(f"SET ROLE {ANALYST}; BEGIN")
        analyst.execute("SELECT ibeet_use_study_key(%s)", [key])
        with recorded(db, analyst) as lines:
            analyst.execute(VISIBLE)
        analyst.execute("ROLLBACK")
    assert lines == [{"tags": GRANTED_COUNT, "user": member, "database": db.name, "studies": [ANALYST]}]
    assert [line for line in log if "ibeet-" in line or "visits" in line] == []
    with db.connect() as admin, with_key(db, key) as analyst:
        assert counts(db, admin, VISIBLE) == counts(db, analyst, "SELECT count(*) FROM clinic.visits") == []


def test_only_a_superuser_turns_it_on_or_off(db):
    db.psql(f"ALTER DATABASE {db.name} OWNER TO {ANALYST}")
    with db.connect(ANALYST) as analyst:
        with refused("42501"):
            analyst.execute("SELECT ibeet_record_access(false)")
        analyst.execute("BEGIN ISOLATION LEVEL REPEATABLE READ")
        for is_on, expected in [(False, []), (True, [GRANTED_COUNT])]:
            db.psql(f"SELECT ibeet_record_access({is_on})")
            assert one(analyst, "SELECT ibeet_is_recording_access()") == is_on
            assert counts(db, analyst, VISIBLE) == expected
    switches = db.psql("SELECT event FROM ibeet_journal WHERE grantee IS NULL").stdout.splitlines()
    assert switches == ["recording on", "recording off", "recording on"]


FAILING = "SELECT 1 / (count(ibeet_granted_tag(diagnosis)) * 0) FROM clinic.visits"
FUNCTIONS = """
    CREATE FUNCTION clinic.tag(value ibeet_ciphertext) RETURNS ibeet_tag LANGUAGE plpgsql STABLE PARALLEL SAFE
      AS 'BEGIN RETURN (SELECT ibeet_granted_tag(value)); END';
    CREATE FUNCTION clinic.kept() RETURNS bigint LANGUAGE plpgsql AS $$ DECLARE n bigint; BEGIN
      SELECT count(clinic.tag(diagnosis)) INTO n FROM clinic.visits; RAISE 'undone';
      EXCEPTION WHEN OTHERS THEN RETURN n; END $$"""


@pytest.mark.parametrize(
    "setting", ["SET max_parallel_workers_per_gather = 0", IN_WORKERS], ids=["alone", "workers"]
)
def test_no_kind_of_statement_escapes(db, setting):
    db.psql(f"{FUNCTIONS}; ALTER DATABASE {db.name} SET log_min_messages = panic")
    scripts = {
        VISIBLE: 1,
        f"{VISIBLE}; SELECT 1; {VISIBLE}": 2,
        FAILING: 1,
        f"BEGIN; SAVEPOINT s; {FAILING}": 1,
        f"BEGIN; {VISIBLE}; ROLLBACK": 1,
        f"BEGIN; DECLARE c CURSOR FOR {TAGS}; FETCH ALL c": 1,
        f"DECLARE c CURSOR WITH HOLD FOR {TAGS}": 1,
        f"EXPLAIN ANALYZE {VISIBLE}": 1,
        f"CREATE TEMP TABLE kept AS {VISIBLE}": 1,
        f"BEGIN; DO $$ BEGIN EXECUTE '{FAILING}'; EXCEPTION WHEN OTHERS THEN END $$": 1,
        "SELECT count(clinic.tag(diagnosis)) FROM clinic.visits": 1,
        "SELECT clinic.kept()": 1,
    }
    for script, statements in scripts.items():
        with db.connect(ANALYST) as analyst:
            analyst.execute(f"{setting}; SELECT ibeet_is_recording_access()")
            is_parallel = "Gather" in str(analyst.execute(f"EXPLAIN {VISIBLE}").fetchall())
            assert is_parallel == (setting == IN_WORKERS)
            assert counts(db, analyst, script) == statements * [GRANTED_COUNT], script
        with db.connect(ANALYST) as analyst:  # here the library is loaded on the way
            analyst.execute(setting)
            assert sum(counts(db, analyst, script)) == statements * GRANTED_COUNT, script


@pytest.mark.parametrize("ending", ["cancel", "terminate"])
@pytest.mark.parametrize(
    "setting", ["SET max_parallel_workers_per_gather = 0", IN_WORKERS], ids=["alone", "workers"]
)
def test_a_statement_that_is_stopped_counts_what_it_had_opened(db, setting, ending):
    sleeping = f"SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = '{db.name}'"
    with db.connect() as admin, db.connect(ANALYST) as analyst, recorded(db, analyst) as lines:
        analyst.execute(f"SET max_parallel_workers_per_gather = 1; {setting}")
        analyst.pgconn.send_query(
            b"""SELECT count(*) FROM clinic.visits
                WHERE CASE WHEN ibeet_granted_tag(diagnosis) IS NOT NULL THEN pg_sleep(600) IS NULL END"""
        )
        wait_until(lambda: one(admin, sleeping))
        pid = analyst.info.backend_pid
        admin.execute(f"SELECT pg_{ending}_backend({pid})")
        while analyst.pgconn.get_result():
            pass
        alive = f"SELECT count(*) FROM pg_stat_get_activity({pid})"
        wait_until(lambda: ending == "cancel" or not one(admin, alive))
    assert [line["tags"] for line in lines] == [1]


def test_it_works_on_a_standby(db):
    with running_standby(db) as standby, standby.connect(ANALYST) as analyst:
        assert counts(standby, analyst, VISIBLE) == [GRANTED_COUNT]
        assert one(analyst, "SELECT count(*) FROM ibeet_journal WHERE event = 'grant'") == 5
