"""Real clients give through the proxy what they give on the plaintext."""

import fcntl
import os
import pty
import sys
import termios
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal
from pathlib import Path

import psycopg
import pytest
from psycopg.types.numeric import Float4

from support.proxying import VISITS, visits, wait_until
from testbed.harness import PG_BIN, one

HERE = Path(__file__).parent
PSQL = [PG_BIN / "psql", "-X", "-v", "ON_ERROR_STOP=1"]
ALL = "SELECT * FROM visits ORDER BY id"
VALUES = r"""true, 1::int2, -2, 3000000000, 7::oid, 0.1::float4, -1e-300::float8, 'NaN'::float8,
  '-Infinity'::float4, 0.00, -12345.678900, 0.00001234, 100000000::numeric, 'NaN'::numeric,
  'é', 'a'::char(3), 'r'::"char", 'n'::name,
  '\x00ff'::bytea, '{"a": 1}'::json, '[1]'::jsonb, point(1, -2.5), box '(1,2),(3,4)',
  '0e37df36-f698-11e6-8dd4-cb9ced3df976'::uuid, date '0044-03-15 BC', date '5874897-12-31', date 'infinity',
  time '24:00', timetz '01:02:03.5-05:30', timestamp '1999-12-31 23:59:59.000001', timestamp '-infinity',
  timestamptz '1800-01-01 00:00+00', timestamptz '0001-01-01 00:00+00 BC', interval '0', interval '1 day',
  interval '-1 year -2 mons 3 days -100:05:06.7', '{}'::int[], '[0:1][2:4]={{1,2,3},{4,NULL,6}}'::int8[],
  ARRAY['NULL', NULL, '', 'a "b" \ {c},'], ARRAY[timestamp '2020-01-01 10:00'],
  ARRAY['\x5c'::bytea], NULL::date"""


def test_psql(office, tmp_path):
    script = rf"""{ALL};
        SELECT dx, count(*), min(born), sum(weight) FROM visits WHERE dx LIKE '%t%' GROUP BY 1 ORDER BY 2, 4;
        \set FETCH_COUNT 7
        SELECT id, weight FROM visits WHERE weight BETWEEN 60 AND 90 ORDER BY weight DESC, id;
        \copy (SELECT dx, born FROM visits WHERE smokes ORDER BY id) TO '{tmp_path}/out.csv' CSV HEADER
        \! cat {tmp_path}/out.csv; rm {tmp_path}/out.csv
        SELECT weight, born, id FROM visits \gdesc
    """
    assert office.run("--", *PSQL, stdin=script).stdout == office.run_plain(*PSQL, stdin=script).stdout


def test_psql_describes_as_without_the_proxy(office):
    script = "\\dt\n\\dt+ vis*\n\\d visits\n\\d+ visits\n\\dn\n\\dx\n\\df ibeet_granted*\n\\du\n"
    direct = office.run_plain(*PSQL, office.db.conninfo(office.study.role), stdin=script).stdout
    assert office.run("--", *PSQL, stdin=script).stdout == direct and "ibeet_ciphertext" in direct


def test_ctrl_c_cancels_psql_s_query_and_nothing_else(office):
    def expect(text):
        shown = b""
        while text not in shown:
            shown += os.read(user, 1)

    user, terminal = pty.openpty()
    own_terminal = {"start_new_session": True, "preexec_fn": lambda: fcntl.ioctl(terminal, termios.TIOCSCTTY)}
    command = ["sh", "-c", f'exec "$0" -XAtn -P pager=off <>{os.ttyname(terminal)} >&0 2>&0', PG_BIN / "psql"]
    with office.start("--", *command, **own_terminal) as process:
        expect(office.db.name.encode() + b"=")
        os.close(terminal)  # so that reading fails if psql ends
        os.write(user, b"SELECT pg_sleep(603);\n")
        wait_until(lambda: office.running("pg_sleep(603)"))
        os.write(user, b"\x03")
        expect(b"canceling statement due to user request")
        os.write(user, b"SELECT count(dx) FROM visits;\n")
        expect(f"{VISITS}\r\n".encode())
        os.write(user, b"\\q\n")
    assert process.returncode == 0


def test_withheld_values_are_reported_once_whatever_the_client(office):
    select = "SELECT count(*) FROM notes WHERE note = 'calm'"
    program = f'import psycopg; print(psycopg.connect().execute("{select}").fetchone()[0])'
    for command in ([*PSQL, "-Atc", select], [sys.executable, "-c", program]):
        result = office.run("--", *command)
        assert (result.stdout, result.stderr.count("WARNING")) == ("1\n", 1) and "note" in result.stderr
    failed = office.run(
        "--fail-if-withheld", "--", *PSQL, "-v", "VERBOSITY=sqlstate", "-c", select, check=False
    )
    assert (failed.returncode, failed.stderr) == (1, "ERROR:  IB007\n")


@pytest.mark.parametrize("binary", [False, True])
def test_psycopg(office, proxy, binary):
    def session(connection):
        mark = "%b" if binary else "%t"
        cursor = connection.cursor(binary=binary)
        for test, values in [
            ("dx = ? AND patient <> ?", ['Ménière, "left"', "p0"]),
            ("dx = ANY(?)", [["flu", 'Ménière, "left"', None]]),
            ("weight BETWEEN ? AND ?", [60, 90.5]),
            ("weight = ANY(?) OR weight > ?", [list(range(40, 80)), Decimal("110.25")]),
            ("weight >= ? AND weight < ?", [Float4(52.000001), float("inf")]),
            ("born < ? AND smokes = ?", [date(1960, 7, 1), True]),
            ("dx = ? OR id < ?", [None, 3]),
        ]:
            text = f"SELECT * FROM visits WHERE {test} ORDER BY weight, id LIMIT ?".replace("?", mark)
            for prepare in (False, True, True):
                yield cursor.execute(text, [*values, 9], prepare=prepare).fetchall()
                assert cursor.rowcount > 0
        with connection.pipeline():
            cursors = [
                connection.execute("SELECT count(*) FROM visits WHERE weight > %s", [n])
                for n in range(70, 80)
            ]
        yield [each.fetchall() for each in cursors]
        with connection.transaction(), connection.cursor("named", binary=binary) as named:
            named.execute("SELECT dx, born FROM visits WHERE weight > %s ORDER BY id", [50])
            yield named.fetchmany(5), [column.type_code for column in named.description]
            with pytest.raises(psycopg.errors.DivisionByZero), connection.transaction():
                connection.execute("SELECT 1 / 0")
            named.scroll(3)
            yield list(named)

    with proxy.connect() as analyst, office.plain.connect() as plain:
        assert list(session(analyst)) == list(session(plain))


def test_binary_results_are_the_server_s_bytes(office, proxy):
    def cells(connection, columns):
        connection.execute("SET TIME ZONE 'Europe/Amsterdam'")
        text = f"SELECT dx, weight, born, smokes, {columns} FROM visits WHERE id = 1"
        result = connection.execute(text, binary=True).pgresult
        return [(result.ftype(i), result.get_value(0, i)) for i in range(result.nfields)]

    with proxy.connect() as analyst, office.plain.connect() as plain:
        assert cells(analyst, VALUES) == cells(plain, VALUES)
        # With this one PostgreSQL sends a scale, which it ignores.
        infinite = "SELECT dx, '-Infinity'::numeric FROM visits LIMIT 1"
        assert analyst.execute(infinite, binary=True).fetchone()[1] == Decimal("-Infinity")
        assert str(analyst.execute("SELECT inet '10.0.0.1'", binary=True).fetchone()[0]) == "10.0.0.1"
        with pytest.raises(psycopg.NotSupportedError, match="cast the column"):
            cells(analyst, "inet '10.0.0.1'")


def test_connections_work_side_by_side(office, proxy):
    def count(connect, least):
        with connect() as connection:
            return one(connection, "SELECT count(*) FROM visits WHERE weight > %s", [least])

    with ThreadPoolExecutor(8) as pool:
        counts = list(pool.map(count, [proxy.connect] * 8, range(40, 120, 10)))
    assert counts == [count(office.plain.connect, least) for least in range(40, 120, 10)]


def test_a_sort_on_this_machine_can_be_canceled(office, proxy):
    endless = "SELECT weight, generate_series(1, 1000000604) FROM visits ORDER BY weight"
    with proxy.connect() as analyst:
        canceler = threading.Thread(
            target=lambda: (wait_until(lambda: office.running("1000000604")), analyst.cancel())
        )
        canceler.start()
        with pytest.raises(psycopg.errors.QueryCanceled):
            analyst.execute(endless)
        canceler.join()
        assert not office.running("1000000604")
        # By the first row the server is done, and the rest is more than the socket holds.
        with pytest.raises(psycopg.errors.QueryCanceled):
            for _ in analyst.cursor().stream("SELECT repeat('x', 200000) FROM visits ORDER BY weight"):
                analyst.cancel()
        assert one(analyst, "SELECT count(dx) FROM visits") == VISITS


def test_parallel_workers_get_the_study_and_no_cursor_forbids_them(office):
    eager = "options='-c parallel_setup_cost=0 -c parallel_tuple_cost=0 -c min_parallel_table_scan_size=0'"
    select = "SELECT count(*) FROM visits WHERE dx = 'flu'"
    with office.proxy("--db", eager) as proxy, proxy.connect(autocommit=False) as analyst:
        assert "Workers Launched" in str(analyst.execute(f"EXPLAIN ANALYZE {select}").fetchall())
        analyst.execute(f"DECLARE c CURSOR FOR {select}")
        assert one(analyst, "SELECT count(*) FROM pg_cursors WHERE name <> ''") == 0
        assert one(analyst, "FETCH c") == visits().count(",flu,")


def test_pandas_with_sqlalchemy_and_psycopg2(office):
    program = f"""if True:
        import datetime, os, pandas, sqlalchemy
        engine = sqlalchemy.create_engine(os.environ.get("DATABASE_URL", "postgresql://"))
        print(pandas.read_sql("{ALL}", engine).to_csv())
        text = "SELECT dx, max(weight) FROM visits WHERE born > %s AND dx IN %s GROUP BY 1 ORDER BY 1"
        print(pandas.read_sql(text, engine, params=[(datetime.date(1960, 3, 1), ("flu", "gout"))]).to_csv())
        with engine.connect().execution_options(stream_results=True) as streaming:
            print([len(part) for part in pandas.read_sql("{ALL}", streaming, chunksize=25)])
        print(pandas.read_sql_table("visits", engine, parse_dates=["born"]).sort_values("id").to_csv())
        print(sqlalchemy.inspect(engine).has_table("visits"))
    """
    plain = office.run_plain("env", "-u", "DATABASE_URL", sys.executable, "-c", program).stdout
    assert office.run("--", sys.executable, "-c", program).stdout == plain and "[25, 25, 10]" in plain


def test_r(office):
    plain = office.run_plain("Rscript", HERE / "analyst.R").stdout
    assert office.run("--", "Rscript", HERE / "analyst.R").stdout == plain and "asthma" in plain


def test_jdbc(office):
    java = ["java", "-XX:TieredStopAtLevel=1", "-cp", "/usr/share/java/postgresql.jar", HERE / "Analyst.java"]
    lines = office.run("--loopback", "--", *java).stdout.splitlines()
    with office.plain.connect() as plain:
        text = """SELECT concat_ws('|', id, dx, weight, born, smokes::text) FROM visits
                  WHERE weight > 60.5 AND born >= '1960-03-01' AND dx IN ('flu', 'gout') AND smokes
                  ORDER BY id"""
        rows = [row for (row,) in plain.execute(text)]
    assert len(rows) > 4
    assert lines == [
        *rows * 4,
        "numeric text numeric date bool",
        "notes visits",
        "id patient dx weight born smokes",
        "warning IB007",
        "error 25006",
        "error 57014",
        "1",
    ]
