"""Statements beside rows that have been deleted and cannot be removed yet."""

import pytest

from support.clinic import ANALYST, wait_until
from support.consenting import PAUSE, paused, refused, with_key
from support.limited import Form
from testbed.harness import one, running_standby

NESTED = """CREATE FUNCTION nested_tag(value ibeet_ciphertext) RETURNS ibeet_tag VOLATILE LANGUAGE plpgsql
            AS 'BEGIN RETURN (SELECT ibeet_granted_tag(value)); END'"""


@pytest.mark.parametrize(
    "function, is_limited", [("ibeet_granted_tag", False), ("nested_tag", False), ("ibeet_granted_tag", True)]
)
def test_a_standby_counts_all_or_fails_while_the_primary_removes_capsules(registry, function, is_limited):
    clinic, key = registry.clinic, registry.study.key.read_text().strip()
    keys = clinic.authority.keys("ann", "bob", "cy")
    registry.study.grant(clinic.authority.keys("ann", "bob") if is_limited else keys)
    registry.sync([Form("cy", ("dx",))])
    clinic.db.psql(f"{NESTED}; ALTER TABLE visits DROP bmi")
    with running_standby(clinic.db) as standby, with_key(standby, key, registry.role) as analyst:
        query = f"SELECT count({function}(dx)) FROM visits WHERE {PAUSE} IS NOT NULL"
        with paused(standby, analyst, query) as count:
            clinic.rotate("--key", keys, "--repack")
            assert "Removed 3 unused" in clinic.run("vacuum", "--remove").stdout
            wait_until(lambda: standby.psql("SELECT count(*) FROM ibeet_data.capsules").stdout == "3\n")
        if is_limited:  # its keys went with the capsule
            with refused("40001", "removed while the statement ran"):
                count.result()
        else:
            assert count.result() == [(6,)]


@pytest.mark.parametrize("grants_again", [False, True])
def test_dead_consents_cost_a_look_up_nothing(clinic_db, grants_again):
    clinic_db.psql(
        f"""SET search_path = clinic, public;
            CREATE TABLE many AS
            SELECT ibeet_encrypt_shared('bob', n, 'ntru') AS dx FROM generate_series(1, 2000) n;
            GRANT SELECT ON many TO {ANALYST}; GRANT USAGE ON SCHEMA ibeet_data TO {ANALYST};
            SELECT count(ibeet_grant(ibeet_trapdoor2(key, dx), '{ANALYST}'))
            FROM many, keys WHERE patient = 'bob'"""
    )
    read = """SELECT sum(pg_stat_get_xact_tuples_returned(indexrelid)) FROM pg_index
              WHERE indrelid = 'ibeet_data.value_grants'::regclass"""
    with clinic_db.connect() as report, clinic_db.connect(ANALYST) as analyst:
        report.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
        for function in ["ibeet_revoke"] + ["ibeet_grant"] * grants_again:
            clinic_db.psql(f"SELECT {function}(td, '{ANALYST}') FROM clinic.trapdoors WHERE patient = 'bob'")
        with analyst.transaction():
            look_up = "SELECT ibeet_granted_tag(dx) IS NOT NULL FROM clinic.many WHERE ctid = '(0,1)'"
            assert one(analyst, look_up) == grants_again
            assert 0 < one(analyst, read) < 10
