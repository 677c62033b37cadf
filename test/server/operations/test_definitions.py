"""No definition that dumps wrongly is made unnoticed, and `ibeet check` finds those that exist."""

import pytest

from support.clinic import restored
from support.consenting import refused
from support.writing import Clinic
from testbed.harness import one

TABLES = """
    CREATE TABLE t (n integer, tag ibeet_tag);
    CREATE TYPE pair AS (n integer, secret ibeet_secret);
    CREATE DOMAIN wrapped AS ibeet_secret;
    CREATE FUNCTION is_set(anyelement) RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
    CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
    CREATE TYPE image AS (secret ibeet_secret);
    CREATE TABLE by_image (i image) PARTITION BY LIST (i record_image_ops)"""
SECRET = "'TAG'::ibeet_secret"
TEST = f"(n > 0 AND {SECRET} IS NOT NULL)"

# Each with the name by which it is reported.
HOLDERS = {
    f"CREATE TABLE a (tag ibeet_tag CONSTRAINT known CHECK (tag = {SECRET}))": "constraint known",
    f"ALTER TABLE t ADD CONSTRAINT late CHECK {TEST} NOT VALID": "constraint late",
    f"ALTER TABLE t ALTER tag SET DEFAULT {SECRET}": "default value for column tag",
    f"ALTER TABLE t ADD made boolean GENERATED ALWAYS AS {TEST} STORED": "default value for column made",
    f"CREATE INDEX keyed ON t ({TEST})": "index public.keyed",
    f"CREATE INDEX partial ON t (n) WHERE {TEST}": "index public.partial",
    f"ALTER TABLE t ADD CONSTRAINT apart EXCLUDE (n WITH =) WHERE {TEST}": "index public.apart",
    f"CREATE VIEW v AS SELECT n FROM t WHERE tag = {SECRET}": "view public.v",
    f"CREATE MATERIALIZED VIEW m AS SELECT n FROM t WHERE tag = {SECRET}": "materialized view public.m",
    f"CREATE SCHEMA s CREATE VIEW inside AS SELECT {SECRET}": "view s.inside",
    f"CREATE RULE r AS ON DELETE TO t WHERE OLD.tag = {SECRET} DO INSTEAD NOTHING": "rule r",
    f"CREATE POLICY reading ON t USING {TEST}": "policy reading",
    f"CREATE POLICY p ON t; ALTER POLICY p ON t WITH CHECK {TEST}": "policy p",
    f"""CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW WHEN (NEW.tag = {SECRET})
        EXECUTE FUNCTION pass()""": "trigger g",
    f"CREATE FUNCTION body() RETURNS ibeet_tag RETURN {SECRET}": "function public.body",
    "CREATE PROCEDURE argument(s ibeet_secret = 'TAG') LANGUAGE sql AS ''": "public.argument",
    f"CREATE DOMAIN checked AS ibeet_tag CHECK (VALUE = {SECRET})": "constraint checked_check",
    f"CREATE DOMAIN filled AS ibeet_tag; ALTER DOMAIN filled SET DEFAULT {SECRET}": "type public.filled",
    f"CREATE TABLE parted (n integer) PARTITION BY LIST ({TEST})": "table public.parted",
    "CREATE TABLE bound PARTITION OF by_image FOR VALUES IN ('(TAG)')": "table public.bound",
    f"CREATE STATISTICS figures ON {TEST} FROM t": "statistics object public.figures",
    "CREATE VIEW in_array AS SELECT is_set('{TAG}'::ibeet_secret[])": "view public.in_array",
    "CREATE VIEW in_pair AS SELECT is_set('(1,TAG)'::pair)": "view public.in_pair",
    "CREATE VIEW in_domain AS SELECT is_set('TAG'::wrapped)": "view public.in_domain",
    """CREATE VIEW nested AS SELECT is_set('{"(1,TAG)"}'::pair[])""": "view public.nested",
}

SOUND = """
    CREATE VIEW empty AS SELECT is_set('{}'::ibeet_secret[]) AS a, is_set('(1,)'::pair) AS b,
      is_set(NULL::ibeet_secret) AS c;
    CREATE VIEW words AS SELECT '(hidden)' AS word, is_set(NULL::ibeet_secret);
    CREATE VIEW spelled AS SELECT n FROM t WHERE tag = 'TAG' OR tag = 'TAG'::text::ibeet_secret;
    CREATE FUNCTION takes(s ibeet_secret) RETURNS ibeet_tag RETURN s;
    CREATE VIEW unequal AS SELECT a.n FROM t a, t b
    WHERE a.tag <> b.tag AND (a.n, a.tag) <> (b.n, b.tag) AND a.tag NOT IN ('TAG', b.tag)
      AND (a.n, a.tag) NOT IN (TABLE t) AND (a.n, a.n) < (b.n, b.n)
      AND (a.tag, b.tag) <> ALL (SELECT tag, tag FROM t)"""

WARNED = {
    "CREATE TABLE kept (s ibeet_secret)": "column s of table public.kept stores",
    "CREATE TABLE pairs AS SELECT NULL::pair[] AS p": "column p of table public.pairs stores",
    "ALTER TABLE t ADD w wrapped": "column w of table public.t stores",
    "CREATE VIEW others AS SELECT n FROM t WHERE (n, tag) <> ALL (SELECT * FROM t)": "others compares",
    "CREATE VIEW paged AS SELECT a.n FROM t a, t b WHERE (a.n, a.tag) > (b.n, b.tag)": "paged compares",
}


def prepare(db):
    """Returns what puts a tag into a script."""
    db.psql(TABLES)
    tag = db.psql("SELECT ibeet_tag_of('flu')").stdout.strip()
    return lambda script: script.replace("TAG", tag)


def findings(db, tmp_path):
    return Clinic(db, tmp_path).run("check", check=False).stdout


def test_a_secret_in_a_definition_is_refused(db):
    spell = prepare(db)
    with db.connect() as admin:
        for definition, name in HOLDERS.items():
            with refused("42P17", name):
                admin.execute(spell(definition))
        # PostgreSQL itself keeps our types out of a publication's filter.
        with refused("0A000"):
            admin.execute(spell(f"CREATE PUBLICATION p FOR TABLE t WHERE {TEST}"))


def test_however_it_is_made(db):
    spell = prepare(db)
    role = db.cluster.new_role("maker")
    db.psql(f"GRANT CREATE ON SCHEMA public TO {role}; REVOKE SELECT ON pg_proc FROM PUBLIC")
    view = spell(f"CREATE VIEW v AS SELECT is_set({SECRET})")
    with db.connect(role) as maker, db.connect() as admin:
        for script in (
            view,
            f"DO $$ BEGIN {view}; EXCEPTION WHEN division_by_zero THEN END $$",
            f"CREATE VIEW v AS SELECT true AS is_set; {view.replace('CREATE', 'CREATE OR REPLACE')}",
        ):
            with refused("42P17"):
                maker.execute(script)
        maker.execute("CREATE TABLE sound ()")
        assert one(maker, "SELECT current_user") == role
        with refused("42P17"):
            admin.execute(f"SET LOCAL session_replication_role = replica; {view}")
        with refused("42P17"):
            admin.execute(spell(f"CREATE INDEX CONCURRENTLY i ON t (n) WHERE {TEST}"))
        assert not one(admin, "SELECT indisvalid FROM pg_index WHERE indexrelid = 'i'::regclass")


def test_what_restores_is_let_through(db, tmp_path):
    spell = prepare(db)
    db.psql("DROP TABLE by_image")
    temporary = f"""CREATE TEMP TABLE u (n integer, s ibeet_secret DEFAULT 'TAG', CHECK {TEST});
                    CREATE INDEX ON u ({TEST}); CREATE POLICY p ON u USING {TEST};
                    CREATE TEMP VIEW w AS SELECT {SECRET};
                    CREATE FUNCTION pg_temp.f() RETURNS ibeet_tag RETURN {SECRET}"""
    assert db.psql(spell(f"{SOUND}; {temporary}")).stderr == ""
    assert findings(db, tmp_path).endswith("No problem found.\n")
    restored(db, db.cluster).drop()


@pytest.mark.parametrize("definition", WARNED, ids=list(WARNED.values()))
def test_another_fault_is_warned_of_once_and_reported(db, tmp_path, definition):
    prepare(db)
    warnings = db.psql(f"BEGIN; {definition}; CREATE TABLE later (); COMMIT; CREATE TABLE last ()").stderr
    assert warnings.count("WARNING") == 1 and WARNED[definition] in warnings
    assert WARNED[definition] in findings(db, tmp_path)
    if "compares rows" in warnings:
        with pytest.raises(AssertionError, match="operator does not exist"):
            restored(db, db.cluster)


@pytest.fixture
def old_db(cluster):
    database = cluster.new_database([])
    database.psql("CREATE EXTENSION ibeet VERSION '1.1'")
    yield database
    database.drop()


def test_check_reports_what_an_earlier_release_let_through(old_db, tmp_path):
    spell = prepare(old_db)
    old_db.psql(spell(";".join(HOLDERS)))
    for _ in ("before the update", "after it"):
        report = findings(old_db, tmp_path)
        problems = [line for line in report.splitlines() if "holds an ibeet_secret" in line]
        assert len(problems) == len(HOLDERS) and spell("TAG") not in report
        assert [name for name in HOLDERS.values() if name not in "\n".join(problems)] == []
        old_db.psql("ALTER EXTENSION ibeet UPDATE")


def test_an_old_fault_stops_no_other_work_and_no_restore(old_db):
    spell = prepare(old_db)
    old_db.psql(
        spell(
            f"""ALTER TABLE t ALTER tag SET DEFAULT {SECRET}; INSERT INTO t VALUES (1);
                CREATE TABLE parted (n integer, CHECK {TEST}) PARTITION BY LIST (n);
                ALTER EXTENSION ibeet UPDATE;
                ALTER TABLE t ADD more text; ALTER TABLE t RENAME n TO m;
                CREATE TABLE part PARTITION OF parted DEFAULT"""
        )
    )
    copy = restored(old_db, old_db.cluster)
    assert copy.psql("SELECT m FROM t").stdout == "1\n"
    as_two_roles = f"""BEGIN; CREATE VIEW v AS SELECT '(hidden)'::ibeet_secret;
                       SET ROLE {old_db.cluster.new_role("other")}; CREATE TEMP TABLE next (); COMMIT"""
    assert copy.psql(as_two_roles).stderr.count("a dump has lost") == 1
    copy.drop()


def test_a_change_of_type_cannot_empty_an_old_secret(old_db):
    """PostgreSQL prints the constraint, and reads it again."""
    old_db.psql(prepare(old_db)(f"ALTER TABLE t ADD CHECK {TEST}; ALTER EXTENSION ibeet UPDATE"))
    with old_db.connect() as admin, refused("42P17"):
        admin.execute("ALTER TABLE t ALTER n TYPE bigint")


def test_a_shared_ciphertext_in_a_definition_is_noted(ward):
    ward.load()
    ward.load("--tag-key", ward.new_key("tag-key"), "--allow-mixed")
    values = ward.db.psql("SELECT dx, ibeet_inline(dx) FROM visits").stdout.split()
    for number, (shared, inline) in enumerate(value.split("|") for value in values):
        ward.db.psql(
            f"""CREATE VIEW shared_{number} AS SELECT '{shared}'::ibeet_ciphertext;
                CREATE VIEW inline_{number} AS SELECT '{inline}'::ibeet_ciphertext"""
        )
    report = ward.run("check", check=False).stdout
    assert report.count("holds a shared ciphertext") == len(values) == 6 and "inline_" not in report
