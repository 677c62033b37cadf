"""Each way in which Django writes a row encrypts to its stored owner, or raises. None sends a plaintext."""

import re
import uuid
from datetime import date
from types import SimpleNamespace
from urllib.parse import urlencode

import django
import pytest
from django.core import exceptions, serializers
from django.db import IntegrityError, connection, models, transaction
from django.db.models import Case, F, OuterRef, Subquery, Value, When
from django.db.models.expressions import RawSQL
from django.db.models.functions import Cast, Coalesce, Lower
from django.http import QueryDict

import ibeet
from ibeet.django import EncryptedField
from support.orms import SECRET, connect_django, never_sending_plaintext, overtaken

MASTER, TAG_KEY = ibeet.setup(), ibeet.TagKey.generate()
WRITER, CARD = ibeet.Writer(MASTER.params), uuid.UUID(int=0xABC)
KEYS = {name: MASTER.extract(name) for name in ["ann", "bob", "7", str(CARD)]}
OLD, NEW = f"{SECRET} old", f"{SECRET} new"
CHOICES = [(OLD, "old"), (NEW, "new")]


def encrypted(owner, value=NEW, **options):
    return WRITER.encrypt(owner, value, **{"tag_key": TAG_KEY} | options)


def field(owner="who", **options):
    return EncryptedField(writer=WRITER, owner=owner, tag_key=TAG_KEY, null=True, blank=True, **options)


def model(title, base=models.Model, meta={}, **fields):
    members = {"__module__": __name__, "Meta": type("Meta", (), {"app_label": "support", **meta})}
    return type(title, (base,), members | fields)


@pytest.fixture(scope="module")
def site(cluster, tmp_path_factory):
    db = cluster.new_database()
    with never_sending_plaintext(db, tmp_path_factory.mktemp("django")) as host:
        connect_django(db, host)
        key = {"id": models.AutoField(primary_key=True)}
        m = SimpleNamespace(Chart=model("Chart", who=models.TextField(), dx=field(), spare=field(), **key))
        m.Child = model("Child", m.Chart, note=field())
        m.Grandchild = model("Grandchild", m.Child, more=field())
        m.Short = model("Short", who=models.CharField(max_length=3), dx=field())
        m.Person = model("Person", id=models.IntegerField(primary_key=True))
        m.Note = model(
            "Note", person=models.ForeignKey(m.Person, models.SET_NULL, null=True), dx=field("person")
        )
        m.Card = model("Card", who=models.UUIDField(), dx=field())
        m.Named = model(
            "Named", name=models.TextField(), who=property(lambda row: row.name.lower()), dx=field()
        )
        m.Dated = model(
            "Dated", who=models.TextField(), day=models.DateField(), dx=field(label="dx", period_from="day")
        )
        m.Test = model(
            "Test",
            who=models.TextField(),
            free=field(),
            optional=field(choices=CHOICES),
            defaulted=EncryptedField(writer=WRITER, owner="who", choices=CHOICES, default=OLD),
        )
        with connection.schema_editor() as editor:
            for each in vars(m).values():
                editor.create_model(each)
        m.Proxy = model("Proxy", m.Chart, {"proxy": True})
        m.db = db
        yield m
        connection.close()
    db.drop()


@pytest.fixture
def m(site):
    """With Ann's chart 1."""
    for each in [site.Chart, site.Note, site.Person, site.Test]:
        each.objects.all().delete()
    site.Chart.objects.create(id=1, who="ann", dx=OLD)
    return site


def opened(rows, name="dx", owner="who"):
    """By the key of the owner that the row names."""
    pairs = rows.objects.order_by("pk").values_list(owner, name)
    return [
        (str(who), value and ibeet.decrypt(KEYS[str(who)], value, tag_key=TAG_KEY)) for who, value in pairs
    ]


def changed(row, **values):
    for name, value in values.items():
        setattr(row, name, value)
    return row


def chart(m, **values):
    return changed(m.Chart.objects.get(id=1), **values)


def first(m):
    return m.Chart.objects.filter(id=1)


def load(*fields):
    for each in serializers.deserialize(
        "python", [{"model": "support.chart", "pk": 1, "fields": f} for f in fields]
    ):
        each.save()


def upsert(m, fields, **values):
    if django.VERSION < (4, 1):
        pytest.skip("Django has upserts since 4.1")
    m.Chart.objects.bulk_create(
        [m.Chart(id=1, **values)], update_conflicts=True, unique_fields=["id"], update_fields=fields
    )


def refreshed(m):
    row = chart(m)
    chart(m, dx=OLD).save()
    row.refresh_from_db()
    return row


WORKS = {
    "save": (lambda m: chart(m, dx=NEW).save(), "ann"),
    "save with a new owner": (lambda m: chart(m, who="bob", dx=NEW).save(), "bob"),
    "a ciphertext": (lambda m: chart(m, dx=encrypted("ann")).save(), "ann"),
    "Value": (lambda m: chart(m, dx=Value(NEW)).save(), "ann"),
    "the owner is not saved": (lambda m: chart(m, who="bob", dx=NEW).save(update_fields=["dx"]), "ann"),
    "the owner is deferred": (lambda m: changed(m.Chart.objects.defer("who").get(), dx=NEW).save(), "ann"),
    "the owner is an expression": (lambda m: chart(m, who=Lower(Value("BOB")), dx=NEW).save(), "bob"),
    "an object that was never read": (lambda m: m.Chart(id=1, who="bob", dx=NEW).save(), "bob"),
    "update": (lambda m: first(m).update(dx=NEW), "ann"),
    "update with the owner": (lambda m: first(m).update(who="bob", dx=encrypted("bob")), "bob"),
    "update_or_create": (lambda m: m.Chart.objects.update_or_create(id=1, defaults={"dx": NEW}), "ann"),
    "bulk_update": (lambda m: m.Chart.objects.bulk_update([chart(m, who="bob", dx=NEW)], ["dx"]), "ann"),
    "another column": (
        lambda m: (first(m).update(spare=NEW), first(m).update(dx=Coalesce("spare", "dx"))),
        "ann",
    ),
    "a subquery": (
        lambda m: (
            first(m).update(spare=NEW),
            first(m).update(dx=Subquery(m.Chart.objects.filter(id=OuterRef("id")).values("spare"))),
        ),
        "ann",
    ),
    "raw SQL": (lambda m: (first(m).update(spare=NEW), first(m).update(dx=RawSQL("spare", []))), "ann"),
    "raw SQL with a ciphertext": (
        lambda m: first(m).update(dx=RawSQL("%s", [str(encrypted("ann").to_inline())])),
        "ann",
    ),
    "raw SQL with a condition": (
        lambda m: (
            first(m).update(spare=NEW),
            first(m).update(dx=RawSQL("SELECT spare FROM support_chart WHERE id = %s LIMIT 1", [1])),
        ),
        "ann",
    ),
    "a fixture": (lambda m: load({"who": "bob", "dx": str(encrypted("bob").to_inline())}), "bob"),
    "a fixture in plain": (lambda m: load({"who": "bob", "dx": NEW}), "bob"),
    "a proxy": (lambda m: changed(m.Proxy.objects.get(), who="bob", dx=NEW).save(), "bob"),
    "upsert": (lambda m: upsert(m, ["dx"], who="ann", dx=NEW), "ann"),
    "upsert with the owner": (lambda m: upsert(m, ["who", "dx"], who="bob", dx=NEW), "bob"),
}


@pytest.mark.parametrize("way", WORKS)
def test_a_value_is_encrypted_to_the_stored_owner(m, way):
    write, owner = WORKS[way]
    write(m)
    assert opened(m.Chart) == [(owner, NEW)]


OWNER, PLAIN = "new owner", "give it an ibeet.Ciphertext"
REFUSED = {
    "save": (lambda m: chart(m, who="bob").save(), OWNER),
    "deferred": (lambda m: changed(m.Chart.objects.defer("dx").get(), who="bob").save(), OWNER),
    "refreshed": (lambda m: changed(refreshed(m), who="bob").save(), OWNER),
    "update_fields": (lambda m: chart(m, who="bob", dx=NEW).save(update_fields=["who"]), OWNER),
    "a proxy": (lambda m: changed(m.Proxy.objects.get(), who="bob").save(), OWNER),
    "a copy": (lambda m: chart(m, id=2, who="bob").save(), OWNER),
    "a copy in bulk": (lambda m: m.Chart.objects.bulk_create([chart(m, id=2, who="bob")]), OWNER),
    "update of the owner": (lambda m: m.Chart.objects.update(who="bob"), OWNER),
    "update by an expression": (lambda m: m.Chart.objects.update(who=Lower(Value("BOB"))), OWNER),
    "update of the value": (lambda m: m.Chart.objects.update(dx=encrypted("bob")), OWNER),
    "bulk_update": (lambda m: m.Chart.objects.bulk_update([chart(m, who="bob")], ["who"]), OWNER),
    "another's by a subquery": (
        lambda m: m.Chart.objects.create(id=2, who="bob", dx=Subquery(first(m).values("dx"))),
        OWNER,
    ),
    "a fixture": (lambda m: load({"who": "bob", "dx": str(chart(m).dx)}), OWNER),
    "upsert of the value": (lambda m: upsert(m, ["dx"], who="bob", dx=NEW), OWNER),
    "upsert of the owner": (lambda m: upsert(m, ["who"], who="bob", dx=NEW), OWNER),
    "no tag key": (lambda m: first(m).update(dx=encrypted("ann", tag_key=None)), "tag key"),
    "no owner": (lambda m: m.Chart.objects.create(id=2, who=None, dx=NEW), "who is None"),
    "Coalesce": (
        lambda m: first(m).update(dx=Coalesce("dx", Value(NEW), output_field=m.Chart.dx.field)),
        PLAIN,
    ),
    "Case": (lambda m: first(m).update(dx=Case(When(who="ann", then=Value(NEW)))), PLAIN),
    "RawSQL": (lambda m: first(m).update(dx=RawSQL("%s", [NEW])), PLAIN),
    "a constant in a subquery": (
        lambda m: first(m).update(dx=Subquery(first(m).values(x=Value(NEW)))),
        PLAIN,
    ),
    "a function on insert": (lambda m: m.Chart.objects.create(id=2, who="bob", dx=Lower(Value(NEW))), PLAIN),
}


@pytest.mark.parametrize("way", REFUSED)
def test_a_wrong_write_raises_and_changes_nothing(m, way):
    write, words = REFUSED[way]
    with pytest.raises((ibeet.Error, TypeError), match=words) as raised:
        write(m)
    assert opened(m.Chart) == [("ann", OLD)] and SECRET not in str(raised.value)


def test_inserts_and_several_rows(m):
    charts = m.Chart.objects
    charts.create(id=2, who="bob", dx=Value(NEW))
    charts.bulk_create([m.Chart(id=3, who=Lower(Value("ANN")), dx=Cast(Value(NEW), m.Chart.dx.field))])
    retried = m.Chart(id=1, who="ann", dx=NEW)
    with pytest.raises(IntegrityError), transaction.atomic():
        retried.save(force_insert=True)
    changed(retried, id=4, who="bob").save()
    assert ibeet.decrypt(KEYS["bob"], retried.dx) == NEW
    assert opened(m.Chart) == [("ann", OLD), ("bob", NEW), ("ann", NEW), ("bob", NEW)]

    rows = list(charts.order_by("id"))
    charts.bulk_update(
        [changed(rows[0], who="bob", dx=NEW), changed(rows[1], dx=None), rows[2]], ["who", "dx"]
    )
    assert opened(m.Chart) == [("bob", NEW), ("bob", None), ("ann", NEW), ("bob", NEW)]
    with pytest.raises(TypeError, match="one known row"):
        charts.filter(who="bob").update(dx=OLD)
    assert (charts.filter(id=9).update(dx=OLD), charts.update(spare=F("dx"))) == (0, 4)
    assert (charts.update(dx=None, spare=None), charts.update(who="ann")) == (4, 4)


def test_an_update_waits_for_a_change_of_owner(m):
    with overtaken(m.db, "UPDATE support_chart SET who = 'bob', dx = NULL"):
        first(m).update(dx=NEW)
    assert opened(m.Chart) == [("bob", NEW)]


def test_a_child_s_owner_is_in_its_parent_s_table(m):
    child = m.Child.objects.create(id=2, who="ann", note=OLD)
    for move in [
        lambda: changed(m.Child.objects.get(), who="bob").save(),
        lambda: changed(m.Chart.objects.get(id=2), who="bob").save(),
        lambda: m.Child.objects.update(who="bob"),
        lambda: m.Chart.objects.filter(id=2).update(who="bob"),
    ]:
        with pytest.raises(ibeet.InvalidArgumentError, match=OWNER):
            move()
    changed(child, who="bob", note=NEW).save()
    assert opened(m.Child, "note") == [("bob", NEW)]
    m.Child.objects.update(who="ann", note=OLD, dx=NEW)
    assert opened(m.Child, "note") + opened(m.Child) == [("ann", OLD), ("ann", NEW)]


def test_a_row_in_three_tables_moves_whole(m):
    values = dict.fromkeys(["dx", "note", "more"], NEW)
    row = m.Grandchild.objects.create(id=2, who="ann", **values)
    with pytest.raises(ibeet.InvalidArgumentError, match=OWNER):
        m.Grandchild.objects.update(who="bob", dx=NEW, more=NEW)
    changed(row, who="bob", **values).save()
    assert [opened(m.Grandchild, name) for name in values] == [[("bob", NEW)]] * 3


def test_an_owner_is_cut_only_as_its_column_cuts_it(m):
    m.Short.objects.create(who="ann  ", dx=OLD)
    m.Short.objects.create(who=Lower(Value("BOB  ")), dx=NEW)
    with pytest.raises(django.db.DataError, match="too long"):
        m.Short.objects.create(who=Lower(Value("ANNA")), dx=NEW)
    assert opened(m.Short) == [("ann", OLD), ("bob", NEW)]


def test_owners_of_other_kinds(m):
    person = m.Person.objects.create(id=7)
    m.Note.objects.create(person=person, dx=OLD)
    m.Note.objects.create(person_id="007", dx=NEW)
    assert opened(m.Note, owner="person") == [("7", OLD), ("7", NEW)]
    other = m.Person.objects.create(id=8)
    for move in [lambda: other.note_set.add(m.Note.objects.first()), person.delete]:
        with pytest.raises(ibeet.InvalidArgumentError):
            move()
    m.Card.objects.create(who=CARD.hex.upper(), dx=NEW)
    assert opened(m.Card) == [(str(CARD), NEW)]

    named = m.Named.objects.create(name="ANN", dx=OLD)
    changed(named, dx=NEW).save()
    assert ibeet.decrypt(KEYS["ann"], m.Named.objects.get().dx) == NEW
    with pytest.raises(ibeet.InvalidArgumentError, match=OWNER):
        changed(named, name="BOB").save()


def test_a_value_stays_of_its_row_s_year_and_may_be_of_an_earlier_key(m):
    row = m.Dated.objects.create(who="ann", day="2024-03-01", dx=OLD)
    changed(row, day=date(2024, 12, 31)).save()
    with pytest.raises(ibeet.InvalidArgumentError, match="another year"):
        m.Dated.objects.update(day=date(2025, 1, 1))
    with pytest.raises(ibeet.InvalidArgumentError, match="label"):
        m.Dated.objects.update(dx=encrypted("ann"))
    with connection.cursor() as cursor:
        cursor.execute(
            "UPDATE support_chart SET dx = %s", [str(ibeet.encrypt(ibeet.setup().params, "ann", OLD))]
        )
    chart(m, spare=NEW).save()
    assert opened(m.Chart, "spare") == [("ann", NEW)]


def test_a_dump_loads(m):
    for kind in ["json", "xml"]:
        dump = serializers.serialize(kind, m.Chart.objects.all())
        m.Chart.objects.all().delete()
        for each in [*serializers.deserialize(kind, dump)] * 2:
            each.save()
        assert opened(m.Chart) + opened(m.Chart, "spare") == [("ann", OLD), ("ann", None)]


def as_a_browser_posts(form):
    def value(html):
        return (
            re.findall(r'value="([^"]*)" (?:selected|checked)', html)
            or re.findall(r'value="([^"]*)"', html)
            or [""]
        )[0]

    return {each.name: value(str(each)) for each in form} | {"who": form.instance.who}


@pytest.mark.parametrize("maker", ["form", "widgets", "admin"])
def test_a_form_keeps_what_is_not_touched(m, maker):
    from django import forms
    from django.contrib import admin

    if maker == "admin":
        Form = admin.ModelAdmin(m.Test, admin.AdminSite()).get_form(None)
    else:
        widgets = {"free": forms.NumberInput, "optional": forms.RadioSelect} if maker == "widgets" else {}
        Form = forms.modelform_factory(m.Test, fields="__all__", widgets=widgets)

    def stored():
        row = m.Test.objects.get()
        return [
            each and ibeet.decrypt(KEYS[row.who], each) for each in (row.free, row.optional, row.defaulted)
        ]

    def posted(**changes):
        row = m.Test.objects.get()
        return Form(as_a_browser_posts(Form(instance=row)) | changes, instance=row)

    Form({"who": "ann", "free": NEW, "optional": NEW, "defaulted": NEW}).save()
    assert 'type="number"' not in (page := str(posted()["free"])) and "ciphertext" not in page
    assert posted().changed_data == [] and posted().save().full_clean() is None
    assert stored() == [NEW, NEW, NEW]
    assert list(posted(free=f"{OLD} (encrypted)", optional="other").errors) == ["free", "optional"]
    assert list(Form({"who": "ann", "defaulted": "(encrypted)"}).errors) == ["defaulted"]
    with pytest.raises(ibeet.InvalidArgumentError, match=OWNER):
        posted(who="bob").save()
    posted(free="", optional="", defaulted=OLD).save()
    assert stored() == [None, None, OLD]


@pytest.mark.parametrize(
    "kind", ["BooleanField", "NullBooleanField", "SplitDateTimeField", "MultipleChoiceField"]
)
def test_any_kind_of_form_field_keeps_what_is_not_touched(m, kind):
    from django import forms

    class Form(forms.ModelForm):
        dx = m.Chart.dx.field.formfield(form_class=getattr(forms, kind))

        class Meta:
            model, fields = m.Chart, ["who", "dx"]

    posted = QueryDict(urlencode(as_a_browser_posts(Form(instance=chart(m)))))
    Form(posted, instance=chart(m)).save()
    assert opened(m.Chart) == [("ann", OLD)]


def test_another_table_s_key_does_not_make_values_comparable(m):
    person = m.Person.objects.create(id=7)
    m.Note.objects.bulk_create(m.Note(person=person, dx=OLD) for _ in range(2))
    people = m.Person.objects
    assert len(people.values("note__id", "note__dx").distinct()) == 2
    for rows in [
        people.values("id", "note__dx").distinct(),
        people.annotate(dx=F("note__dx")).distinct(),
        people.values("id", "note__dx").annotate(models.Count("note")),
    ]:
        with pytest.raises((django.db.ProgrammingError, exceptions.FieldError), match="operator|equal"):
            list(rows)


def test_whole_rows_are_distinct_and_values_are_not(m):
    charts = m.Chart.objects
    charts.create(id=2, who="ann", dx=OLD)
    assert [len(charts.distinct()), charts.distinct().count(), len(charts.union(charts.all()))] == [2, 2, 2]
    assert {ibeet.decrypt(KEYS["ann"], row.dx) for row in charts.union(charts.all())} == {OLD}
    with pytest.raises(exceptions.FieldError, match="dx__tag"):
        list(charts.values("dx").distinct())
    for rows in [
        charts.order_by("dx"),
        charts.order_by(F("dx")),
        charts.values("id", "dx").order_by("dx"),
        charts.values("dx").annotate(models.Count("id")),
    ]:
        with pytest.raises((django.db.ProgrammingError, exceptions.FieldError), match="operator|equal"):
            list(rows)

    login = model(
        "Login", who=models.TextField(), mail=field(unique=True), id=models.AutoField(primary_key=True)
    )
    assert [error.id for error in login.check()] == ["ibeet.E001"]
    with pytest.raises(exceptions.FieldError, match="cannot be unique"), connection.schema_editor() as editor:
        editor.create_model(login)
