"""Labels, as `encrypt`, `load` and `rotate` write them."""

import re
from functools import cache

import pytest

from support.commanding import Authority, assert_refused, query
from support.key_files import object_in
from support.overlapping import overlapping
from support.writing import STRANDED, Clinic
from testbed.harness import SUITES, ibeet, one

DATED = "patient,day,dx,bmi\np1,2023-12-31,asthma,20\np2,2024-01-01,asthma,30\np2,,flu,\n"
BY_DAY = ["--encrypt", "dx,bmi:number", "--keep", "day:date"]


def label_of(text):
    return re.findall(r"^(?:scope id|period): (.*)", ibeet("inspect", stdin=text).stdout, re.MULTILINE)


@pytest.fixture(scope="module")
def label(tmp_path_factory):
    """What `inspect` shows of a value with this scope and period."""
    authority = Authority(tmp_path_factory.mktemp("labels"))

    @cache
    def scope_id(scope):
        return label_of(authority.encrypt("anyone", "--label", scope, "x").read_text())[0]

    return lambda scope, period="none": [scope_id(scope), str(period)]


def labels(ward, column="dx", table="visits", order="ctid"):
    values = ward.db.psql(f"SELECT {column} FROM {table} WHERE {column} IS NOT NULL ORDER BY {order}").stdout
    return [label_of(value) for value in values.split()]


def test_encrypt_and_inspect(ward, label):
    encrypt = ["encrypt", "--params", ward.authority.params, "--identity", "p1", "flu"]
    inline = ward.run(*encrypt, "--label", "Visits.DX", "--period", "2024")
    assert label_of(inline.stdout) == label("visits.dx", 2024) != label("visits.bmi", 2024)
    assert "only shared values" in inline.stderr
    assert ward.run("decrypt", "--key", ward.authority.keys("p1"), stdin=inline.stdout).stdout == "flu\n"
    shared = ward.run(*encrypt, "--label", "visits.dx", "--shared")
    assert (label_of(shared.stdout), shared.stderr, ward.capsules()) == (label("visits.dx"), "", 1)
    assert label_of(ward.run(*encrypt, "--scope", "dx").stdout) == []
    assert_refused(ward.run(*encrypt, "--period", "2024", check=False), "needs --label", status=2)


def test_a_load_takes_scopes_from_names_and_periods_from_dates(ward, label):
    ward.db.psql('CREATE SCHEMA "a.b"')
    table = '"a.b"."Visits"'
    options = [*BY_DAY, "--label-all", "--label", "bmi=Weight", "--period-column", "day"]
    assert "period    IN CLEAR   2023" in ward.load(*options, "--dry-run", content=DATED).stdout
    assert ward.load(*options, table=table, content=DATED).stdout.endswith("Scopes: visits.dx, weight\n")
    assert labels(ward, "dx", table) == [label("visits.dx", year) for year in (2023, 2024, "none")]
    assert labels(ward, "bmi", table) == [label("weight", year) for year in (2023, 2024)]
    assert ward.capsules() == 2
    rows = query(ward.db, ward.authority.keys("p1", "p2"), f"SELECT dx, bmi FROM {table}")
    assert rows[1:] == [["asthma", "20"], ["asthma", "30"], ["flu", ""]]


def test_a_load_labels_only_what_is_named(ward, label):
    people = "patient,dx,given,family,birth\np1,flu,Ann,Lee,1980-03-04\n"
    ward.load("--link", "given,family,birth", "--label", "link", "--period", "2025", content=people)
    keys = ward.db.psql(
        "SELECT column_name FROM ibeet_encrypted_columns() WHERE relation::text = 'visits'"
    )
    found = {column: labels(ward, column) for column in keys.stdout.split()}
    assert found.pop("dx") == [[]]
    assert found and all(each == [label("visits.link", 2025)] for each in found.values())


@pytest.mark.parametrize(
    "options, cause",
    [
        ("--label day", "must be in --encrypt"),
        ("--label dx,dx=a", "twice"),
        ("--label dx=a/b", "--label:"),
        ("--label dx=", "--label:"),
        ("--period 2024", "needs --label"),
        ("--label dx --period 10000", "--period"),
        ("--label dx --period-column bmi", "COLUMN:date"),
        ("--label dx --period 2024 --period-column day", "--period-column"),
        ("--label-all --inline", "--inline"),
        ("--label-all --scope-by-column", "--scope-by-column"),
    ],
)
def test_mistakes_in_a_load(ward, options, cause):
    assert_refused(ward.load(*BY_DAY, *options.split(), content=DATED, check=False), cause, status=2)


def test_a_column_keeps_one_scope(ward):
    writer = ward.db.cluster.new_role("writer")
    ward.load("--label", "dx")
    ward.load(table="plain")
    ward.db.psql(f"GRANT INSERT ON visits, plain TO {writer}; CREATE VIEW seen AS TABLE visits")
    assert_refused(ward.load(user=writer, check=False), "have labels")
    assert_refused(ward.load(table="seen", check=False), "have labels")
    assert_refused(ward.load("--label", "dx=other", user=writer, check=False), "another scope")
    assert_refused(ward.load("--label", "dx", table="plain", user=writer, check=False), "no labels")
    ward.load("--label", "dx", "--period", "2020", user=writer)
    ward.load("--allow-mixed", user=writer)


def test_labels_before_the_extension_is_updated(cluster, tmp_path, label):
    ward = Clinic(cluster.new_database(()), tmp_path)
    ward.db.psql("CREATE EXTENSION ibeet VERSION '1.1'")
    for _ in range(2):
        ward.load("--label", "dx")
    assert labels(ward) == [label("visits.dx")] * 6
    ward.db.drop()


def test_overlapping_writes_keep_one_scope(ward):
    with overlapping(ward) as overlap:
        overlap.admin.execute("CREATE TABLE visits (patient text, dx ibeet_ciphertext)")
        overlap.gate("visits")
        overlap.load("--label", "dx")
        overlap.settle()
        assert_refused(ward.load(check=False), "with labels")
        assert_refused(ward.load("--label", "dx=other", check=False), "another scope")
        relabel = ["--key", ward.authority.keys("p1", "p2"), "--wait", "0", "--label"]
        assert "still writing" in ward.rotate(*relabel, "other", check=False).stderr
        ward.rotate(*relabel, "visits.dx")
        ward.load("--label-all")
        assert overlap.finish()[0].returncode == 0


@pytest.mark.parametrize("suite", SUITES)
def test_old_and_labelled_values_are_compared(ward, tmp_path, suite):
    ward.authority = Authority(tmp_path, suite)
    ward.load(table="old")
    ward.load("--label", "dx", "--period", "2024")
    keys = ward.authority.keys("p1", "p2")
    ward.run("grant", "--key", keys, "--to", "postgres")
    with ward.db.connect() as admin:
        admin.execute("CREATE EXTENSION ibeet_keys; CREATE TABLE keys (patient text, key ibeet_secret_key)")
        for patient in ("p1", "p2"):
            admin.execute("INSERT INTO keys VALUES (%s, %s)", [patient, ward.authority.key_text(patient)])
        opened = """(SELECT dx, ibeet_trapdoor1(key) AS whole, ibeet_trapdoor2(key, dx) AS single
                     FROM {} JOIN keys USING (patient))"""
        for other in ("old", "visits"):
            for test in (
                "ibeet_test1(a.dx, a.whole, b.dx, b.whole)",
                "ibeet_test2(a.dx, a.single, b.dx, b.single)",
                "ibeet_test3(a.dx, a.whole, b.dx, b.single)",
                "ibeet_test3(b.dx, b.whole, a.dx, a.single)",
                "ibeet_granted_tag(a.dx) = ibeet_granted_tag(b.dx)",
            ):
                pairs = f"{opened.format('visits')} a JOIN {opened.format(other)} b ON {test}"
                assert one(admin, f"SELECT count(*) FROM {pairs}") == 5, test


def test_a_rotation_labels_a_column_and_others_keep_the_labels(ward, label, tmp_path):
    ward.load(*BY_DAY, "--inline", content=DATED)
    keys = ["--key", ward.authority.keys("p1", "p2")]
    by_day = [*keys, "--label", "visits.dx", "--period-column", "day"]
    assert ward.rotate(*by_day).stdout.startswith("Rotated 3 values")
    assert ward.rotate(*by_day).stdout.startswith("Rotated 0 values")
    assert ward.capsules() == 2 and ward.number(STRANDED) == 0
    wanted = [label("visits.dx", year) for year in (2023, 2024, "none")]
    assert labels(ward, order="day") == wanted

    other, tag_key = Authority(tmp_path, "rlwe"), ward.new_key("tag-key")
    for change in (["--repack"], ["--new-tag-key", tag_key], ["--drop-tag-key"], ["--params", other.params]):
        assert ward.rotate(*keys, *change).stdout.startswith("Rotated 3 values")
        assert labels(ward, order="day") == wanted
    keys = ["--key", other.keys("p1", "p2")]
    rows = query(ward.db, keys[1], "SELECT dx FROM visits ORDER BY day")
    assert rows[1:] == [["asthma"], ["asthma"], ["flu"]]

    refusal = ward.rotate(*keys, "--label", "renamed", check=False)
    assert refusal.returncode == 1 and "leave their scope" in refusal.stderr
    ward.rotate(*keys, "--label", "renamed", "--all-scopes")
    assert labels(ward, order="day") == [label("renamed", period) for _, period in wanted]
    ward.rotate(*keys, "--label", "renamed", "--period", "2020")
    assert labels(ward) == [label("renamed", 2020)] * 3


def test_a_rotation_finds_the_period_that_a_load_would(ward, label):
    ward.db.psql(f"ALTER DATABASE {ward.db.name} SET timezone = 'Asia/Tokyo'")
    content = "patient,at,dx\np1,2024-01-01T00:30:00+01:00,flu\n"
    by_time = ["--label", "dx", "--period-column", "at"]
    ward.load("--keep", "at:timestamp", *by_time, content=content)
    assert labels(ward) == [label("visits.dx", 2023)]
    rotation = ["--key", ward.authority.keys("p1"), "--label", "visits.dx", "--period-column"]
    assert ward.rotate(*rotation, "at").stdout.startswith("Rotated 0 values")
    for time in ("infinity", "0044-03-15 BC", "12000-01-01 12:00", "70000-01-01"):
        ward.db.psql(f"UPDATE visits SET at = '{time}'")
        assert "no year" in ward.rotate(*rotation, "at", check=False).stderr
    assert_refused(ward.rotate(*rotation, "patient", check=False), "type date or timestamp")


@pytest.mark.parametrize("destination", [[], ["--identity-column", "patient"]])
def test_a_scope_becomes_a_label_only_when_told(ward, label, destination):
    ward.load(*BY_DAY, "--scope-by-column", content=DATED)
    scoped = ward.authority.keys("p1/dx", "p2/dx", "p1/bmi", "p1")
    rotation = ["--key", scoped, "--label", "visits.dx", *destination]
    stopped = ward.rotate(*rotation, "--all-scopes", check=False)
    assert stopped.returncode == 1 and "Rotated 0" in stopped.stdout and "--drop-scope" in stopped.stderr
    ward.rotate(*rotation, "--drop-scope", "dx")
    assert ward.rotate(*rotation, "--drop-scope", "dx").stdout.startswith("Rotated 0 values")
    assert labels(ward) == [label("visits.dx")] * 3
    rows = query(ward.db, ward.authority.keys("p1"), "SELECT dx FROM visits WHERE patient = 'p1'")
    assert rows[1] == ["asthma"]

    # Values that the server puts there do not come under the label.
    ward.load(content="patient,dx\np1,private\n", table="notes")
    ward.db.psql(
        """INSERT INTO visits (patient, dx) SELECT patient, bmi FROM visits WHERE patient = 'p1'
           UNION ALL TABLE notes"""
    )
    result = ward.rotate(*rotation, "--drop-scope", "dx", check=False)
    assert result.returncode == 1 and "Rotated 0" in result.stdout and "2 values left" in result.stdout


def test_an_owner_with_a_slash_in_her_name_keeps_it(ward, label):
    ward.load(content="patient,dx\nPatient/7,flu\n")
    keys = ward.authority.keys("Patient/7")
    ward.rotate("--key", keys, "--label", "visits.dx", "--identity-column", "patient")
    assert labels(ward) == [label("visits.dx")]
    assert query(ward.db, keys, "SELECT dx FROM visits")[1] == ["flu"]


def test_a_registrar_key(tmp_path):
    authority, key, locked, passphrase = Authority(tmp_path), *(tmp_path / name for name in "abc")
    passphrase.write_text("a long enough passphrase\n")
    ibeet("registrar-key", "--master", authority.master, "--out", key)
    assert key.stat().st_mode & 0o777 == 0o600
    kind, *fields = ibeet("inspect", key).stdout.splitlines()
    assert kind == "kind: registrar key"
    assert fields == ibeet("inspect", authority.params).stdout.splitlines()[1:]
    ibeet("registrar-key", "--master", authority.master, "--out", locked, "--new-passphrase-file", passphrase)
    assert "holds: registrar key" in ibeet("inspect", locked).stdout
    relocked = ibeet("lock", key, "--out", "-", "--new-passphrase-file", passphrase).stdout
    for text in (locked.read_text(), relocked):
        unlocked = ibeet("unlock", "-", "--passphrase-file", passphrase, stdin=text)
        assert unlocked.stdout.strip() == object_in(key)
    extract = ibeet("extract", "--master", key, "--identity", "p1", "--out", tmp_path / "d", check=False)
    assert_refused(extract, "registrar key")
