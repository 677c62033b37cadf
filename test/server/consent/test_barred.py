"""Barred identities: their consents end, and the server takes nothing new of theirs."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from support import clinic
from support.clinic import wait_until
from support.consenting import is_anyone_waiting, refused
from support.declaring import Declared
from support.journaling import assert_replays, entries, recipient_of, trapdoor_of
from support.limited import Form, cells
from testbed.harness import one

BARRED = "IB008"
ANN = "(SELECT ibeet_recipient(params, 'ann') FROM ibeet_authorities)"
BAR = f"SELECT ibeet_bar({ANN}, 'erased')"


def rows_of_ann(connection):
    tables = ("identity_grants", "value_grants", "limited_grants", "limited_keys", "openings", "challenges")
    return [
        one(connection, f"SELECT count(*) FROM ibeet_data.{each} WHERE recipient = {ANN}") for each in tables
    ]


def test_a_bar_ends_all_her_consents_and_refuses_new_ones(registry):
    db = registry.clinic.db
    lab = db.cluster.new_role("lab")
    grants = [f"({trapdoor_of(registry, 'ann', column)}, '{lab}')" for column in ("", "dx")]
    forms = [Form("bob", ("dx",)), Form("ann", ("dx",))]
    registry.sync(forms)
    for columns, options in [([], []), (["bmi"], ["--standing"])]:
        registry.act("grant", "ann", columns, *options)
    registry.study.refresh()
    with db.connect() as admin:
        admin.execute("".join(f"SELECT ibeet_grant{each};" for each in grants))
        admin.execute("SELECT ibeet_challenge(params, 'ann', sha256('')) FROM ibeet_authorities")
        assert 0 not in rows_of_ann(admin)
        assert dict(admin.execute(f"SELECT * FROM ibeet_consents_of({ANN})")) == {registry.role: 3, lab: 2}
        assert [one(admin, BAR), one(admin, BAR), set(rows_of_ann(admin))] == [5, 0, {0}]
        for each in grants:
            with refused(BARRED):
                admin.execute(f"SELECT ibeet_grant{each}")
            assert one(admin, f"SELECT ibeet_revoke{each}") == 0
    assert [each["grantee"] for each in entries(db) if each["event"] == "erasure"] == [
        None,
        registry.role,
        lab,
    ]

    key = registry.clinic.authority.keys("ann")
    for result in (
        registry.act("grant", "ann", [], check=False),
        registry.act("grant", "ann", ["dx"], check=False),
        registry.clinic.run("consent", "log", "--key", key, check=False),
    ):
        assert (result.returncode, result.stdout) == (1, "") and "barred" in result.stderr
    synced = registry.sync([*forms, Form("cy", ("dx",))])
    assert synced.stdout.startswith("Granted 1 consent") and "outranks" not in synced.stderr
    assert "skipped 1 row whose owner was erased or has moved, the first on line 3" in synced.stderr
    assert (registry.opened(), assert_replays(db)) == (cells(["bob", "cy"], [2024, 2025], ["dx"]), 2)


def test_the_list_is_the_database_owners_and_is_dumped(registry):
    db, owner = registry.clinic.db, registry.clinic.db.cluster.new_role("owner")
    db.psql(f"ALTER DATABASE {db.name} OWNER TO {owner}")
    with db.connect(registry.role) as analyst, db.connect(owner) as admin:
        for call in (
            BAR,
            "SELECT ibeet_barred()",
            "SELECT ibeet_await_writers()",
            f"SELECT ibeet_consents_of({ANN})",
        ):
            with refused("42501"):
                analyst.execute(call)
        for arguments in (
            "'ann', 'erased'",
            "NULL, 'erased'",
            f"{ANN}, 'lost'",
            f"{ANN}, NULL",
            f"{ANN}, 'erased', 'infinity'",
            f"{ANN}, 'moved', NULL, 'x'",
            f"{ANN}, 'moved', NULL, {ANN}",
        ):
            with refused("22023"):
                admin.execute(f"SELECT ibeet_bar({arguments})")
        bob, cy = (recipient_of(registry, name) for name in ("bob", "cy"))
        for arguments in (f"'moved', '2020-01-01', {bob}", "'erased'", f"'moved', NULL, {cy}"):
            admin.execute(f"SELECT ibeet_bar({ANN}, {arguments})")
    listed = f"SELECT recipient = {ANN}, reason, barred_at::date, successor = {bob} FROM ibeet_barred()"
    assert clinic.restored(db, db.cluster).psql(listed).stdout == "t|erased|2020-01-01|t\n"


@pytest.fixture
def declared(ward):
    made = Declared(ward)
    made.apply()
    made.load()
    return made


def test_every_way_to_write_is_refused_even_under_an_old_snapshot(declared):
    hers = "FROM visits WHERE patient = 'ann'"
    with declared.db.connect() as writer, declared.db.connect() as admin:
        insert = "INSERT INTO visits (patient, dx) SELECT 'ann', "
        writer.execute(insert + declared.value("ann"))
        with writer.transaction(force_rollback=True):  # the connection would store its capsule again
            writer.execute(insert + declared.value("ann"))
        writer.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
        admin.execute(BAR)
        for statement in (
            f"SELECT {declared.value('ann')}",
            "SELECT ibeet_encrypt('ann', 'A')",
            "SELECT ibeet_encrypt_shared('ann', 'A')",
            f"SELECT ibeet_shared(dx) {hers}",
            f"SELECT ibeet_shared(ibeet_inline(dx)) {hers}",
            f"SELECT ibeet_add_capsule(ibeet_get_capsule((ibeet_inspect(dx)).capsule_id)) {hers}",
            f"{insert} dx {hers}",
            f"{insert} ibeet_inline(dx) {hers}",
        ):
            with refused(BARRED), writer.transaction():
                writer.execute(statement)
        held = "SELECT DISTINCT patient, ibeet_hold_capsule((ibeet_inspect(dx)).capsule_id) FROM visits"
        assert sorted(writer.execute(held)) == [("ann", False), ("bob", True)]
        writer.execute(f"COMMIT; INSERT INTO visits (patient, dx) SELECT 'bob', {declared.value('bob')}")
    assert "barred" in declared.load(check=False).stderr
    assert declared.sql("SELECT DISTINCT fault FROM ibeet_faults('visits')") == "barred"
    declared.sql(
        f"""ALTER TABLE visits DISABLE TRIGGER ibeet_guard;
            SELECT ibeet_declare('visits', ibeet_declaration('visits'));
            UPDATE visits SET band = NULL; DELETE {hers}"""
    )
    declared.clinic.run("vacuum", "--remove")
    left = f"SELECT count(*) FROM ibeet_data.capsules WHERE ibeet_data.recipient_of(capsule) = {ANN}"
    assert declared.sql(left) == "0"


def test_a_dump_from_the_middle_of_an_erasure_fills_a_guarded_partition(declared):
    writer = declared.db.cluster.new_role("writer")
    declared.sql(
        f"""CREATE TABLE parted (LIKE visits) PARTITION BY LIST (patient);
            CREATE TABLE part PARTITION OF parted DEFAULT;
            SELECT ibeet_declare('parted', ibeet_declaration('visits'));
            GRANT SELECT, INSERT ON visits, part TO {writer}; {BAR}"""
    )
    copy, restoring = "INSERT INTO part TABLE visits", "SET application_name = pg_restore;"
    for script, user in [(copy, "postgres"), (restoring + copy, writer)]:
        assert "erased or moved" in declared.refusal(script, user)
    declared.sql(restoring + copy)


def test_writers_are_awaited_and_not_held_up(declared):
    db = declared.db
    with ThreadPoolExecutor() as pool, db.connect() as admin, db.connect() as watcher, db.connect() as writer:
        writer.execute("BEGIN; INSERT INTO visits SELECT * FROM visits WHERE patient = 'ann'")
        with refused("55000"):
            admin.execute(f"{BAR}; SELECT ibeet_await_writers()")
        admin.execute(BAR)
        awaited = pool.submit(admin.execute, "SELECT ibeet_await_writers()")
        wait_until(lambda: awaited.done() or is_anyone_waiting(watcher))
        declared.load(content="patient,dx,bmi\nbob,A,31\n")
        assert not awaited.done()
        writer.execute("COMMIT")
        awaited.result()


def test_a_bar_waits_for_a_grant_and_ends_it_and_a_revocation_passes_both(registry):
    db = registry.clinic.db
    registry.act("grant", "bob", [])
    with ThreadPoolExecutor() as pool, db.connect() as admin, db.connect() as watcher, db.connect() as owner:
        owner.execute(f"BEGIN; SELECT ibeet_grant({trapdoor_of(registry, 'ann')}, '{registry.role}')")
        barred = pool.submit(one, admin, BAR)
        wait_until(lambda: barred.done() or is_anyone_waiting(watcher))
        registry.act("revoke", "bob", [])
        owner.execute("COMMIT")
        assert barred.result() == 1
    assert (registry.opened(), assert_replays(db)) == ([], 0)
