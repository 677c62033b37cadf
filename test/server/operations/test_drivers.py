"""What drivers do by themselves: bind every string as varchar, and refuse an infinite time."""

from datetime import datetime, timezone

import psycopg
import pytest

from support.clinic import ANALYST
from support.consenting import trapdoor_of
from testbed.harness import one


def bound_as(connection, type_name, query, string):
    oid = psycopg.postgres.types[type_name].oid if type_name else 0
    result = connection.pgconn.exec_params(query.encode(), [string.encode()], [oid])
    assert result.status == psycopg.pq.ExecStatus.TUPLES_OK, result.error_message
    return result.get_value(0, 0).decode()


@pytest.mark.parametrize("type_name", ["varchar", "text", None])
def test_a_secret_may_be_bound_as_a_string_and_is_not_logged(clinic_db, type_name):
    first, second = (clinic_db.psql("SELECT ibeet_new_study_key()").stdout.strip() for _ in range(2))
    trapdoor = trapdoor_of(clinic_db, "alice")
    clinic_db.psql(
        f"""ALTER DATABASE {clinic_db.name} SET log_statement = 'all';
            ALTER DATABASE {clinic_db.name} SET log_min_duration_statement = 0"""
    )
    # Nothing preloads the library, so each new connection has its first call load it.
    with clinic_db.cluster.logging() as lines:
        with clinic_db.connect() as admin:
            bound_as(admin, type_name, f"SELECT ibeet_create_study('{ANALYST}', $1)", first)
        with clinic_db.connect() as admin, admin.transaction():
            assert bound_as(admin, type_name, "SELECT ibeet_use_study_key($1)", first) == ANALYST
            bound_as(admin, type_name, f"SELECT ibeet_rekey_study('{ANALYST}', $1)", second)
        with clinic_db.connect() as admin, pytest.raises(AssertionError, match="wrong study key"):
            bound_as(admin, type_name, "SELECT ibeet_use_study_key($1)", first)
        if type_name:
            with clinic_db.connect() as admin:
                bound_as(admin, type_name, f"SELECT ibeet_grant_all(ARRAY[$1], '{ANALYST}')", trapdoor)
    log = "\n".join(lines)
    assert "(hidden)" in log and ("ibeet-study-key:" in log) == bool(type_name)
    assert [secret for secret in (first, second, trapdoor) if secret[25:45] in log] == []


def test_the_manual_s_way_to_read_a_consent_without_end(clinic_db):
    trapdoor = trapdoor_of(clinic_db, "alice")
    with clinic_db.connect() as admin:
        admin.execute("SELECT ibeet_grant(%s, 'postgres')", [trapdoor])
        mine = "FROM ibeet_consents WHERE grantee = 'postgres'"
        with pytest.raises(psycopg.DataError):
            one(admin, f"SELECT valid_until {mine}")
        assert one(admin, f"SELECT nullif(valid_until, 'infinity') {mine}") is None
        end = datetime(2999, 1, 1, tzinfo=timezone.utc)
        admin.execute("SELECT ibeet_grant(%s, 'postgres', %s)", [trapdoor, end])
        assert one(admin, f"SELECT nullif(valid_until, 'infinity') {mine}") == end
