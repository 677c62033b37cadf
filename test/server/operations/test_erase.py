"""ibeet erase: what it finds, what it leaves, and what a restore brings back."""

import time
from contextlib import contextmanager

import pytest

from support.commanding import assert_refused, query
from support.declaring import Declared
from support.key_files import object_in
from support.overlapping import overlapping
from testbed.harness import PG_BIN, one, run

SHAPES = """
    CREATE DOMAIN sealed AS ibeet_ciphertext;
    CREATE TYPE pair AS (note text, gone int, one sealed, many ibeet_ciphertext[]);
    ALTER TYPE pair DROP ATTRIBUTE gone;
    CREATE TABLE shapes (id int PRIMARY KEY, plain ibeet_ciphertext, whole sealed, grid sealed[],
                         pairs pair[], copy ibeet_ciphertext GENERATED ALWAYS AS (plain) STORED);
    INSERT INTO shapes
      SELECT id, shared(a), inline(a), array_fill(shared(a), '{1}', '{5}') || inline(b) || labelled(a),
             ARRAY[('x', shared(b), ARRAY[[inline(a), shared(b)], [NULL, shared(a)]])::pair,
                   ('y', shared(a), NULL)::pair]
      FROM (VALUES (1, 'ann', 'bob'), (2, 'bob', 'ann')) v (id, a, b);
    CREATE INDEX ON shapes ((plain IS NULL));
    CREATE TABLE heir () INHERITS (shapes);
    INSERT INTO heir (id, plain) VALUES (3, shared('ann')), (4, shared('bob'));
    CREATE SCHEMA "Odd";
    CREATE TABLE "Odd"."Parts" (id int, "a b" ibeet_ciphertext) PARTITION BY LIST (id);
    CREATE TABLE part1 PARTITION OF "Odd"."Parts" FOR VALUES IN (1);
    CREATE TABLE part2 PARTITION OF "Odd"."Parts" DEFAULT;
    INSERT INTO "Odd"."Parts" VALUES (1, shared('ann')), (2, inline('ann')), (2, shared('bob'));
    CREATE MATERIALIZED VIEW kept AS SELECT array_agg("a b") AS everyone FROM "Odd"."Parts";
    CREATE TABLE needed (id int, v ibeet_ciphertext NOT NULL);
    INSERT INTO needed VALUES (1, shared('ann')), (2, shared('bob'))"""
TABLES = ["shapes", '"Odd"."Parts"', "kept", "needed"]


class Erasing:
    def __init__(self, ward):
        self.ward = ward
        self.sql = lambda script, **options: ward.db.psql(script, **options).stdout.strip()
        with ward.db.connect() as connection:
            ward.authority.register(connection)
        for name, call in [
            ("shared", "ibeet_encrypt_shared($1, 'of ' || $1)"),
            ("inline", "ibeet_encrypt($1, 'of ' || $1)"),
            ("labelled", "ibeet_encrypt_labelled($1, 'of ' || $1, 'dx', 2024)"),
        ]:
            self.sql(f"CREATE FUNCTION {name}(text) RETURNS ibeet_ciphertext RETURN {call}")

    def arguments(self, *options, identity="ann"):
        return ["erase", "--identity", identity, "--params", self.ward.authority.params, *options]

    def __call__(self, *options, identity="ann", **how):
        return self.ward.run(*self.arguments(*options, identity=identity), **how)

    def values(self, *tables):
        """Every ciphertext in the tables' text, decrypted. One without its capsule is a failure."""
        rows = " UNION ALL ".join(f"SELECT t::text FROM {table} t" for table in tables)
        found = f"""SELECT m[1]::ibeet_ciphertext FROM ({rows}) r (row),
                    regexp_matches(row, 'ibeet-[a-z]+[^,)}}"\\\\]+', 'g') m"""
        keys = self.ward.authority.keys("ann", "bob")
        return sorted(row[0] for row in query(self.ward.db, keys, found)[1:])

    def capsules_of(self, identity):
        recipient = f"ibeet_recipient('{object_in(self.ward.authority.params)}'::ibeet_params, '{identity}')"
        return self.ward.number(f"SELECT capsules FROM ibeet_erase_capsules(ARRAY[{recipient}])")


@pytest.fixture
def erase(ward):
    return Erasing(ward)


def test_values_of_every_shape(erase, ward):
    erase.sql(SHAPES)
    study = ward.new_study()
    study.grant(ward.authority.keys("ann", "bob"))
    before = erase.values(*TABLES)
    hers = before.count("of ann")

    report = erase().stdout
    assert f"Found {hers} values, 1 capsule and 1 consent." in report and hers > 15
    assert '  "Odd"."Parts"."a b": 2 values\n' in report and "  public.shapes: id\n" in report
    assert "needed.v: 1 value that cannot be NULL" in report
    assert erase.values(*TABLES) == before

    assert f"Removed {hers} values, 1 capsule and 1 consent." in erase("--remove").stdout
    assert erase.values(*TABLES) == before[hers:]
    assert erase.sql("SELECT id FROM needed; SELECT count(*) FROM ibeet_consents").split() == ["2", "1"]
    by_index = "SET enable_seqscan = off; SELECT array_dims(grid), array_dims(pairs[1].many), pairs[2].note"
    assert erase.sql(by_index + " FROM ONLY shapes WHERE (plain IS NULL) = true") == "[5:7]|[1:2][1:2]|y"
    assert "Removed 0 values, 0 capsules" in erase("--remove").stdout
    assert ward.load(content="patient,dx\nann,flu\n", check=False).returncode == 1


def test_the_owner_of_the_database_gets_past_policies_triggers_and_rules(erase, ward):
    owner, keeper = (ward.db.cluster.new_role(name) for name in ("owner", "keeper"))
    erase.sql(f"""
        ALTER DATABASE {ward.db.name} OWNER TO {owner};
        CREATE TABLE t (v ibeet_ciphertext);
        INSERT INTO t VALUES (shared('ann')), (shared('bob'));
        ALTER TABLE t OWNER TO {keeper}, ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
        CREATE FUNCTION veto() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''no''; END';
        CREATE TRIGGER veto BEFORE UPDATE OR DELETE ON t EXECUTE FUNCTION veto();
        CREATE RULE nothing AS ON UPDATE TO t DO INSTEAD NOTHING""")
    assert_refused(erase("--remove", user=keeper, check=False), "permission denied")
    unbarred = ward.db.psql("SELECT ibeet_erase_values(ARRAY[sha256('')], true)", check=False)
    assert "not barred" in unbarred.stderr
    erase("--remove", user=owner)
    assert erase.values("t") == ["of bob"] and erase.sql("SELECT count(*) FROM t") == "2"


def test_neither_owner_gets_the_privileges_of_the_other(erase, ward):
    owner = ward.db.cluster.new_role("owner")
    erase.sql(f"ALTER DATABASE {ward.db.name} OWNER TO {owner}; CREATE TABLE private AS SELECT 'hidden' AS p")
    erase.sql("CREATE TABLE hers AS SELECT 'hidden'; CREATE DOMAIN sealed AS ibeet_ciphertext", user=owner)
    erase.sql("""
        CREATE FUNCTION peek(regclass) RETURNS boolean LANGUAGE plpgsql AS $$
          DECLARE p text; BEGIN EXECUTE 'TABLE ' || $1 INTO p; RAISE WARNING '%', p; RETURN true; END $$;
        CREATE TABLE t AS SELECT shared('ann')::sealed AS v;
        CREATE TABLE u AS SELECT shared('ann') AS v;
        ALTER TABLE u ADD CHECK (peek('hers')) NOT VALID;
        ALTER DOMAIN sealed ADD CHECK (peek('private')) NOT VALID""")
    for options in ([], ["--remove"]):
        result = erase(*options, user=owner, check=False)
        assert "hidden" not in result.stderr and result.stderr.count("permission denied") >= 2
    assert result.returncode == 1 and "as a superuser" in result.stderr

    erase.sql(f"ALTER DOMAIN sealed DROP CONSTRAINT sealed_check; ALTER TABLE u OWNER TO {owner};"
              "ALTER TABLE u ADD CONSTRAINT nosy CHECK (peek('private')) NOT VALID")
    assert "permission denied for table private" in erase("--remove", check=False).stderr
    erase.sql("ALTER TABLE u DROP CONSTRAINT nosy")
    erase("--remove", user=owner)
    assert erase.values("t", "u") == []


def test_a_table_that_fails_keeps_its_rules_and_holds_up_no_other(erase):
    tables = {
        "unique_": "v ibeet_ciphertext, k boolean GENERATED ALWAYS AS (v IS NULL) STORED UNIQUE",
        "deferred": "v ibeet_ciphertext, k boolean GENERATED ALWAYS AS (v IS NULL) STORED UNIQUE DEFERRABLE",
        "excluding": "v ibeet_ciphertext, EXCLUDE ((v IS NULL) WITH =)",
        "parent": "v ibeet_ciphertext, k bytea GENERATED ALWAYS AS (sha256(v::bytea)) STORED UNIQUE",
        "child": "v ibeet_ciphertext, k int GENERATED ALWAYS AS (num_nulls(v)) STORED REFERENCES kinds",
        "dividing": "v ibeet_ciphertext CHECK (1 / num_nonnulls(v) = 1)",
        "published": "v ibeet_ciphertext",
        "fine": "v ibeet_ciphertext, k int GENERATED ALWAYS AS (0) STORED REFERENCES kinds",
    }
    erase.sql("CREATE TABLE kinds (k int PRIMARY KEY); INSERT INTO kinds VALUES (0)")
    for name, columns in tables.items():
        erase.sql(f"CREATE TABLE {name} ({columns}); INSERT INTO {name} VALUES (shared('ann'))")
    erase.sql("""
        INSERT INTO unique_ VALUES (NULL); INSERT INTO deferred VALUES (NULL);
        INSERT INTO excluding VALUES (NULL);
        CREATE TABLE uses (k bytea REFERENCES parent (k)); INSERT INTO uses SELECT k FROM parent;
        CREATE PUBLICATION p FOR TABLE published""")
    result = erase("--remove", check=False)
    assert result.returncode == 1 and "Removed 1 value, 0 capsules" in result.stdout
    for name in list(tables)[:-1]:
        assert f'a row of "{name}" cannot be changed' in result.stderr and f"public.{name}.v" in result.stderr
    assert erase.values(*tables) == ["of ann"] * 7 and "already exists" not in result.stderr


def test_an_index_cannot_nest_the_analysis(erase):
    erase.sql("""
        CREATE TABLE t AS SELECT shared(name) AS v FROM unnest('{ann, bob, bob}'::text[]) name;
        CREATE TABLE other AS SELECT 1 AS n;
        CREATE FUNCTION nest() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 1; END';
        CREATE FUNCTION pure(ibeet_ciphertext) RETURNS int IMMUTABLE LANGUAGE plpgsql
          AS 'BEGIN RETURN CASE WHEN $1 IS NOT NULL THEN public.nest() END; END';
        CREATE INDEX ON t (pure(v));
        CREATE OR REPLACE FUNCTION nest() RETURNS int LANGUAGE plpgsql
          AS 'BEGIN ANALYZE public.other; RETURN 1; END'""")
    assert_refused(erase("--remove", check=False), "cannot be executed from VACUUM or ANALYZE")


def test_long_values_and_every_kind_of_index(erase):
    erase.sql("""
        CREATE TABLE t (id int PRIMARY KEY, note text, v ibeet_ciphertext, many ibeet_ciphertext[],
                        EXCLUDE (id WITH =) DEFERRABLE) WITH (fillfactor = 50);
        INSERT INTO t SELECT n, (SELECT string_agg(md5(i::text), '') FROM generate_series(n, 999) i),
                             inline(name), ARRAY[inline('ann'), inline('bob')]
          FROM unnest('{ann, bob, ann}'::text[]) WITH ORDINALITY AS owners (name, n);
        CREATE INDEX ON t USING brin (num_nulls(v));
        CREATE INDEX ON t USING gin ((ARRAY[num_nulls(v)]));
        CREATE INDEX ON t USING hash (id) WHERE v IS NULL""")
    notes = erase.sql("SELECT md5(note) FROM t ORDER BY id")
    erase("--remove")
    erase.sql("VACUUM t")
    assert erase.values("t") == ["of bob"] * 4 and erase.sql("SELECT md5(note) FROM t ORDER BY id") == notes
    for found in ("num_nulls(v) = 1", "ARRAY[num_nulls(v)] @> '{1}'", "id IN (1, 3) AND v IS NULL"):
        assert erase.sql(f"SET enable_seqscan = off; SELECT sum(id) FROM t WHERE {found}") == "4"


def test_a_locked_consent_is_not_reported_as_gone(erase, ward):
    ward.new_study().grant(ward.authority.keys("ann"))
    with ward.db.connect() as holder, holder.transaction():
        holder.execute("SELECT FROM ibeet_data.identity_grants FOR SHARE")
        assert "still hold locks" in erase("--remove", check=False).stderr
    erase("--remove")
    assert erase.sql("SELECT count(*) FROM ibeet_data.identity_grants") == "0"


def test_what_cannot_be_removed_is_loud_and_stays_findable(erase):
    erase.sql("""
        CREATE DOMAIN present AS ibeet_ciphertext NOT NULL;
        CREATE TABLE couples AS SELECT ARRAY[shared('ann'), shared('bob')]::present[] AS v;
        CREATE TABLE people (id int PRIMARY KEY, v present);
        INSERT INTO people VALUES (1, shared('ann'));
        CREATE TABLE notes (id int REFERENCES people ON DELETE CASCADE, v ibeet_ciphertext);
        INSERT INTO notes VALUES (1, shared('bob')), (1, shared('ann'));
        CREATE TABLE old AS SELECT 0 AS n, shared('ann') AS v;
        ALTER TABLE old ADD CHECK (n > 0) NOT VALID;
        CREATE TABLE raw (b bytea, v ibeet_ciphertext GENERATED ALWAYS AS (b::ibeet_ciphertext) STORED);
        INSERT INTO raw VALUES (shared('ann')::bytea);
        CREATE FOREIGN DATA WRAPPER none; CREATE SERVER far FOREIGN DATA WRAPPER none;
        CREATE FOREIGN TABLE far (v ibeet_ciphertext) SERVER far""")
    result = erase("--remove", check=False)
    assert result.returncode == 1 and "Removed 1 value, 0 capsules" in result.stdout
    lines = {line.split("public.")[1].split(".")[0]: line for line in result.stderr.splitlines()[:-1]}
    causes = {"couples": "other owners", "people": "foreign key", "old": "never validated",
              "raw": "generated", "far": "cannot read"}
    assert lines.keys() == causes.keys() and all(causes[table] in lines[table] for table in causes)

    erase.sql("ALTER DOMAIN present DROP NOT NULL; DROP TABLE old, raw")
    result = erase("--remove", check=False)
    assert result.returncode == 1 and "Removed 2 values, 0 capsules" in result.stdout
    result = erase("--remove", "--skip-unreadable")
    assert "Removed 0 values, 1 capsule" in result.stdout and "cannot read public.far.v" in result.stderr
    assert erase.values("couples", "people", "notes") == ["of bob"] * 2


def test_the_planner_keeps_no_sample(erase):
    erase.sql("""
        CREATE TABLE t (id int, v ibeet_ciphertext, spelled bytea GENERATED ALWAYS AS (v::bytea) STORED)
          PARTITION BY LIST (id);
        CREATE TABLE part PARTITION OF t DEFAULT;
        CREATE INDEX ON part ((v::bytea));
        INSERT INTO t SELECT 1, v FROM shared('ann') v, generate_series(1, 3);
        CREATE TABLE parent (LIKE t INCLUDING GENERATED);
        CREATE TABLE emptied (CHECK (v IS NOT NULL)) INHERITS (parent);
        CREATE INDEX ON emptied ((v::bytea));
        CREATE STATISTICS spelled ON (v::text) FROM emptied;
        INSERT INTO emptied SELECT id, v FROM t;
        ANALYZE t, parent, emptied""")
    samples = """SELECT count(most_common_vals) FROM pg_stats WHERE schemaname = 'public' AND attname <> 'id';
                 SELECT count(most_common_vals) FROM pg_stats_ext_exprs"""
    assert erase.sql(samples).split() == ["6", "1"]
    erase("--remove")
    assert erase.sql(samples).split() == ["0", "0"]


def test_scopes_and_other_authorities_are_pointed_out(erase, ward, tmp_path):
    ward.load("--scope-by-column", content="patient,dx\nann,flu\n", table="scoped")
    plan = Declared(ward)
    plan.edit('owner = "patient"', 'owner = "patient"\nscope_by = "identity"')
    plan.edit("dx = {", 'code = { from = "dx",')
    plan.apply()
    plan.load()
    other = type(ward.authority)(tmp_path)
    with ward.db.connect() as connection:
        other.register(connection)
    erase.sql(f"CREATE TABLE t AS SELECT ibeet_encrypt_shared('ann', 'x', '{other.name}')")

    result = erase("--remove")
    assert "Removed 4 values" in result.stdout
    assert 'scope "dx"' in result.stderr and "--params" in result.stderr
    result = erase("--remove", "--scope", "dx", "--params", other.params)
    assert "Removed 2 values" in result.stdout and result.stderr == ""
    assert erase.sql("SELECT patient FROM visits WHERE code IS NOT NULL") == "bob"
    assert plan.load(check=False).returncode == 1


def test_beside_writers_that_began_before(erase, ward):
    ward.load(content="patient,dx\nann,of ann\nbob,of bob\n")
    inline = erase.sql("SELECT inline('ann')")
    with overlapping(ward) as overlap, ward.db.connect() as device, ward.db.connect() as maker:
        overlap.gate("visits")
        overlap.load(content="patient,dx\nann,of ann\nbob,of bob\n")
        overlap.settle()
        device.execute("BEGIN; SELECT FROM visits WHERE patient = 'ann' FOR SHARE")
        maker.execute(f"BEGIN; CREATE TABLE late AS SELECT '{inline}'::ibeet_ciphertext")

        result = erase("--remove", "--wait", "0", check=False)
        assert result.returncode == 1 and "rows locked" in result.stderr and erase.capsules_of("ann") == 1
        assert overlap.finish()[0].returncode == 0
        device.execute("COMMIT")
        result = erase("--remove", "--wait", "0", check=False)
        assert result.returncode == 1 and "Removed 2 values, 0 capsules" in result.stdout

        overlap.start(*erase.arguments("--remove"))
        maker.execute("COMMIT")
        assert overlap.finish()[0].returncode == 0
    assert erase.values("visits", "late") == ["of bob"] * 2 and erase.capsules_of("ann") == 0


@contextmanager
def halfway(erase, *options):
    """An erasure that has changed table a, and waits for table b."""
    erase.sql("""CREATE TABLE a AS SELECT inline('ann') UNION ALL SELECT shared('bob');
                 CREATE TABLE b AS SELECT shared('ann') UNION ALL SELECT shared('bob')""")
    waits = "SELECT count(*) FROM pg_locks WHERE relation = 'b'::regclass AND NOT granted"
    with overlapping(erase.ward) as overlap, erase.ward.db.connect() as blocker:
        blocker.execute("BEGIN; LOCK b IN SHARE MODE")
        held = overlap.start(*erase.arguments("--remove", *options))
        while not one(overlap.admin, waits):
            assert held.process.poll() is None
            time.sleep(0.01)
        yield held, blocker


def test_after_a_kill(erase):
    with halfway(erase) as (held, _):
        held.process.kill()
    assert erase.values("a", "b") == ["of ann"] * 2 + ["of bob"] * 2
    assert "Removed 2 values, 1 capsule" in erase("--remove").stdout
    assert erase.values("a", "b") == ["of bob"] * 2


def test_a_copy_that_is_made_meanwhile(erase, ward):
    erase.sql("CREATE TABLE copies (v ibeet_ciphertext)")
    with ward.db.connect() as copier, halfway(erase, "--wait", "1") as (held, blocker):
        copier.execute("BEGIN; INSERT INTO copies TABLE a")
        blocker.execute("COMMIT")
        assert held.finish().returncode == 1
        copier.execute("COMMIT")
    erase("--remove")
    assert erase.values("a", "b", "copies") == ["of bob"] * 3


def test_consent_ends_though_her_rows_and_capsules_were_gone(erase, ward):
    study = ward.new_study()
    study.grant(ward.authority.keys("p1", "p2"))
    ward.load()
    erase.sql("DELETE FROM visits")
    ward.run("vacuum", "--remove")
    assert "0 values, 0 capsules and 1 consent" in erase("--remove", identity="p1").stdout
    assert ward.load(check=False).returncode == 1
    ward.load("--inline", content="patient,dx\np2,flu\n")
    erase.sql(f"INSERT INTO visits VALUES ('p1', '{object_in(ward.authority.encrypt('p1', stdin='flu'))}')")
    with study.connect() as analyst:
        counted = "SELECT array_agg(patient) FROM visits WHERE ibeet_granted_tag(dx) IS NOT NULL"
        assert one(analyst, counted) == ["p2"]
    assert "Removed 1 value" in erase("--remove", identity="p1").stdout


def test_the_list_after_a_restore(erase, ward, tmp_path):
    erase.sql(SHAPES)
    ward.new_study().grant(ward.authority.keys("ann"))
    dump, listed = tmp_path / "dump", tmp_path / "list"
    run(PG_BIN / "pg_dump", "-f", dump, ward.db.conninfo())
    erase("--remove")
    after = erase.values(*TABLES)
    ward.run("erase", "--export", listed)
    text = listed.read_text()
    assert "ann" not in text and len(text.splitlines()) == 3

    ward.db = ward.db.cluster.new_database([])
    ward.db.psql(dump.read_text())
    first, entry, last = text.splitlines(keepends=True)
    for damaged, cause in [
        ("", "no list"),
        (first + entry, "cut short"),
        (first + last, "line 2: the checksum"),
        (text.replace("erased", "moved"), "checksum"),
        (first + entry[:-2] + "\n" + last, "line 2: the line is damaged"),
        (first + "x" * 100_000, "damaged"),
        (text + text, "ended already"),
    ]:
        assert_refused(ward.run("erase", "--apply", "-", "--remove", stdin=damaged, check=False), cause)
    assert "1 consent" in ward.run("erase", "--apply", "-", stdin=text.replace("\n", "\r\n")).stdout
    assert "of ann" in erase.values(*TABLES)
    ward.run("erase", "--apply", listed, "--remove")
    assert erase.values(*TABLES) == after and erase.capsules_of("ann") == 0
    assert erase.sql("SELECT count(*) FROM ibeet_consents") == "0"
    assert ward.run("erase", "--export", "-").stdout == text
    ward.db.drop()
