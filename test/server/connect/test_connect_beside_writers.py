"""What other sessions change meanwhile is seen through the proxy as it is without."""

import threading

import psycopg
import pytest

from support.proxying import wait_until
from testbed.harness import one

COUNT = "SELECT count(*) FROM tally"


@pytest.fixture
def writer(office):
    with office.db.connect() as admin:
        admin.execute("CREATE TABLE tally AS SELECT 1 AS n; GRANT SELECT ON tally TO PUBLIC")
        yield admin
        admin.execute(f"DROP TABLE tally; ALTER DATABASE {office.db.name} RESET ALL")


@pytest.mark.parametrize("level, later", [("READ COMMITTED", 2), ("REPEATABLE READ", 1), ("SERIALIZABLE", 1)])
def test_a_transaction_keeps_its_snapshot_and_its_tables(proxy, writer, level, later):
    with proxy.connect() as analyst:
        analyst.execute(f"BEGIN ISOLATION LEVEL {level}; {COUNT}; SAVEPOINT a")
        with pytest.raises(psycopg.errors.DivisionByZero):
            analyst.execute("SELECT 1 / 0")
        analyst.execute("ROLLBACK TO a; SET jit = off")
        writer.execute("INSERT INTO tally VALUES (2)")
        with pytest.raises(psycopg.errors.LockNotAvailable):
            writer.execute("LOCK tally NOWAIT; TRUNCATE tally")
        assert one(analyst, COUNT) == later


def test_the_database_s_default_isolation_holds(office, proxy, writer):
    writer.execute(f"ALTER DATABASE {office.db.name} SET default_transaction_isolation = 'repeatable read'")
    with proxy.connect(autocommit=False) as analyst:
        assert one(analyst, COUNT) == 1
        writer.execute("INSERT INTO tally VALUES (2)")
        assert one(analyst, COUNT) == 1


def test_a_serializable_reader_waits_for_a_safe_snapshot(office, proxy, writer):
    was_awaited = threading.Event()

    def commit_when_awaited():
        waiting = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'SafeSnapshot'"
        wait_until(lambda: office.db.psql(waiting).stdout == "1\n")
        was_awaited.set()
        writer.execute("COMMIT")

    writer.execute("BEGIN ISOLATION LEVEL SERIALIZABLE; INSERT INTO tally VALUES (2)")
    threading.Thread(target=commit_when_awaited, daemon=True).start()
    with proxy.connect() as analyst:
        analyst.execute("BEGIN ISOLATION LEVEL SERIALIZABLE")
        assert one(analyst, COUNT) == 1 and was_awaited.is_set()


def test_a_prepared_statement_never_changes_its_columns(proxy, writer):
    with proxy.connect() as analyst:
        assert analyst.execute("TABLE tally", prepare=True).fetchall() == [(1,)]
        analyst.execute("PREPARE p AS TABLE tally")
        writer.execute("ALTER TABLE tally ALTER n TYPE real")
        for text in ("TABLE tally", "EXECUTE p"):
            with pytest.raises(psycopg.NotSupportedError, match="must not change result type"):
                analyst.execute(text)
