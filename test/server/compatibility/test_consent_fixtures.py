"""The consents, the request and the reply of release 1.2 must be read alike for ever."""

import json

import pytest

from support import consent_decoder, decoder
from support.consent_decoder import Consent, Reply, Request
from testbed.harness import ROOT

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
