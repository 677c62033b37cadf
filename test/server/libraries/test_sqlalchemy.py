"""The Python package with SQLAlchemy."""

from datetime import date

import pytest

import ibeet
from testbed.harness import one
from ibeet.psycopg import Database
from support.writing import STRANDED

MASTER, TAG_KEY = ibeet.setup(), ibeet.TagKey.generate()
PARAMS, KEYS = MASTER.params, list(MASTER.extract_all(["p1", "p2"]))
READER = ibeet.Reader(KEYS, tag_key=TAG_KEY)
STORED = "SELECT count(*), max(pg_column_size(dx)), (SELECT count(*) FROM ibeet_data.capsules) FROM visits"


@pytest.fixture
def admin(db):
    with db.connect() as connection:
        yield connection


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
