"""A released script never changes, and an update from any released version equals a fresh install.

A fresh install runs extension/install/ibeet.sql, and an update runs NAME--OLD--NEW.sql. A release adds the
hashes of the latter to released-scripts.sha256.
"""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytest

from testbed.harness import PG_BIN, ROOT, Cluster, Connection, Database, run, running_cluster

FIXTURES = ROOT / "test" / "fixtures"
EXTENSIONS = ("ibeet", "ibeet_keys")
RELEASED = {ROOT / name: digest for digest, name in
            map(str.split, (FIXTURES / "released-scripts.sha256").read_text().splitlines())}
VERSIONS = sorted({script.stem.rpartition("--")[2] for script in RELEASED})

# What pg_dump does not print: who is a member, which privileges count as the extension's own, and which
# tables have their rows dumped, in what order.
MEMBERS = """
    SELECT e.extname, e.extversion, pg_describe_object(d.classid, objid, 0),
           array_position(extconfig, objid), extcondition[array_position(extconfig, objid)],
           ARRAY(SELECT privilege::text FROM pg_init_privs i, unnest(initprivs) AS privilege
                 WHERE (i.classoid, objoid) = (d.classid, objid) ORDER BY 1)
    FROM pg_depend d JOIN pg_extension e ON refclassid = 'pg_extension'::regclass AND refobjid = e.oid
    WHERE deptype = 'e'"""

# Nor does it print what is in pg_catalog.
OPERATORS = """
    SELECT oid::regoperator, oprnamespace::regnamespace, oprcode, oprcom::regoperator, oprnegate::regoperator,
           oprrest, oprjoin, oprcanhash, oprcanmerge, obj_description(oid, 'pg_operator')
    FROM pg_operator WHERE oid >= 16384"""

# How a database is prepared, and the schema that the extensions go into.
SETTINGS = {
    "plain": ("", "public"),
    "another schema": ('CREATE SCHEMA "My keys"; GRANT USAGE ON SCHEMA "My keys" TO PUBLIC', '"My keys"'),
    "generous defaults": ("".join(f"ALTER DEFAULT PRIVILEGES GRANT ALL ON {kind} TO analyst, PUBLIC;"
                                  for kind in ("TABLES", "SEQUENCES", "FUNCTIONS", "TYPES", "SCHEMAS")),
                          "public"),
    "strict defaults": ("""ALTER DEFAULT PRIVILEGES REVOKE ALL ON FUNCTIONS FROM PUBLIC;
                           ALTER DEFAULT PRIVILEGES REVOKE ALL ON TYPES FROM PUBLIC;
                           ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO analyst""", "public"),
}

FILL = """
    CREATE TABLE owners (suite text, key ibeet_secret_key, trapdoor ibeet_trapdoor);
    CREATE TABLE visits (id integer, suite text, diagnosis ibeet_ciphertext, tag ibeet_tag);
    CREATE INDEX ON visits USING btree (tag);
    CREATE INDEX ON visits USING hash (tag);
    GRANT SELECT ON visits TO analyst;
    SELECT ibeet_add_authority('ntru', '{ntru_params}'), ibeet_add_authority('rlwe', '{rlwe_params}');
    INSERT INTO owners VALUES ('ntru', '{ntru_key}'), ('rlwe', '{rlwe_key}');
    UPDATE owners SET trapdoor = ibeet_trapdoor1(key);
    INSERT INTO visits
    SELECT id, suite, ibeet_encrypt_shared('zoë', value, suite), ibeet_tag_of(value)
    FROM (VALUES (1, 'ntru', 'asthma'), (2, 'ntru', 'gout'), (3, 'rlwe', 'asthma'), (4, 'rlwe', 'flu'))
         v (id, suite, value);
    INSERT INTO visits VALUES (5, 'ntru', ibeet_encrypt('zoë', 'gout', 'ntru'), ibeet_tag_of('gout'));
    SELECT ibeet_grant(trapdoor, 'analyst') FROM owners WHERE suite = 'ntru';
    SELECT ibeet_grant(ibeet_trapdoor2(key, diagnosis), 'analyst') FROM visits JOIN owners USING (suite)
    WHERE id = 3"""

ANSWERS = {
    "SELECT id, ibeet_decrypt(key, diagnosis) FROM visits JOIN owners USING (suite) ORDER BY id":
        [(1, "asthma"), (2, "gout"), (3, "asthma"), (4, "flu"), (5, "gout")],
    """WITH v AS MATERIALIZED (SELECT * FROM visits JOIN owners USING (suite))
       SELECT a.id, b.id FROM v a JOIN v b ON ibeet_test1(a.diagnosis, a.trapdoor, b.diagnosis, b.trapdoor)
       WHERE a.id < b.id ORDER BY a.id""": [(1, 3), (2, 5)],
    """SET LOCAL enable_seqscan = off;
       SELECT id FROM visits WHERE tag = ibeet_tag_of('gout') ORDER BY id""": [(2,), (5,)],
    "SELECT name FROM ibeet_authorities ORDER BY name": [("ntru",), ("rlwe",)],
    """SET LOCAL ROLE analyst;
       SELECT id FROM visits WHERE ibeet_granted_tag(diagnosis) = tag ORDER BY id""":
        [(1,), (2,), (3,), (5,)],
}


def fixture(name: str) -> str:
    return (FIXTURES / "1.0" / name).read_text().strip()


def install(connection: Connection, version: str | None, setting: str) -> None:
    preparation, schema = SETTINGS[setting]
    connection.execute(f"{preparation}; SET search_path = public, {schema}")
    for extension in EXTENSIONS:
        connection.execute(
            f"CREATE EXTENSION {extension} SCHEMA {schema}" + (f" VERSION '{version}'" if version else ""))


@contextmanager
def scratch_database(cluster: Cluster) -> Iterator[Connection]:
    database = cluster.new_database([])
    with database.connect() as connection:
        yield connection
    database.drop()


def catalog(connection: Connection) -> set[str]:
    """The extensions' members, and the statements that define them. It destroys the extensions.

    pg_dump prints every property of an object, but only once it has left its extension.
    """
    members = connection.execute(MEMBERS).fetchall() + connection.execute(OPERATORS).fetchall()
    connection.execute("DELETE FROM pg_depend WHERE deptype = 'e'; DELETE FROM pg_init_privs "
                       "WHERE privtype = 'e'; DROP TABLE IF EXISTS visits, owners")
    dump = run(PG_BIN / "pg_dump", "--schema-only", connection.info.dsn).stdout
    statements = re.sub(r"(?m)^(--|\\).*$", "", dump).split(";\n\n")
    return {str(member) for member in members} | {statement.strip() for statement in statements}


def answer(connection: Connection, script: str) -> list[tuple[Any, ...]]:
    *settings, query = script.split(";")
    with connection.transaction():
        for setting in settings:
            connection.execute(setting)
        return connection.execute(query).fetchall()


def check_update(cluster: Cluster, version: str, setting: str = "plain") -> None:
    """From `version` to the cluster's default version."""
    with scratch_database(cluster) as fresh:
        install(fresh, None, setting)
        expected = catalog(fresh)
    with scratch_database(cluster) as updated:
        install(updated, version, setting)
        updated.execute(FILL.format(
            ntru_params=fixture("ntru/clinic.params"), ntru_key=fixture("ntru/zoe.secret-key"),
            rlwe_params=fixture("rlwe/clinic.params"), rlwe_key=fixture("rlwe/zoe.secret-key")))
        assert {script: answer(updated, script) for script in ANSWERS} == ANSWERS, "before the update"
        for extension in EXTENSIONS:
            updated.execute(f"ALTER EXTENSION {extension} UPDATE")
        assert {script: answer(updated, script) for script in ANSWERS} == ANSWERS, "the answers differ"
        difference = catalog(updated) ^ expected
        assert not difference, "the catalogs differ:\n" + "\n".join(sorted(difference))


@pytest.fixture(scope="module")
def own_cluster() -> Iterator[Cluster]:
    """These tests stage scripts, which no other test may see."""
    with running_cluster() as running:
        Database(running, "postgres").psql("CREATE ROLE analyst")
        yield running


@pytest.fixture
def staged(own_cluster: Cluster) -> Iterator[Path]:
    """The cluster's private copy of the extension folder, put back afterwards."""
    folder = next((own_cluster.directory / "stage").rglob("ibeet.control")).parent
    before = {file: file.read_bytes() for file in folder.iterdir()}
    yield folder
    for file in list(folder.iterdir()):
        if file in before:
            file.write_bytes(before[file])
        else:
            file.unlink()


def stage_change(folder: Path, fresh: str, update: str) -> None:
    """Adds to today's whole script, and to the newest upgrade script."""
    [current] = re.findall(r"default_version = '(.*)'", (folder / "ibeet.control").read_text())
    [upgrade] = folder.glob(f"ibeet--*--{current}.sql")
    for script, change in ((folder / f"ibeet--{current}.sql", fresh), (upgrade, update)):
        script.write_text(script.read_text() + change)


@pytest.mark.parametrize("script", RELEASED, ids=[script.name for script in RELEASED])
def test_a_released_script_is_unchanged(script):
    assert hashlib.sha256(script.read_bytes()).hexdigest() == RELEASED[script], \
        "users have installed this script: put the change in an upgrade script"


def test_the_first_release_is_recorded():
    assert {f"{extension}--1.0.sql" for extension in EXTENSIONS} <= {script.name for script in RELEASED}


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("version", VERSIONS)
def test_an_update_equals_a_fresh_install(own_cluster, version, setting):
    check_update(own_cluster, version, setting)


CHANGE = """
    CREATE FUNCTION ibeet_scratch() RETURNS integer LANGUAGE sql IMMUTABLE RETURN 1;
    ALTER TABLE ibeet_data.capsules ADD COLUMN scratch text;
"""


def test_the_harness_passes_a_good_upgrade_script(own_cluster, staged):
    stage_change(staged, CHANGE, CHANGE)
    check_update(own_cluster, VERSIONS[-1])


# What only the whole script does, and what the complaint must then hold.
DIFFERENCES = {
    "ALTER FUNCTION ibeet_bucket NOT LEAKPROOF": "FUNCTION public.ibeet_bucket(",
    "ALTER FUNCTION ibeet_link ROWS 7": "ROWS 7",
    "ALTER FUNCTION ibeet_shared SUPPORT ibeet_data.matches_support": "FUNCTION public.ibeet_shared(",
    "ALTER TYPE ibeet_params SET (STORAGE = main)": "STORAGE = main",
    "CREATE CAST (ibeet_tag AS uuid) WITH INOUT": "ibeet_tag AS uuid",
    "ALTER OPERATOR pg_catalog.= (ibeet_tag, ibeet_tag) SET (RESTRICT = contsel)": "contsel",
    "ALTER TABLE ibeet_data.studies DROP study, ADD study bytea NOT NULL": "CREATE TABLE ibeet_data.studies",
    "CREATE INDEX stray ON ibeet_data.studies (keyed_at)": "CREATE INDEX stray",
    "ALTER POLICY copiers ON ibeet_data.openings USING (true)": "openings FOR SELECT USING (true)",
    "GRANT SELECT ON ibeet_data.capsules TO PUBLIC": "GRANT SELECT ON TABLE ibeet_data.capsules",
    "COMMENT ON VIEW ibeet_studies IS 'another comment'": "another comment",
    "ALTER EVENT TRIGGER ibeet_enum_labels DISABLE": "ibeet_enum_labels DISABLE",
    "SELECT pg_extension_config_dump('ibeet_data.openings', '')": "'table ibeet_data.openings'",
    # Moves it to the end of the dumped tables.
    """ALTER EXTENSION ibeet DROP TABLE ibeet_data.authorities;
       ALTER EXTENSION ibeet ADD TABLE ibeet_data.authorities;
       SELECT pg_extension_config_dump('ibeet_data.authorities', '')""": "'table ibeet_data.authorities'",
}


def test_the_harness_names_each_difference_between_the_scripts(own_cluster, staged):
    stage_change(staged, "".join(f"{difference};" for difference in DIFFERENCES), "")
    with pytest.raises(AssertionError, match="catalogs differ") as failure:
        check_update(own_cluster, VERSIONS[-1])
    assert [complaint for complaint in DIFFERENCES.values() if complaint not in str(failure.value)] == []


def test_the_harness_fails_an_upgrade_script_that_loses_a_consent(own_cluster, staged):
    stage_change(staged, CHANGE, CHANGE + "DELETE FROM ibeet_data.value_grants;")
    with pytest.raises(AssertionError, match="answers differ"):
        check_update(own_cluster, VERSIONS[-1])
