"""ibeet load against a server. How files are read is tested in test/client."""

import re
import subprocess
import time

import pytest

from support.commanding import Authority, assert_refused, at_terminal, query
from testbed.harness import IBEET, SUITES, ibeet, one, run

VISITS = "Who,Day,Diagnosis,Weight,Remark\nann,2020-03-04,gout,70.50,unsent\nbob,2020-03-05,,81,unsent\n"
COLUMNS = ["--identity-column", "who", "--encrypt", "weight:number,DIAGNOSIS", "--keep", "day:date"]
ROWS = [
    ["who", "day", "diagnosis", "weight"],
    ["ann", "2020-03-04", "gout", "70.5"],
    ["bob", "2020-03-05", "", "81"],
]


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


@pytest.fixture(scope="module")
def keys(authority):
    (authority.directory / "visits.csv").write_text(VISITS)
    return authority.extract("--identities", authority.directory / "visits.csv", "--identity-column", "WHO")


@pytest.fixture
def load(authority, db):
    def load(*options, text=VISITS, table="visits", user="postgres", check=True):
        return ibeet(*authority.load_arguments(db, table, user), "-", *options, stdin=text, check=check)

    return load


@pytest.fixture
def admin(db):
    with db.connect() as connection:
        yield connection


def leftovers(admin):
    counts = """SELECT to_regclass('visits') IS NOT NULL, (SELECT count(*) FROM ibeet_data.capsules),
                       (SELECT count(*) FROM ibeet_authorities)"""
    return admin.execute(counts).fetchone()


def test_creates_a_table_of_only_the_named_columns_and_then_appends(authority, load, db, admin, keys):
    result = load(*COLUMNS)
    assert result.stdout == (
        "Loaded 2 rows with 3 encrypted values into new table visits.\n"
        "Encrypted: diagnosis, weight\nIn clear: who, day\n"
    )
    assert result.stderr == f'ibeet: registered the authority as "{authority.params.stem}"\n'
    assert one(admin, "SELECT format('%s %s', pg_typeof(day), pg_typeof(weight)) FROM visits LIMIT 1") == (
        "date ibeet_ciphertext"
    )
    assert one(admin, "SELECT count(*) FROM visits WHERE diagnosis IS NULL") == 1
    assert leftovers(admin) == (True, 2, 1)
    assert load(*COLUMNS).stderr == ""
    assert query(db, keys, "TABLE visits") == ROWS + ROWS[1:]


def test_a_spreadsheets_file_gives_the_clean_rows(authority, db, keys, tmp_path):
    saved = tmp_path / "saved.csv"
    saved.write_text(
        'Visites, été\r\n\r\nWEIGHT ;who;Diagnosis;Day\r\n70,5; ann ;"gout";04/03/2020\r\n;;;\r\n'
        "81,00;bob;[n/a];05/03/2020\r\n",
        encoding="windows-1252",
    )
    load = [*authority.load_arguments(db, "visits"), saved, *COLUMNS, "--null", "NA", "--null", "[n/a]"]
    assert_refused(ibeet(*load, check=False), "saved.csv, line 1", "--encoding windows-1252")
    load += ["--encoding", "windows-1252"]
    assert_refused(ibeet(*load, check=False), "line 4", "--date-order")
    assert "skipped 2 lines above the header" in ibeet(*load, "--date-order", "dmy").stderr
    assert query(db, keys, "SELECT who, day, diagnosis, weight FROM visits") == ROWS


@pytest.mark.parametrize("form", ["shared", "inline"])
def test_forms_padding_and_tag_keys(form, load, db, admin, keys, tmp_path):
    ibeet("tag-key", "--out", tmp_path / "tags")
    options = [*COLUMNS, "--tag-key", tmp_path / "tags"] + ["--inline"] * (form == "inline")
    assert_refused(load(*options, "--pad-to", "3", check=False), "line 2", "--pad-to")
    load(*options, "--pad-to", "40")
    fields = "SELECT DISTINCT form, keyed_tag, padded_size FROM visits, ibeet_inspect(weight)"
    assert admin.execute(fields).fetchall() == [(form, True, 64)]
    assert query(db, keys, "TABLE visits") == ROWS
    assert_refused(load(*COLUMNS, check=False), "give --tag-key")

    stored = one(admin, "SELECT diagnosis::text FROM visits WHERE who = 'ann'")
    offline = ibeet("decrypt", "--key", keys, stdin=stored, check=False)
    assert offline.stdout == "gout\n" if form == "inline" else "ibeet_inline" in offline.stderr


@pytest.mark.parametrize("suite", SUITES)
def test_loaded_values_equal_the_same_values_in_sql(suite, db, admin, tmp_path):
    authority = Authority(tmp_path, suite)
    columns = ["--identity", "ann", "--encrypt", "t,n:number,d:date"]
    text = "t;n;d\nZoe\u0308 ;1.234,50;24 Mar 2020\n"
    ibeet(*authority.load_arguments(db, "visits"), "-", *columns, stdin=text)
    ibeet("grant", "--db", db.conninfo(), "--key", authority.key("ann"), "--to", "postgres")
    matches = """SELECT count(*) FROM visits WHERE ibeet_granted_tag(t) = ibeet_tag_of('Zoë')
                 AND ibeet_granted_tag(n) = ibeet_tag_of(1234.5)
                 AND ibeet_granted_tag(d) = ibeet_tag_of('2020-03-24'::date)"""
    assert one(admin, matches) == 1


def test_appending_never_mixes_plaintext_and_ciphertext(load, admin):
    admin.execute(
        "CREATE DOMAIN sealed AS ibeet_ciphertext; CREATE TABLE visits (diagnosis sealed, remark text)"
    )
    owner = ["--identity", "ann"]
    assert_refused(load(*owner, "--encrypt", "remark", check=False), "remark", "not an ibeet_ciphertext")
    assert_refused(load("--identity-column", "diagnosis", "--encrypt", "weight", check=False), "weight")
    admin.execute("ALTER TABLE visits ADD weight ibeet_ciphertext")
    for clear in [*owner, "--keep", "diagnosis"], ["--identity-column", "diagnosis"]:
        assert_refused(load(*clear, "--encrypt", "weight", check=False), "diagnosis", "must be in --encrypt")
    assert_refused(load(*owner, "--encrypt", "weight", "--keep", "Weight", check=False), "twice", status=2)
    assert one(admin, "SELECT count(*) FROM visits") == 0
    assert "2 rows" in load(*owner, "--encrypt", "diagnosis").stdout


def test_a_lost_connection_is_named_and_loads_nothing(authority, db, admin):
    command = [IBEET, *authority.load_arguments(db, "visits"), "-", "--identity", "ann", "--encrypt", "code"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as loading:
        # It waits for its file inside its transaction.
        end = """SELECT count(pg_terminate_backend(pid, 10000)) FROM pg_stat_activity
                 WHERE datname = current_database() AND state ~ '^idle in' AND query ~ 'RELEASE'"""
        while one(admin, end) == 0:
            assert loading.poll() is None
            time.sleep(0.05)
        _, errors = loading.communicate("code\n1\n")
    assert loading.returncode == 1 and "connection to the server was lost" in errors
    assert one(admin, "SELECT to_regclass('visits')") is None


def test_the_servers_date_style_decides_nothing(load, admin):
    admin.execute("CREATE TABLE visits (day date, code ibeet_ciphertext)")
    options = ["--identity", "ann", "--encrypt", "code", "--keep", "day"]
    assert_refused(load(*options, text="day,code\n03/04/2020,1\n", check=False), "--date-order")
    load(*options, "--date-order", "dmy", text="day,code\n03/04/2020,1\n")
    assert one(admin, "SELECT to_char(day, 'Month')::name FROM visits").strip() == "April"


@pytest.mark.parametrize("sql_type", ["timestamp", "timestamptz"])
def test_nor_does_it_decide_a_timestamps_day(load, admin, sql_type):
    admin.execute(f"CREATE TABLE visits (seen {sql_type}, code ibeet_ciphertext)")
    options = ["--identity", "ann", "--encrypt", "code", "--keep", "seen"]
    text = "seen,code\n03/04/2020 1:30 PM,1\n2020-05-06T07:08:09.5,2\n7 Jun 2020,3\n"
    assert_refused(load(*options, text=text, check=False), "line 2", "--date-order")
    load(*options, "--date-order", "dmy", text=text)
    assert one(admin, "SELECT ARRAY(SELECT seen::timestamp::text FROM visits ORDER BY seen)") == [
        "2020-04-03 13:30:00",
        "2020-05-06 07:08:09.5",
        "2020-06-07 00:00:00",
    ]


def test_an_encrypted_identity_column_is_not_sent_in_clear(load, db, keys):
    assert "In clear: none" in load("--identity-column", "who", "--encrypt", "who").stdout
    assert query(db, keys, "TABLE visits") == [["who"], ["ann"], ["bob"]]


def test_names_and_cells_stay_text(load, db, admin, keys):
    admin.execute('CREATE SCHEMA "Ward 1"')
    text = '"a,""b""); drop",select\n007,\\N\n\\.,"x\ty\\"\n'
    load(
        "--identity",
        "ann",
        "--encrypt",
        '"a,""b""); drop"',
        "--keep",
        "select",
        text=text,
        table='"Ward 1".Bed',
    )
    assert query(db, keys, 'TABLE "Ward 1".bed') == [
        ['a,"b"); drop', "select"],
        ["007", "\\N"],
        ["\\.", "x\ty\\"],
    ]


def test_a_role_that_may_only_insert(load, db, admin):
    clerk = db.cluster.new_role("clerk")
    assert_refused(load(*COLUMNS, user=clerk, check=False), "permission denied")
    admin.execute(f"CREATE TABLE visits (diagnosis ibeet_ciphertext); GRANT INSERT ON visits TO {clerk}")
    assert "could not register" in load("--identity", "ann", "--encrypt", "diagnosis", user=clerk).stderr
    assert one(admin, "SELECT count(*) FROM visits") == 2


def test_a_second_authority_with_the_same_file_name(authority, load, db, admin, tmp_path):
    load(*COLUMNS)
    other = Authority(tmp_path)
    other.params = other.params.rename(tmp_path / authority.params.name)
    ibeet(*other.load_arguments(db, "other"), "-", *COLUMNS, stdin=VISITS)
    assert one(admin, "SELECT count(DISTINCT name) FROM ibeet_authorities") == 2


@pytest.mark.parametrize(
    "row, cause",
    [
        ("ann,2020-01-01,x,hidden,", "not a number"),
        (",2020-01-01,hidden,1,", "identity is empty"),
        ("a" * 1025 + ",2020-01-01,hidden,1,", "identity"),
    ],
    ids=["number", "no identity", "long identity"],
)
def test_a_late_error_leaves_nothing(row, cause, load, admin):
    result = load(*COLUMNS, text=VISITS + "ann,2020-01-01,x,1,\n" * 30_000 + row, check=False)
    assert_refused(result, "line 30004", cause)
    assert "hidden" not in result.stderr
    assert leftovers(admin) == (False, 0, 0)


def test_a_row_that_the_server_refuses_can_be_found_and_leaves_nothing(load, admin):
    admin.execute("CREATE TABLE visits (who text CHECK (who <> 'bob'), code ibeet_ciphertext)")
    text = "who,code\n" + "ann,1\n" * 30_000 + "bob,2\n"
    result = load("--identity-column", "who", "--encrypt", "code", text=text, check=False)
    assert_refused(result, "check constraint")
    [(line, first)] = re.findall(r"COPY visits, line (\d+).*data row (\d+)", result.stderr, re.DOTALL)
    assert int(first) + int(line) - 1 == 30_001
    assert one(admin, "SELECT count(*) FROM visits") == 0
    assert leftovers(admin) == (True, 0, 0)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_killing_load_leaves_nothing(authority, db, admin, load):
    session = "FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'ibeet'"
    with subprocess.Popen(
        [IBEET, *authority.load_arguments(db, "visits"), "-", *COLUMNS], stdin=subprocess.PIPE, text=True
    ) as process:
        assert process.stdin
        process.stdin.write(VISITS + "ann,2020-01-01,x,1,\n" * 100_000)
        process.stdin.flush()
        wait_until(lambda: one(admin, f"SELECT count(*) {session} AND query ILIKE 'COPY%'"))
        process.kill()
    wait_until(lambda: not one(admin, f"SELECT count(*) {session}"))
    assert leftovers(admin) == (False, 0, 0)
    assert "new table" in load(*COLUMNS).stdout


def test_memory_is_bounded(authority, db, tmp_path):
    def load_capped(file):
        return run(
            "sh",
            "-c",
            f'{file} | "$@"',
            "sh",
            "prlimit",
            f"--data={200 << 20}",
            IBEET,
            *authority.load_arguments(db, "visits"),
            "-",
            "--identity",
            "a",
            "--encrypt",
            "a",
            check=False,
        )

    assert_refused(load_capped("(echo a,b; echo '\"'; yes 1234567)"), "line 2", "16 MiB")
    assert_refused(load_capped("(echo a,b; yes , | tr -d '\\n')"), "line 2", "columns")
    larger_than_the_cap = load_capped(f"(echo a,b; yes 1,{'x' * 2500} | head -n 100000)")
    assert "100,000 rows" in larger_than_the_cap.stdout, larger_than_the_cap.stderr


def test_progress_shows_on_a_terminal(authority, db, keys):
    status, screen = at_terminal(
        *authority.load_arguments(db, "visits"), authority.directory / "visits.csv", *COLUMNS
    )
    assert status == 0 and "% of the file read" in screen


def test_connections_follow_libpq(authority, db, admin):
    def load(*options, env=None):
        return ibeet(
            "load",
            "-",
            "--table",
            "visits",
            "--params",
            authority.params,
            *COLUMNS,
            *options,
            stdin=VISITS,
            env=env,
            check=False,
        )

    socket = f"host={db.cluster.directory}"
    load(env=db.environment() | {"PGCLIENTENCODING": "LATIN1"})
    load("--db", db.name, env=db.environment() | {"PGDATABASE": "absent"})
    load("--db", f"postgresql://postgres@/{db.name}?{socket}")
    assert one(admin, "SELECT count(*) FROM visits") == 6
    for mistaken in [
        f"postgresql://u:sesame%zz@/d?{socket}",
        f"postgresql://u:open@sesame@/d?{socket}",
        f"{socket} password=open sesame",
        f"{socket} user=absent password=sesame",
    ]:
        result = load("--db", mistaken)
        assert result.returncode != 0 and "sesame" not in result.stderr
