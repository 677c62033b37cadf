"""Writing labelled values from Python and JavaScript."""

from datetime import date, datetime

import pandas
import pytest

import ibeet
from ibeet.psycopg import Database
from support import decoder
from support.javascript import node

MASTER, TAG_KEY = ibeet.setup(), ibeet.TagKey.generate()
PARAMS, KEY = MASTER.params, MASTER.extract("p1")


def label_of(value):
    return value.scope_id, value.period


@pytest.mark.parametrize("suite", ["ntru", "rlwe"])
def test_the_decoder_reads_what_python_labels(suite):
    master = ibeet.setup(suite)
    key, writer = master.extract("p1"), ibeet.Writer(master.params)
    [trapdoor] = master.registrar_key().trapdoors(["p1"])
    options = {"tag_key": TAG_KEY, "label": "Gro\u0308sse", "period": 2025}
    for value in [ibeet.encrypt(master.params, "p1", 70.5, **options), writer.encrypt("p1", 70.5, **options)]:
        decoded = decoder.Ciphertext(str(value), str(value.capsule))
        assert (decoded.scope_id, decoded.period) == label_of(value) == (decoder.scope_id("grösse"), 2025)
        assert decoded.decrypt(key.expose_secret_text(), TAG_KEY.expose_secret_text()) == b"70.5"
        assert ibeet.open_tag(trapdoor, value) == ibeet.tag_of(70.5, tag_key=TAG_KEY)
    assert label_of(writer.encrypt("p1", "x")) == (None, None)


def test_python_reads_what_javascript_labels():
    shared, inline = node(
        """const options = { label: 'Gro\\u0308sse', period: 2025, tagKey };
        const shared = new Writer(params).encrypt('p1', 'flu', options);
        assert.equal(shared.toBytes().length, 150);
        for (const period of [0, 10000, 1.5, '2025', null]) {
          assert.throws(() => encrypt(params, 'p1', 'x', { label: 'a', period }), /period must be/);
        }
        assert.throws(() => encrypt(params, 'p1', 'x', { period: 2025 }), /needs a label/);
        assert.throws(() => encrypt(params, 'p1', 'x', { label: null }), TypeError);
        assert.throws(() => encrypt(params, 'p1', String(shared)), /already a ciphertext/);
        return [shared.toInline(), encrypt(params, 'p1', 'flu', { label: 'a', padTo: 40 })];""",
        params=str(PARAMS),
        tagKey=TAG_KEY.expose_secret_text(),
    )
    values = [ibeet.Ciphertext.from_text(each) for each in [shared, inline]]
    assert [ibeet.decrypt(KEY, value, tag_key=TAG_KEY) for value in values] == ["flu", "flu"]
    assert list(map(label_of, values)) == [(ibeet.scope_id("grösse"), 2025), (ibeet.scope_id("a"), None)]


def test_javascript_sends_no_registrar_key(db):
    node(
        """const db = await attach(await connect());
        await assert.rejects(db.query('SELECT $1', [given.key]), /registrar-key must not go to the server/);
        return true;""",
        db.environment(),
        key=MASTER.registrar_key().expose_secret_text(),
    )


@pytest.mark.parametrize(
    "options, error, words",
    [
        ({"period": 2025}, ValueError, "needs a label"),
        ({"label": ""}, ValueError, "empty"),
        ({"label": b"a"}, TypeError, "str"),
        *(({"label": "a", "period": year}, ValueError, "1 to 9999") for year in [0, -1, 10000, 2**32 + 1]),
        *(({"label": "a", "period": year}, TypeError, "int") for year in ["2025", True, date(2025, 1, 1)]),
    ],
)
def test_a_bad_label_is_refused(options, error, words):
    with pytest.raises(error, match=words):
        ibeet.Writer(PARAMS).encrypt("p1", "x", **options)


def test_a_load_labels_each_column_and_year(db):
    days = [date(2024, 12, 31), "2025-01-01", datetime.fromisoformat("2024-12-31T23:30-01:00"), pandas.NaT]
    frame = pandas.DataFrame({"n": range(4), "dx": "flu", "body mass": 22})
    frame["day"] = pandas.Series(days, dtype=object)
    options = {"identity": "p1", "encrypt": ["dx", "body mass"], "keep": ["n"]}
    named = {"body mass": "bmi"}
    with db.connect() as admin:
        database = Database(admin)
        database.load("public.Visits", frame, PARAMS, **options, label=named, period_from="day")
        rows = admin.execute('SELECT dx, "body mass" FROM visits ORDER BY n').fetchall()
        assert [list(map(label_of, row)) for row in rows] == [
            [(ibeet.scope_id(scope), year) for scope in ["visits.dx", "bmi"]]
            for year in [2024, 2025, 2025, None]
        ]
        assert [ibeet.decrypt(KEY, value) for value in database.with_capsules(rows[1])] == ["flu", "22"]
        assert len({value.capsule_id for row in rows for value in row}) == 1

        database.load("old", frame, PARAMS, identity="p1", encrypt=["dx"], label=True, period=1999)
        assert {label_of(dx) for dx, in admin.execute("TABLE old")} == {(ibeet.scope_id("old.dx"), 1999)}

        for mistake, words in [
            ({"label": True}, "column 'body mass'.*white space"),
            ({"label": {"n": "a"}}, "encrypt does not"),
            ({"period_from": "day"}, "needs a label"),
            ({"label": named, "period": 2025, "period_from": "day"}, "either"),
            ({"label": named, "period_from": "dx"}, "row 1, column 'dx': the cell is no date"),
        ]:
            with pytest.raises(ValueError, match=words):
                database.load("visits", frame, PARAMS, **options, **mistake)
        assert admin.execute("SELECT count(*) FROM visits").fetchone() == (4,)
