"""The labelled values and registrar keys of release 1.2 must open for ever, in every reader."""

import hashlib
import json

import pytest

import ibeet
from support import decoder
from support.javascript import node
from testbed.harness import ROOT, one
from testbed.harness import ibeet as command

FIXTURES = ROOT / "test" / "fixtures" / "1.2"
MANIFEST = json.loads((FIXTURES / "manifest.json").read_text())
TAG_KEY, PASSPHRASE = "../1.0/study.tag-key", "../1.0/passphrase.txt"
ERRORS = {
    "malformed": ibeet.MalformedError,
    "unsupported": ibeet.UnsupportedError,
    "wrong-key": ibeet.WrongKeyError,
    "forged": ibeet.ForgedError,
}
KEYS = {"trapdoor": ibeet.Trapdoor, "value-trapdoor": ibeet.ValueTrapdoor, "secret-key": ibeet.SecretKey}


def each(member, *naming):
    vectors = MANIFEST[member]
    return pytest.mark.parametrize("vector", vectors, ids=[" ".join(map(v.get, naming)) for v in vectors])


def text(name: str) -> str:
    return (FIXTURES / name).read_text().strip()


def of_1_0(vector, name: str) -> str:
    return text(f"../1.0/{vector['suite']}/{name}")


def decoded(vector) -> decoder.Ciphertext:
    return decoder.Ciphertext(text(vector["ciphertext"]), of_1_0(vector, "shared.capsule"))


def in_python(vector) -> ibeet.Ciphertext:
    capsule = ibeet.Capsule.from_text(of_1_0(vector, "shared.capsule"))
    return ibeet.Ciphertext.from_text(text(vector["ciphertext"])).with_capsule(capsule)


@each("values", "ciphertext")
def test_the_decoder_opens_a_value_with_each_kind_of_key(vector):
    value, period = decoded(vector), vector["period"] or 0
    assert (value.scope_id, value.period) == (decoder.scope_id(vector["scope"]), period)
    assert value.decrypt(of_1_0(vector, "zoe.secret-key"), text(TAG_KEY)).decode() == vector["value"]
    for trapdoor in [of_1_0(vector, "zoe.trapdoor"), text(vector["value_trapdoor"])]:
        assert value.open_tag(trapdoor) == vector["tag"]

    period_key = decoder.period_key(bytes.fromhex(vector["scope_key"]), period)
    assert value.unmask(value.labelled_key(period_key)) == vector["tag"]
    assert vector["period_key"] == (period_key.hex() if period else None)


@each("values", "ciphertext")
def test_python_and_the_command_open_a_value(vector):
    value, key = in_python(vector), ibeet.SecretKey.from_text(of_1_0(vector, "zoe.secret-key"))
    assert ibeet.decrypt(key, value, tag_key=ibeet.TagKey.from_text(text(TAG_KEY))) == vector["value"]
    single = ibeet.value_trapdoor(key, value)
    assert single.expose_secret_text() == text(vector["value_trapdoor"])
    for trapdoor in [key.trapdoor(), single]:
        assert str(ibeet.open_tag(trapdoor, value)) == vector["tag"]
    for shown in [value, single]:
        assert (shown.scope_id.hex(), shown.period) == (vector["scope_id"], vector["period"])

    key_file = FIXTURES.with_name("1.0") / vector["suite"] / "zoe.secret-key"
    printed = command("decrypt", "--key", key_file, stdin=str(value.to_inline())).stdout
    assert printed == vector["value"] + "\n"


def test_sql_opens_the_values(trusted_db):
    with trusted_db.connect() as admin:
        for vector in MANIFEST["values"]:
            value = str(in_python(vector).to_inline())
            assert one(admin, "SELECT ibeet_decrypt(%s, %s)", [of_1_0(vector, "zoe.secret-key"), value]) == (
                vector["value"]
            )
            for kind, trapdoor in [
                ("ibeet_trapdoor", of_1_0(vector, "zoe.trapdoor")),
                ("ibeet_value_trapdoor", text(vector["value_trapdoor"])),
            ]:
                query = f"SELECT ibeet_hash_tag(%s::ibeet_ciphertext, %s::{kind})::text"
                assert one(admin, query, [value, trapdoor]) == vector["tag"]


@each("refused", "ciphertext", "key")
def test_a_refusal(vector):
    key, kind = text(vector["key"]), vector["key"].rpartition(".")[2]
    with pytest.raises(decoder.Refused, match=vector["failure"]):
        (decoder.Ciphertext.decrypt if kind == "secret-key" else decoder.Ciphertext.open_tag)(
            decoded(vector), key
        )
    with pytest.raises(ERRORS[vector["failure"]]):
        (ibeet.decrypt if kind == "secret-key" else ibeet.open_tag)(
            KEYS[kind].from_text(key), in_python(vector)
        )


def test_the_names_of_scopes():
    for name, expected in MANIFEST["scopes"].items():
        assert ibeet.scope_id(name).hex() == decoder.scope_id(name).hex() == expected
    for name in MANIFEST["refused_scopes"]:
        with pytest.raises(decoder.Refused):
            decoder.scope_id(name)
        with pytest.raises(ibeet.Error, match="scope's name"):
            ibeet.scope_id(name)


@each("registrars", "suite")
def test_a_registrar_issues_the_frozen_trapdoor(vector):
    master = ibeet.MasterKey.from_text(of_1_0(vector, "clinic.master-key"))
    assert master.registrar_key().expose_secret_text() == text(vector["key"])
    registrar = ibeet.RegistrarKey.from_text(text(vector["key"]))
    assert str(registrar.params) == decoder.registrar_params(text(vector["key"])) == str(master.params)
    for trapdoor in [registrar.trapdoor("zoë"), master.extract("zoë").trapdoor()]:
        assert hashlib.sha256(trapdoor.expose_secret_bytes()).hexdigest() == vector["trapdoor_sha256"]
        assert decoder.consent_key(trapdoor.expose_secret_text()).hex() == vector["consent_key"]


def test_the_locked_registrar_key_opens():
    locked, key = text("ntru/registrar.locked-key"), text("ntru/clinic.registrar-key")
    assert decoder.unlock_key(locked, text(PASSPHRASE)) == key
    unlocked = ibeet.RegistrarKey.unlock(ibeet.LockedKey.from_text(locked), text(PASSPHRASE))
    assert unlocked.expose_secret_text() == key


def test_javascript_reads_and_refuses_the_same():
    values, refused = ([v for v in MANIFEST[name] if v["suite"] == "ntru"] for name in ["values", "refused"])
    opened, ids = node(
        """const { Capsule, scopeId, Trapdoor, ValueTrapdoor } = await import('ibeet');
        const read = (text) => Ciphertext.fromText(text).withCapsule(Capsule.fromText(given.capsule));
        const open = (key, text) => key.startsWith('ibeet-secret-key:')
          ? decrypt(SecretKey.fromText(key), read(text))
          : openTag((key.startsWith('ibeet-trapdoor:') ? Trapdoor : ValueTrapdoor).fromText(key), read(text));
        for (const [key, text, failure] of given.refused) assert.throws(() => open(key, text), { failure });
        for (const name of given.refusedScopes) assert.throws(() => scopeId(name), { failure: 'malformed' });
        const opened = given.values.map(read).map((value) => {
          const single = keys[0].valueTrapdoor(value.toInline());
          assert.deepEqual([single.scopeId, single.period], [value.scopeId, value.period]);
          assert.ok(openTag(keys[0].trapdoor(), value).equals(openTag(single, value)));
          return [decrypt(keys, value, { tagKey }), openTag(single, value), value.scopeId, value.period,
                  single.exposeSecretText()];
        });
        return [opened, given.scopes.map((name) => scopeId(name))];""",
        keys=text("../1.0/ntru/zoe.secret-key"),
        capsule=text("../1.0/ntru/shared.capsule"),
        tagKey=text(TAG_KEY),
        values=[text(vector["ciphertext"]) for vector in values],
        refused=[[text(vector["key"]), text(vector["ciphertext"]), vector["failure"]] for vector in refused],
        scopes=list(MANIFEST["scopes"]),
        refusedScopes=MANIFEST["refused_scopes"],
    )
    fields = ["value", "tag", "scope_id", "period"]
    assert opened == [[*map(vector.get, fields), text(vector["value_trapdoor"])] for vector in values]
    assert ids == list(MANIFEST["scopes"].values())
