"""An owner's consent to some scopes and years."""

import pytest

from support.clinic import IN_WORKERS, restored, wait_until
from support.commanding import Authority, assert_refused
from support.consenting import refused, with_key
from support.limited import MISSING_KEYS, OPENED, Form, Registry, cells, opened_by
from testbed.harness import SUITES, one, running_cluster, running_standby

BOTH = [2024, 2025]


@pytest.mark.parametrize("suite", SUITES)
def test_it_opens_its_scopes_and_years_and_a_sync_adds_its_keys(ward, suite):
    ward.authority = Authority(ward.directory, suite)
    registry = Registry(ward)
    registry.visit(["ann", "bob"], [2023, 2024, 2025])
    registry.act("grant", "ann", ["dx"], "--years", "2024-2025")
    registry.sync([Form("bob", ("bmi",))])
    consented = cells(["ann"], BOTH, ["dx"]) + cells(["bob"], [2023, *BOTH], ["bmi"])
    assert registry.opened() == consented

    registry.visit(["ann", "bob"], [2024], has_writer_key=False)
    assert "keys of 2 capsules" in registry.sync([Form("bob", ("bmi",))]).stdout
    assert registry.opened() == sorted(consented + [("ann", 2024, "dx"), ("bob", 2024, "bmi")])


def test_a_grant_replaces_its_scopes_and_keeps_the_others(registry):
    registry.act("grant", "ann", ["dx", "bmi"])
    registry.act("grant", "ann", ["dx"], "--years", "2025")
    assert registry.opened() == [("ann", 2024, "bmi"), ("ann", 2025, "bmi"), ("ann", 2025, "dx")]
    shown = "SELECT scopes, years, giver FROM ibeet_limited_consents ORDER BY 1"
    assert registry.clinic.db.psql(shown).stdout == "{visits.bmi}||owner\n{visits.dx}|{2025}|owner\n"
    registry.act("grant", "ann", ["bmi"], "--years", "2024")
    assert registry.opened() == [("ann", 2024, "bmi"), ("ann", 2025, "dx")]
    assert (registry.rows_of("limited_grants"), registry.rows_of("limited_keys")) == (2, 2)


def test_withdrawing_one_scope_erases_its_keys_and_keeps_the_other(registry):
    registry.act("grant", "ann", ["dx", "bmi"])
    assert "Withdrew 1 consent" in registry.act("revoke", "ann", ["dx"]).stdout
    assert registry.opened() == cells(["ann"], BOTH, ["bmi"])
    assert registry.clinic.number("SELECT count(part) FROM ibeet_data.limited_keys, unnest(sealed) part") == 1
    registry.act("revoke", "ann", [])
    assert (registry.opened(), registry.rows_of("limited_grants"), registry.rows_of("limited_keys")) == (
        [],
        0,
        0,
    )
    registry.act("grant", "ann", ["dx"])
    assert registry.opened() == cells(["ann"], BOTH, ["dx"])


@pytest.mark.parametrize("options", [[], ["--no-trapdoor"]])
def test_withdrawing_a_scope_ends_a_consent_that_names_none(registry, options):
    registry.act("grant", "ann", [], *options)
    assert registry.opened() == cells(["ann"], BOTH)
    assert "cannot be narrowed" in registry.act("revoke", "ann", ["dx"]).stderr
    assert registry.opened() == []


def test_a_limit_or_a_withdrawal_that_has_no_effect_says_so(registry):
    registry.act("grant", "ann", ["dx"])
    misspelt = registry.act("revoke", "ann", [], "--scope", "dx", check=False)
    assert misspelt.returncode == 1 and 'Still shared: "visits.dx"' in misspelt.stderr
    registry.act("grant", "bob", [])
    assert "whole consent" in registry.act("grant", "bob", ["dx"]).stderr


def test_a_scope_is_withdrawn_in_both_its_meanings(registry):
    registry.act("grant", "ann", ["dx"])
    keys = registry.clinic.authority.keys("ann", "ann/visits.dx")
    registry.study.grant(keys, "--scope", "visits.dx")
    result = registry.clinic.run("revoke", "--key", keys, "--from", registry.role, "--scope", "visits.dx")
    assert "Withdrew 2 consents" in result.stdout and registry.opened() == []


def test_the_keys_of_a_removed_capsule_go_with_it(registry):
    registry.sync([Form("ann", ("dx",)), Form("bob", ("dx",))])
    registry.clinic.db.psql("DELETE FROM visits WHERE patient = 'ann'")
    wait_until(lambda: registry.clinic.run("vacuum", "--remove") and registry.clinic.capsules() == 2)
    assert (registry.rows_of("limited_keys"), registry.opened()) == (1, cells(["bob"], BOTH, ["dx"]))


def test_a_type_1_trapdoor_revokes_it_too(registry):
    registry.act("grant", "ann", ["dx"])
    registry.sync([Form("ann", ("bmi",))])
    trapdoor = registry.clinic.run("trapdoor", "--key", registry.clinic.authority.keys("ann")).stdout.strip()
    assert registry.clinic.number(f"SELECT ibeet_revoke('{trapdoor}', '{registry.role}')") == 2
    assert registry.opened() == []


def test_years_cover_no_value_without_a_period_and_scopes_none_without_a_label(registry):
    registry.clinic.db.psql(
        """CREATE TABLE notes (name, value) AS VALUES
             ('bare', ibeet_encrypt_shared('ann', 'flu')),
             ('timeless', ibeet_encrypt_labelled('ann', 'flu', 'Visits.dx')),
             ('dated', ibeet_encrypt_labelled('ann', 'flu', 'visits.dx', 2025))"""
    )
    names = (
        "SELECT array_agg(name ORDER BY name) FROM notes WHERE ibeet_granted_tag(value) = ibeet_tag_of('flu')"
    )
    with registry.study.connect() as analyst:
        registry.act("grant", "ann", ["dx"], "--years", "2025")
        assert one(analyst, names) == ["dated"]
        registry.act("grant", "ann", ["dx"])
        assert one(analyst, names) == ["dated", "timeless"]
        registry.sync([Form("ann")])
        assert one(analyst, names) == ["bare", "dated", "timeless"]


def test_a_new_capsule_is_loud_until_it_has_keys(registry):
    registry.act("grant", "ann", ["dx"], "--years", "2025")
    registry.visit(["ann", "bob"], [2024], has_writer_key=False)
    assert registry.opened() == [("ann", 2025, "dx")]  # nothing that is consented lacks keys
    registry.visit(["ann"], [2025], has_writer_key=False)
    with registry.study.connect() as analyst:
        assert opened_by(analyst) == ([("ann", 2025, "dx")], [MISSING_KEYS])
        analyst.execute(IN_WORKERS)
        assert set(opened_by(analyst)[1]) == {MISSING_KEYS}
        analyst.execute("SET ibeet.missing_keys = error")
        with refused(MISSING_KEYS):
            analyst.execute(OPENED)
    status = registry.clinic.run("study", "status", "--role", registry.role, user=registry.role).stdout
    assert "capsules without keys: 2\nowners without keys: 1\n" in status
    assert "lack the keys of 2 capsules" in registry.clinic.run("check", check=False).stdout

    # Only for what she grants now: the server could show her any consent that she has withdrawn.
    registry.act("grant", "ann", ["bmi"], "--years", "1999")
    with registry.study.connect() as analyst:
        assert opened_by(analyst)[1] == [MISSING_KEYS]
    registry.act("grant", "ann", ["dx"], "--years", "2025")
    assert registry.opened() == [("ann", 2025, "dx")] * 2


def test_a_forged_capsule_is_not_waited_for(registry):
    registry.act("grant", "ann", ["dx"])
    registry.clinic.db.psql(
        """SELECT ibeet_add_capsule((body || substr(sha256('ibeetC' || body), 1, 16))::ibeet_capsule)
           FROM (SELECT overlay(substr(capsule::bytea, 1, 7460) PLACING '\\x00000000' FROM 5000) AS body
                 FROM ibeet_data.capsules) AS altered"""
    )
    lacking = f"SELECT capsules_without_keys FROM ibeet_study_status('{registry.role}')"
    assert registry.clinic.number(lacking) == 1
    registry.sync([])
    assert (registry.clinic.number(lacking), registry.opened()) == (0, cells(["ann"], BOTH, ["dx"]))


def test_a_standing_consent_needs_no_keys_and_keeps_its_limits(registry):
    assert (
        "Only the server enforces"
        in registry.act("grant", "ann", ["dx"], "--years", "2025", "--standing").stderr
    )
    registry.visit(["ann"], BOTH, has_writer_key=False)
    registry.rekey()
    assert registry.opened() == [("ann", 2025, "dx")] * 2
    registry.act("revoke", "ann", ["dx"])
    assert (registry.opened(), registry.rows_of("limited_keys")) == ([], 0)


def test_it_expires(registry):
    registry.sync([Form("ann", ("dx",), until="2001-01-01"), Form("bob", ("dx",), until="2999-01-01")])
    assert registry.opened() == cells(["bob"], BOTH, ["dx"])
    registry.act("grant", "cy", ["dx"], "--until", "2999-01-01 12:00+02")
    until = "SELECT count(*) FROM ibeet_limited_consents WHERE valid_until = '2999-01-01 10:00Z'"
    assert registry.clinic.number(until) == 1


def test_it_ends_at_the_next_statement_also_in_workers(registry):
    registry.sync([Form("ann", ("dx",)), Form("bob", ("dx",), (2025,))])
    with registry.study.connect() as analyst:
        analyst.execute(f"{IN_WORKERS}; BEGIN ISOLATION LEVEL REPEATABLE READ")
        assert "Gather" in str(analyst.execute(f"EXPLAIN {OPENED}").fetchall())
        assert opened_by(analyst) == (cells(["ann"], BOTH, ["dx"]) + [("bob", 2025, "dx")], [])
        registry.act("revoke", "ann", ["dx"])
        assert opened_by(analyst) == ([("bob", 2025, "dx")], [])


@pytest.mark.parametrize("table", ["limited_grants", "limited_keys"])
def test_no_lock_keeps_it_alive(registry, table):
    registry.act("grant", "ann", ["dx"])
    registry.sync([Form("bob", ("dx",)), Form("cy", ("dx",))])
    with registry.clinic.db.connect() as blocker:
        blocker.execute(f"BEGIN; SELECT FROM ibeet_data.{table} FOR UPDATE")
        assert "keeps its row from being erased" in registry.act("revoke", "ann", []).stderr
        registry.sync([Form("cy", ("dx",))])
        assert registry.opened() == cells(["cy"], BOTH, ["dx"])
    registry.clinic.run("vacuum", "--remove")
    assert [registry.rows_of(each) for each in ("limited_grants", "limited_keys", "revocations")] == [1, 1, 0]
    assert registry.opened() == cells(["cy"], BOTH, ["dx"])


def test_a_study_seals_it_and_refresh_rekey_and_close_cover_it(registry):
    db, role = registry.clinic.db, registry.role
    registry.clinic.run("study", "close", "--study", registry.study.key)
    assert "keys are stored in clear" in registry.act("grant", "ann", ["dx"]).stderr
    with db.connect(role) as analyst:
        assert opened_by(analyst) == (cells(["ann"], BOTH, ["dx"]), [])
    registry.study.key.unlink()
    assert (
        "sealed 1 consent"
        in registry.clinic.run("study", "create", "--role", role, "--out", registry.study.key).stdout
    )
    assert registry.clinic.number("SELECT count(keys) FROM ibeet_data.limited_keys") == 0
    with db.connect(role) as analyst, refused("IB004"):
        analyst.execute(OPENED)

    for owner in ("bob", "cy"):
        registry.act("grant", owner, ["dx"])
    everyone = cells(["ann", "bob", "cy"], BOTH, ["dx"])
    assert registry.rows_of("seals") == 3
    registry.study.refresh()
    registry.clinic.run("vacuum", "--remove")
    assert (registry.rows_of("seals"), registry.opened()) == (1, everyone)
    old_key = registry.study.key.read_text().strip()
    registry.rekey()
    assert registry.opened() == everyone
    with with_key(db, old_key, role) as analyst, refused("IB004"):
        analyst.execute(OPENED)
    assert "ended 3 consents" in registry.clinic.run("study", "close", "--study", registry.study.key).stdout
    assert [registry.rows_of(table) for table in ("limited_grants", "limited_keys", "seals")] == [0, 0, 0]


def test_standbys_and_subscribers_follow_it(registry):
    registry.sync([Form("ann", ("dx",))])
    key, role = registry.study.key.read_text().strip(), registry.role
    with running_cluster(wal_level="logical") as first, running_cluster() as second:
        for cluster in (first, second):
            cluster.new_database([]).psql(f"CREATE ROLE {role} LOGIN")
        primary = registry.clinic.db = restored(registry.clinic.db, first)
        subscriber = restored(primary, second, "--schema-only")
        primary.psql("CREATE PUBLICATION everything FOR ALL TABLES")
        subscriber.psql(f"CREATE SUBSCRIPTION copy CONNECTION '{primary.conninfo()}' PUBLICATION everything")
        wait_until(
            lambda: subscriber.psql("SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel").stdout
            == "t\n"
        )
        with running_standby(primary) as standby:
            registry.act("grant", "bob", ["dx", "bmi"])
            registry.study.refresh()
            registry.act("revoke", "bob", ["dx"])
            registry.act("revoke", "ann", [])
            for replica in (standby, subscriber):
                wait_until(
                    lambda: replica.psql("SELECT count(*) FROM ibeet_data.withdrawals").stdout == "2\n"
                )
                with with_key(replica, key, role) as analyst:
                    assert opened_by(analyst) == (cells(["bob"], BOTH, ["bmi"]), [])


def test_bad_limits_change_nothing(registry):
    for options, cause in [
        (["--years", "2025"], "--years needs the scopes"),
        (["--scope", "visits.dx", "--years", "24-25"], "four digits"),
        (["--scope", "visits.dx", "--years", "2025-2024"], "the earlier"),
        (["--scope", "visits dx"], "white space"),
    ]:
        assert_refused(registry.act("grant", "ann", [], *options, check=False), cause, status=2)
    assert_refused(registry.act("grant", "ann", ["dx"], "--years", "1000-2000", check=False), "255 years")
    assert registry.clinic.number("SELECT count(*) FROM ibeet_consents") == 0


def test_an_older_extension_is_shown_no_trapdoor_for_a_limited_consent(ward):
    ward.db.psql("DROP EXTENSION ibeet; CREATE EXTENSION ibeet VERSION '1.1'")
    registry = Registry(ward)
    registry.act("grant", "ann", [])
    for command, options in [
        ("grant", ["--scope", "a"]),
        ("revoke", ["--scope", "a"]),
        ("revoke", ["--no-trapdoor"]),
    ]:
        assert_refused(registry.act(command, "ann", [], *options, check=False), "ALTER EXTENSION")
    result = registry.act("revoke", "ann", [])
    assert "Withdrew 1 consent" in result.stdout and "it was shown the trapdoors" in result.stderr
