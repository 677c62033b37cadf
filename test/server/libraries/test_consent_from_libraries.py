"""Limited consent from Python, and so through the C interface, and from JavaScript, each with the others."""

import base64
import ctypes
from dataclasses import replace
from datetime import datetime, timezone

import psycopg
import pytest

import ibeet
from ibeet.psycopg import Consent, Database
from ibeet.psycopg._consent import OwnersConsents
from support import consent_decoder as wire
from support.javascript import node
from support.searching import found, recording, traces
from testbed.harness import ibeet as command
from testbed.harness import one

MASTER = ibeet.setup()
KEY = MASTER.extract("zoë")
TRAPDOOR = KEY.trapdoor().expose_secret_text()
LABELS = [("dx", 2024), ("dx", 2025), ("dx", None), ("größe", 2025), (None, None)]
UNTIL = datetime(2999, 1, 2, 3, 4, 5, 6000, tzinfo=timezone.utc)


class Office:
    """A study, and a table with a value of each label for each visit."""

    def __init__(self, db, admin, folder):
        self.db, self.admin, self.folder = db, admin, folder
        self.database, self.role = Database(admin), db.cluster.new_role("office")
        self.study_key = ibeet.StudyKey.generate()
        admin.execute("CREATE TABLE visits (name text, value ibeet_ciphertext)")
        admin.execute(f"GRANT SELECT ON visits TO {self.role}")
        self.database.create_study(self.role, self.study_key)

    def visit(self, key=KEY):
        """Under a new capsule, which it returns."""
        writer = ibeet.Writer(key.params)
        for label, period in LABELS:
            value = writer.encrypt(key.identity, "x", label=label, period=period)
            row = [f"{label} {period}", value]
            self.admin.execute("INSERT INTO visits VALUES (%s, ibeet_shared(%s))", row)
        return value.capsule

    def sees(self):
        with self.admin.transaction():
            self.admin.execute(f"SET LOCAL ROLE {self.role}")
            self.database.use_study(self.study_key)
            query = """SELECT name, count(*) FROM visits
                       WHERE ibeet_granted_tag(value) = %s::ibeet_tag GROUP BY name"""
            return dict(self.admin.execute(query, [ibeet.tag_of("x")]))

    def node(self, body, env=None, **given):
        start = """const { OwnersConsents } = await import('ibeet');
            const db = await attach(await connect()), [key] = keys, { role } = given;"""
        keys = KEY.expose_secret_text()
        return node(start + body, env or self.db.environment(), keys=keys, role=self.role, **given)

    def file(self, name, text):
        (self.folder / name).touch(0o600)
        (self.folder / name).write_text(text)
        return self.folder / name

    def sync(self, rows):
        registrar = self.file("registrar", MASTER.registrar_key().expose_secret_text())
        options = ["--db", self.db.conninfo(), "--registrar", registrar, "--to", self.role]
        return command("consent", "sync", self.file("list.csv", "owner,scopes\n" + rows), *options)


@pytest.fixture
def office(db, tmp_path):
    with db.connect() as admin:
        yield Office(db, admin, tmp_path)


@pytest.mark.parametrize("suite", ["ntru", "rlwe"])
def test_python_grants_lists_and_withdraws(office, suite):
    key, database, role = ibeet.setup(suite).extract("zoë"), office.database, office.role
    office.visit(key)
    database.grant(key, role, scopes=["DX", "gro\u0308ße"], years=range(2025, 2027), until=UNTIL)
    assert office.sees() == {"dx 2025": 1, "größe 2025": 1}

    office.visit(key)
    given = Consent(("dx", "größe"), (2025, 2026), UNTIL, False, "owner", True, 1)
    assert database.limited_consents(key, role) == [given]
    assert database.revoke(key, role, scopes="größe") == 1
    assert database.limited_consents(key, role) == [replace(given, scopes=("dx",))]

    database.grant(key, role, scopes="dx", standing=True)
    office.visit(key)
    assert office.sees() == {"dx 2024": 3, "dx 2025": 3, "dx None": 3}
    database.grant(key, role, all_scopes=True)
    assert len(office.sees()) == len(LABELS)
    assert (database.revoke(key, role), database.limited_consents(key, role), office.sees()) == (2, [], {})


def test_each_client_tops_up_and_withdraws_what_another_gave(office):
    database, role = office.database, office.role
    office.visit()
    office.node(
        """const scopes = ['DX', '\\u{1F600}', '\\uFF41'];
        await db.grant(key, role, { scopes, years: [2025, 2024, 2025], until: new Date(given.until) });
        return true;""",
        until=UNTIL.isoformat(),
    )
    assert office.sees() == {"dx 2024": 1, "dx 2025": 1}
    assert database.limited_consents(KEY, role) == [
        Consent(("dx", "\uff41", "\U0001f600"), (2024, 2025), UNTIL, False, "owner", True, 0)
    ]

    office.visit()
    assert office.sync("zoë,form\n").stderr == ""
    assert office.sees() == {"dx 2024": 2, "dx 2025": 2}

    office.visit()
    database.grant(KEY, role, scopes="größe")
    office.sync("zoë,form\n")
    assert office.sees() == {"dx 2024": 3, "dx 2025": 3, "größe 2025": 3}

    office.visit()
    listed = office.node(
        """await db.grant(key, role, { scopes: 'other', standing: true });
        assert.equal(await db.revoke(key, role, { scopes: ['dx', 'other'] }), 2);
        const all = await db.limitedConsents(key, role);
        return all.map((one) => [one.scopes, one.giver, one.isSigned, one.capsulesWithoutKeys]).sort();"""
    )
    assert listed == [
        [["form"], "registrar", False, 1],
        [["größe"], "owner", True, 1],
        [["\uff41", "\U0001f600"], "owner", True, 1],
    ]
    office.sync("zoë,form\n")
    assert office.sees() == {"größe 2025": 4}

    key_file = office.file("key", KEY.expose_secret_text())
    command("revoke", "--db", office.db.conninfo(), "--key", key_file, "--from", role)
    assert (database.limited_consents(KEY, role), office.sees()) == ([], {})


def test_a_browser_keeps_the_key_while_a_web_server_relays(office):
    for _ in range(70):
        office.visit()
    calls = office.node(
        """const { createServer } = await import('node:http');
        const { json } = await import('node:stream/consumers');
        const calls = [];
        const web = createServer(async (request, response) => {
          const client = new pg.Client();
          await client.connect();
          const { consentServer } = await attach(client);
          const name = request.url.slice(1);
          calls.push([name, client.processID]);
          const result = await consentServer[name](...(await json(request))).finally(() => client.end());
          response.setHeader('connection', 'close').end(JSON.stringify(result));
        });
        await new Promise((resolve) => web.listen(0, '127.0.0.1', resolve));
        const post = (name) => async (...all) => {
          const address = `http://127.0.0.1:${web.address().port}/${name}`;
          return (await fetch(address, { method: 'POST', body: JSON.stringify(all) })).json();
        };
        const relay = { challenge: post('challenge'), submit: post('submit'), capsules: post('capsules') };
        await new OwnersConsents(relay, key, role).grant({ scopes: ['dx'], years: 2025 });
        web.close();
        return calls;"""
    )
    assert [name for name, _ in calls] == ["challenge", "submit"] + ["capsules", "challenge", "submit"] * 2
    assert len({backend for _, backend in calls}) == len(calls)
    assert office.sees() == {"dx 2025": 70}


def test_no_trapdoor_is_sent_and_no_request_is_logged(office, tmp_path):
    capsule, role = office.visit(), office.role
    logged = "-c log_statement=all"
    with recording(office.db, tmp_path / "traffic") as env, office.db.cluster.logging() as log:
        with psycopg.connect(office.db.conninfo(), host=env["PGHOST"], options=logged) as through:
            Database(through).grant(KEY, role, scopes="dx", years=2025)
            assert Database(through).revoke(KEY, role) == 1
        office.node(
            "await db.grant(key, role, { scopes: 'größe' }); return db.revoke(key, role);",
            env | {"PGOPTIONS": logged},
        )
    traffic = (tmp_path / "traffic").read_bytes()

    def keys(*limits):
        return wire.Consent(b"", role, *limits).keys(TRAPDOOR, str(capsule))[0]

    for given in [keys(["dx"], [2025]), keys(["größe"])]:
        assert given in traffic and given.hex() not in str(log)
    assert keys() not in traffic and keys(["dx"]) not in traffic
    assert not found(traces(TRAPDOOR, bytes(KEY.params)), tmp_path / "traffic", tmp_path / "scratch")
    assert "(hidden)" in str(log) and "consent-request" not in str(log)


def test_javascript_gives_a_lying_server_no_more_keys(office):
    capsule, past = office.visit(), 1_000_000
    signed = wire.Consent(wire.tag_half(TRAPDOOR).recipient, office.role, ("dx",), (2025,)).signed(TRAPDOOR)
    lies = [
        replace(signed, years=()),
        replace(signed, years=()).signed(TRAPDOOR),
        replace(signed, scopes=("größe",)),
        replace(signed, giver=wire.REGISTRAR).signed(TRAPDOOR),
        replace(signed, role="other").signed(TRAPDOOR),
        replace(signed, until=past).signed(TRAPDOOR),
    ]
    shown = [*lies, signed]
    stored = [wire.Stored(bytes([i] * 16), each, [True], [capsule.id]) for i, each in enumerate(shown)]
    requests = office.node(
        """const requests = [];
        const submit = async (request) => requests.push(request) && given.reply;
        await new OwnersConsents({ ...db.consentServer, submit }, key, role)
          .grant({ scopes: 'dx', years: 2025 });
        return requests.map((text) => Buffer.from(text.split(':')[1], 'base64url').toString('hex'));""",
        reply=base64.urlsafe_b64encode(wire.Reply(0, 0, stored).binary()).decode().rstrip("="),
    )
    [grant], [keys] = (wire.Request.parse(bytes.fromhex(request)).steps for request in requests)
    assert grant == wire.Grant("zoë", signed)
    parts = signed.keys(TRAPDOOR, str(capsule))
    assert keys == wire.AddKeys(signed.recipient, stored[-1].id, capsule.id, parts)


def test_python_refuses_what_could_widen_a_consent(office):
    database, role = office.database, office.role
    for options, error, words in [
        ({}, TypeError, "either scopes"),
        ({"scopes": "dx", "all_scopes": True}, TypeError, "either scopes"),
        ({"scopes": []}, ValueError, "scopes is empty"),
        ({"scopes": "dx", "years": []}, ValueError, "years is empty"),
        ({"scopes": "dx", "years": "2025"}, TypeError, "int"),
        ({"scopes": "dx", "years": 2**32 + 2025}, ValueError, "1 to 9999"),
        ({"scopes": "dx", "years": range(1, 300)}, ibeet.TooLargeError, "255 years"),
        ({"scopes": "dx", "standing": "no"}, TypeError, "True or False"),
        ({"scopes": "dx", "until": datetime(2999, 1, 1)}, ValueError, "time zone"),
        ({"scopes": "a b"}, ValueError, "white space"),
        ({"all_scopes": True, "years": 2025}, ValueError, "must name its scopes"),
    ]:
        with pytest.raises(error, match=words):
            database.grant(KEY, role, **options)
    for change in [database.grant, database.revoke]:
        with pytest.raises(TypeError, match="pass the SecretKey"):
            change(KEY.trapdoor(), role, scopes="dx")
    with pytest.raises(psycopg.errors.UndefinedObject):
        database.grant(KEY, "misspelt", scopes="dx")
    with pytest.raises(ValueError, match="does not exist"):
        database.revoke(KEY, "misspelt")
    assert database.limited_consents(KEY, role) == []


def test_javascript_refuses_what_could_widen_a_consent(office):
    listed = office.node(
        """for (const [limits, words] of [
          [{ scopes: undefined }, /either scopes/], [{ scopes: null }, /must be a string/],
          [{ scopes: [] }, /scopes is empty/], [{ scopes: 'dx', years: [] }, /years is empty/],
          [{ scopes: 'dx', years: '2025' }, /whole number/], [{ scopes: 'dx', year: 2025 }, /unknown/],
          [{ scopes: 'dx', standing: 'no' }, /true or false/],
          [{ allScopes: true, years: 2025 }, /its scopes/],
          [{ scopes: 'dx', until: '-infinity' }, /1 to 9999/], [{ scopes: 'a b' }, /white space/],
          [{ scopes: 'dx', years: Array.from({ length: 256 }, (_, i) => i + 1) }, /255 years/],
        ]) await assert.rejects(db.grant(key, role, limits), words);
        await assert.rejects(db.grant(key.trapdoor(), role, { scopes: 'dx' }), /unknown/);
        await assert.rejects(db.revoke(key.trapdoor(), role, { scopes: 'dx' }), /pass the SecretKey/);
        await assert.rejects(db.grant(key, 'misspelt', { scopes: 'dx' }), { code: '42704' });
        const { challenge, submit, capsules } = db.consentServer, hex = '00'.repeat(32);
        await assert.rejects(challenge(key.exposeSecretText(), 'zoë', hex), { failure: 'wrong-kind' });
        await assert.rejects(submit(key.exposeSecretText(), hex), { failure: 'wrong-kind' });
        await assert.rejects(submit({}, hex), TypeError);
        await assert.rejects(capsules(["'"]), /in hex/);
        return db.limitedConsents(key, role);"""
    )
    assert listed == []


def test_a_failure_in_a_callback_is_raised_and_undoes_the_grant(office, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    office.visit()
    monkeypatch.setattr(OwnersConsents, "_get_capsule", interrupt)
    with pytest.raises(KeyboardInterrupt):
        office.database.grant(KEY, office.role, scopes="dx")
    assert office.database.limited_consents(KEY, office.role) == []


def test_the_c_interface_refuses_a_server_without_callbacks():
    for server in [None, ctypes.byref(ibeet._header.Server())]:
        with pytest.raises(ibeet.InvalidArgumentError, match="NULL"):
            ibeet._native.check("consent_grant", server, KEY.expose_secret_bytes(), b"office", None, None)


def test_an_older_extension_gets_a_trapdoor_only_when_asked(cluster):
    db = cluster.new_database([])
    db.psql("CREATE EXTENSION ibeet VERSION '1.1'")
    with db.connect() as admin:
        database = Database(admin)
        database.grant(KEY.trapdoor(), "postgres")
        with pytest.raises(ibeet.UnsupportedError, match="older than 1.2"):
            database.revoke(KEY, "postgres")
        withdrawn = node(
            """const db = await attach(await connect());
            await assert.rejects(db.revoke(keys[0], 'postgres'), { failure: 'unsupported' });
            return db.revoke(keys[0].trapdoor(), 'postgres');""",
            db.environment(),
            keys=KEY.expose_secret_text(),
        )
        assert withdrawn == 1

        database.grant(KEY.trapdoor(), "postgres")
        admin.execute("ALTER EXTENSION ibeet UPDATE")
        assert (database.revoke(KEY, "postgres"), one(admin, "SELECT count(*) FROM ibeet_consents")) == (1, 0)
    db.drop()
