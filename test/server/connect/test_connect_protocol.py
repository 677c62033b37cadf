"""Message by message, the proxy answers as PostgreSQL does on the plaintext."""

import struct

import pytest

from support.proxying import Wire, message, wait_until

SYNC = message("S")
CODES = "SELECT dx, id FROM visits WHERE weight > 100 ORDER BY id"


def query(text):
    return message("Q", text)


def parse(text, name="", types=()):
    return message("P", name, text, struct.pack(f"!H{len(types)}I", len(types), *types))


def bind(portal="", name="", values=(), formats=(), results=()):
    cells = b"".join(struct.pack("!I", len(value)) + value for value in values)
    given, wanted = (struct.pack(f"!H{len(codes)}H", len(codes), *codes) for codes in (formats, results))
    return message("B", portal, name, given, struct.pack("!H", len(values)), cells, wanted)


def execute(portal="", rows=0):
    return message("E", portal, struct.pack("!I", rows))


def describe(kind, name=""):
    return message("D", kind.encode(), name)


def without_tables(description):
    """A RowDescription's names, and each one's type, size and format."""
    rest, fields = description[2:], []
    while rest:
        name, rest = rest.split(b"\0", 1)
        fields.append((name, rest[6:12], rest[16:18]))
        rest = rest[18:]
    return fields


def answers(variables, rounds):
    with Wire(variables) as wire:
        wire.greet()
        heard = [answer for sent in rounds for answer in wire.exchange(sent)]
    return [(kind, without_tables(body) if kind == "T" else body) for kind, body in heard]


def queries(*texts):
    return [query(text) for text in texts]


CONVERSATIONS = {
    "several statements": queries(f"SELECT 1; {CODES};; SHOW work_mem", "", "; -- none", "SELECT 1; SELEC"),
    "an error undoes the settings before it": queries(
        "SET work_mem = '9MB'; SELECT 1 / 0; SELECT 2",
        "SHOW work_mem",
        "SET TIME ZONE 'Asia/Tokyo'",
        "RESET ALL",
    ),
    "a failed block": queries(
        "BEGIN", "SELECT 1 / 0", "SELECT 1", "SET jit = off", "COMMIT", "COMMIT", CODES
    ),
    "savepoints": queries(
        "SAVEPOINT a",
        "BEGIN; BEGIN; SET work_mem = '5MB'; SAVEPOINT a; SET LOCAL work_mem = '6MB'; SAVEPOINT b",
        "DECLARE c CURSOR FOR SELECT 1; SHOW work_mem; SELECT 1 / 0",
        "ROLLBACK TO a; SHOW work_mem; FETCH c",
        "ROLLBACK TO b",
        "ROLLBACK TO a; RELEASE a; SET LOCAL work_mem = '7MB'; COMMIT; SHOW work_mem",
    ),
    "isolation": queries(
        "BEGIN; SET jit = off; SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; SHOW transaction_isolation",
        "COMMIT AND CHAIN; SHOW transaction_isolation",
        "SELECT 1; SET TRANSACTION ISOLATION LEVEL READ COMMITTED",
        "ROLLBACK; SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL REPEATABLE READ",
        "SHOW transaction_isolation",
        "BEGIN; SHOW jit; SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; SHOW transaction_isolation",
    ),
    "settings end within a block": queries(
        "BEGIN; SET work_mem = '5MB'; SET DateStyle = 'ISO, DMY'; SELECT date '01/02/2020'; RESET ALL",
        f"SHOW work_mem; SELECT date '01/02/2020'; {CODES}",
    ),
    "PREPARE and EXECUTE": [
        *queries(
            "PREPARE p (varchar(9)[], decimal) AS SELECT id, born FROM visits "
            "WHERE dx = ANY ($1) AND weight > $2 AND born > $3 AND smokes = $4 AND id > $5 ORDER BY 2, 1",
            "EXECUTE p ('{flu,gout}', 60.5, '1960-03-01', true, -1)",
            "EXECUTE p ('{asthma}', 0, '1960-01-01', false, 0); EXECUTE p (NULL, 1, NULL, NULL, 1)",
            "EXECUTE p (1)",
            "PREPARE p AS SELECT 1",
            "PREPARE q AS SELECT nothing",
            "PREPARE q (nothing) AS SELECT 1",
            "DEALLOCATE p; EXECUTE p",
        ),
        parse("PREPARE q AS SELECT dx, $1 AS t FROM visits ORDER BY id") + bind() + execute() + SYNC,
        parse("EXECUTE q ('')") + describe("S") + bind(results=[1]) + execute(rows=2) + execute() + SYNC,
    ],
    "a cursor's error is its own": queries(
        "BEGIN; DECLARE c CURSOR FOR SELECT 1 / (9 - n) FROM generate_series(1, 9) n; SELECT 1; FETCH 8 c",
        "MOVE c",
    ),
    "cursors": queries(
        "DECLARE c CURSOR FOR SELECT 1",
        f"BEGIN; DECLARE c CURSOR FOR {CODES}; /* SELECT ( */ DECLARE d CURSOR WITH HOLD FOR ({CODES})",
        "FETCH 2 FROM c; SELECT count(*) FROM visits; FETCH d; MOVE 3 IN c; FETCH ALL c; FETCH c; CLOSE c",
        "COMMIT; FETCH 2 d",
        "BEGIN; DECLARE e CURSOR WITH HOLD FOR SELECT 1; DECLARE d CURSOR FOR SELECT 1",
        "ROLLBACK; FETCH d; FETCH e",
        "DISCARD ALL",
        "CLOSE d",
    ),
    "copy": queries(
        f"COPY ({CODES}) TO STDOUT",
        f"COPY ({CODES}) TO STDOUT WITH CSV HEADER FORCE QUOTE id",
        "COPY visits (id, born, smokes) TO STDOUT (FORMAT binary)",
        "COPY (SELECT E'a\\tb\\\\|\\n)', NULL, '') TO STDOUT (DELIMITER '|', NULL '(none)', HEADER)",
        "COPY (SELECT 'a''b', NULL, '', '\\') TO STDOUT (FORMAT csv, QUOTE '''', ESCAPE '\\')",
        "COPY (SELECT NULL, 1) TO STDOUT (FORMAT csv, NULL 'a,b')",
        "COPY (SELECT NULL, 1) TO STDOUT (FORMAT csv, NULL '\"\"')",
    ),
    "suspended portals": [
        query("BEGIN"),
        parse(CODES, "s") + bind("a", "s") + bind("b", "s", results=[0, 1]) + execute("a", 2) + SYNC,
        describe("P", "b") + execute("b", 1) + execute("a", 1) + execute("b") + execute("b") + SYNC,
        query("FETCH 2 a"),
        message("C", b"P", "a") + execute("a") + SYNC,
        query("ROLLBACK"),
        bind("a", "s") + execute("a", 1) + SYNC,
        execute("a") + SYNC,
    ],
    "untyped binary parameters": [
        parse("SELECT born FROM visits WHERE born < $1 AND patient = $2 AND smokes = $3 ORDER BY id") + SYNC,
        describe("S") + SYNC,
        bind(values=[struct.pack("!i", -14400), b"p1", b"t"], formats=[1, 1, 0], results=[1])
        + execute()
        + SYNC,
    ],
    "all is skipped until Sync": [
        parse("SELECT $1::int") + bind() + execute() + parse("SELECT 2") + SYNC,
        parse("SELECT 1; SELECT 2") + SYNC,
        parse("SELECT 1", "s") + parse("SELECT 1", "s") + SYNC,
        parse("") + bind() + describe("P") + execute() + SYNC,
        query("DEALLOCATE s"),
        bind(name="s") + SYNC,
    ],
}


@pytest.mark.parametrize("name", CONVERSATIONS)
def test_it_answers_as_the_server_does(office, proxy, name):
    assert answers(proxy.variables, CONVERSATIONS[name]) == answers(
        office.plain.environment(), CONVERSATIONS[name]
    )


@pytest.mark.parametrize(
    "sent, sqlstate",
    [
        (b"Q\0\0\0\3", b"08P01"),
        (b"Q\x7f\xff\xff\xff", b"54000"),
        (b"Q\xff\xff\xff\xff", b"54000"),
        (message("Q", b"SELECT 1"), b"08P01"),
        (message("Q", "SELECT 1", "2"), b"08P01"),
        (message("?"), b"08P01"),
        (message("B", "", "", b"\0\0\0\1\x7f\xff\xff\xff"), b"08P01"),
        (bind(values=[b"1"] * 3, formats=[0, 0]), b"08P01"),
        (describe("X"), b"08P01"),
    ],
)
def test_a_bad_message_ends_only_its_own_connection(proxy, sent, sqlstate):
    with proxy.connect() as other, Wire(proxy.variables) as wire:
        wire.greet()
        assert wire.exchange(sent) == [("E", sqlstate)]
        assert other.execute("SELECT 1").fetchall() == [(1,)]


def test_a_bad_value_is_only_an_error(proxy):
    with Wire(proxy.variables) as wire:
        wire.greet()
        for column, oid, value, is_binary, sqlstate in [
            ("weight", 1700, b"\0\1", 1, b"22P03"),
            ("dx", 0, b"flu\0x", 0, b"22021"),
            ("dx", 25, b"\xff", 1, b"22021"),
            ("dx", 17, b"flu", 1, b"42804"),
            ("dx", 23, b"1", 0, b"42804"),
            ("dx", 1009, b"{flu}", 0, b"42804"),
        ]:
            sent = parse(f"SELECT 1 FROM visits WHERE {column} = $1", types=[oid])
            heard = wire.exchange(sent, bind(values=[value], formats=[is_binary]), execute(), SYNC)
            assert heard[-2:] == [("E", sqlstate), ("Z", b"I")]
        assert wire.exchange(message("Q", b"SELECT '\xff'\0")) == [("E", b"22021"), ("Z", b"I")]
        assert wire.exchange(message("F", b"\0\0\3\xfc\0\0\0\0\0\0")) == [("E", b"25006"), ("Z", b"I")]


def test_a_cursor_that_lost_a_row_gives_no_more(proxy):
    with Wire(proxy.variables) as wire:
        wire.greet()
        wire.exchange(query("BEGIN; DECLARE c CURSOR FOR SELECT dx, inet '::1' FROM visits; SAVEPOINT a"))
        assert ("E", b"0A000") in wire.exchange(parse("FETCH c"), bind(results=[1]), execute(), SYNC)
        assert ("E", b"0A000") in wire.exchange(query("ROLLBACK TO a; FETCH c"))


def test_a_cursor_s_warning_is_its_own(proxy):
    late = "SELECT note FROM (SELECT * FROM notes, generate_series(1, 99) ORDER BY patient) n"
    with Wire(proxy.variables) as wire:
        wire.greet()
        rounds = queries(f"BEGIN; DECLARE c CURSOR FOR {late}; FETCH c", "SELECT 1", "FETCH ALL c")
        assert [wire.exchange(sent).count(("N", b"IB007")) for sent in rounds] == [0, 0, 1]


def test_greetings(proxy):
    def greeted(*settings, **options):
        with Wire(proxy.variables) as wire:
            return wire.greet(*settings, **options)

    assert greeted(version=2 << 16) == [("E", b"0A000")]
    assert greeted("database", "postgres") == [("E", b"3D000")]
    assert greeted("replication", "database")[-1] == ("E", b"42501")
    assert greeted("options", "-c ibeet.missing_keys=warning")[-1] == ("E", b"42501")
    assert greeted("client_encoding", "SJIS")[-1] == ("E", b"55P02")
    assert ("S", b"TimeZone\0Asia/Tokyo\0") in greeted("options", "-c jit=off --TimeZone=asia/tokyo")
    newer = greeted("_pq_.x", "1", version=3 << 16 | 2)
    assert (newer[0], newer[-1]) == (("v", b"\0\3\0\0\0\0\0\1_pq_.x\0"), ("Z", b"I"))
    with Wire(proxy.variables) as wire:
        assert wire.exchange(struct.pack("!I", 20_000)) == [("E", b"54000")]


def test_silent_clients_hold_up_nobody(proxy):
    with Wire(proxy.variables) as stalled:
        stalled.greet()
        stalled.socket.sendall(query("SELECT 1")[:7])
        silent = [Wire(proxy.variables) for _ in range(150)]
        with proxy.connect() as other:
            assert other.execute("SELECT 1").fetchall() == [(1,)]
        assert silent[0].file.read() == b""
        assert stalled.exchange(query("SELECT 1")[7:])[-1] == ("Z", b"I")


def test_only_the_right_key_cancels_and_so_does_hanging_up(office, proxy):
    def cancel(key):
        with Wire(proxy.variables) as other:
            assert other.exchange(message("", struct.pack("!I", 80877102), key)) == []

    with Wire(proxy.variables) as wire:
        key = dict(wire.greet())["K"]
        cancel(key)  # while nothing runs
        wire.socket.sendall(query("SELECT pg_sleep(0.3)"))
        cancel(key[:4] + bytes(4))
        assert "E" not in dict(wire.exchange())
        wire.socket.sendall(query("SELECT pg_sleep(601)"))
        wait_until(lambda: office.running("pg_sleep(601)"))
        cancel(key)
        assert wire.exchange() == [("E", b"57014"), ("Z", b"I")]
        wire.socket.sendall(query("SELECT pg_sleep(602)"))
        wait_until(lambda: office.running("pg_sleep(602)"))
    wait_until(lambda: not office.running("pg_sleep(60"))


def test_a_client_that_does_not_read_holds_the_server_back(office):
    wide = "SELECT dx, repeat('x', 100000) AS filler FROM visits, generate_series(1, 40)"
    is_held = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'ClientWrite'"
    with office.proxy() as proxy, Wire(proxy.variables) as wire:
        wire.greet()
        wire.exchange(query(CODES))
        before = proxy.peak_megabytes()
        wire.socket.sendall(query(wide))
        wait_until(lambda: office.db.psql(is_held).stdout == "1\n")
        assert wire.exchange()[-2] == ("C", b"SELECT 2400\0")
        heard = wire.exchange(query(f"BEGIN; DECLARE c CURSOR FOR {wide}; SELECT 1; MOVE ALL c"))
        assert heard[-2] == ("C", b"MOVE 2400\0")
        assert proxy.peak_megabytes() < before + 24  # of 240
