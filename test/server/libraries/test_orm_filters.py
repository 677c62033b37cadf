"""Filters of both ORMs against plaintext, where a value without consent is unknown."""

import random
from types import SimpleNamespace

import pytest
import sqlalchemy as sa
from django.db import connection, models, transaction
from django.db.models import F, Q
from sqlalchemy import orm

import ibeet
from ibeet.django import EncryptedField
from ibeet.psycopg import Database
from ibeet.sqlalchemy import Encrypted
from support.orms import connect_django, drivers, engine_for

MASTER, TAG_KEY = ibeet.setup(), ibeet.TagKey.generate()
OPTIONS = {"writer": ibeet.Writer(MASTER.params), "owner": "who", "tag_key": TAG_KEY}
VALUES = ["a", "b", "c", None]
ROWS = [{"who": who, "x": x, "y": y} for who in ["yes", "no"] for x in VALUES for y in VALUES]
LONG = [f"absent {number}" for number in range(10_000)]


class Pair(orm.declarative_base()):
    __tablename__ = "pairs"
    id = sa.Column(sa.Integer, primary_key=True)
    who = sa.Column(sa.Text)
    x = sa.Column(Encrypted(bucket_bits=16, **OPTIONS))
    y = sa.Column(Encrypted(**OPTIONS).with_variant(sa.Text(), "sqlite"))


@pytest.fixture(scope="module")
def pairs(cluster):
    db = cluster.new_database()
    connect_django(db, str(cluster.directory))

    class Model(models.Model):
        who = models.TextField()
        x = EncryptedField(bucket_bits=16, null=True, **OPTIONS)
        y = EncryptedField(null=True, **OPTIONS)

        class Meta:
            app_label, db_table = "filters", "pairs"
            indexes = [models.Index(models.Func("x", function="ibeet_bucket"), name="by_bucket")]

    with connection.schema_editor() as editor:
        editor.create_model(Model)
    Model.objects.bulk_create(Model(id=id, **row) for id, row in enumerate(ROWS))
    with db.connect() as admin:
        Database(admin).grant(MASTER.extract("yes").trapdoor(), "postgres")
    with engine_for(db, str(cluster.directory), drivers()[-1]).connect() as engine:
        yield SimpleNamespace(django=Model.objects, sqlalchemy=engine)
    connection.close()
    db.drop()


def random_filter(draw, depth):
    kind = draw.choice(["not", "not", "and", "or"] if depth else ["=", "!=", "in", "not in", "null", "same"])
    if depth:
        return kind, *(random_filter(draw, draw.randrange(depth)) for _ in range(1 if kind == "not" else 2))
    values = draw.sample("abcd", draw.randrange(4) if "in" in kind else 1)
    return kind, draw.choice("xy"), values + (LONG[:100] if "in" in kind and draw.random() < 0.2 else [])


def in_django(kind, *parts):
    if kind in ("not", "and", "or"):
        first, *others = (in_django(*part) for part in parts)
        return ~first if kind == "not" else first & others[0] if kind == "and" else first | others[0]
    name, values = parts
    if kind in ("!=", "not in"):
        return ~in_django(kind.removeprefix("!").removeprefix("not "), *parts)
    lookup, value = {
        "=": ("", values[:1] and values[0]),
        "in": ("__in", values),
        "null": ("__isnull", True),
        "same": ("", F("y")),
    }[kind]
    return Q(**{name + lookup: value})


def in_sqlalchemy(kind, *parts):
    if kind in ("not", "and", "or"):
        return getattr(sa, f"{kind}_")(*(in_sqlalchemy(*part) for part in parts))
    column, values = getattr(Pair, parts[0]), parts[1]
    if "in" in kind:
        return column.in_(values) if kind == "in" else column.not_in(values)
    other = {"null": None, "same": Pair.y}.get(kind, values[0])
    return column != other if kind == "!=" else column == other


def truth(row, null_equals, kind, *parts):
    """0, 1, or 0.5 for unknown. For Django a NULL equals nothing, and for SQLAlchemy that is unknown."""
    if kind in ("not", "and", "or"):
        truths = [truth(row, null_equals, *part) for part in parts]
        return 1 - truths[0] if kind == "not" else min(truths) if kind == "and" else max(truths)
    value, values = row[parts[0]], [row["y"]] if kind == "same" else parts[1]
    if kind == "null":
        return int(value is None)
    if not values:
        equal = 0
    elif value is None or None in values:
        equal = null_equals
    else:
        equal = int(value in values) if row["who"] == "yes" else 0.5
    return 1 - equal if kind in ("!=", "not in") else equal


def test_nested_filters_agree_with_plaintext(pairs):
    draw, outcomes = random.Random(23), set()
    for _ in range(300):
        tree = random_filter(draw, 4)
        for null_equals, found in [
            (0, pairs.django.filter(in_django(*tree)).values_list("id", flat=True)),
            (0.5, pairs.sqlalchemy.scalars(sa.select(Pair.id).where(in_sqlalchemy(*tree)))),
        ]:
            expected = [id for id, row in enumerate(ROWS) if truth(row, null_equals, *tree) == 1]
            assert sorted(found) == expected, (null_equals, tree)
            outcomes.add(tuple(expected))
    assert len(outcomes) > 50


def test_a_long_list_is_one_parameter_and_a_short_one_uses_the_index(pairs):
    expected = [id for id, row in enumerate(ROWS) if row["who"] == "yes" and row["x"] == "a"]
    rows = pairs.django.filter(x__in=[*LONG, "a"]).values_list("id", flat=True)
    query = sa.select(Pair.id).where(Pair.x.in_([*LONG, "a"]))
    assert sorted(rows) == sorted(pairs.sqlalchemy.scalars(query)) == expected
    assert len(rows.query.sql_with_params()[1]) == len(query.compile().params) == 1
    assert "ibeet-tag" not in rows.explain()

    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL enable_seqscan = off")
        assert "by_bucket" in pairs.django.filter(x__in=["a", "b"]).explain()
        for test in [Pair.x == "a", Pair.x.in_(["a", "b"])]:
            compiled = (
                sa.select(Pair.id).where(test).compile(dialect=sa.dialects.postgresql.psycopg2.dialect())
            )
            cursor.execute(f"EXPLAIN {compiled}", compiled.params)
            assert "by_bucket" in str(cursor.fetchall())


def test_a_long_list_can_be_cancelled(pairs):
    """Left alone it would run for days."""
    many = sa.func.generate_series(1, 100_000).table_valued("n")
    other, test = many.alias(), Pair.x.not_in(LONG)
    query = (
        sa.select(sa.func.count()).select_from(Pair).join(many, sa.true()).join(other, sa.true()).where(test)
    )
    pairs.sqlalchemy.execute(sa.text("SET LOCAL statement_timeout = 300"))
    with pytest.raises(sa.exc.OperationalError, match="statement timeout"):
        pairs.sqlalchemy.execute(query)
    pairs.sqlalchemy.rollback()
