"""The Python package with psycopg, pandas, SQLAlchemy and Django."""

import asyncio
from collections import Counter
from datetime import date, datetime, timezone
from decimal import Decimal

import pandas
import psycopg
import pytest

import ibeet
from testbed.harness import one
from ibeet.psycopg import Database, register_async
from support.searching import found, recording, traces
from support.writing import STRANDED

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


def test_a_data_frame_is_read_as_load_reads_a_file(admin):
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


def test_sqlalchemy(db, admin):
    from sqlalchemy import Column, Date, Integer, Text, create_engine, exc, func, orm, select, update

    from ibeet.sqlalchemy import Encrypted

    writer, base = ibeet.Writer(PARAMS), orm.declarative_base()

    class Visit(base):
        __tablename__ = "visits"
        id = Column(Integer, primary_key=True)
        patient = Column(Text)
        dx = Column(Encrypted(writer, owner="patient", tag_key=TAG_KEY, bucket_bits=8))
        day = Column(Date)
        ward = Column(Encrypted(writer, owner="patient", label="visits.ward", period_from="day"))

    engine = create_engine(f"postgresql://postgres@/{db.name}?host={db.cluster.directory}")
    base.metadata.create_all(engine)
    Database(admin).grant(KEYS[0].trapdoor(), "postgres")
    with orm.Session(engine) as session:
        session.add(Visit(id=9, patient="p1", dx="lost"))
        session.flush()
        session.rollback()
        rows = [("p1", "flu"), ("p1", "hiv"), ("p1", "flu"), ("p2", "flu"), ("p2", "gout"), ("p1", None)]
        session.add_all(Visit(id=id, patient=patient, dx=dx) for id, (patient, dx) in enumerate(rows))
        session.commit()
        session.get(Visit, 2).ward = "east"
        with pytest.raises(ValueError, match="day is None"):
            session.flush()
        session.rollback()
        changed = session.get(Visit, 2)
        changed.dx, changed.ward, changed.day = "gout", "east", date(2025, 3, 4)
        session.commit()
        assert (changed.ward.scope_id, changed.ward.period) == (ibeet.scope_id("visits.ward"), 2025)
        assert [READER.decrypt(session.get(Visit, id).dx) for id in range(4)] == ["flu", "hiv", "gout", "flu"]

        def ids(condition):
            return sorted(session.scalars(select(Visit.id).where(condition)))

        assert [ids(Visit.dx == dx) for dx in ["flu", "hiv", None]] == [[0], [1], [5]]
        assert [ids(Visit.dx != "flu"), ids(Visit.dx.in_(["flu", "gout"])), ids(Visit.dx.in_([]))] == [
            [1, 2],
            [0, 2],
            [],
        ]
        other = orm.aliased(Visit)
        assert session.scalar(select(func.count()).select_from(Visit).join(other, Visit.dx == other.dx)) == 3
        groups = dict(session.execute(select(Visit.dx.tag(), func.count()).group_by(Visit.dx.tag())).all())
        assert (groups[None], groups[ibeet.tag_of("hiv", tag_key=TAG_KEY)]) == (3, 1)
        for cannot in [
            lambda: Visit.dx.ilike("%hiv%"),
            lambda: Visit.dx.contains("hiv"),
            lambda: Visit.dx > "a",
            Visit.dx.desc,
            lambda: Visit.dx == Visit.patient,
            lambda: Visit.dx.tag().like("%hiv%"),
        ]:
            with pytest.raises(NotImplementedError):
                cannot()
        with pytest.raises(exc.StatementError, match="give it an ibeet.Ciphertext"):
            session.execute(update(Visit).values(dx="plain"))
        session.get(Visit, 0).patient = "p2"
        with pytest.raises(ValueError, match="new owner"):
            session.flush()
    engine.dispose()
    assert (admin.execute(STORED).fetchone(), one(admin, STRANDED)) == ((6, 144, 2), 0)


def test_django(db, admin):
    import django
    from django.core import exceptions, serializers
    from django.db import connection, models

    from ibeet.django import EncryptedField

    settings = {"ENGINE": "django.db.backends.postgresql", "NAME": db.name, "USER": "postgres"}
    django.conf.settings.configure(DATABASES={"default": settings | {"HOST": str(db.cluster.directory)}})
    django.setup()
    writer = ibeet.Writer(PARAMS)

    class Visit(models.Model):
        id = models.IntegerField(primary_key=True)
        patient = models.TextField()
        dx = EncryptedField(writer=writer, owner="patient", tag_key=TAG_KEY, bucket_bits=8, null=True)
        day = models.DateField(null=True)
        ward = EncryptedField(writer=writer, owner="patient", label="ward", period_from="day", null=True)

        class Meta:
            app_label, db_table = "clinic", "visits"

    def ids(rows):
        return sorted(rows.values_list("id", flat=True))

    with connection.schema_editor() as editor:
        editor.create_model(Visit)
    assert Visit.dx.field.deconstruct()[1:] == (
        "ibeet.django.EncryptedField",
        [],
        {"null": True, "keyed": True},
    )
    with pytest.raises(ibeet.WrongKeyError):
        Visit.dx.field.clone()._column.tag_text("flu")
    Database(admin).grant(KEYS[0].trapdoor(), "postgres")
    visits = Visit.objects
    rows = [("p1", "flu"), ("p1", "hiv"), ("p1", "flu"), ("p2", "flu"), ("p2", "gout"), ("p1", None)]
    visits.bulk_create(Visit(id, patient, dx) for id, (patient, dx) in enumerate(rows))
    changed = visits.get(id=2)
    changed.dx, changed.ward, changed.day = "gout", "east", date(2025, 3, 4)
    changed.save()
    assert (visits.get(id=2).ward.scope_id, visits.get(id=2).ward.period) == (ibeet.scope_id("ward"), 2025)
    visits.get(id=3).save()
    changed.dx = writer.encrypt("p1", "gout", tag_key=TAG_KEY)
    visits.bulk_update([changed], ["dx"])
    assert [READER.decrypt(visit.dx) for visit in visits.order_by("id")[:4]] == ["flu", "hiv", "gout", "flu"]
    assert [ids(visits.filter(dx=dx)) for dx in ["flu", "hiv", None]] == [[0], [1], [5]]
    assert [ids(visits.exclude(dx="flu")), ids(visits.filter(dx__in=["flu", "gout"]))] == [[1, 2, 5], [0, 2]]
    assert (ids(visits.filter(dx=models.F("dx"))), ids(visits.filter(dx__in=[]))) == ([0, 1, 2], [])
    groups = dict(visits.values_list("dx__tag").annotate(models.Count("id")))
    assert (groups[None], groups[ibeet.tag_of("hiv", tag_key=TAG_KEY)]) == (3, 1)
    assert "ibeet-ciphertext:" in serializers.serialize("json", visits.all())

    admin.execute("CREATE INDEX ON visits (ibeet_bucket(dx))")
    connection.cursor().execute("SET enable_seqscan = off")
    assert "visits_ibeet_bucket_idx" in visits.filter(dx="flu").explain()
    for lookup in ["icontains", "startswith", "iexact", "regex", "gt", "range", "tag__contains"]:
        with pytest.raises(exceptions.FieldError, match="only be tested for equality"):
            visits.filter(**{f"dx__{lookup}": "hiv"})
    for plain in ["plain", models.Value("plain")]:
        with pytest.raises(TypeError, match="give it an ibeet.Ciphertext"):
            visits.update(dx=plain)
    moved = visits.get(id=0)
    moved.patient = "p2"
    with pytest.raises(ValueError, match="new owner"):
        moved.save()
    with pytest.raises(django.db.ProgrammingError, match="ordering operator"):
        list(visits.order_by("dx"))
    connection.close()
    assert (admin.execute(STORED).fetchone(), one(admin, STRANDED)) == ((6, 144, 2), 0)
