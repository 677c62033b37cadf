"""Models that take a plan's table store what `ibeet load --plan` stores."""

from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from types import SimpleNamespace

import pytest
import sqlalchemy as sa
from django.core import serializers
from django.db import IntegrityError, connection
from django.db.models import F
from sqlalchemy import orm

import ibeet
import ibeet.django
import ibeet.sqlalchemy
from ibeet.psycopg import Database
from support.orms import SECRET, connect_django, drivers, engine_for, never_sending_plaintext
from testbed.harness import BUILD, one, run

PLAN = """
params = "clinic.params"
tag_key = "clinic.tagkey"
writer_key = "clinic.writerkey"
shift_key = "clinic.shiftkey"

[tables.visits]
owner = "patient"
period = "day"
primary_key = "id"
link = { given = "first", family = "last", birth = "born", postcode = "zip" }

[tables.visits.columns]
id = { clear = true, type = "number" }
patient = { clear = true }
zip = { clear = true }
day = { derive = "shift", clear = true }
born_year = { from = "born", derive = "year" }
dx = { index = true, allow_repeats = true }
dx3 = { from = "dx", derive = "prefix", length = 3 }
bmi = { type = "number" }

[tables.referred]
schema = "other"
owner = "who"
primary_key = "id"

[tables.referred.columns]
id = { clear = true, type = "number" }
who = { clear = true, type = "reference" }
at = { clear = true, type = "timestamp" }
instant = { clear = true, type = "timestamp", time_zone = true }
paid = { clear = true, type = "boolean" }
fee = { clear = true, type = "number" }
dx = {}

[tables.hidden]
owner = "who"
primary_key = "id"
columns = { id = { clear = true, type = "number" }, who = {}, dx = {} }
"""
DAY = date(2024, 12, 30)  # any shift leaves it in 2024
ROW = {
    "patient": "ann",
    "zip": "02134",
    "first": "Ann",
    "last": SECRET,
    "born": date(1984, 3, 4),
    "bmi": 21.5,
}
ROW |= {"day_source": DAY, "dx": f"J45 {SECRET}"}


@pytest.fixture(scope="module")
def clinic(cluster, tmp_path_factory):
    db, folder = cluster.new_database(), tmp_path_factory.mktemp("plan")
    (folder / "clinic.toml").write_text(PLAN)
    db.psql("CREATE SCHEMA other")
    cells = {name.removesuffix("_source"): str(value) for name, value in ROW.items()} | {"id": "0"}
    (folder / "visits.csv").write_text(f"{','.join(cells)}\n{','.join(cells.values())}\n")
    for command in [
        "init clinic",
        "plan apply clinic.toml",
        "load visits.csv --plan clinic.toml --table visits",
    ]:
        run(BUILD / "bin" / "ibeet", *command.split(), env=db.environment(), cwd=folder)
    table = ibeet.Plan.from_file(folder / "clinic.toml").table("visits")
    keys = list(ibeet.MasterKey.from_file(folder / "clinic.master").extract_all(["ann", "bob"]))
    with never_sending_plaintext(db, folder) as host, db.connect() as admin:
        Database(admin).grant(keys[0].trapdoor(), "postgres")
        connect_django(db, host)

        class Planned(ibeet.django.planned(table)):
            __module__ = "support.models"

        class Mapped(ibeet.sqlalchemy.planned(table), orm.declarative_base()):
            pass

        with engine_for(db, host, drivers()[-1]).connect() as engine:
            yield SimpleNamespace(
                admin=admin, table=table, keys=keys, Django=Planned, Mapped=Mapped, engine=engine
            )
        connection.close()
    assert str(DAY).encode() not in (folder / "sent").read_bytes()
    db.drop()


class InDjango:
    def __init__(self, clinic):
        self.model, self.with_capsules = clinic.Django, ibeet.django.with_capsules

    def get(self):
        return self.model.objects.get(id=1)

    def save(self, row, *names):
        row.save(update_fields=names or None)

    def update(self, **values):
        self.model.objects.filter(id=1).update(**values)

    def count(self, name, value):
        return self.model.objects.filter(**{name: value}).count()


class InSqlalchemy:
    def __init__(self, clinic):
        self.model, self.session = clinic.Mapped, orm.Session(clinic.engine, future=True)

    def with_capsules(self, values):
        return ibeet.sqlalchemy.with_capsules(self.session, values)

    def get(self):
        self.session.rollback()
        return self.session.get(self.model, 1)

    def save(self, row, *names):
        self.session.add(row)
        self.session.commit()

    def update(self, **values):
        self.session.rollback()
        self.session.execute(sa.update(self.model).where(self.model.id == 1).values(**values))
        self.session.commit()

    def count(self, name, value):
        return self.session.query(self.model).filter(getattr(self.model, name) == value).count()


@pytest.fixture(params=[InDjango, InSqlalchemy])
def app(request, clinic):
    """With row 1, which is the command's row 0 over again."""
    made = request.param(clinic)
    clinic.admin.execute("DELETE FROM visits WHERE id > 0")
    made.save(made.model(id=1, **ROW))
    yield made
    getattr(made, "session", connection).close()


def stored(clinic, id=1):
    """With all that a value shows."""
    database, reader = Database(clinic.admin), ibeet.Reader(clinic.keys)

    def opened(name, value):
        if not isinstance(value, ibeet.Ciphertext):
            return value
        shown = one(
            clinic.admin,
            f"SELECT (ibeet_describe({name}), ibeet_bucket({name}))::text FROM visits WHERE id = {id}",
        )
        return reader.decrypt_bytes(database.with_capsules([value])[0]), value.period, value.scope_id, shown

    names = list(clinic.table.columns)[1:]
    row = clinic.admin.execute(f"SELECT {', '.join(names)} FROM visits WHERE id = {id}").fetchone()
    return {name: opened(name, value) for name, value in zip(names, row)}


def changed(row, **values):
    for name, value in values.items():
        setattr(row, name, value)
    return row


def test_a_row_is_the_command_s_and_is_small(clinic, app):
    assert (
        stored(clinic) == stored(clinic, 0)
        and len(stored(clinic)) > 9
        and None not in stored(clinic).values()
    )
    assert one(clinic.admin, "SELECT max(pg_column_size(dx)) FROM visits") == 154
    row = app.get()
    assert len(str(row.dx)) < 250 and row.day < DAY and (DAY - row.day).days % 7 == 0
    assert ibeet.decrypt(clinic.keys[0], app.with_capsules([row.dx3])[0]) == "J45"
    assert [
        app.count(*each) for each in [("dx3", "J45"), ("born_year", 1984), ("bmi", "21.50"), ("bmi", 2)]
    ] == [2, 2, 2, 0]


def test_derived_columns_follow_their_sources(clinic, app):
    before = stored(clinic)
    app.save(app.get())
    assert stored(clinic) == before
    app.save(row := changed(app.get(), dx=f"E11 {SECRET}"), "dx")
    app.save(changed(row, bmi=Decimal(30), day_source=DAY - timedelta(1)))
    after = stored(clinic)
    assert (after["dx3"][:2], after["bmi"][0], after["day"]) == (
        (b"E11", 2024),
        b"30",
        before["day"] - timedelta(1),
    )
    app.update(dx=f"I10 {SECRET}")
    assert stored(clinic)["dx3"][0] == b"I10"
    app.update(dx=None)
    assert stored(clinic)["dx3"] is None

    app.save(changed(app.get(), **ROW | {"born": date(1990, 1, 1)}))
    differing = {name for name, value in stored(clinic).items() if value != before[name]}
    assert "born_year" in differing and len(differing) > 2 and not differing & {"dx", "dx3", "day"}
    app.save(changed(app.get(), **ROW | {"patient": "bob"}))
    assert ibeet.decrypt(clinic.keys[1], app.with_capsules([app.get().dx3])[0]) == "J45"


def test_what_would_leave_a_row_at_odds_with_itself_raises(clinic, app):
    before = stored(clinic)
    for changes, words in [
        ({"day": DAY}, "day is derived"),
        ({"dx3": SECRET}, "dx3 is derived"),
        ({"patient": "bob"}, "new owner"),
        ({"day_source": date(2026, 6, 1)}, "another year"),
        ({"first": "Anna"}, "all the sources"),
        ({"zip": "10115"}, "all the sources"),
        ({"bmi": SECRET}, "bmi"),
    ]:
        with pytest.raises(ibeet.Error, match=words) as raised:
            app.save(changed(app.get(), **changes))
        assert SECRET not in str(raised.value)
    with pytest.raises(ibeet.InvalidArgumentError, match="share a source"):
        app.update(dx=app.get().dx3)
    with pytest.raises(ibeet.InvalidArgumentError, match="share a source"):
        app.save(app.model(id=2, patient="ann", dx=app.get().dx))
    with pytest.raises((IntegrityError, sa.exc.IntegrityError), match="bmi"):
        app.update(bmi=app.get().dx)
    assert stored(clinic) == before


def test_django_s_bulk_calls_and_fixtures(clinic):
    model = clinic.Django
    assert model.check() == []
    clinic.admin.execute("DELETE FROM visits WHERE id > 0")
    rows = model.objects.bulk_create([model(id=1, **ROW), model(id=2, patient="bob")])
    model.objects.bulk_update([changed(row, dx=f"E1{row.id} {SECRET}") for row in rows], ["dx"])
    before = [stored(clinic, id) for id in (1, 2)]
    assert [row["dx3"][:2] for row in before] == [(b"E11", 2024), (b"E12", None)]

    dump = serializers.serialize("json", model.objects.filter(id__gt=0))
    clinic.admin.execute("DELETE FROM visits WHERE id > 0")
    assert one(clinic.admin, "SELECT unused FROM ibeet_vacuum(true, true)") == 1
    for each in serializers.deserialize("json", dump):
        each.save()
    assert [stored(clinic, id) for id in (1, 2)] == before


@pytest.mark.parametrize("kind", [InDjango, InSqlalchemy])
def test_other_kinds_of_owner_and_of_clear_column(clinic, kind):
    def app_for(name):
        table = clinic.table.plan.table(name)
        members = {"__module__": "support.models"}
        django = type(f"{name}{kind.__name__}", (ibeet.django.planned(table),), members)
        mapped = type(name, (ibeet.sqlalchemy.planned(table), orm.declarative_base()), {})
        clinic.admin.execute(f"DELETE FROM {table.sql_name}")
        return kind(SimpleNamespace(Django=django, Mapped=mapped, engine=clinic.engine))

    def opened(app):
        return ibeet.decrypt(clinic.keys[0], app.with_capsules([app.get().dx])[0])

    app, moment = app_for("referred"), datetime(2024, 3, 4, 5, 6)
    clear = {
        "at": moment,
        "instant": moment.replace(tzinfo=timezone.utc),
        "paid": True,
        "fee": Decimal("0.1"),
    }
    app.save(app.model(id=1, who="Patient/ann", dx=SECRET, **clear))
    app.save(changed(app.get(), dx=f"{SECRET} 2"))
    assert (app.get().who, opened(app)) == ("ann", f"{SECRET} 2")
    assert {name: getattr(app.get(), name) for name in clear} == clear
    getattr(app, "session", connection).close()

    app = app_for("hidden")
    app.save(app.model(id=1, who="ann", dx=SECRET))
    with pytest.raises(ibeet.InvalidArgumentError, match="must give its owner"):
        app.save(changed(app.get(), dx=f"{SECRET} 2"))
    app.save(changed(app.get(), who="ann", dx=f"{SECRET} 3"))
    with pytest.raises(ibeet.InvalidArgumentError, match="nobody can check"):
        app.save(app.model(id=2, who="bob", dx=app.get().dx))
    assert opened(app) == f"{SECRET} 3"
    getattr(app, "session", connection).close()


def test_one_statement_writes_to_the_rows_of_several_owners(clinic):
    table = clinic.table.plan.table("referred")
    model = type("Billed", (ibeet.django.planned(table),), {"__module__": "support.models"})
    bills = type("Bill", (ibeet.sqlalchemy.planned(table), orm.declarative_base()), {}).__table__
    model.objects.all().delete()
    model.objects.bulk_create(
        model(id=id, who=who, fee=id, dx=SECRET) for id, who in enumerate(["ann", "bob"])
    )
    assert model.objects.update(fee=F("fee") + 10, paid=True, dx=None) == 2
    with orm.Session(clinic.engine, future=True) as session:
        session.execute(bills.update().values(fee=bills.c.fee + 100, paid=False))
        adding = (
            bills.update().where(bills.c.id == sa.bindparam("i")).values(fee=bills.c.fee + sa.bindparam("x"))
        )
        assert session.execute(adding, [{"i": 0, "x": 1000}, {"i": 0, "x": 2000}]).rowcount == 2
        session.commit()
    assert list(model.objects.order_by("id").values_list("fee", "paid", "dx")) == [
        (3110, False, None),
        (111, False, None),
    ]


def test_a_mapping_gives_sources_as_an_object_does(clinic):
    model, row, before = clinic.Mapped, ROW | {"id": 1}, ROW | {"id": 1, "born": date(1990, 1, 1)}
    ways = [
        lambda s: s.bulk_insert_mappings(model, [row]),
        lambda s: (s.add(model(**before)), s.flush(), s.bulk_update_mappings(model, [row])),
        lambda s: s.execute(model.__table__.insert(), [row]),
        lambda s: s.execute(sa.insert(model), [row]),
        lambda s: s.execute(sa.insert(model), row),
    ]
    if not sa.__version__.startswith("1."):
        ways.append(lambda s: (s.add(model(**before)), s.flush(), s.execute(sa.update(model), [row])))
    for way in ways:
        clinic.admin.execute("DELETE FROM visits WHERE id > 0")
        with orm.Session(clinic.engine, future=True) as session:
            way(session)
            session.commit()
        assert stored(clinic) == stored(clinic, 0)
    with orm.Session(clinic.engine, future=True) as session, pytest.raises(
        sa.exc.CompileError, match="first"
    ):
        session.execute(model.__table__.insert().values([row | {"id": id} for id in (2, 3)]))


def test_a_saved_object_holds_its_derived_date(clinic, app):
    app.save(row := changed(app.get(), day_source=DAY - timedelta(1)), "day")
    assert row.day == stored(clinic)["day"]


@pytest.mark.parametrize("kind", [InDjango, InSqlalchemy])
def test_a_search_under_another_tag_key_raises(clinic, kind):
    keys = {"tag_key": ibeet.TagKey.generate()}
    django = type(
        f"Lost{kind.__name__}",
        (ibeet.django.planned(clinic.table, **keys),),
        {"__module__": "support.models"},
    )
    mapped = type("Lost", (ibeet.sqlalchemy.planned(clinic.table, **keys), orm.declarative_base()), {})
    app = kind(SimpleNamespace(Django=django, Mapped=mapped, engine=clinic.engine))
    with pytest.raises(ibeet.Error, match="tag key"):
        app.count("dx3", "J45")
    getattr(app, "session", connection).close()


def test_a_table_without_its_guard_is_refused(clinic, db):
    class Undeclared(ibeet.sqlalchemy.planned(clinic.table), orm.declarative_base()):
        pass

    Undeclared.metadata.create_all(engine := engine_for(db, str(db.cluster.directory)))
    with orm.Session(engine) as session, pytest.raises(ibeet.InvalidArgumentError, match="plan apply"):
        session.add(Undeclared(id=1, **ROW))
        session.flush()
