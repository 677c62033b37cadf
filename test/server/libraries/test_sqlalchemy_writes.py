"""Each of SQLAlchemy's ways to write encrypts to its stored owner, or raises. None sends a plaintext."""

import uuid

import pytest
import sqlalchemy as sa
from sqlalchemy import exc, func, orm
from sqlalchemy.dialects.postgresql import UUID, insert

import ibeet
from ibeet.sqlalchemy import Encrypted
from support.orms import SECRET, drivers, engine_for, never_sending_plaintext, overtaken

MASTER, TAG_KEY = ibeet.setup(), ibeet.TagKey.generate()
WRITER, CARD = ibeet.Writer(MASTER.params), uuid.UUID(int=0xABC)
KEYS = {name: MASTER.extract(name) for name in ["ann", "bob", "7", str(CARD)]}
OLD, NEW = f"{SECRET} old", f"{SECRET} new"
Base = orm.declarative_base()


def encrypted(owner, value=NEW, **options):
    return WRITER.encrypt(owner, value, **{"tag_key": TAG_KEY} | options)


def kind(owner="who"):
    return Encrypted(WRITER, owner=owner, tag_key=TAG_KEY)


class Chart(Base):
    __tablename__ = "charts"
    id = sa.Column(sa.Integer, primary_key=True)
    who = sa.Column("patient", sa.Text)
    dx = sa.Column(kind())
    spare = sa.Column(kind().with_variant(sa.Text(), "sqlite"))


class Child(Chart):
    __tablename__ = "children"
    id = sa.Column(sa.ForeignKey(Chart.id, ondelete="CASCADE"), primary_key=True)
    note = sa.Column(kind())


class Person(Base):
    __tablename__ = "people"
    id = sa.Column(sa.Integer, primary_key=True)


class Lowered(sa.TypeDecorator):
    impl, cache_ok = sa.Text, True

    def process_bind_param(self, value, dialect):
        return value and value.lower()


class Note(Base):
    __tablename__ = "notes"
    id = sa.Column(sa.Integer, primary_key=True)
    person_id, person = sa.Column(sa.ForeignKey(Person.id)), orm.relationship(Person)
    card, name = sa.Column(UUID(as_uuid=False), server_default=str(CARD)), sa.Column(
        Lowered, default=lambda context: "BOB"
    )
    who = property(lambda row: row.name.lower())
    by_person, by_card, by_name = sa.Column(kind("person")), sa.Column(kind("card")), sa.Column(kind("name"))
    by_property = sa.Column(kind())


class Short(Base):
    __tablename__ = "shorts"
    id, who, dx = sa.Column(sa.Integer, primary_key=True), sa.Column(sa.String(3)), sa.Column(kind())


CHARTS = Chart.__table__


@pytest.fixture(scope="module", params=drivers())
def engine(request, cluster, tmp_path_factory):
    db = cluster.new_database()
    with never_sending_plaintext(db, tmp_path_factory.mktemp("sqlalchemy")) as host:
        Base.metadata.create_all(made := engine_for(db, host, request.param))
        with made.connect() as connection:
            connection.info["db"] = db
            yield connection
    db.drop()


@pytest.fixture
def s(engine):
    """A session, with Ann's chart 1."""
    with orm.Session(engine, future=True) as session:
        session.execute(CHARTS.delete())
        session.add(Chart(id=1, who="ann", dx=OLD))
        session.commit()
        yield session


def opened(s, column=Chart.dx):
    """By the key of the owner that the row names."""
    pairs = s.execute(sa.select(column.class_.who, column).order_by(column.class_.id))
    return [(who, value and ibeet.decrypt(KEYS[who], value, tag_key=TAG_KEY)) for who, value in pairs]


def changed(row, **values):
    for name, value in values.items():
        setattr(row, name, value)
    return row


def chart(s, **values):
    return changed(s.get(Chart, 1), **values)


def update(**values):
    return CHARTS.update().where(CHARTS.c.id == 1).values(**values)


def upsert(who, changes, **target):
    new = insert(CHARTS).values(id=1, patient=who, dx=NEW)
    return new.on_conflict_do_update(**target or {"index_elements": ["id"]}, set_=changes(new.excluded))


def in_bulk(s, statement, rows):
    if sa.__version__.startswith("1."):
        pytest.skip("SQLAlchemy has these bulk statements since 2.0")
    s.execute(statement, rows)


def stale(s):
    row = chart(s)
    s.execute(update(patient="bob", dx=None))
    return row


IS_HERS = CHARTS.c.patient == insert(CHARTS).excluded.patient
WORKS = {
    "flush": (lambda s: chart(s, dx=NEW), "ann"),
    "a new owner": (lambda s: chart(s, who="bob", dx=NEW), "bob"),
    "the same owner, expired": (
        lambda s: (row := chart(s, dx=NEW), s.commit(), changed(row, who="ann")),
        "ann",
    ),
    "a ciphertext": (lambda s: chart(s, dx=encrypted("ann")), "ann"),
    "a literal": (lambda s: chart(s, dx=sa.literal(NEW)), "ann"),
    "a stale owner": (lambda s: changed(stale(s), dx=NEW), "bob"),
    "the owner is an expression": (lambda s: chart(s, who=func.lower("BOB"), dx=NEW), "bob"),
    "merge": (lambda s: s.merge(Chart(id=1, dx=NEW)), "ann"),
    "update": (lambda s: s.execute(update(dx=NEW)), "ann"),
    "update by the class": (lambda s: s.execute(sa.update(Chart).values(who="bob", dx=NEW)), "bob"),
    "update by a query": (
        lambda s: s.query(Chart).update({Chart.dx: NEW}, synchronize_session="fetch"),
        "ann",
    ),
    "in order": (lambda s: s.execute(CHARTS.update().ordered_values(("dx", NEW), ("patient", "bob"))), "bob"),
    "parameters": (
        lambda s: s.execute(
            CHARTS.update().where(CHARTS.c.id == sa.bindparam("i")).values(dx=sa.bindparam("v")),
            [{"i": 9, "v": OLD}, {"i": 1, "v": NEW}],
        ),
        "ann",
    ),
    "a lambda": (lambda s: s.execute(sa.lambda_stmt(lambda: CHARTS.update()), {"dx": NEW}), "ann"),
    "returning objects": (
        lambda s: s.execute(sa.select(Chart).from_statement(update(dx=NEW).returning(*CHARTS.c))).all(),
        "ann",
    ),
    "bulk_update_mappings": (lambda s: s.bulk_update_mappings(Chart, [{"id": 1, "dx": NEW}]), "ann"),
    "bulk_save_objects": (lambda s: (s.bulk_save_objects([chart(s, dx=NEW)]), s.expunge_all()), "ann"),
    "bulk update": (lambda s: in_bulk(s, sa.update(Chart), [{"id": 1, "who": "bob", "dx": NEW}]), "bob"),
    "another column": (
        lambda s: (
            s.execute(update(spare=NEW)),
            s.execute(update(dx=func.coalesce(CHARTS.c.spare, CHARTS.c.dx))),
        ),
        "ann",
    ),
    "an alias": (lambda s: s.execute(sa.update(orm.aliased(Chart)).values(who="bob", dx=NEW)), "bob"),
    "text with a condition": (
        lambda s: (
            s.execute(update(spare=NEW)),
            s.execute(update(dx=sa.text("(SELECT spare FROM charts WHERE id = :i LIMIT 1)").bindparams(i=1))),
        ),
        "ann",
    ),
    "an upsert that skips another's row": (
        lambda s: [
            s.execute(upsert(who, lambda new: {"dx": new.dx}, index_elements=["id"], where=IS_HERS))
            for who in ["ann", "bob"]
        ],
        "ann",
    ),
    "upsert": (
        lambda s: s.execute(upsert("ann", lambda new: {"dx": func.coalesce(new.dx, CHARTS.c.dx)})),
        "ann",
    ),
    "upsert with the owner": (
        lambda s: s.execute(
            upsert("bob", lambda new: {"dx": new.dx, "patient": new.patient}, constraint="charts_pkey")
        ),
        "bob",
    ),
}


@pytest.mark.parametrize("way", WORKS)
def test_a_value_is_encrypted_to_the_stored_owner(s, way):
    write, owner = WORKS[way]
    write(s)
    s.commit()
    assert opened(s) == [(owner, NEW)]


OWNER, PLAIN = "new owner", "give it an ibeet.Ciphertext"
BARE = sa.table("charts", sa.column("patient"), sa.column("dx", kind("patient")))
COPY = sa.select(sa.literal(2), sa.literal("bob"), CHARTS.c.dx)
REFUSED = {
    "flush": (lambda s: chart(s, who="bob"), OWNER),
    "deferred": (lambda s: changed(s.query(Chart).options(orm.defer(Chart.dx)).one(), who="bob"), OWNER),
    "a copy": (lambda s: s.add(Chart(id=2, who="bob", dx=chart(s).dx)), OWNER),
    "update of the owner": (lambda s: s.execute(update(patient=func.lower("BOB"))), OWNER),
    "an alias": (lambda s: s.execute(sa.update(orm.aliased(Chart)).values(who="bob")), OWNER),
    "a reflected table": (
        lambda s: s.execute(
            sa.Table("charts", sa.MetaData(), autoload_with=s.connection()).update().values(dx=NEW)
        ),
        "give it a ciphertext",
    ),
    "text with a parameter": (lambda s: s.execute(update(dx=sa.text(":v").bindparams(v=NEW))), PLAIN),
    "a check that would delete": (
        lambda s: s.execute(
            update(dx=NEW).where(CHARTS.c.id.in_(sa.select(CHARTS.delete().returning(CHARTS.c.id).cte())))
        ),
        "apart",
    ),
    "a table with no class": (lambda s: s.execute(BARE.update().values(patient="bob")), OWNER),
    "update of the value": (lambda s: s.execute(update(dx=encrypted("bob"))), OWNER),
    "bulk_update_mappings": (lambda s: s.bulk_update_mappings(Chart, [{"id": 1, "who": "bob"}]), OWNER),
    "insert": (
        lambda s: s.execute(CHARTS.insert(), {"id": 2, "patient": "bob", "dx": encrypted("ann")}),
        OWNER,
    ),
    "a subquery": (lambda s: s.add(Chart(id=2, who="bob", dx=sa.select(Chart.dx).scalar_subquery())), OWNER),
    "from_select": (lambda s: s.execute(CHARTS.insert().from_select(["id", "patient", "dx"], COPY)), OWNER),
    "upsert of the value": (lambda s: s.execute(upsert("bob", lambda new: {"dx": new.dx})), OWNER),
    "upsert of the owner": (lambda s: s.execute(upsert("bob", lambda new: {"patient": "bob"})), OWNER),
    "upsert of a constant": (lambda s: s.execute(upsert("ann", lambda new: {"dx": NEW})), PLAIN),
    "no tag key": (lambda s: chart(s, dx=encrypted("ann", tag_key=None)), "tag key"),
    "no owner": (lambda s: s.add(Chart(id=2, dx=NEW)), "who is None"),
    "coalesce": (lambda s: chart(s, dx=func.coalesce(Chart.dx, NEW)), PLAIN),
    "case": (lambda s: s.execute(update(dx=sa.case((CHARTS.c.id == 1, NEW)))), PLAIN),
    "text": (lambda s: s.execute(update(dx=sa.text(f"'{NEW}'"))), PLAIN),
    "a selected constant": (
        lambda s: s.execute(
            CHARTS.insert().from_select(["id", "patient", "dx"], sa.select(*map(sa.literal, [2, "bob", NEW])))
        ),
        PLAIN,
    ),
    "in a WITH": (
        lambda s: s.execute(sa.select(update(patient="bob").returning(CHARTS.c.id).cte())),
        "by itself",
    ),
    "compiled": (
        lambda s: s.connection().execute(update(patient="bob").compile(s.bind)),
        "by itself|Not an executable",
    ),
}


@pytest.mark.parametrize("way", REFUSED)
def test_a_wrong_write_raises_and_changes_nothing(s, way):
    write, words = REFUSED[way]
    with pytest.raises((ibeet.Error, exc.SQLAlchemyError), match=words) as raised:
        write(s)
        s.flush()
    s.rollback()
    assert opened(s) == [("ann", OLD)] and (way == "a reflected table" or SECRET not in str(raised.value))


def test_inserts_and_several_rows(s):
    s.add(retried := Chart(id=1, who="ann", dx=NEW))
    with pytest.raises(exc.IntegrityError) as raised:
        s.flush()
    s.rollback()
    s.add_all([changed(retried, id=2, who="bob"), Chart(id=3, who="ann", dx=NEW)])
    s.flush()
    assert ibeet.decrypt(KEYS["bob"], retried.dx) == NEW and not s.dirty and SECRET not in str(raised.value)
    s.execute(
        CHARTS.insert(), [{"id": 4, "patient": "bob", "dx": NEW}, {"id": 5, "patient": "ann", "dx": None}]
    )
    s.execute(CHARTS.insert().values([(6, "bob", NEW), (7, func.lower("ANN"), NEW)]))
    s.bulk_insert_mappings(Chart, [{"id": 8, "who": "bob", "dx": NEW}])
    copies = sa.select(CHARTS.c.id + 8, CHARTS.c.patient, CHARTS.c.dx).where(CHARTS.c.id == 1)
    s.execute(CHARTS.insert().from_select(["id", "patient", "dx"], copies))
    assert opened(s) == list(zip(["ann", "bob"] * 5, [OLD, NEW, NEW, NEW, None, NEW, NEW, NEW, OLD]))

    with pytest.raises(exc.StatementError, match="one known row"):
        s.execute(CHARTS.update().where(CHARTS.c.patient == "bob").values(dx=OLD))
    assert s.execute(CHARTS.update().where(CHARTS.c.id == 99).values(dx=OLD)).rowcount == 0
    for values in [{"spare": CHARTS.c.dx}, {"dx": None, "spare": None}, {"patient": "ann"}]:
        assert s.execute(CHARTS.update().values(values)).rowcount == 9


def test_rows_that_a_with_deletes_are_moved(s):
    gone = CHARTS.delete().returning(*CHARTS.c).cte()
    moved = sa.select(gone.c.id + 1, gone.c.patient, gone.c.dx)
    s.execute(CHARTS.insert().from_select(["id", "patient", "dx"], moved))
    assert opened(s) == [("ann", OLD)] and s.query(Chart.id).scalar() == 2


def test_each_set_of_parameters_meets_what_the_earlier_ones_wrote(s):
    s.add(Chart(id=2, who="a"))
    s.flush()
    renaming = CHARTS.update().where(CHARTS.c.patient == sa.bindparam("old"))
    renamed = s.execute(renaming, [{"old": "a", "patient": "b"}, {"old": "b", "patient": "bob"}])
    assert renamed.rowcount == 2 and opened(s) == [("ann", OLD), ("bob", None)]

    new = insert(CHARTS)
    upserting = new.on_conflict_do_update(index_elements=["id"], set_={"dx": new.excluded.dx})
    s.execute(upserting, [{"id": 3, "patient": "ann", "dx": value} for value in [OLD, NEW]])
    with pytest.raises(ibeet.InvalidArgumentError, match=OWNER):
        s.execute(upserting, [{"id": 4, "patient": who, "dx": NEW} for who in ["ann", "bob"]])
    assert opened(s)[2:] == [("ann", NEW), ("ann", NEW)]


def test_a_flush_gives_several_rows_new_keys(s):
    s.add(other := Chart(id=2, who="bob", dx=OLD))
    s.flush()
    for row in [chart(s), other]:
        changed(row, id=row.id + 10, dx=NEW)
    assert opened(s) == [("ann", NEW), ("bob", NEW)] and ibeet.decrypt(KEYS["bob"], other.dx) == NEW


def test_the_owner_is_read_from_the_schema_that_is_written_to(s):
    s.execute(sa.text("CREATE SCHEMA tenant"))
    s.execute(
        sa.text("CREATE TABLE tenant.charts AS SELECT id, 'bob' AS patient, spare AS dx, spare FROM charts")
    )
    s.execute(sa.text("CREATE TABLE tenant.children (LIKE children)"))
    s.execute(update(dx=NEW), execution_options={"schema_translate_map": {None: "tenant"}})
    stored = s.scalar(sa.text("SELECT ibeet_inline(dx) FROM tenant.charts"))
    assert ibeet.decrypt(KEYS["bob"], ibeet.Ciphertext.from_text(stored)) == NEW


def test_the_server_may_be_asked_to_encrypt(s):
    s.execute(sa.select(func.ibeet_add_authority("clinic", sa.literal_column(f"'{MASTER.params}'"))))
    key = sa.literal_column(f"'{TAG_KEY.expose_secret_text()}'")
    s.execute(update(dx=func.ibeet_encrypt(CHARTS.c.patient, "shown", "clinic", key)))
    assert opened(s) == [("ann", "shown")]


def test_a_flush_waits_for_a_change_of_owner(s):
    chart(s, dx=NEW)
    with overtaken(s.bind.info["db"], "UPDATE charts SET patient = 'bob', dx = NULL"):
        s.commit()
    assert opened(s) == [("bob", NEW)]


def test_a_child_s_owner_is_in_its_parent_s_table(s):
    s.add(child := Child(id=2, who="ann", note=OLD))
    s.commit()
    for move in [
        lambda: changed(child, who="bob"),
        lambda: s.execute(CHARTS.update().where(CHARTS.c.id == 2), {"patient": "bob"}),
    ]:
        with pytest.raises(ibeet.InvalidArgumentError, match=OWNER):
            move()
            s.flush()
        s.rollback()
    changed(child, who="bob", note=NEW)
    assert opened(s, Child.note) == [("bob", NEW)]
    s.execute(Child.__table__.update().values(note=OLD))
    assert opened(s, Child.note) == [("bob", OLD)]
    if not sa.__version__.startswith("1."):
        s.execute(sa.insert(Child), [{"id": 3, "who": "ann", "dx": OLD, "note": NEW}])
        assert (opened(s, Child.note)[1], opened(s, Child.dx)[1]) == (("ann", NEW), ("ann", OLD))


def test_an_owner_is_cut_only_as_its_column_cuts_it(s):
    s.add_all([Short(id=1, who="ann  ", dx=OLD), Short(id=2, who=func.lower("BOB  "), dx=NEW)])
    assert opened(s, Short.dx) == [("ann", OLD), ("bob", NEW)]
    with pytest.raises(exc.DataError, match="too long"):
        s.execute(sa.insert(Short).values(id=3, who=func.lower("ANNA"), dx=NEW))


def test_owners_of_other_kinds(s):
    values = dict.fromkeys(["by_person", "by_card", "by_name", "by_property"], NEW)
    s.add_all(
        [
            note := Note(person=Person(id=7), card=str(CARD).upper(), name="ANN", **values),
            other := Note(by_name=NEW, by_card=NEW),
        ]
    )
    s.commit()
    for name, owner in zip(values, ["7", str(CARD), "ann", "ann"]):
        assert ibeet.decrypt(KEYS[owner], getattr(note, name)) == NEW
    assert ibeet.decrypt(KEYS["bob"], other.by_name) == ibeet.decrypt(KEYS[str(CARD)], other.by_card) == NEW
    for changes in [{"person": Person(id=8)}, {"name": "bob", "by_name": None}]:
        with pytest.raises(ibeet.InvalidArgumentError, match=OWNER):
            changed(note, **changes)
            s.flush()
        s.rollback()
