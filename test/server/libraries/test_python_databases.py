"""The Python package with psycopg and pandas."""

import asyncio
from collections import Counter
from datetime import date, datetime, timezone
from decimal import Decimal
from importlib.util import find_spec

import pandas
import psycopg
import pytest

import ibeet
from testbed.harness import one
from ibeet._cells import chunks
from ibeet.psycopg import Database, register_async
from support.searching import found, recording, traces

MASTER, TAG_KEY = ibeet.setup(), ibeet.TagKey.generate()
PARAMS, KEYS = MASTER.params, list(MASTER.extract_all(["p1", "p2"]))
READER = ibeet.Reader(KEYS, tag_key=TAG_KEY)
STORED = "SELECT count(*), max(pg_column_size(dx)), (SELECT count(*) FROM ibeet_data.capsules) FROM visits"


@pytest.fixture
def admin(db):
    with db.connect() as connection:
        yield connection


def decrypted(database, values):
    return [READER.decrypt(value) for value in database.with_capsules(values)]


def test_no_statement_stores_a_value_without_its_capsule(db, admin):
    database, writer = Database(admin), ibeet.Writer(PARAMS)
    admin.execute("CREATE TABLE visits (dx ibeet_ciphertext)")
    with admin.transaction(force_rollback=True):
        admin.execute("INSERT INTO visits VALUES (ibeet_shared(%s))", [writer.encrypt("p1", "lost")])
    admin.execute(
        "INSERT INTO visits SELECT ibeet_shared(unnest(%s))", [writer.encrypt_all("p1", "abc".split("b"))]
    )
    assert admin.execute(STORED).fetchone() == (2, 144, 1)
    admin.execute("INSERT INTO visits VALUES (%s), (%t)", writer.encrypt_all("p2", ["d", "e"]))
    with admin.cursor().copy("COPY visits FROM STDIN") as copy:
        copy.write_row([writer.encrypt("p2", "f")])
    for binary in [False, True]:
        assert decrypted(database, [dx for dx, in admin.execute("TABLE visits", binary=binary)]) == list(
            "acdef"
        )

    clerk = db.cluster.new_role("clerk")
    admin.execute("REVOKE EXECUTE ON FUNCTION ibeet_add_capsule FROM PUBLIC")
    with db.connect(clerk) as limited, pytest.raises(psycopg.errors.InsufficientPrivilege):
        limited.execute("SELECT ibeet_shared(%s)", [str(ibeet.encrypt(PARAMS, "p1", "x"))])
    stranger = ibeet.Ciphertext.from_text(str(ibeet.Writer(PARAMS).encrypt("p1", "x")))
    with pytest.raises(psycopg.Error, match="not in this database"):
        admin.execute("SELECT ibeet_shared(%s)", [stranger])
    with pytest.raises(ibeet.MissingCapsuleError):
        database.with_capsules([stranger])
    for secret in [KEYS[0], MASTER, TAG_KEY, ibeet.WriterKey.generate()]:
        with pytest.raises(psycopg.ProgrammingError, match="cannot adapt"):
            admin.execute("SELECT %s", [secret])

    async def read():
        async with await psycopg.AsyncConnection.connect(db.conninfo()) as connection:
            await register_async(connection)
            return (await (await connection.execute("SELECT ibeet_inline(dx) FROM visits")).fetchone())[0]

    assert READER.decrypt(asyncio.run(read())) == "a"


def test_consent_and_studies_in_the_caller_s_transaction_and_any_schema(cluster):
    db, role, keys = (
        cluster.new_database([]),
        cluster.new_role("office"),
        [ibeet.StudyKey.generate() for _ in "ab"],
    )
    db.psql(f'CREATE SCHEMA "c%"; CREATE EXTENSION ibeet SCHEMA "c%"; GRANT USAGE ON SCHEMA "c%" TO {role}')
    with psycopg.connect(
        db.conninfo(), options="-c log_statement=all"
    ) as connection, cluster.logging() as log:
        database = Database(connection)
        database.load("visits", [{"p": "p1", "dx": "influenza"}], PARAMS, identity_column="p", encrypt=["dx"])
        database.grant(KEYS[0].trapdoor(), role)
        connection.rollback()
        assert db.psql('SELECT count(*), to_regclass($$visits$$) FROM "c%".ibeet_consents').stdout == "0|\n"

        database.load(
            "visits",
            [{"p": p, "dx": "influenza"} for p in ["p1", "p2"]],
            PARAMS,
            identity_column="p",
            encrypt=["dx"],
        )
        [value] = database.with_capsules([one(connection, "SELECT dx FROM visits WHERE p = 'p2'")])
        trapdoors = [KEYS[0].trapdoor(), READER.value_trapdoor(value)]
        database.grant(trapdoors, role, until=datetime(2999, 1, 1, tzinfo=timezone.utc))
        connection.execute(f"GRANT SELECT ON visits TO {role}; SET ROLE {role}")
        assert (database.create_study(role, keys[0]), database.rekey_study(*keys)) == (2, 2)
        assert (database.refresh_study(keys[1]), database.use_study(keys[1])) == (1, role)
        counting = 'SELECT count(*) FROM visits WHERE "c%%".ibeet_matches(dx, %s)'
        assert one(connection, counting, [ibeet.tag_of("influenza")]) == 2
        assert (database.revoke(trapdoors[1], role), database.close_study(keys[1])) == (1, 1)
        with pytest.raises(ValueError, match="does not exist"):
            database.revoke(trapdoors[0], "misspelt")
    assert "(hidden)" in str(log) and not any(
        word in str(log) for word in ["-trapdoor:", "-tag:", "-study-key:", "influenza"]
    )


def test_the_server_warns_of_a_revocation_from_a_misspelt_role(db, admin):
    database, role, warnings = Database(admin), db.cluster.new_role("office"), []
    admin.add_notice_handler(lambda notice: warnings.append(notice.sqlstate))
    value = ibeet.encrypt(PARAMS, "p1", "x")
    for trapdoor, kind in [
        (KEYS[0].trapdoor(), "trapdoor"),
        (READER.value_trapdoor(value), "value_trapdoor"),
    ]:
        twice = f"SELECT sum(ibeet_revoke(%s::ibeet_{kind}, %s)) FROM generate_series(1, 2)"
        assert one(admin, twice, [trapdoor, role]) == one(admin, twice, [trapdoor, role.upper()]) == 0
    with pytest.raises(ValueError, match="does not exist"):
        database.revoke(KEYS[0], role.upper())
    database.grant(KEYS[0].trapdoor(), role)
    admin.execute(f"DROP ROLE {role}")
    assert (database.revoke(KEYS[0].trapdoor(), role), warnings) == (1, ["42704"] * 3)


def float32_columns():
    small = pandas.Series([36.6, None], dtype="float32")
    kinds = [
        "float32",
        "Float32",
        "category",
        "Sparse[float32]",
        *["float32[pyarrow]"] * bool(find_spec("pyarrow")),
    ]
    return [small.astype(kind) for kind in kinds] + [small.astype("float16")]


def test_categories_of_unknown_width_are_read_right_or_refused():
    frame = pandas.DataFrame({"x": pandas.Series([1234567.1], dtype="float32").astype("category")})
    if frame["x"].dtype.categories.dtype == "float32":
        assert list(map(str, next(chunks(frame, ["x"]))["x"])) == [str(frame["x"].astype("float32")[0])]
    else:
        with pytest.raises(ibeet.InvalidArgumentError, match="astype"):
            next(chunks(frame, ["x"]))


# A frame's column, its type for Python and for the command, and the same cells in a file.
SAME_CELLS = [
    *((cells, None, "number", ["36.6", ""]) for cells in float32_columns()),
    (pandas.Series([70.1, 0.5], dtype="float32").astype("category"), None, "number", ["70.1", "0.5"]),
    (pandas.Series([123456792.0, 0.5]).astype("category"), None, "number", ["123456792", "0.5"]),
    (pandas.array([42, None], dtype="Int64"), None, "number", ["42", ""]),
    ([70.0, 1e-7], None, "number", ["70.0", "1e-07"]),
    ([12.0, 0.5], str, "text", ["12", "0.5"]),
    ([True, False], None, "boolean", ["True", "False"]),
    ([b"1.50  ", b""], str, "text", ["1.50  ", ""]),
    (pandas.to_datetime(["1980-03-04", None]), date, "date", ["1980-03-04", ""]),
    (
        pandas.to_datetime(["2020-01-01 10:00:00.0000015+02:00"]),
        None,
        "timestamp",
        ["2020-01-01 10:00:00.0000015+02"],
    ),
    (
        [datetime(2020, 1, 1, 1), datetime(2020, 1, 1, tzinfo=timezone.utc)],
        None,
        "timestamp",
        ["2020-01-01 01:00", "2020-01-01 00:00Z"],
    ),
    *(
        (cells, kind, name, cells)
        for kind, name, columns in [
            (None, "text", [[" Zoe\u0308\u200b", "a\u00a0b", "\ufeff"]]),
            (Decimal, "number", [["1,234", "1.234,5", "(5)"], ["1,234"], ["nan"], ["inf"], ["1,5", "1.5"]]),
            (
                date,
                "date",
                [["03/04/2020", "25/12/2020", "4 Mar 2020"], ["03/04/2020"], ["2020-03-04 05:06"]],
            ),
            (datetime, "timestamp", [["2020-03-04 05:06:07.0066667", "2020-12-31 23:59:59.9999999"]]),
            (datetime, "timestamp", [["2020-03-04 05:06", "2020-03-04 05:06Z"]]),
            (datetime, "timestamp", [["20240103T040506", "2024-01-03T04"]]),
        ]
        for cells in columns
    ),
]


def test_a_data_frame_is_read_as_load_reads_a_file(ward, admin):
    database, params = Database(admin), ibeet.Params.from_file(ward.authority.params)
    database.grant(ibeet.SecretKey.from_file(ward.authority.key("p1")).trapdoor(), "postgres")

    def take_stored():
        rows = admin.execute(
            "SELECT patient, ibeet_granted_tag(x), (ibeet_describe(x)).type FROM t"
        ).fetchall()
        admin.execute("DROP TABLE t")
        assert rows[0][1] is not None
        return rows

    refusals = 0
    for cells, kind, name, texts, owner in [(*each, " p1") for each in SAME_CELLS] + [
        (["a"], None, "text", ["a"], "1.23457E+11")
    ]:
        content = "patient,x\n" + "".join(f'{owner},"{text}"\n' for text in texts)
        loaded = ward.load("--encrypt", f"x:{name}", table="t", content=content, check=False)
        of_file = take_stored() if loaded.returncode == 0 else None
        frame = pandas.DataFrame({"x": cells, "patient": owner})
        try:
            database.load("t", frame, params, identity_column="patient", encrypt={"x": kind})
            assert take_stored() == of_file, texts
        except ibeet.InvalidArgumentError:
            assert of_file is None, texts
            refusals += 1
    assert refusals == 9


def test_tags_and_ciphertexts_group_sort_and_merge_in_pandas():
    values = ibeet.Writer(PARAMS).encrypt_all("p1", list("aab"))
    frame = pandas.DataFrame({"tag": [*map(ibeet.tag_of, "aab"), None], "value": [*values, None]})
    assert frame.groupby("tag").size().to_dict() == {ibeet.tag_of("a"): 2, ibeet.tag_of("b"): 1}
    assert len(frame.groupby(["tag", "value"])) >= len(pandas.crosstab(frame.value, frame.tag)) == 3
    assert len(frame.sort_values("tag").merge(frame.dropna(), on="tag", how="outer", sort=True)) == 6


def test_a_load_sends_only_what_is_named_and_refuses_mistakes(admin):
    database = Database(admin)
    frame = pandas.DataFrame(
        {
            "who": ["p1", " p2\u00a0"],
            "n": pandas.array([42, None], dtype="Int64"),
            "small": pandas.Series([0.1, None], dtype="float32"),
            "born": pandas.to_datetime(["1980-03-04", None]),
            "name": [" Zoe\u0308", ""],
            "sas": [b"1.50  ", b""],
            "seen": pandas.to_datetime(["2020-01-01 10:00Z", None]),
            'a"; drop': [True, False],
            "unsent": "hidden",
        }
    )
    kinds = {"n": None, "small": None, "born": date, "name": None, "sas": str}
    options = {"identity_column": "who", "keep": ["seen", 'a"; drop'], "tag_key": TAG_KEY}
    assert database.load('"A b"', frame, PARAMS, encrypt=kinds, **options) == 2
    first, second = admin.execute('TABLE "A b"').fetchall()
    assert first[:3] == ("p1", datetime(2020, 1, 1, 10, tzinfo=timezone.utc), True)
    assert decrypted(database, first[3:]) == ["42", "0.1", "1980-03-04", "Zoë", "1.50"]
    assert second == ("p2", None, False, None, None, None, None, None)

    ownerless = pandas.concat([frame] * 15_000 + [frame.assign(who=None)])
    for rows, changes, words in [
        (frame, {"encrypt": ["born"]}, "midnights"),
        (frame, {"encrypt": {"name": Decimal}}, "row 1, column 'name'"),
        (frame, {"encrypt": {"n": str}}, "another type"),
        (frame, {"encrypt": ["n"], "tag_key": None}, "another tag key"),
        (frame, {"encrypt": ["n"], "keep": ["name"]}, "a clear column 'name'"),
        (frame, {"encrypt": ["absent"]}, "exactly one"),
        (frame.assign(n=2.0**60), {"encrypt": ["n"]}, "lost digits"),
        (ownerless, {"encrypt": ["n"]}, "row 30001"),
    ]:
        with pytest.raises(ValueError, match=words) as raised:
            database.load('"A b"', rows, PARAMS, **options | changes)
        assert "Zo" not in repr([raised.value, raised.value.__context__])
    assert one(admin, 'SELECT count(*) FROM "A b"') == 2


def test_synthea(db, shared_data, tmp_path):
    conditions, medications = (
        pandas.read_csv(shared_data / "synthea" / f"{name}.csv") for name in ["conditions", "medications"]
    )
    keys = list(MASTER.extract_all({*conditions.PATIENT, *medications.PATIENT}))
    with recording(db, tmp_path / "sent") as environment:
        with psycopg.connect(db.conninfo(), host=environment["PGHOST"], autocommit=True) as connection:
            database, options = Database(connection), {"identity_column": "PATIENT", "tag_key": TAG_KEY}
            database.load("conditions", conditions, PARAMS, encrypt=["CODE", "DESCRIPTION"], **options)
            database.load("medications", medications, PARAMS, encrypt=["REASONCODE"], **options)
            database.grant((key.trapdoor() for key in keys), "postgres")
            counts = Counter(
                dict(
                    connection.execute(
                        'SELECT ibeet_granted_tag("CODE"), count(*) FROM conditions GROUP BY 1'
                    )
                )
            )
            pairs = """SELECT count(*) FROM conditions
                       JOIN medications ON ibeet_granted_tag("CODE") = ibeet_granted_tag("REASONCODE")"""
            assert one(connection, pairs) == 8_648_484
            values = database.with_capsules(
                value for value, in connection.execute('SELECT "DESCRIPTION" FROM conditions')
            )
    commonest = [(444814009, 4154), (195662009, 2548), (10509002, 2041)]
    assert counts.most_common(3) == [
        (ibeet.tag_of(code, tag_key=TAG_KEY), count) for code, count in commonest
    ]
    assert (counts.total(), len(counts), counts[ibeet.tag_of(162864005, tag_key=TAG_KEY)]) == (
        20_512,
        136,
        409,
    )
    assert list(map(ibeet.Reader(keys).decrypt, values)) == list(conditions.DESCRIPTION.str.strip())

    # Shorter ones turn up in base64 by chance.
    secrets = {
        str(cell).encode() for cell in {*conditions.CODE, *conditions.DESCRIPTION} if len(str(cell)) >= 8
    }
    secrets |= traces(TAG_KEY.expose_secret_text())
    for key in keys:
        secrets |= traces(key.expose_secret_text(), key.trapdoor().expose_secret_bytes() + bytes(PARAMS))
    sent = [tmp_path / "sent", tmp_path / "needles"]
    assert found(secrets, *sent) == set() and found(traces(keys[0].trapdoor().expose_secret_text()), *sent)
