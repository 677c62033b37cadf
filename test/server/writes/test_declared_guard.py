"""What the server refuses in a declared table, and what ibeet check finds there."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.clinic import restored, wait_until
from support.declaring import Declared
from support.key_files import object_in
from testbed.harness import PG_BIN, one, run, running_cluster

OTHER_OWNER = "encrypted to another owner than its row's"
PARTITIONED = """
    CREATE TABLE visits (patient text, dx ibeet_ciphertext, band ibeet_ciphertext, n int DEFAULT 0)
        PARTITION BY LIST (n);
    CREATE TABLE first PARTITION OF visits FOR VALUES IN (0);"""


@pytest.fixture
def plan(ward):
    return Declared(ward)


@pytest.fixture
def loaded(plan):
    plan.apply()
    plan.load()
    return plan


def insert(owner, value, table="visits"):
    return f"INSERT INTO {table} (patient, dx) VALUES ({owner}, {value});"


def test_each_fault_is_refused_by_insert_update_and_copy(loaded, ward):
    key = object_in(loaded.tag_key)
    for value, cause in (
        (loaded.value("bob"), OTHER_OWNER),
        (loaded.value("ann/dx"), "OWNER/COLUMN"),
        (loaded.value("ann", tag_key=ward.new_key("tag-key")), "another tag key"),
        ("ibeet_encrypt_labelled('ann', 'A', 'visits.dx')", "found none"),
        (loaded.value("ann", plain="7"), "text, found number"),
        (loaded.value("ann", scope="visits.band"), "another scope"),
        (f"ibeet_encrypt_shared('ann', 'A', tag_key => '{key}')", "another scope"),
        (f"ibeet_inline({loaded.value('bob')})", OTHER_OWNER),
    ):
        text = loaded.sql(f"SELECT {value}")
        for script in (
            insert("'ann'", f"'{text}'"),
            f"UPDATE visits SET dx = '{text}' WHERE patient = 'ann'",
            f"COPY visits (patient, dx) FROM STDIN;\nann\t{text}\n\\.\n",
        ):
            message = loaded.refusal(script)
            assert cause in message and 'column "dx"' in message and "'ann'" not in message
    assert OTHER_OWNER in loaded.refusal("UPDATE visits SET patient = 'eve' WHERE patient = 'ann'")
    assert OTHER_OWNER in loaded.refusal(insert("''", loaded.value("ann")))
    assert "no owner" in loaded.refusal("UPDATE visits SET patient = NULL")
    loaded.sql(insert("NULL", "NULL") + insert("'ann'", f"ibeet_inline({loaded.value('ann')})"))
    assert loaded.sql("SELECT count(*) FROM visits") == "5"


def test_a_capsule_that_was_rolled_back_is_not_stored(loaded):
    assert "capsule that is not stored" in loaded.refusal(f"""
        BEGIN; SAVEPOINT s; SELECT {loaded.value('eve')} AS v \\gset
        {insert("'eve'", ":'v'")} ROLLBACK TO s; {insert("'eve'", ":'v'")}""")


@pytest.mark.parametrize("sql_type, own, other", [
    ("bigint", "7", "8"),
    ("char(8)", "ann", "bob"),
    ("uuid", "0a000000-0000-0000-0000-000000000001", "0a000000-0000-0000-0000-000000000002"),
])
def test_owners_that_are_not_text(plan, sql_type, own, other):
    plan.sql(f"CREATE TABLE visits (patient {sql_type})")
    plan.apply()
    plan.sql(insert(f"'{own}'", plan.value(own)))
    assert OTHER_OWNER in plan.refusal(f"UPDATE visits SET patient = '{other}'")


def test_partitions_later_triggers_and_renames(plan):
    plan.sql(PARTITIONED)
    plan.apply()
    plan.load()
    plan.sql("""
        CREATE TABLE later (n int DEFAULT 1, band ibeet_ciphertext, dx ibeet_ciphertext, patient text);
        ALTER TABLE visits ATTACH PARTITION later FOR VALUES IN (1);
        UPDATE visits SET n = 1 WHERE patient = 'bob'""")
    assert OTHER_OWNER in plan.refusal(insert("'eve'", plan.value("ann"), "later"))
    assert OTHER_OWNER in plan.refusal("UPDATE visits SET n = 1, patient = 'eve' WHERE n = 0")
    assert OTHER_OWNER in plan.refusal("""
        CREATE FUNCTION swap() RETURNS trigger LANGUAGE plpgsql
            AS $$ BEGIN NEW.patient = 'eve'; RETURN NEW; END $$;
        CREATE TRIGGER zz BEFORE UPDATE ON later FOR EACH ROW EXECUTE FUNCTION swap();
        UPDATE later SET n = n""")
    plan.sql("""ALTER TABLE visits RENAME dx TO "d'\\x"; ALTER TABLE visits RENAME patient TO dx;
                ALTER TABLE visits RENAME TO stays""")
    copy = restored(plan.db, plan.db.cluster)
    declaration = json.loads(copy.psql("SELECT ibeet_declaration('stays')").stdout)
    assert [column["name"] for column in declaration["columns"]] == ["dx", "d'\\x", "band"]
    assert OTHER_OWNER in copy.psql("UPDATE first SET dx = 'eve'", check=False).stderr
    copy.drop()


def test_a_parallel_restore(plan, tmp_path):
    plan.sql(PARTITIONED)
    plan.apply()
    plan.load()
    copy = plan.db.cluster.new_database([])
    run(PG_BIN / "pg_dump", "-Fd", "-f", tmp_path / "dump", plan.db.conninfo())
    run(PG_BIN / "pg_restore", "-j4", "-d", copy.conninfo(), tmp_path / "dump")
    assert OTHER_OWNER in copy.psql("UPDATE visits SET patient = 'eve'", check=False).stderr
    plan.edit('"B"', '"B", "C"')
    assert "add to the values" in plan.apply("--db", copy.conninfo()).stdout
    copy.drop()


def test_a_restore_waits_for_capsules_that_are_being_copied(loaded):
    with loaded.db.connect() as capsules, loaded.db.connect() as rows, ThreadPoolExecutor() as pool:
        rows.execute("SET application_name = pg_restore")
        with capsules.transaction():
            value = one(capsules, f"SELECT {loaded.value('eve')}::text")
            inserted = pool.submit(rows.execute, insert("'eve'", f"'{value}'"))
            waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
            wait_until(lambda: inserted.done() or one(capsules, waiting))
        assert inserted.result().rowcount == 1


def test_a_subscriber_takes_rows_before_their_capsules(loaded):
    with running_cluster(wal_level="logical") as cluster:
        publisher = restored(loaded.db, cluster)
        subscriber = restored(loaded.db, cluster, "--schema-only")
        publisher.psql("""CREATE PUBLICATION p FOR TABLE visits;
                          SELECT pg_create_logical_replication_slot('s', 'pgoutput')""")
        subscriber.psql(f"""CREATE SUBSCRIPTION s CONNECTION '{publisher.conninfo()}' PUBLICATION p
                            WITH (create_slot = false)""")
        publisher.psql(insert("'eve'", loaded.value("eve")))
        wait_until(lambda: subscriber.psql("SELECT count(*) FROM visits").stdout == "4\n")


def test_concurrent_loads(loaded):
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: loaded.load(), range(3)))
    assert loaded.sql("SELECT count(*) FROM visits; SELECT count(*) FROM ibeet_faults('visits')") == "12\n0"


def test_who_may_declare_and_read(loaded):
    writer, stranger = (loaded.db.cluster.new_role(name) for name in ("writer", "stranger"))
    loaded.sql(f"GRANT INSERT ON visits TO {writer}")
    assert "only the owner" in loaded.refusal(
        "SELECT ibeet_declare('visits', ibeet_declaration('visits'))", user=writer)
    for call, user in (
        ("ibeet_declaration('visits')", stranger),
        ("ibeet_faults('visits')", writer),
        ("ibeet_copies('visits', 'dx')", writer),
    ):
        assert "permission denied" in loaded.refusal(f"SELECT {call}", user=user)
    loaded.load(user=writer)


def test_a_damaged_declaration_is_refused(loaded):
    """Each field in turn is given each kind of wrong content."""
    whole = json.loads(loaded.sql("SELECT ibeet_declaration('visits')"))
    wrongs = [None, 1, {}, [[]], "x", "-1", "65536", "é" * 32, ["none"] * 65]
    damaged = [*wrongs, whole | {"typo": "x"}, whole | {"columns": whole["columns"] * 2}]
    for wrong in wrongs:
        damaged += [whole | {key: wrong} for key in ("authorities", "columns")]
        damaged += [
            whole | {"columns": [whole["columns"][1] | {key: wrong}]}
            for key in ("name", "role", "tag_keys", "types", "scopes", "identity_suffixes", "bucket_bits")
        ]
    script = "".join(f"SELECT ibeet_declare('visits', '{json.dumps(each)}');\n" for each in damaged)
    result = loaded.db.psql(script, "-v", "ON_ERROR_STOP=0")
    assert result.stderr.count("invalid declaration") == len(damaged)


def test_an_empty_column_is_described_by_its_declaration(plan):
    plan.apply()
    assert plan.sql("""SELECT keyed_tag, type FROM ibeet_describe_column('visits', 'band');
                       SELECT ibeet_column_scopes('visits', 'dx') = ibeet_scope_id('visits.dx')"""
                    ) == "t|number\nt"


def test_a_look_up_under_another_tag_key_is_refused_by_the_declaration(plan, ward):
    plan.edit('values = ["A", "B"]', "index = true")
    plan.apply()
    look_up = "SET enable_seqscan = off; SELECT count(*) FROM visits WHERE ibeet_matches(dx, {})"
    own, other = (f"ibeet_tag_of('A', '{object_in(key)}')" for key in (plan.tag_key, ward.new_key("tag-key")))
    assert plan.sql(look_up.format(own)) == "0"
    assert "tag key" in plan.refusal(look_up.format(other))


def test_check_finds_what_got_past_the_guard(loaded, ward):
    ward.run("check")
    loaded.sql(f"""
        INSERT INTO visits (patient, dx) SELECT patient, dx FROM visits WHERE patient = 'ann';
        INSERT INTO visits (patient, dx) SELECT patient, ibeet_inline(dx) FROM visits WHERE patient = 'bob';
        ALTER TABLE visits DISABLE TRIGGER ibeet_guard; {insert("'eve'", loaded.value("ann"))}""")
    result = ward.run("check", check=False)
    assert result.returncode == 1
    for finding in (
        "guard of table public.visits is disabled",
        "column dx of public.visits holds a value that is " + OTHER_OWNER,
        "column dx of public.visits has copies of values (3 in all)",
    ):
        assert finding in result.stdout
    assert "band" not in result.stdout
    assert OTHER_OWNER in loaded.apply(check=False).stderr
    loaded.sql("DELETE FROM visits WHERE patient = 'eve'")
    assert "enable the guard" in loaded.apply().stdout
    assert OTHER_OWNER in loaded.refusal("UPDATE visits SET patient = 'eve'")
