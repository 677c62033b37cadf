"""Changes of consent beside each other: none deadlocks, and a revocation neither waits nor fails."""

import random
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from support.clinic import wait_until
from support.consenting import is_anyone_waiting, refused
from support.limited import Form, cells
from testbed.harness import ibeet, one

OWNERS = ["ann", "bob", "cy"]
GRANT = "SELECT ibeet_grant(%s::{}, %s, %s)"
REVOKE = "SELECT ibeet_revoke(%s::{}, %s)"
SEEN = "SELECT array_agg(DISTINCT patient) FROM visits WHERE ibeet_granted_tag(dx) IS NOT NULL"


class Desk:
    """Transactions that fail at once if they would wait."""

    def __init__(self, registry, kind):
        self.registry, self.db, self.role, self.kind = registry, registry.clinic.db, registry.role, kind
        self.trapdoors = {owner: self.trapdoor_of(owner) for owner in OWNERS}

    def trapdoor_of(self, owner):
        options = ["--key", self.registry.clinic.authority.keys(owner)]
        if self.kind == "ibeet_trapdoor":
            return ibeet("trapdoor", *options).stdout.strip()
        value = self.db.psql(f"SELECT ibeet_inline(dx) FROM visits WHERE patient = '{owner}' LIMIT 1").stdout
        return ibeet("trapdoor", *options, "--ciphertext", "-", stdin=value).stdout.strip()

    def begin(self, patience="1ms"):
        connection = self.db.connect()
        connection.execute(f"SET lock_timeout = '{patience}'; BEGIN")
        return connection

    def grant(self, connection, owner, until="infinity"):
        connection.execute(GRANT.format(self.kind), [self.trapdoors[owner], self.role, until])

    def revoke(self, connection, owner):
        return one(connection, REVOKE.format(self.kind), [self.trapdoors[owner], self.role])

    def use_key(self, connection):
        connection.execute("SELECT ibeet_use_study_key(%s)", [self.registry.study.key.read_text().strip()])

    def seen(self):
        with self.registry.study.connect() as analyst:
            return one(analyst, SEEN) or []


@pytest.fixture(params=["ibeet_trapdoor", "ibeet_value_trapdoor"])
def desk(registry, request):
    made = Desk(registry, request.param)
    made.db.psql("ALTER TABLE visits SET (autovacuum_enabled = off)")
    return made


@pytest.mark.parametrize("has_rows", [False, True])
def test_two_grants_in_opposite_orders_leave_one_consent_each(desk, has_rows):
    with desk.begin() as first:
        for owner in OWNERS[:2] if has_rows else []:
            desk.grant(first, owner)
    with desk.begin() as first, desk.begin() as second:
        desk.grant(first, "ann")
        desk.grant(second, "bob")
        desk.grant(first, "bob", "2001-01-01")
        desk.grant(second, "ann", "2999-01-01")
    assert desk.seen() == ["ann"]
    assert desk.registry.clinic.number("SELECT count(*) FROM ibeet_consents") == 2
    desk.registry.rekey()
    with desk.begin() as later:
        desk.grant(later, "bob")
        assert desk.revoke(later, "ann") == 1
    assert (desk.seen(), desk.registry.clinic.number("SELECT count(*) FROM ibeet_consents")) == (["bob"], 1)


@pytest.mark.parametrize("ending, left", [("COMMIT", ["bob"]), ("ROLLBACK", ["ann"])])
def test_a_rekey_waits_for_a_revocation_and_lets_it_grant(desk, ending, left):
    with desk.begin() as first:
        desk.grant(first, "ann")
    with ThreadPoolExecutor() as pool, desk.db.connect() as admin, desk.begin() as owner:
        assert desk.revoke(owner, "ann") == 1
        rekeyed = pool.submit(desk.registry.rekey)
        wait_until(lambda: rekeyed.done() or is_anyone_waiting(admin))
        desk.grant(owner, "bob")
        owner.execute(ending)
        rekeyed.result()
    assert desk.seen() == left


def test_two_changes_of_a_study_hold_nothing_while_they_wait(registry):
    desk = Desk(registry, "ibeet_trapdoor")
    registry.act("grant", "ann", [])
    registry.act("grant", "bob", [])
    waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
    with ThreadPoolExecutor() as pool, desk.db.connect() as admin, desk.begin() as owner:
        desk.revoke(owner, "ann")
        rekeyed = pool.submit(registry.rekey)
        wait_until(lambda: one(admin, waiting) == 1)
        registry.act("grant", "cy", [])
        assert registry.act("revoke", "bob", []).stderr == ""  # no row of his is locked
        closed = pool.submit(registry.clinic.run, "study", "close", "--role", desk.role)
        wait_until(lambda: one(admin, waiting) == 2)
        owner.execute("COMMIT")
        closed.result()
        assert rekeyed.exception() is None or "has no study" in str(rekeyed.exception())
    assert registry.clinic.number("SELECT count(*) FROM ibeet_consents") == 0


def test_a_change_of_study_that_times_out_leaves_the_session_usable(desk):
    with desk.begin() as first:
        desk.grant(first, "ann")
    with desk.begin() as owner, desk.db.connect() as admin:
        desk.revoke(owner, "ann")
        admin.execute("SET lock_timeout = '1ms'")
        with refused("55P03"):
            admin.execute("SELECT ibeet_close_study(%s)", [desk.role])
        assert one(admin, "SELECT count(*) FROM ibeet_studies") == 1


def test_nobody_waits_for_a_refresh(registry):
    desk = Desk(registry, "ibeet_trapdoor")
    registry.act("grant", "ann", [])
    with desk.begin() as refreshing:
        desk.use_key(refreshing)
        assert one(refreshing, "SELECT added FROM ibeet_refresh_study(%s)", [desk.role]) == 1
        second = registry.clinic.run("study", "refresh", "--study", registry.study.key)
        assert "another refresh of the study is under way" in second.stderr
        registry.act("revoke", "ann", [])
        registry.rekey()
        registry.act("grant", "bob", ["dx"])
    assert registry.rows_of("openings") == 1
    registry.clinic.run("vacuum", "--remove")
    assert (registry.rows_of("openings"), registry.opened()) == (0, cells(["bob"], [2024, 2025], ["dx"]))


class Actor:
    """One transaction after another, a statement at a time."""

    def __init__(self, desk, pool):
        self.desk, self.pool, self.connection = desk, pool, desk.begin("0")
        self.running, self.revoked, self.new_key, self.has_run = None, set(), None, False

    def is_busy(self):
        return self.running is not None and not self.running.done()

    def start(self, work):
        if self.running:
            self.running.result()
        self.running = self.pool.submit(work)

    def change_the_study(self, function, *more):
        try:
            with self.connection.transaction():
                self.desk.use_key(self.connection)
                self.connection.execute(f"SELECT {function}({'%s, ' * len(more)}%s)", [self.desk.role, *more])
            self.new_key = more[0] if more else None
        except psycopg.Error as error:
            assert error.sqlstate == "IB004", error  # another rekey came first

    def commit(self):
        if self.new_key:
            self.desk.registry.study.key.write_text(self.new_key)
        self.connection.execute("COMMIT; BEGIN")
        self.new_key, self.has_run = None, False


@pytest.mark.parametrize("seed", range(3))
def test_any_interleaving_ends_with_every_revocation_in_force(desk, seed):
    draw, registry = random.Random(seed), desk.registry
    waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted AND pid = %s"
    forms = [Form(owner, ("dx",)) for owner in OWNERS]
    with ThreadPoolExecutor(16) as pool, desk.db.connect() as admin, desk.db.cluster.logging() as log:
        actors, commands = [Actor(desk, pool) for _ in range(4)], []

        def settle():
            pids = {actor: actor.connection.info.backend_pid for actor in actors}
            wait_until(
                lambda: all(not each.is_busy() or one(admin, waiting, [pid]) for each, pid in pids.items())
            )

        for _ in range(80):
            actor = draw.choice([each for each in actors if not each.is_busy()])
            owner, choice, connection = draw.choice(OWNERS), draw.random(), actor.connection
            if choice < 0.3:
                actor.start(lambda: desk.revoke(connection, owner))
                actor.running.result(timeout=60)
            elif choice < 0.6:
                actor.start(lambda c=connection, o=owner: desk.grant(c, o))
            elif choice < 0.75 or actor.has_run and choice < 0.9:
                actor.start(actor.commit)
                actor.running.result(timeout=60)
                settle()
                continue
            elif choice < 0.82:
                actor.start(lambda a=actor: a.change_the_study("ibeet_refresh_study"))
            elif choice < 0.9:
                key = one(admin, "SELECT ibeet_new_study_key()")
                actor.start(lambda a=actor, k=key: (a.change_the_study("ibeet_rekey_study", k), a.commit()))
            elif choice < 0.94:
                registry.act("revoke", owner, [])
            elif choice < 0.97:
                registry.clinic.run("vacuum", "--remove")
            else:
                commands.append(pool.submit(registry.sync, forms))
            actor.has_run = True
            settle()
            while all(each.is_busy() for each in actors):
                settle()

        unfinished = list(actors)
        while unfinished:
            wait_until(lambda: not all(each.is_busy() for each in unfinished))
            for actor in [each for each in unfinished if not each.is_busy()]:
                actor.start(actor.commit)
                actor.running.result()
                actor.connection.close()
                unfinished.remove(actor)
        for command in commands:
            command.result()
    assert [line for line in log if "deadlock" in line] == []

    with desk.begin() as last:
        desk.grant(last, "cy")
    registry.act("revoke", "ann", [])
    registry.act("revoke", "bob", [])
    assert desk.seen() == ["cy"]
    registry.clinic.run("study", "close", "--study", registry.study.key)
    with refused("IB004"):
        desk.seen()
