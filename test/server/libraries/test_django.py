"""The Python package with Django."""

from datetime import date

import pytest

import ibeet
from testbed.harness import one
from ibeet.psycopg import Database
from support.orms import connect_django
from support.writing import STRANDED

MASTER, TAG_KEY = ibeet.setup(), ibeet.TagKey.generate()
PARAMS, KEYS = MASTER.params, list(MASTER.extract_all(["p1", "p2"]))
READER = ibeet.Reader(KEYS, tag_key=TAG_KEY)
STORED = "SELECT count(*), max(pg_column_size(dx)), (SELECT count(*) FROM ibeet_data.capsules) FROM visits"


@pytest.fixture
def admin(db):
    with db.connect() as connection:
        yield connection


def test_django(db, admin):
    import django
    from django.core import exceptions, serializers
    from django.db import connection, models

    from ibeet.django import EncryptedField

    connect_django(db, str(db.cluster.directory))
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
