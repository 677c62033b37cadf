"""What must not pass the proxy: writes, settings, constants, keys and other users."""

import os
import signal
import socket
import stat
import threading
from datetime import date
from decimal import Decimal
from pathlib import Path

import psycopg
import pytest

from support.key_files import object_in
from support.proxying import Wire, message
from testbed.harness import one

REFUSED = {
    "25006": [
        "INSERT INTO scratch VALUES (1)",
        "CREATE TEMPORARY TABLE t ()",
        "SELECT 1 INTO t",
        "WITH gone AS (DELETE FROM scratch RETURNING *) SELECT * FROM gone",
        "SELECT * FROM scratch FOR UPDATE",
        "EXPLAIN ANALYZE DELETE FROM scratch",
        "PREPARE p AS DELETE FROM scratch",
        "PREPARE p AS SELECT lo_create(0)",
        "COPY scratch FROM STDIN",
        "COPY (DELETE FROM scratch RETURNING *) TO STDOUT",
        "COPY scratch TO '/nonexistent/file'",
        "DO 'BEGIN END'",
        "NOTIFY x",
        "BEGIN READ WRITE",
        "SET TRANSACTION READ WRITE",
        "SET SESSION CHARACTERISTICS AS TRANSACTION READ WRITE",
        "PREPARE TRANSACTION 'x'",
        "SELECT set_config('transaction_read_only', NULL, true)",
        "SELECT * FROM pg_catalog.set_config('ibeet.missing_keys', 'warning', false)",
        "SELECT lo_create(0)",
        "SELECT (1::bigint).pg_advisory_lock",
        "SELECT n.pg_advisory_lock FROM generate_series(1::bigint, 1) n",
        "DECLARE c CURSOR WITH HOLD FOR SELECT query_to_xml('TABLE visits', true, true, '')",
        "SELECT scribble()",
        "TABLE scribbling",
    ],
    "42501": [
        "SET ROLE postgres",
        "RESET ROLE",
        "SET SESSION AUTHORIZATION postgres",
        "SET ibeet.missing_keys = warning",
        "RESET transaction_read_only",
        "SET TRANSACTION SNAPSHOT '1'",
    ],
    "55P02": [
        "SET DateStyle = German",
        "SET NAMES 'LATIN1'",
        "SET standard_conforming_strings = off",
        "SET default_transaction_read_only = off",
        "SET transform_null_equals = on",
        "SET extra_float_digits = 0",
    ],
    "0A000": ["EXECUTE p (lo_create(0))", "DECLARE c SCROLL CURSOR WITH HOLD FOR SELECT 1"],
}


@pytest.fixture(scope="module")
def scratch(office):
    office.db.psql(
        """CREATE TABLE scratch AS SELECT 1 AS n; GRANT ALL ON scratch TO PUBLIC;
           CREATE FUNCTION scribble() RETURNS int LANGUAGE sql
             AS 'INSERT INTO scratch VALUES (2) RETURNING n';
           CREATE VIEW scribbling AS SELECT scribble();
           CREATE VIEW meddling AS SELECT set_config('standard_conforming_strings', 'off', false) AS a,
             set_config('DateStyle', 'German', false) AS b"""
    )


def test_writes_and_settings_are_refused(office, proxy, scratch):
    with proxy.connect() as analyst:
        for sqlstate, texts in REFUSED.items():
            for text in texts:
                with pytest.raises(psycopg.Error) as raised:
                    analyst.execute(text)
                assert (text, raised.value.sqlstate) == (text, sqlstate)
        assert one(analyst, "TABLE scratch") == 1


def test_no_setting_of_the_server_s_changes_how_text_is_read(office, proxy, scratch):
    office.db.psql(f"ALTER DATABASE {office.db.name} SET standard_conforming_strings = off")
    try:
        with proxy.connect(autocommit=False) as analyst:
            assert analyst.execute("TABLE meddling").fetchall() == [("off", "German, DMY")]
            assert one(analyst, r"SELECT '\' || date '2020-01-02'") == "\\2020-01-02"
    finally:
        office.db.psql(f"ALTER DATABASE {office.db.name} RESET ALL")


def test_positions_are_in_the_client_s_text(proxy):
    with proxy.connect() as analyst:
        for text, culprit in [
            ("SELECT 'é'; SELECT 'é', nothing", "nothing"),
            ("SELECT 'é'; SELECT 'é' FROM FROM visits", "FROM visits"),
            ("SELECT 'é'; COPY (SELECT 'é', lo_create(0)) TO STDOUT", "lo_create"),
            ("SELECT 'é'; EXPLAIN SELECT 'é' FROM visits WHERE upper(dx) = 'FLU'", "dx"),
            ("SELECT 'é'; SELECT dx, nothing(id) FROM visits", None),
        ]:
            with pytest.raises(psycopg.Error) as raised:
                analyst.execute(text)
            assert raised.value.diag.statement_position == (culprit and str(text.index(culprit) + 1))
        assert raised.value.sqlstate == "42883" and "type casts" in raised.value.diag.message_hint


def test_no_constant_and_no_value_reaches_the_server(office):
    sent = bytearray()

    def relay(source, target, record):
        while data := source.recv(65536):
            record += data
            target.sendall(data)
        target.shutdown(socket.SHUT_WR)

    def tap():
        for _ in range(2):  # the proxy's own check, and the analyst
            with listener.accept()[0] as near, Wire(office.db.environment()) as far:
                back = threading.Thread(target=relay, args=(far.socket, near, bytearray()))
                back.start()
                relay(near, far.socket, sent)
                back.join()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        tapping = threading.Thread(target=tap, daemon=True)
        tapping.start()
        tapped = f"host=127.0.0.1 port={listener.getsockname()[1]} gssencmode=disable"
        with office.proxy("--db", tapped) as proxy, proxy.connect(autocommit=False) as analyst:
            select = "SELECT dx FROM visits WHERE dx = 'asthma' AND patient <> 'the clear one' -- gout\n"
            for text in (select, f"EXPLAIN (ANALYZE) {select}", f"DECLARE c CURSOR FOR {select}", "FETCH c"):
                analyst.execute(text, binary=True)
            with analyst.cursor().copy(f"COPY ({select}) TO STDOUT (FORMAT binary)") as copy:
                assert b"asthma" in b"".join(copy)
            for mark in ("%t", "%b"):
                test = "dx = ANY(?) AND dx <> ? AND weight < ? AND born > ?".replace("?", mark)
                values = [["gout", "asthma"], "flu", Decimal("117.25"), date(1960, 1, 17)]
                assert analyst.execute(
                    f"SELECT dx, born FROM visits WHERE {test}", values, prepare=True
                ).rowcount
            analyst.execute(f"PREPARE p (text) AS {select} OR dx = $1; EXECUTE p ('gout')")
            analyst.rollback()
            for text in (
                "EXECUTE p (lower('gout'))",
                "DELETE FROM visits WHERE dx = 'gout'",
                "SET x.y = 'gout'",
            ):
                with pytest.raises(psycopg.Error):
                    analyst.execute(text)
                analyst.rollback()
        tapping.join()
    assert b"the clear one" in sent
    binary = [
        bytes([0, 117]) + (2500).to_bytes(2),
        (date(1960, 1, 17) - date(2000, 1, 1)).days.to_bytes(4, signed=True),
    ]
    assert [secret for secret in [b"asthma", b"gout", b"117.25", b"1960-", *binary] if secret in sent] == []


def test_the_command_gets_the_way_in_and_no_key(office):
    keys = [object_in(office.study.key), object_in(office.tag_key)]
    given = {
        "PGOPTIONS": f"-c ibeet.study_key={keys[0]}",
        "TAGS": keys[1],
        "PGSSLMODE": "prefer",
        "KEPT": "yes",
    }
    shown = office.run("--", "env", JDBC_DATABASE_URL="elsewhere", **given).stdout
    variables = dict(line.partition("=")[::2] for line in shown.splitlines())
    assert [name for name in [*given, "JDBC_DATABASE_URL"] if name in variables] == ["KEPT"]
    assert not any(key in shown for key in keys)
    assert variables["PGHOST"] != office.db.environment()["PGHOST"] and not Path(variables["PGHOST"]).exists()


def test_the_socket_is_its_user_s_alone(proxy):
    folder = Path(proxy.variables["PGHOST"])
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    if os.geteuid() != 0:
        return
    # Only root can be another user, and open the folder to show that the proxy checks too.
    for path in (folder, folder / ".s.PGSQL.5432"):
        path.chmod(0o777)
    os.seteuid(65534)
    try:
        wire = Wire(proxy.variables)
    finally:
        os.seteuid(0)
        folder.chmod(0o700)
    with wire:
        assert wire.file.read() == b""
    with Wire(proxy.variables) as own:
        assert own.greet()[-1] == ("Z", b"I")


def test_loopback_needs_the_password(office):
    with office.proxy("--loopback") as proxy, office.proxy("--loopback") as other:
        password = proxy.variables["PGPASSWORD"]
        for wrong in ("", password[:-1], password + "0", other.variables["PGPASSWORD"]):
            with Wire(proxy.variables) as wire:
                assert wire.greet() == [("R", b"\0\0\0\3")]
                assert wire.exchange(message("p", wrong)) == [("E", b"28P01")]
        with proxy.connect() as analyst:
            assert one(analyst, "SELECT 1") == 1
        taken = office.run("--port", proxy.variables["PGPORT"], "--", "true", check=False)
        assert taken.returncode == 1 and "cannot listen" in taken.stderr


def test_the_status_is_the_command_s(office):
    for command, status in [
        (["sh", "-c", "exit 7"], 7),
        (["sh", "-c", "kill $$"], 143),
        (["/nonexistent"], 127),
    ]:
        assert office.run("--", *command, check=False).returncode == status
    unreachable = office.run("--db", "nowhere", "--", "echo", "ran", check=False)
    assert (unreachable.returncode, unreachable.stdout) == (1, "") and "does not exist" in unreachable.stderr


@pytest.mark.parametrize("number, status", [(signal.SIGTERM, 143), (signal.SIGHUP, 129), (signal.SIGINT, -2)])
def test_a_signal_is_passed_on(office, number, status):
    with office.start("--", "sh", "-c", "echo $PGHOST; exec cat") as process:
        folder = Path(process.stdout.readline().strip())
        process.send_signal(number)
        assert process.wait() == status and not folder.exists()


def test_a_lost_server_ends_the_connection(office, proxy):
    with proxy.connect(autocommit=False) as analyst:
        office.db.psql(f"SELECT pg_terminate_backend({one(analyst, 'SELECT pg_backend_pid()')}, 60000)")
        with pytest.raises(psycopg.OperationalError):
            analyst.execute("SELECT 1")
        assert analyst.closed
