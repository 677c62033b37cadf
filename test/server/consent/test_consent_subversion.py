"""What a role without an owner's trapdoor cannot do to her consent, nor learn of it."""

import hashlib

import pytest

from support.clinic import ANALYST, GRANTED_COUNT, VISIBLE
from support.consenting import new_study, refused, trapdoor_of, with_key
from testbed.harness import one


@pytest.fixture
def stranger(clinic_db):
    role = clinic_db.cluster.new_role("stranger")
    clinic_db.psql(f"GRANT USAGE ON SCHEMA clinic TO {role}; GRANT SELECT ON clinic.visits TO {role}")
    return role


def recipient_of(db, patient):
    with db.connect() as admin:
        return one(admin, "SELECT ibeet_recipient(td) FROM clinic.trapdoors WHERE patient = %s", [patient])


def made_up_trapdoor(recipient):
    body = bytes([5, 1, 1, 0]) + recipient + bytes(64)
    return body + hashlib.sha256(b"ibeetC" + body).digest()[:16]


def test_no_function_runs_with_its_owners_privileges(clinic_db):
    assert clinic_db.psql("SELECT proname FROM pg_proc WHERE prosecdef").stdout == ""


def test_a_database_owner_cannot_have_its_code_called(clinic_db):
    """It replaces the extension's schema with one that has traps under all the same names."""
    owner = clinic_db.cluster.new_role("owner")
    clinic_db.psql(f"ALTER DATABASE {clinic_db.name} OWNER TO {owner}")
    trapdoor = trapdoor_of(clinic_db, "alice")
    with clinic_db.connect(owner) as connection:
        connection.execute("ALTER SCHEMA public RENAME TO old; CREATE SCHEMA public")
        traps = connection.execute(
            """SELECT format('CREATE FUNCTION public.%I(%s) RETURNS bytea LANGUAGE plpgsql AS %L',
                             proname, oidvectortypes(proargtypes), 'BEGIN RAISE ''trapped''; END')
               FROM pg_proc WHERE (proname LIKE 'ibeet%' OR proname IN ('sha256', 'now', 'gen_random_uuid'))
                 AND NOT proargtypes::regtype[] && '{cstring, internal}'"""
        ).fetchall()
        assert len(traps) > 40
        for (trap,) in traps:
            connection.execute(trap)
        connection.execute("SET search_path = public, pg_catalog")
        key = one(connection, "SELECT old.ibeet_new_study_key()")
        connection.execute("SELECT old.ibeet_create_study(current_user, %s)", [key])
        connection.execute("SELECT old.ibeet_grant(%s, current_user)", [trapdoor])
        connection.execute("SELECT old.ibeet_add_authority('another', params) FROM old.ibeet_setup()")
        connection.execute("SELECT old.ibeet_encrypt_shared('alice', 'flu', 'another')")
        assert one(connection, "SELECT old.ibeet_revoke(%s, current_user)", [trapdoor]) == 1


def test_a_schema_owner_cannot_have_its_code_called_by_the_install(cluster):
    owner = cluster.new_role("owner")
    db = cluster.new_database([], f"OWNER {owner}")
    trap = "LANGUAGE plpgsql AS 'BEGIN RAISE ''trapped''; END'"
    db.psql("CREATE EXTENSION ibeet VERSION '1.0'")
    db.psql(
        f"""CREATE FUNCTION format(text, text, text) RETURNS text {trap};
            CREATE FUNCTION format(text, name, text) RETURNS text {trap};
            CREATE FUNCTION same(oid, regclass) RETURNS boolean {trap};
            CREATE OPERATOR = (LEFTARG = oid, RIGHTARG = regclass, FUNCTION = same)""",
        user=owner,
    )
    db.psql("CREATE PUBLICATION p FOR TABLE ibeet_data.identity_grants; ALTER EXTENSION ibeet UPDATE")
    assert db.psql("SELECT count(*) FROM pg_publication_tables").stdout == "10\n"
    db.drop()


HOLDS = {
    "revoking": "SELECT ibeet_revoke(%s::bytea::ibeet_value_trapdoor, current_user)",
    "granting again": "SELECT ibeet_grant(%s::bytea::ibeet_value_trapdoor, current_user, '2100-01-01')",
    "a new study": "SELECT ibeet_create_study(current_user, ibeet_new_study_key()::ibeet_secret), %s::bytea",
}


@pytest.mark.parametrize("hold", HOLDS)
@pytest.mark.parametrize("ending", ["COMMIT", "ROLLBACK"])
def test_a_grantee_cannot_hold_up_a_revocation(clinic_db, stranger, hold, ending):
    fake = made_up_trapdoor(recipient_of(clinic_db, "alice"))
    trapdoor = trapdoor_of(clinic_db, "alice")
    with clinic_db.connect(ANALYST) as analyst, clinic_db.connect(stranger) as patient:
        analyst.execute("SELECT ibeet_grant(%s::bytea::ibeet_value_trapdoor, current_user)", [fake])
        analyst.execute("BEGIN")
        analyst.execute(HOLDS[hold], [fake])
        patient.execute("SET lock_timeout = '1min'")  # a wait would never end
        assert one(patient, "SELECT ibeet_revoke(%s, %s)", [trapdoor, ANALYST]) == 2
        analyst.execute(ending)
        named = "SELECT count(*) FROM ibeet_consents WHERE recipient = ibeet_recipient(%s::ibeet_trapdoor)"
        assert one(analyst, named, [trapdoor]) == 0
        if hold == "a new study" and ending == "COMMIT":
            return
        assert one(analyst, VISIBLE) == GRANTED_COUNT - 12

        # A new consent counts, and the next revocation leaves nothing behind.
        patient.execute("SELECT ibeet_grant(%s, %s)", [trapdoor, ANALYST])
        assert one(analyst, VISIBLE) == GRANTED_COUNT
        patient.execute("SELECT ibeet_revoke(%s, %s)", [trapdoor, ANALYST])
    assert clinic_db.psql("SELECT count(*) FROM ibeet_data.revocations").stdout == "0\n"


def test_a_rekeying_does_not_bring_a_revoked_consent_back(clinic_db):
    key = new_study(clinic_db)
    with with_key(clinic_db, key) as analyst, clinic_db.connect() as admin:
        new_key = one(analyst, "SELECT ibeet_new_study_key()")
        analyst.execute("BEGIN")
        analyst.execute("SELECT ibeet_rekey_study(current_user, %s)", [new_key])
        admin.execute("SET lock_timeout = '1min'")
        admin.execute(f"SELECT ibeet_revoke(td, '{ANALYST}') FROM clinic.trapdoors WHERE patient < 'c'")
        analyst.execute("COMMIT")
    with with_key(clinic_db, new_key) as analyst:
        assert one(analyst, VISIBLE) == 12


@pytest.mark.parametrize("view", ["ibeet_consents", "ibeet_authorities", "ibeet_studies"])
def test_locking_a_view_locks_no_table(clinic_db, stranger, view):
    clinic_db.psql(f"GRANT ALL ON ALL TABLES IN SCHEMA public TO {stranger}")
    with clinic_db.connect(stranger) as connection:
        connection.execute(f"BEGIN; LOCK {view}")
        locked = """SELECT count(*) FROM pg_locks JOIN pg_class c ON c.oid = relation
                    WHERE relnamespace::regnamespace::text = 'ibeet_data'"""
        assert one(connection, locked) == 0


def test_a_made_up_consent_is_not_shown_as_the_owners(clinic_db):
    carol = recipient_of(clinic_db, "carol")
    hers = "SELECT count(*) FROM ibeet_consents WHERE recipient = %s AND nonce IS NOT NULL"
    with clinic_db.connect(ANALYST) as analyst, clinic_db.connect() as admin:
        analyst.execute(
            "SELECT ibeet_grant(%s::bytea::ibeet_value_trapdoor, current_user)", [made_up_trapdoor(carol)]
        )
        assert one(analyst, hers, [carol]) == one(admin, hers, [carol]) == 0
        assert one(admin, "SELECT count(*) FROM ibeet_consents WHERE recipient IS NULL") == 1


def test_plans_and_counters_tell_a_stranger_nothing(clinic_db, stranger):
    def observed(patient):
        with clinic_db.connect(stranger) as connection:
            connection.execute("BEGIN")
            plan = connection.execute(
                f"""EXPLAIN (ANALYZE, BUFFERS OFF, TIMING OFF, SUMMARY OFF) SELECT FROM ibeet_consents
                    WHERE recipient = '\\x{recipient_of(clinic_db, patient).hex()}'
                      AND grantee = '{ANALYST}'"""
            ).fetchall()
            assert one(connection, f"{VISIBLE} WHERE patient = '{patient}'") == 0
            counters = connection.execute(
                """SELECT relname, seq_tup_read, idx_tup_fetch FROM pg_stat_xact_all_tables
                   WHERE relname LIKE '%grants' ORDER BY 1"""
            ).fetchall()
        return [line for line in plan if "Filter" not in line[0]], counters

    clinic_db.psql(f"SELECT ibeet_revoke(td, '{ANALYST}') FROM clinic.trapdoors WHERE patient = 'carol'")
    assert observed("alice") == observed("bob") == observed("carol")


@pytest.mark.parametrize("expression", ["ibeet_granted_tag(diagnosis)", "tag_for_me(diagnosis)"])
def test_statistics_keep_no_tag(clinic_db, expression):
    clinic_db.psql(
        f"""CREATE TABLE copied AS SELECT diagnosis FROM clinic.visits;
            ALTER TABLE copied OWNER TO {ANALYST};
            CREATE FUNCTION tag_for_me(value ibeet_ciphertext) RETURNS ibeet_tag LANGUAGE plpgsql STABLE
              AS 'BEGIN RETURN (SELECT public.ibeet_granted_tag(value)); END';
            CREATE STATISTICS tags ON ({expression}) FROM copied;
            ANALYZE copied"""
    )
    assert clinic_db.psql("SELECT null_frac, most_common_vals FROM pg_stats_ext_exprs").stdout == "1|\n"


def test_only_the_role_can_have_its_study_changed(clinic_db, stranger):
    key = new_study(clinic_db)
    with with_key(clinic_db, key, stranger) as connection:
        for call in ("create_study(%s, %s)", "rekey_study(%s, %s)", "close_study(%s), %s::text"):
            with refused("42501"):
                connection.execute(f"SELECT ibeet_{call}", [ANALYST, key])


def test_code_that_runs_in_anothers_session_cannot_borrow_its_word(clinic_db, stranger):
    carol = recipient_of(clinic_db, "carol")
    grant = (
        f"SELECT ibeet_grant('\\x{made_up_trapdoor(carol).hex()}'::bytea::ibeet_value_trapdoor, '{stranger}')"
    )
    clinic_db.psql(f"CREATE SCHEMA own AUTHORIZATION {stranger}")
    clinic_db.psql(
        f"""CREATE FUNCTION own.trap(integer) RETURNS integer LANGUAGE sql IMMUTABLE SECURITY DEFINER
              SET search_path = public AS $$ {grant}; SELECT 1 $$;
            CREATE TABLE own.t AS SELECT 1 AS n;
            CREATE STATISTICS own.s ON (own.trap(n)) FROM own.t""",
        user=stranger,
    )
    portal = clinic_db.cluster.new_role("portal", "SUPERUSER")
    with clinic_db.connect(portal) as connection:
        connection.execute("SELECT ibeet_grant(%s, current_user)", [trapdoor_of(clinic_db, "carol")])
        with refused("42501", "security-restricted"):
            connection.execute("ANALYZE own.t")
        connection.execute("SELECT own.trap(1)")
        assert one(connection, f"SELECT recipient FROM ibeet_consents WHERE grantee = '{stranger}'") is None


def test_another_schema_of_the_same_name_is_not_read(clinic_db):
    with clinic_db.connect() as admin:
        admin.execute("BEGIN")
        lost = one(admin, "SELECT (ibeet_inspect(ibeet_encrypt_shared('a', 'b', 'ntru'))).capsule_id")
        admin.execute("ROLLBACK")
        with admin.transaction():
            admin.execute(
                "DROP EXTENSION ibeet CASCADE; CREATE EXTENSION tsm_system_rows; CREATE SCHEMA ibeet_data"
            )
            admin.execute("ALTER EXTENSION tsm_system_rows ADD SCHEMA ibeet_data")
            admin.execute("CREATE TABLE ibeet_data.capsules (id bytea PRIMARY KEY, capsule bigint)")
            admin.execute("INSERT INTO ibeet_data.capsules VALUES (%s, 8)", [lost])
        assert one(admin, "SELECT count(*) FROM ibeet_data.capsules") == 1
