"""The journal: it replays to the consents in force, and each reader sees its own part."""

import csv
import ctypes
import io
import random
import time
from dataclasses import replace

import psycopg
import pytest

from support import clinic, consent_decoder as wire
from support import decoder
from support.consenting import refused
from support.journaling import assert_replays, entries, recipient_of, trapdoor_of
from support.key_files import object_in
from support.limited import COLUMNS, Form
from testbed.harness import BUILD, ibeet, one

OWNERS = ["ann", "bob", "cy"]


def log(registry, *options, user="postgres", columns=("event", "kind", "scopes")):
    text = registry.clinic.run("consent", "log", *options, user=user).stdout
    return [tuple(row[name] for name in columns) for row in csv.DictReader(io.StringIO(text))]


def reopen_study(registry):
    registry.clinic.run("study", "close", "--study", registry.study.key)
    registry.study.key.unlink()
    registry.clinic.run("study", "create", "--role", registry.role, "--out", registry.study.key)


@pytest.mark.parametrize("seed", range(2))
def test_replaying_gives_the_consents_in_force_also_after_a_restore(registry, seed):
    draw, db = random.Random(seed), registry.clinic.db
    roles = [registry.role, db.cluster.new_role("lab")]
    trapdoors = {owner: [trapdoor_of(registry, owner, each) for each in ("", *COLUMNS)] for owner in OWNERS}
    owners = list(OWNERS)

    def some(items):
        return tuple(item for item in items if draw.random() < 0.6)

    def form(owner):
        columns = some(COLUMNS)
        years = some([2024, 2025]) if columns else ()
        return Form(owner, columns, years, draw.choice(["", "2999-01-01"]), draw.choice(["", "2020-01-01"]))

    def call(function, *more):
        trapdoor = draw.choice(trapdoors[draw.choice(owners)])
        db.psql(
            f"SELECT {function}({trapdoor}, {', '.join(map(repr, [draw.choice(roles), *more]))})",
            user=draw.choice(["postgres", roles[1]]),
        )

    def grant_limited():
        columns = some(COLUMNS)
        options = draw.choice([[], ["--years", "2024"], ["--standing"]]) if columns else []
        registry.act("grant", draw.choice(owners), columns, *options)

    def bar():
        reason = "erased" if len(owners) == 3 else "moved"
        db.psql(f"SELECT ibeet_bar({recipient_of(registry, owners.pop())}, '{reason}')")

    steps = (
        12 * [lambda: call("ibeet_grant", draw.choice(["infinity", "2001-01-01", "2999-01-01"]))]
        + 5 * [lambda: call("ibeet_revoke")]
        + 10 * [grant_limited]
        + 3 * [lambda: registry.act("revoke", draw.choice(owners), some(COLUMNS))]
        + 3 * [lambda: registry.sync(map(form, some(2 * OWNERS)), "--allow-withdrawals", "3")]
        + [registry.rekey, lambda: reopen_study(registry), lambda: registry.clinic.run("vacuum", "--remove")]
    )
    draw.shuffle(steps)
    first = 2 * [lambda: registry.sync(map(form, OWNERS), "--allow-withdrawals", "3")]
    counts = []
    for step in first + steps[:25] + [bar] + steps[25:32] + [bar] + steps[32:]:
        step()
        counts.append(assert_replays(db))
    events = "creation grant withdrawal end sync rekey closing erasure move"
    assert {entry["event"] for entry in entries(db)} == set(events.split()) and max(counts) > 5

    copy = clinic.restored(db, db.cluster)
    assert entries(copy) == entries(db) and assert_replays(copy) == counts[-1]
    copy.psql(f"SELECT ibeet_grant({trapdoors['ann'][0]}, '{roles[1]}', '2500-01-01')")
    assert_replays(copy)


def test_each_reader_sees_its_own_part_and_nobody_can_change_it(registry):
    db, keys = registry.clinic.db, registry.clinic.authority.keys
    lab, auditor, stranger = map(db.cluster.new_role, ("lab", "auditor", "stranger"))
    nosy = db.cluster.new_role("nosy", "IN ROLE pg_read_all_data, pg_write_all_data")
    db.psql(f"GRANT SELECT ON ibeet_data.journal TO {auditor}; GRANT ALL ON ibeet_journal TO {stranger}")
    registry.act("grant", "ann", COLUMNS, "--years", "2024-2025", "--until", "2999-01-01 00:00Z")
    registry.act("revoke", "ann", ["bmi"])
    registry.sync([Form("bob", ("dx",), signed="2020-02-03")])
    db.psql(f"SELECT ibeet_grant({trapdoor_of(registry, 'ann', 'dx')}, '{lab}')", user=stranger)

    hers = [("grant", "limited", "visits.bmi visits.dx"), ("withdrawal", "", "visits.bmi")]
    value, in_force = ("grant", "unvouched value", ""), ("in force", "limited", "visits.dx")
    study = [("creation", "", ""), *hers, ("grant", "limited", "visits.dx"), ("sync", "", "")]
    assert log(registry, user=registry.role) == study
    assert log(registry, user=lab) == log(registry, "--role", lab) == [value]
    assert log(registry, user=auditor) == log(registry) == [*study, value]
    assert log(registry, user=stranger) == log(registry, user=nosy) == []
    by_name = ["--identity", "ann", "--params", registry.clinic.authority.params]
    assert log(registry, *by_name, user=auditor) == [*hers, value]
    with_key = ["--key", keys("ann")]
    assert log(registry, *with_key, user=stranger) == [*hers, value, in_force, ("in force", *value[1:])]
    assert log(registry, *with_key, "--role", registry.role, user=stranger) == [*hers, in_force]
    assert log(registry, "--key", keys("cy"), user=stranger) == []
    limits = log(registry, columns=("event", "role", "years", "until", "signed", "giver", "by"))
    assert [row[1:] for row in limits if row[0] == "grant"] == [
        (registry.role, "2024-2025", "2999-01-01T00:00:00.000000Z", "", "owner", "postgres"),
        (registry.role, "", "", "2020-02-03", "registrar", "postgres"),
        (lab, "", "", "", "owner", stranger),
    ]

    before = entries(db)
    for user in (stranger, auditor, nosy, registry.role):
        for change in (
            "DELETE FROM {}",
            "UPDATE {} SET event = ''",
            "TRUNCATE {}",
            "INSERT INTO {} SELECT 1, now(), '', '', '', ''",
        ):
            for relation in ("ibeet_journal", "ibeet_data.journal"):
                db.psql(change.format(relation), user=user, check=False)
    assert entries(db) == before


@pytest.mark.parametrize("column", ["", "dx"])
def test_overlapping_changes_replay_too_and_a_revocation_waits_for_none(registry, column):
    db, arguments = registry.clinic.db, f"({trapdoor_of(registry, 'ann', column)}, '{registry.role}')"
    with db.connect() as first, db.connect() as second, db.connect() as reader:
        second.execute("SET lock_timeout = '30s'")
        reader.execute("BEGIN ISOLATION LEVEL SERIALIZABLE; TABLE ibeet_journal")
        for earlier, later, left in [
            ("grant", "revoke", 0),
            ("grant", "grant", 1),
            ("revoke", "grant", 1),
            ("grant", "revoke", 0),
            ("revoke", "revoke", 0),
        ]:
            with first.transaction():
                first.execute(f"SELECT ibeet_{earlier}{arguments}")
                second.execute(f"SELECT ibeet_{later}{arguments}")
            assert assert_replays(db) == left == min(1, len(registry.opened()))
        with first.transaction(force_rollback=True):
            first.execute(f"SELECT ibeet_grant{arguments}")
    assert assert_replays(db) == 0


@pytest.mark.parametrize("seed", range(2))
def test_replaying_tells_who_won_among_overlapping_transactions(registry, seed):
    """Requests arrive late and out of order, and transactions of every kind commit or fail in any order."""
    draw, db, role = random.Random(seed), registry.clinic.db, registry.role
    params = object_in(registry.clinic.authority.params)
    trapdoors = [trapdoor_of(registry, "ann", each) for each in ("", "dx")]
    today, asked = int(time.time()) // 86_400, []
    with db.connect() as admin, db.connect() as a, db.connect() as b, db.connect() as c:
        ann = one(admin, f"SELECT {recipient_of(registry, 'ann')}")

        def ask(sender, step):
            """The challenge is planted, since opening one takes long in Python."""
            request = wire.Request(role, [step])
            challenge = [wire.challenge_id(bytes(32), request.digest()), decoder.authority_id(params), sender]
            admin.execute("INSERT INTO ibeet_data.challenges VALUES (%s, %s, %s, now())", challenge)
            asked.append(f"SELECT ibeet_request('{request.text()}', '\\x{bytes(32).hex()}')")

        def scopes():
            return draw.choice([[], [], ["x"], ["y"], ["x", "y"]])

        def arrival():
            while len(asked) < 3:
                own = wire.Consent(ann, role, scopes())
                form = replace(own, giver=wire.REGISTRAR, signed_on=draw.choice([None, today - 9]))
                steps = [
                    (ann, wire.Grant("ann", own)),
                    (wire.registrar_recipient(params), wire.Grant("ann", form)),
                    (ann, wire.Withdraw([decoder.scope_id(each) for each in own.scopes])),
                ]
                ask(*draw.choices(steps, [4, 2, 1])[0])
            return asked.pop(draw.randrange(len(asked)))

        def change():
            action = draw.choice(["grant", "grant", "revoke"])
            return f"SELECT ibeet_{action}({draw.choice(trapdoors)}, '{role}')"

        def ending():
            return draw.choice(["COMMIT", "COMMIT", "ROLLBACK"]) + " AND CHAIN"

        for each in (a, b, c):
            each.execute("SET lock_timeout = '30s'")  # one thread runs them all, so a wait would never end
        for _ in range(40):
            if draw.random() < 0.5:  # so that forms count again
                tables = "withdrawals journal revocations limited_grants identity_grants value_grants"
                admin.execute("TRUNCATE " + ", ".join(f"ibeet_data.{each}" for each in tables.split()))
            for each in (a, b, c):
                each.execute("BEGIN")
            for each in draw.choices([a, b, c], k=12):
                try:
                    each.execute(draw.choice([arrival, arrival, change, change, ending])())
                except psycopg.errors.ObjectNotInPrerequisiteState:  # she has withdrawn since she asked
                    each.execute("ROLLBACK AND CHAIN")
            for each in draw.sample([a, b, c], 3):
                each.execute("COMMIT")
            assert_replays(db)


def test_the_order_holds_when_the_clock_goes_back(registry):
    registry.act("grant", "ann", [])
    registry.clinic.db.psql("UPDATE ibeet_data.journal SET ordinal = ordinal + 1e12")
    registry.act("revoke", "ann", [])
    assert assert_replays(registry.clinic.db) == 0


@pytest.mark.parametrize("way", ["update", "dump"])
def test_consents_from_before_the_journal_have_opening_entries(registry, way):
    db, role = registry.clinic.db.cluster.new_database([]), registry.role
    grants = [
        f"({trapdoor_of(registry, owner, column)}, '{role}')" for owner in OWNERS for column in ("", "dx")
    ]
    db.psql(
        "CREATE EXTENSION ibeet VERSION '1.1';" + "".join(f"SELECT ibeet_grant{each};" for each in grants)
    )
    if way == "update":
        db.psql("ALTER EXTENSION ibeet UPDATE")
    else:
        db = clinic.restored(db, db.cluster)
    assert assert_replays(db) == len(entries(db, role)) == 6

    with db.connect() as first, first.transaction():
        first.execute(f"SELECT ibeet_revoke{grants[1]}")
        db.psql(f"SELECT ibeet_revoke{grants[0]}; SELECT ibeet_grant{grants[2]}")
    assert assert_replays(db) == 4
    assert [entry["event"] for entry in entries(db)] == 6 * ["grant"] + 2 * ["withdrawal"] + ["grant"]
    key = registry.clinic.authority.keys("cy")
    hers = ibeet("consent", "log", "--key", key, env=db.environment()).stdout
    assert (hers.count(",grant,"), hers.count(",in force,")) == (2, 2)


def test_a_history_takes_its_own_request_and_answer(registry):
    registry.act("grant", "ann", ["dx"])
    registry.act("grant", "ann", ["bmi"], "--until", "2999-01-01")
    registry.act("grant", "bob", [])
    reopen_study(registry)
    authority = registry.clinic.authority
    trapdoor = ibeet("trapdoor", "--key", authority.keys("ann")).stdout.strip()
    with registry.clinic.db.connect() as connection:

        def proven(*steps):
            request = wire.Request(registry.role, steps)
            arguments = [object_in(authority.params), "ann", request.digest()]
            challenge = one(connection, "SELECT ibeet_challenge(%s, %s, %s)::text", arguments)
            return [request.text(), wire.answer(trapdoor, challenge, request.digest())]

        history, hers = "SELECT array_agg(event) FROM ibeet_history(%s, %s)", proven(wire.History())
        with refused("IB001"):
            connection.execute(history, [hers[0], bytes(32)])
        assert one(connection, history, hers) == ["grant", "grant", "closing"]
        with refused("IB001"):
            connection.execute(history, hers)
        for steps in ([], [wire.List()], [wire.History(), wire.Withdraw()]):
            with refused("22023", "that one step"):
                connection.execute(history, proven(*steps))
        with refused("22023", "goes to ibeet_history"):
            connection.execute("SELECT ibeet_request(%s, %s)", proven(wire.History()))
        with refused("IB001", "only a registrar"):
            connection.execute("SELECT ibeet_request(%s, %s)", proven(wire.Synced()))


class Bytes(ctypes.Structure):
    _fields_ = [("data", ctypes.c_void_p), ("size", ctypes.c_size_t)]


def call_c(function, *arguments):
    """None if it fails."""
    library, buffer = ctypes.CDLL(str(BUILD / "core" / "c" / "libibeet.so.1")), ctypes.c_void_p()
    lent = [Bytes(ctypes.cast(each, ctypes.c_void_p), len(each)) for each in arguments]
    library[function](*lent, ctypes.byref(buffer))
    if not buffer:
        return None
    library.ibeet_buffer_bytes.restype = Bytes
    result = library.ibeet_buffer_bytes(buffer)
    return ctypes.string_at(result.data, result.size)


def test_a_history_from_c(registry):
    registry.act("grant", "ann", ["dx"])
    authority = registry.clinic.authority
    key = decoder.parse(object_in(authority.keys("ann")), "secret-key").binary()
    with registry.clinic.db.connect() as connection:
        for role, count in [(b"", 2), (registry.role.encode(), 2), (b"another", 0)]:
            request = call_c("ibeet_history_request", role)
            arguments = [object_in(authority.params), call_c("ibeet_history_digest", request)]
            challenge = one(connection, "SELECT ibeet_challenge(%s, 'ann', %s)::bytea", arguments)
            proven = [
                wire.Request.parse(request).text(),
                call_c("ibeet_history_answer", key, request, challenge),
            ]
            assert one(connection, "SELECT count(*) FROM ibeet_history(%s, %s)", proven) == count
    withdrawal = wire.Request(registry.role, [wire.Withdraw()]).binary()
    assert call_c("ibeet_history_answer", key, withdrawal, challenge) is None
