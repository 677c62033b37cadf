"""The consents, the request and the reply of release 1.2 must be read alike for ever."""

import json
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

import ibeet
from ibeet.psycopg._consent import OwnersConsents
from support import consent_decoder, decoder
from support.consent_decoder import Consent, Reply, Request, Stored
from support.javascript import node
from testbed.harness import ROOT
from testbed.harness import ibeet as command

FIXTURES = ROOT / "test" / "fixtures" / "1.2"
MANIFEST = json.loads((FIXTURES / "manifest.json").read_text())


def text(name: str) -> str:
    return (FIXTURES / name).read_text().strip()


def binary(name: str) -> bytes:
    return decoder.parse(text(name), name.rpartition(".")[2]).binary()


def trapdoor_and_capsule(vector) -> list[str]:
    return [text(f"../1.0/{vector['suite']}/{name}") for name in ["zoe.trapdoor", "shared.capsule"]]


@pytest.mark.parametrize("vector", MANIFEST["consents"], ids=lambda vector: vector["consent"])
def test_the_decoder_reads_a_consent(vector):
    consent = Consent.parse(binary(vector["consent"]))
    trapdoor, capsule = trapdoor_and_capsule(vector)
    terms = ["role", "scopes", "years", "until", "giver", "signed_on", "standing"]
    assert json.dumps([getattr(consent, term) for term in terms]) == json.dumps([*map(vector.get, terms)])
    assert consent.is_signed_by(trapdoor) == vector["is_signed"]
    assert [part.hex() for part in consent.keys(trapdoor, capsule)] == vector["keys"]
    assert consent.binary() == binary(vector["consent"])


def test_the_decoder_reads_a_request_and_a_reply():
    [vector] = MANIFEST["requests"]
    request = Request.parse(binary(vector["request"]))
    assert [step.binary()[0] for step in request.steps] == vector["steps"]
    assert request.digest().hex() == vector["digest"]
    answer = consent_decoder.answer(*trapdoor_and_capsule(vector), request.digest())
    assert answer.hex() == vector["answer"]
    assert consent_decoder.challenge_id(answer, request.digest()).hex() == vector["challenge_id"]
    registrar = consent_decoder.registrar_recipient(text("../1.0/ntru/clinic.params"))
    assert registrar.hex() == vector["registrar_recipient"]
    assert Reply.parse(bytes.fromhex(text(vector["reply"]))).binary().hex() == text(vector["reply"])


@pytest.mark.parametrize("name", MANIFEST["refused_consents"])
def test_a_malformed_consent_is_refused(name):
    with pytest.raises(decoder.Refused, match="malformed"):
        Consent.parse(binary(name))
    with pytest.raises(ibeet.MalformedError):
        ibeet._native.check("validate", 16, binary(name))


def test_the_command_inspects_them():
    [vector] = MANIFEST["requests"]
    names = ["ntru/years.consent", "ntru/form.consent", "ntru/whole.consent", vector["request"]]
    years, form, whole, request = command("inspect", stdin="\n".join(map(text, names))).stdout.split("\n\n")
    assert years.splitlines()[2:] == [
        "role: Büro",
        "scope: größe",
        "scope: visits.dx",
        "years: 2019 2024-2025",
        "until: 2999-01-02 03:04:05+00",
        "giver: owner, unverified",
        "standing: no",
    ]
    assert "giver: registrar\nsigned: 2025-03-04\n" in form
    assert "scopes: all\nyears: all\nuntil: no expiry\n" in whole
    assert request == f"kind: consent request\nrole: Büro\nsteps: 7\ndigest: {vector['digest']}\n"


def assert_frozen_keys(vector, requests, answers):
    """Of a grant, to a server that uses the capsule as each challenge, and says that the consent lacks it."""
    trapdoor, capsule = trapdoor_and_capsule(vector)
    sent = [Request.parse(request) for request in requests]
    assert answers == [consent_decoder.answer(trapdoor, capsule, request.digest()) for request in sent]
    keys = [part.hex() for request in sent[1:] for step in request.steps for part in step.parts]
    assert keys == vector["keys"]


def reply_with(vector) -> bytes:
    capsule_id = decoder.parse(trapdoor_and_capsule(vector)[1], "capsule").checksum()
    frozen = Consent.parse(binary(vector["consent"]))
    consent = Consent(frozen.recipient, frozen.role, frozen.scopes, frozen.years)
    return Reply(0, 0, [Stored(bytes(16), consent, [True] * len(vector["keys"]), [capsule_id])]).binary()


@pytest.mark.parametrize("vector", MANIFEST["consents"], ids=lambda vector: vector["consent"])
def test_the_core_gives_the_frozen_keys(vector):
    capsule, requests, answers = binary(f"../1.0/{vector['suite']}/shared.capsule"), [], []

    class Scripted(OwnersConsents):
        def _challenge(self, *_):
            return capsule

        _get_capsule = _challenge

        def _request(self, request, answer):
            requests.append(request)
            answers.append(answer)
            return reply_with(vector)

    key = ibeet.SecretKey.from_text(text(f"../1.0/{vector['suite']}/zoe.secret-key"))
    session = SimpleNamespace(transaction=nullcontext, one=lambda _: True)
    limits = [vector[name] or None for name in ("scopes", "years")]
    Scripted(session, key, vector["role"]).grant(*limits, None, False)
    assert_frozen_keys(vector, requests, answers)


def test_javascript_gives_the_frozen_keys_and_refuses_the_same():
    vectors = [vector for vector in MANIFEST["consents"] if vector["suite"] == "ntru"]
    start = bytes(16) + (1).to_bytes(4, "little") + bytes(16)
    refused = [
        start + consent_decoder.sized(binary(name), 4) + b"\1\0\0" for name in MANIFEST["refused_consents"]
    ]
    results = node(
        """const { OwnersConsents } = await import('ibeet');
        async function grant(reply, limits = { scopes: 'other' }) {
          const requests = [], answers = [];
          async function submit(request, answer) {
            requests.push(Buffer.from(request.split(':')[1], 'base64url').toString('hex'));
            answers.push(answer);
            return Buffer.from(reply, 'hex').toString('base64url');
          }
          const server = { challenge: async () => given.capsule, capsules: async () => [given.capsule] };
          await new OwnersConsents({ ...server, submit }, keys[0], 'Büro').grant(limits);
          return [requests, answers];
        }
        for (const reply of given.refused) await assert.rejects(grant(reply), /invalid consent|a consent /);
        return Promise.all(given.replies.map((reply, i) => grant(reply, given.limits[i])));""",
        keys=text("../1.0/ntru/zoe.secret-key"),
        capsule=text("../1.0/ntru/shared.capsule"),
        replies=[reply_with(vector).hex() for vector in vectors],
        limits=[
            {name: vector[name] for name in ("scopes", "years") if vector[name]} or {"allScopes": True}
            for vector in vectors
        ],
        refused=[reply.hex() for reply in refused],
    )
    for vector, result in zip(vectors, results, strict=True):
        assert_frozen_keys(vector, *([*map(bytes.fromhex, each)] for each in result))
