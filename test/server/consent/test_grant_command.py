"""ibeet grant and ibeet revoke, as an owner with no privileges, seen by an analyst."""

import pytest

from support.key_files import Authority
from testbed.harness import ibeet, one


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("grant"))


class Clinic:
    """Rows 1 and 2 are Alice's, 3 and 4 Bob's, 5 and 6 Carol's. Even rows are inline."""

    def __init__(self, db, authority):
        self.db = db
        self.owner = db.cluster.new_role("owner")
        self.analyst = db.cluster.new_role("analyst")
        with db.connect() as admin:
            authority.register(admin)
            admin.execute(
                """
                CREATE TABLE visits AS
                SELECT id, CASE id % 2 WHEN 0 THEN ibeet_encrypt(who, 'flu')
                                       ELSE ibeet_encrypt_shared(who, 'flu') END AS diagnosis
                FROM unnest('{alice,alice,bob,bob,carol,carol}'::text[]) WITH ORDINALITY v(who, id);
                GRANT SELECT ON visits TO PUBLIC"""
            )

    def run(self, command, keys, *arguments, **options):
        return ibeet(command, "--db", self.db.conninfo(self.owner), "--key", keys, *arguments, **options)

    def ciphertexts(self, ids):
        return self.db.psql(f"SELECT diagnosis FROM visits WHERE id IN ({ids}) ORDER BY id").stdout

    def visible(self):
        with self.db.connect(self.analyst) as analyst:
            return one(
                analyst,
                "SELECT ARRAY(SELECT id FROM visits "
                "WHERE ibeet_granted_tag(diagnosis) = ibeet_tag_of('flu') ORDER BY id)",
            )


@pytest.fixture
def clinic(db, authority):
    return Clinic(db, authority)


def test_grants_and_revokes_every_key_of_a_file(clinic, authority):
    result = clinic.run("grant", authority.keys("alice", "bob"), "--to", clinic.analyst)
    assert "2 identities, with no expiry" in result.stdout
    assert clinic.visible() == [1, 2, 3, 4]
    result = clinic.run("revoke", authority.keys("alice"), "--from", clinic.analyst)
    assert "Withdrew 1 consent " in result.stdout
    assert clinic.visible() == [3, 4]
    clinic.run("revoke", authority.keys("alice", "bob"), "--to", clinic.analyst)
    assert clinic.visible() == []


def test_revoking_from_a_misspelt_role_fails(clinic, authority):
    keys = authority.keys("alice")
    assert "Withdrew 0 consents" in clinic.run("revoke", keys, "--from", clinic.analyst).stdout
    result = clinic.run("revoke", keys, "--from", clinic.analyst.upper(), check=False)
    assert result.returncode == 1 and "does not exist" in result.stderr


def test_a_tag_key_is_not_ignored(clinic, authority):
    result = clinic.run("grant", authority.keys("alice"), "--to", clinic.analyst, "--tag-key=x", check=False)
    assert result.returncode == 2 and "needs --ciphertext" in result.stderr


def test_single_values_in_either_form(clinic, authority):
    keys = authority.keys("alice", "bob")
    clinic.run("grant", keys, "--to", clinic.analyst, "--ciphertext", "-", stdin=clinic.ciphertexts("1,3,4"))
    assert clinic.visible() == [1, 3, 4]
    clinic.run("revoke", keys, "--from", clinic.analyst, "--ciphertext", "-", stdin=clinic.ciphertexts("3"))
    assert clinic.visible() == [1, 4]
    assert "Withdrew 2 consents" in clinic.run("revoke", keys, "--from", clinic.analyst).stdout
    assert clinic.visible() == []


def test_a_failure_grants_nothing(clinic, authority, tmp_path):
    result = clinic.run(
        "grant",
        authority.keys("alice"),
        "--to",
        clinic.analyst,
        "--ciphertext",
        "-",
        stdin=clinic.ciphertexts("1, 5"),
        check=False,
    )
    assert result.returncode == 1 and "line 2" in result.stderr and "none of the keys" in result.stderr

    damaged = tmp_path / "damaged.keys"
    damaged.write_text(f"{authority.key_text('alice')}\n{authority.key_text('bob')[:-8]}\n")
    result = clinic.run("grant", damaged, "--to", clinic.analyst, check=False)
    assert result.returncode == 1 and "line 2" in result.stderr
    assert clinic.visible() == []


def test_expiry(clinic, authority):
    keys = authority.keys("alice")
    result = clinic.run(
        "grant",
        keys,
        "--to",
        clinic.analyst,
        "--until",
        "2999-03-04 18:00+01",
        env={"PGTZ": "UTC", "PGDATESTYLE": "SQL, DMY"},
    )
    assert "until 2999-03-04 17:00:00 +00" in result.stdout
    for until, cause in [
        ("03/04/2999", "start with the year"),
        ("2001-01-01", "in the past"),
        ("2999-13-45", "out of range"),
    ]:
        result = clinic.run("grant", keys, "--to", clinic.analyst, "--until", until, check=False)
        assert result.returncode != 0 and cause in result.stderr
    with clinic.db.connect() as admin:
        assert one(admin, "SELECT valid_until = '2999-03-04 17:00Z' FROM ibeet_consents")


def test_a_role_is_a_name_and_must_exist(clinic, authority):
    role = "Health'); DROP TABLE visits; --"
    result = clinic.run("grant", authority.keys("alice"), "--to", role, check=False)
    assert result.returncode == 1 and "does not exist" in result.stderr
    assert "ibeet-trapdoor" not in result.stderr
    with clinic.db.connect() as admin:
        admin.execute(f'CREATE ROLE "{role}" ROLE {clinic.analyst}')
        clinic.run("grant", authority.keys("alice"), "--to", role)
        assert one(admin, "SELECT grantee FROM ibeet_consents") == role
        admin.execute(f'DROP ROLE "{role}"')


def test_trapdoors_are_in_no_query_text(clinic, authority):
    clinic.db.psql(
        f"ALTER ROLE {clinic.owner} SET log_statement = 'all';"
        f"ALTER ROLE {clinic.owner} SET log_parameter_max_length = 0"
    )
    start = clinic.db.cluster.log.stat().st_size
    keys = authority.keys("alice")
    for command in ("grant", "revoke"):
        clinic.run(command, keys, "--to", clinic.analyst)
        clinic.run(command, keys, "--to", clinic.analyst, "--ciphertext", "-", stdin=clinic.ciphertexts("1"))
    log = clinic.db.cluster.log.read_bytes()[start:]
    assert (
        log.count(b"ibeet_grant($1") == log.count(b"ibeet_grant_all($1") == 1
        and log.count(b"ibeet_revoke($1") == log.count(b"ibeet_request($1") == 1
    )
    assert b"trapdoor:" not in log and b"secret-key:" not in log
