"""Requests that the second reader makes: only an owner or her registrar can see or change her consents."""

import pytest

from support import consent_decoder as wire
from support import decoder
from support.commanding import Authority
from support.consenting import refused
from support.key_files import object_in
from support.limited import Form, Registry, cells
from support.writing import Clinic
from testbed.harness import ibeet, one

HERS = cells(["ann"], [2024, 2025], ["dx"])


class Sender:
    """Each call is on a new connection, as a role with no privileges."""

    def __init__(self, registry, identity, authority=None):
        self.db, self.role, self.identity = registry.clinic.db, registry.role, identity
        self.authority = authority or registry.clinic.authority
        self.user = self.db.cluster.new_role("stranger")
        self.trapdoor = ibeet("trapdoor", "--key", self.authority.keys(identity)).stdout.strip()
        self.recipient = wire.tag_half(self.trapdoor).recipient

    def answer(self, request):
        with self.db.connect(self.user) as connection:
            arguments = [object_in(self.authority.params), self.identity, request.digest()]
            capsule = one(connection, "SELECT ibeet_challenge(%s, %s, %s)::text", arguments)
        key = wire.tag_half(self.trapdoor).open(decoder.parse(capsule, "capsule"))
        return decoder.digest("a", key, request.digest())

    def submit(self, request, answer):
        with self.db.connect(self.user) as connection:
            return wire.Reply.parse(one(connection, "SELECT ibeet_request(%s, %s)", [request.text(), answer]))

    def send(self, *steps):
        request = wire.Request(self.role, steps)
        return self.submit(request, self.answer(request))

    def consent(self, **terms):
        return wire.Consent(**dict(recipient=self.recipient, role=self.role, scopes=["visits.bmi"]) | terms)


@pytest.fixture
def ann(registry):
    registry.act("grant", "ann", ["dx"])
    return Sender(registry, "ann")


def test_an_answer_is_good_once_briefly_and_for_its_request(registry, ann):
    listing, withdrawal = (wire.Request(ann.role, [step]) for step in (wire.List(), wire.Withdraw()))
    answer = ann.answer(listing)
    for request, wrong in [(withdrawal, answer), (listing, bytes(32)), (listing, answer + b"\0")]:
        with refused("IB001", "no open challenge"):
            ann.submit(request, wrong)
    assert [stored.consent.scopes for stored in ann.submit(listing, answer).consents] == [("visits.dx",)]
    with refused("IB001"):
        ann.submit(listing, answer)

    answer = ann.answer(withdrawal)
    with refused("IB001"), ann.db.connect() as admin:
        ann.submit(withdrawal, one(admin, "SELECT id FROM ibeet_data.challenges"))
    ann.db.psql("UPDATE ibeet_data.challenges SET issued_at = issued_at - interval '5 minutes'")
    with refused("IB001"):
        ann.submit(withdrawal, answer)
    assert registry.opened() == HERS
    assert (ann.send(wire.Withdraw()).ended, registry.opened(), registry.rows_of("challenges")) == (1, [], 0)


def test_a_grant_that_was_held_back_loses_to_her_withdrawal(registry, ann):
    grant = wire.Request(ann.role, [wire.Grant("ann", ann.consent())])
    answer = ann.answer(grant)
    registry.act("revoke", "ann", [])
    with refused("55000", "has withdrawn since"):
        ann.submit(grant, answer)
    assert registry.rows_of("limited_grants") == 0


@pytest.mark.parametrize("identity, has_own_authority", [("bob", False), ("ann", True)])
def test_nobody_else_can_act_for_her(registry, ann, identity, has_own_authority):
    [hers] = ann.send(wire.List()).consents
    other = Sender(registry, identity, Authority(registry.clinic.directory) if has_own_authority else None)
    for step in [
        wire.Grant("ann", ann.consent()),
        wire.Grant(identity, ann.consent()),
        wire.Grant(identity, other.consent(giver=2)),
        wire.Grant(identity, other.consent(role="postgres")),
        wire.Grant(identity, other.consent(standing=True), decoder.parse(ann.trapdoor, "trapdoor").binary()),
        wire.AddKeys(ann.recipient, hers.id, bytes(16), [bytes(32)]),
        wire.End(ann.recipient, hers.id),
    ]:
        with refused("IB001"):
            other.send(step)
    reply = other.send(wire.Withdraw(), wire.List())
    assert (reply.ended, list(reply.consents), registry.opened()) == (0, [], HERS)


def test_a_stranger_sees_no_row_of_hers(registry, ann):
    theirs = Registry(Clinic(ann.db, registry.clinic.directory))
    theirs.role = registry.role
    theirs.sync([Form("ann", ("dx",))])
    result = theirs.clinic.run(
        "consent",
        "sync",
        "-",
        "--registrar",
        theirs.key,
        "--to",
        registry.role,
        "--dry-run",
        user=ann.user,
        stdin="owner\n",
    )
    assert "end 1 and keep 0" in result.stdout
    with ann.db.connect(ann.user) as stranger:
        assert one(stranger, "SELECT count(*) FROM ibeet_limited_consents") == 0
        with refused("42501"):
            stranger.execute("SELECT ibeet_study_status(%s)", [registry.role])
    with ann.db.connect(ann.db.cluster.new_role("reader", "IN ROLE pg_read_all_data")) as reader:
        for table in ("limited_grants", "limited_keys", "withdrawals", "challenges"):
            assert one(reader, f"SELECT count(*) FROM ibeet_data.{table}") == 0


def test_it_takes_the_privileges_of_grant_and_revoke(registry, ann):
    ann.db.psql("REVOKE ALL ON FUNCTION ibeet_grant(ibeet_trapdoor, name, timestamptz) FROM PUBLIC")
    with refused("42501"):
        ann.send(wire.Grant("ann", ann.consent()))
    assert ann.send(wire.Withdraw()).ended == 1


def test_an_owner_has_only_so_many_consents(ann):
    grants = [wire.Grant("ann", ann.consent(scopes=[f"s{number}"])) for number in range(256)]
    assert len(ann.send(*grants[:255]).consents) == 256
    with refused("54000"):
        ann.send(grants[255])
    assert ann.send(wire.Withdraw()).ended == 256
