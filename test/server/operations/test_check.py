"""ibeet check: each fault is named, with a remedy and a failing status."""

import pytest

from support.commanding import assert_refused
from support.writing import Clinic

KEY = "ibeet-study-key:" + "A" * 70
OPENED = "CREATE TABLE opened (dx ibeet_ciphertext, td ibeet_trapdoor"
CAPSULES = "TABLE ibeet_data.capsules"
FAULTS = {
    "DELETE FROM ibeet_data.capsules": "column dx of public.visits has 3 of 3 values without a capsule",
    "CREATE TABLE t AS SELECT array_agg(dx) AS a FROM visits; DELETE FROM ibeet_data.capsules": (
        "column a of public.t has 3 of 3"
    ),
    f"ALTER DATABASE {{db}} SET ibeet.study_key = '{KEY}'": "stored in the settings of database",
    f"CREATE FUNCTION f() RETURNS text RETURN set_config('ibeet.study_key', '{KEY}', true)": "public.f()",
    f"CREATE PUBLICATION p FOR TABLE visits, {CAPSULES}": "has no replica identity",
    f"ALTER TABLE visits REPLICA IDENTITY FULL; CREATE PUBLICATION p FOR TABLE visits, {CAPSULES}": "FULL",
    "CREATE PUBLICATION p FOR TABLE visits WITH (publish = 'insert')": "but ibeet_data.capsules is not",
    "CREATE PUBLICATION p FOR TABLE ibeet_data.identity_grants": "but ibeet_data.journal is not",
    f"CREATE PUBLICATION p FOR {CAPSULES}, ibeet_data.identity_grants": "but ibeet_data.revocations is not",
    f"{OPENED}, tag ibeet_tag GENERATED ALWAYS AS (ibeet_try_hash_tag(dx, td)) STORED)": "column tag",
    f"{OPENED}); CREATE INDEX i ON opened (ibeet_hash_tag(dx, td))": "index public.i opens capsules",
    f"{OPENED}, CHECK (ibeet_inline(dx) IS NOT NULL))": "constraint opened_dx_check",
    """CREATE VIEW v AS SELECT ibeet_granted_tag(dx) FROM visits;
       CREATE MATERIALIZED VIEW m AS TABLE v""": "materialized view public.m",
    """CREATE MATERIALIZED VIEW found AS
       SELECT patient FROM visits WHERE ibeet_matches(dx, ibeet_tag_of(1))""": "view public.found",
    "CREATE TABLE t (dx ibeet_ciphertext CHECK (ibeet_granted_tag(dx) IS NOT NULL))": "is checked again",
}


@pytest.fixture
def loaded(ward):
    ward.load()
    return ward


def problems_in(result):
    assert result.returncode == 1 and "ERROR" not in result.stderr
    lines = result.stdout.splitlines()
    last = max(number for number, line in enumerate(lines) if line.startswith("Problem: "))
    assert lines[last + 1].startswith("  ") and lines[-1].startswith("Found ")
    return "\n".join(line for line in lines if line.startswith("Problem: "))


def test_a_sound_database(loaded):
    role = loaded.db.cluster.new_role("owner")
    loaded.run("study", "create", "--role", role, "--out", loaded.directory / "study")
    loaded.run("grant", "--key", loaded.authority.keys("p1"), "--to", role)
    loaded.db.psql(
        f"""ALTER TABLE visits ADD id serial PRIMARY KEY, ADD tag ibeet_tag;
            CREATE PUBLICATION p FOR ALL TABLES;
            ALTER DATABASE {loaded.db.name} OWNER TO {role}"""
    )
    report = loaded.run("check").stdout
    assert "Note: column tag of public.visits" in report and report.endswith("No problem found.\n")
    assert "Not checked: revocations" in loaded.run("check", user=role).stdout
    stranger = loaded.db.cluster.new_role("stranger")
    assert_refused(loaded.run("check", user=stranger, check=False), "database's owner")


@pytest.mark.parametrize("fault", FAULTS, ids=list(FAULTS.values()))
def test_a_fault(loaded, fault):
    loaded.db.psql(fault.format(db=loaded.db.name))
    result = loaded.run("check", check=False)
    assert FAULTS[fault] in problems_in(result) and KEY not in result.stdout


def test_unsealed_consents_and_several_tag_keys(loaded):
    loaded.run("grant", "--key", loaded.authority.keys("p1", "p2"), "--to", "postgres")
    for _ in range(2):
        loaded.load("--tag-key", loaded.new_key("tag-key"), "--allow-mixed")
    problems = problems_in(loaded.run("check", check=False))
    assert "role postgres has 2 consents that are not sealed" in problems and "under 3 tag keys" in problems


def test_an_old_extension_in_another_schema(cluster, tmp_path):
    clinic = Clinic(cluster.new_database([]), tmp_path)
    clinic.db.psql(
        """CREATE SCHEMA "My @ crypto"; CREATE EXTENSION ibeet SCHEMA "My @ crypto" VERSION '1.0'"""
    )
    clinic.load()
    result = clinic.run("check", check=False)
    assert "ibeet is at version 1.0" in problems_in(result) and "again after the update" in result.stdout
    clinic.db.psql("ALTER EXTENSION ibeet UPDATE")
    assert clinic.run("check").stdout.endswith("No problem found.\n")
    clinic.db.drop()
