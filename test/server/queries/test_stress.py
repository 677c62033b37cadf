"""Concurrent load, floods of errors, and interruption."""

import os
import re
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from support.clinic import ANALYST
from testbed.harness import BUILD, PG_BIN, SERVER_BUILD, run

# Alice's consent is only ever renewed, bob's comes and goes, and carol's has expired.
WRITE = """INSERT INTO stream SELECT patient, :n::int, ibeet_encrypt_shared(patient, :n::int, 'ntru')
           FROM unnest('{alice, bob, carol}'::text[]) patient;"""
CHECK = f"""SET LOCAL ROLE {ANALYST};
            SELECT expect(bool_and(tag IS NULL OR tag = ibeet_tag_of(n)) AND CASE patient
                            WHEN 'alice' THEN count(tag) = count(*)
                            WHEN 'bob' THEN count(tag) IN (0, count(*))
                            ELSE count(tag) = 0 END)
            FROM (SELECT patient, n, ibeet_granted_tag(value) AS tag FROM stream WHERE n = :n::int) opened
            GROUP BY patient;"""
CONSENT = f"SELECT ibeet_{{}}(td, '{ANALYST}') FROM clinic.trapdoors WHERE patient = '{{}}';"
SCRIPTS = {
    "write": WRITE,
    "write_and_undo": f"BEGIN;\nSAVEPOINT a;\n{WRITE}\nROLLBACK TO a;\n{WRITE}\nCOMMIT;",
    "analyse": f"BEGIN;\n{CHECK}\nCOMMIT;",
    "analyse_repeatably": f"BEGIN ISOLATION LEVEL REPEATABLE READ;\n{CHECK}\nCOMMIT;",
    "renew": CONSENT.format("grant", "alice"),
    "grant": CONSENT.format("grant", "bob"),
    "revoke": CONSENT.format("revoke", "bob"),
}


@pytest.mark.parametrize("protocol", ["simple", "prepared"])
def test_writers_analysts_grants_and_revocations(clinic_db, tmp_path, protocol):
    clinic_db.psql(
        f"""CREATE TABLE stream (patient text, n integer, value ibeet_ciphertext);
            GRANT SELECT ON stream TO {ANALYST};
            CREATE FUNCTION expect(is_right boolean) RETURNS void LANGUAGE plpgsql
            AS $$ BEGIN ASSERT is_right, 'wrong answer'; END $$"""
    )
    for name, script in SCRIPTS.items():
        (tmp_path / name).write_text(f"\\set n random(1, 20)\n{script}\n")
    options = ["-n", "-c8", "-j2", "-t150", "--random-seed=1", f"-M{protocol}"]
    files = [f"--file={tmp_path / name}" for name in SCRIPTS]
    report = run(PG_BIN / "pgbench", *options, *files, clinic_db.conninfo()).stdout
    assert "processed: 1200/1200" in report

    with clinic_db.connect() as admin:
        rows, right = admin.execute(
            """SELECT count(*), count(*) FILTER (WHERE ibeet_hash_tag(value, td) = ibeet_tag_of(n))
               FROM stream JOIN clinic.trapdoors USING (patient)"""
        ).fetchall()[0]
    assert rows == right > 600


# One for each way out: the core's errors, the glue's, and PostgreSQL's own through C++ frames.
FAILING_CALLS = {
    "ibeet_hash_tag(bobs, alices_trapdoor)": "IB001",
    "ibeet_hash_tag(bobs, other_value_trapdoor)": "IB001",
    "ibeet_decrypt(alices_key, bobs)": "IB001",
    "ibeet_hash_tag(orphan, alices_trapdoor)": "IB003",
    "damaged::ibeet_trapdoor": "22P02",
    "ibeet_encrypt('alice', damaged, 'ntru', pad_to => 1)": "22023",
    "ibeet_encrypt('alice', damaged, 'an authority that nobody has registered')": "42704",
    "ibeet_encrypt_shared('alice', damaged, 'ntru')": "25006",
}
FLOOD = """
CREATE FUNCTION flood(turns integer) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
  bobs ibeet_ciphertext := (SELECT diagnosis FROM clinic.visits WHERE (patient, n) = ('bob', 3));
  orphan ibeet_ciphertext := (SELECT value FROM orphans);
  alices_trapdoor ibeet_trapdoor := (SELECT td::bytea FROM clinic.trapdoors WHERE patient = 'alice');
  alices_key ibeet_secret_key := (SELECT key::bytea FROM clinic.keys WHERE patient = 'alice');
  other_value_trapdoor ibeet_value_trapdoor := (SELECT td FROM clinic.single_trapdoors WHERE n = 2);
  damaged text := left(alices_trapdoor::text, 216);
  failures integer := 0;
BEGIN
  FOR turn IN 1..turns LOOP
    {}
  END LOOP;
  RETURN failures;
END $$;
CREATE TABLE orphans AS SELECT ibeet_encrypt_shared('alice', 1, 'ntru') AS value;
DELETE FROM ibeet_data.capsules WHERE id = (SELECT (ibeet_inspect(value)).capsule_id FROM orphans);
"""


def private_kilobytes(connection):
    """Both PostgreSQL's memory contexts and the C++ heap."""
    status = Path(f"/proc/{connection.info.backend_pid}/status").read_text()
    return int(re.findall(r"RssAnon:\s*(\d+)", status)[0])


@pytest.mark.skipif(SERVER_BUILD != BUILD, reason="AddressSanitizer holds on to freed memory")
def test_failing_calls_leak_no_memory(clinic_db):
    attempt = "BEGIN PERFORM {}; EXCEPTION WHEN SQLSTATE '{}' THEN failures := failures + 1; END;\n"
    clinic_db.psql(FLOOD.format("".join(attempt.format(*call) for call in FAILING_CALLS.items())))
    with clinic_db.connect() as admin:
        admin.execute("SET default_transaction_read_only = on")
        sizes = []
        for _ in range(22):
            assert admin.execute("SELECT flood(625)", prepare=False).fetchall() == [(5000,)]
            sizes.append(private_kilobytes(admin))
    # The smallest allocation, lost on one way out, would come to 390 kB.
    assert sizes[-1] - sizes[1] < 200, sizes


# {} is a condition that is true, and runs just before the call. Dave's suite is rlwe, the slower one.
SHORT_CALL = "ibeet_tag_of(CASE WHEN {} THEN 'short' END)"
LONG_CALLS = [
    "ibeet_setup(CASE WHEN {} THEN 'ntru' END)",
    "ibeet_setup(CASE WHEN {} THEN 'rlwe' END)",
    "ibeet_extract(%(master)s, CASE WHEN {} THEN 'erin' END)",
    "ibeet_encrypt(CASE WHEN {} THEN 'erin' END, 1, 'rlwe')",
    "ibeet_encrypt_shared(CASE WHEN {} THEN 'erin' END, 1, 'rlwe')",
    "ibeet_hash_tag(CASE WHEN {} THEN %(value)s::ibeet_ciphertext END, %(td)s)",
    "ibeet_try_hash_tag(CASE WHEN {} THEN %(value)s::ibeet_ciphertext END, %(td)s)",
    "ibeet_granted_tag(CASE WHEN {} THEN %(value)s::ibeet_ciphertext END)",
    "ibeet_recipient(CASE WHEN {} THEN %(td)s::ibeet_trapdoor END)",
    "ibeet_decrypt(%(key)s, CASE WHEN {} THEN %(value)s::ibeet_ciphertext END)",
]


class Interruptible:
    """Sequences survive a rollback, and PostgreSQL checks for no interrupt between a row's expressions. So a
    statement that moved `entered` but not `returned` was stopped inside the call."""

    def __init__(self, connection):
        self.connection = connection
        self.reason = None
        connection.execute(
            """CREATE TEMP SEQUENCE entered; CREATE TEMP SEQUENCE returned;
               SELECT nextval('entered'), nextval('returned'), ibeet_grant(td, current_user)
               FROM clinic.trapdoors"""
        )
        cursor = connection.execute(
            """SELECT master, key, td, diagnosis
               FROM clinic.keys JOIN clinic.authorities USING (suite) JOIN clinic.trapdoors USING (patient)
               JOIN clinic.visits USING (patient) WHERE (patient, n) = ('dave', 2)"""
        )
        self.arguments = dict(zip(("master", "key", "td", "value"), cursor.fetchall()[0]))

    def run(self, call, condition="true", timeout_ms=0):
        """Where the statement ended: 'before', 'inside' or 'after' the call."""
        marks = "SELECT currval('entered'), currval('returned')"
        [before] = self.connection.execute(marks)
        statement = call.format(f"{condition} AND nextval('entered') > 0")
        try:
            with self.connection.transaction(force_rollback=True):
                self.connection.execute(f"SET LOCAL statement_timeout = {timeout_ms}")
                self.connection.execute(f"SELECT {statement}, nextval('returned')", self.arguments)
        except psycopg.errors.QueryCanceled as error:
            self.reason = error.diag.message_primary
            while self.connection.info.transaction_status != psycopg.pq.TransactionStatus.IDLE:
                self.connection.pgconn.exec_(b"ROLLBACK")
        [after] = self.connection.execute(marks)
        return ("before", "inside", "after")[sum(after) - sum(before)]


@pytest.fixture
def session(clinic_db):
    with clinic_db.connect() as admin:
        yield Interruptible(admin)


def test_cancel(session):
    cancel = "pg_cancel_backend(pg_backend_pid())"
    assert session.run(SHORT_CALL, condition=cancel) == "after"
    for call in LONG_CALLS:
        assert session.run(call, condition=cancel) == "inside", call
    assert session.run(LONG_CALLS[-1]) == "after"


@contextmanager
def holding(pipe, seconds):
    """Keeps whoever reads the pipe waiting for so long after it has opened it."""

    def hold():
        with open(pipe, "wb"):
            time.sleep(seconds)

    holder = threading.Thread(target=hold)
    holder.start()
    try:
        yield
    finally:
        reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)  # in case nobody came
        holder.join()
        os.close(reader)


def test_statement_timeout(clinic_db, session):
    """lo_import checks for no interrupt while it reads, so the timeout is due when the call begins."""
    pipe = clinic_db.cluster.directory / "pipe"
    os.mkfifo(pipe)
    pipe.chmod(0o644)

    def end_of(call):
        # If the time is up before the pipe is read, nothing was tried, and the call gets longer.
        for timeout_ms in (50 << doublings for doublings in range(10)):
            with holding(pipe, 2 * timeout_ms / 1000):
                end = session.run(call, f"lo_import('{pipe}') > 0", timeout_ms)
            if end != "before":
                break
        return end

    assert end_of(SHORT_CALL) == "after"
    for call in LONG_CALLS:
        assert end_of(call) == "inside" and "statement timeout" in session.reason, call
    assert session.run(LONG_CALLS[-1]) == "after"
