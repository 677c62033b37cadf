"""Equality by tag. A row without consent is unknown, as NULL is, under any number of negations."""

from typing import Any

from django.core.exceptions import EmptyResultSet, FieldError
from django.db.models import Field, Lookup, Transform
from django.db.models.lookups import Exact, In, IsNull

from .._objects import Tag
from .._orm.columns import MOST_VALUES_BY_INDEX, ONLY_EQUALITY
from .._orm.plans import PlannedColumn

Sql = tuple[str, list[Any]]


def _tag_of(sql: str) -> str:
    """A subquery may have selected the value as text."""
    return f"ibeet_granted_tag(({sql})::ibeet_ciphertext)"


def is_encrypted(expression: Any) -> bool:
    return hasattr(getattr(expression, "_output_field_or_none", None), "_column")


def database_of(connection: Any) -> object:
    return connection.alias, connection.settings_dict["NAME"]


class _TagField(Field):
    def db_type(self, connection: Any) -> str:
        return "ibeet_tag"

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        return Tag.from_text(value) if isinstance(value, str) else value

    def get_prep_value(self, value: Any) -> str:
        if not isinstance(value, Tag):
            raise TypeError("a tag can only be compared with an ibeet.Tag")
        return str(value)

    def get_lookup(self, name: str) -> Any:
        if name not in ("exact", "in", "isnull"):
            raise FieldError(ONLY_EQUALITY)
        return {"exact": Exact, "in": In, "isnull": IsNull}[name]


class GrantedTag(Transform):
    """FIELD__tag, for values(), distinct() and Count. NULL without consent."""

    lookup_name = "tag"
    template = _tag_of("%(expressions)s")
    output_field = _TagField()


class Matches(Lookup):
    lookup_name = "exact"

    def get_prep_lookup(self) -> Any:
        return self.rhs

    def values(self) -> list[Any]:
        return [self.rhs]

    def as_sql(self, compiler: Any, connection: Any) -> Sql:
        column, given = self.process_lhs(compiler, connection)
        values = self.values()
        tests, parameters = [], []
        for value in (value for value in values if hasattr(value, "resolve_expression")):
            if not is_encrypted(value):
                raise FieldError(f"{ONLY_EQUALITY}, with a value or with another encrypted field")
            other, others = compiler.compile(value)
            tests.append(f"{_tag_of(column)} = {_tag_of(other)}")
            parameters += [*given, *others]
        if constants := [value for value in values if not hasattr(value, "resolve_expression")]:
            if isinstance(kind := self.lhs.output_field._column, PlannedColumn):
                with connection.cursor() as cursor:
                    kind.planned.check_search(database_of(connection), cursor)
            test, others = _among(column, given, kind.tag_texts(constants))
            tests.append(test)
            parameters += others
        if not tests:
            raise EmptyResultSet
        return f"({' OR '.join(tests)})", parameters


def _among(column: str, given: list[Any], tags: list[str]) -> Sql:
    # Another bucket alone would make it false. The planner drops this from a filter, and keeps its index.
    or_unknown = f"OR ({_tag_of(column)} IS NULL AND NULL)"
    if len(tags) == 1:
        test = f"ibeet_matches(({column})::ibeet_ciphertext, %s::ibeet_secret)"
        return f"({test} {or_unknown})", [*given, *tags, *given]
    # In a subquery the tags are taken out of their secrets once, and hashed.
    array, each = "{" + ",".join(tags) + "}", "unnest(%s::ibeet_secret[])::ibeet_tag"
    test = f"{_tag_of(column)} = ANY (SELECT {each})"
    if len(tags) > MOST_VALUES_BY_INDEX:
        return test, [*given, array]
    buckets = f"ARRAY(SELECT DISTINCT unnest(ibeet_buckets({each})))"
    by_index = f"ibeet_bucket(({column})::ibeet_ciphertext) = ANY ({buckets})"
    return f"(({by_index} {or_unknown}) AND {test})", [*given, array, *given, *given, array]


class MatchesAny(Matches):
    lookup_name = "in"

    def values(self) -> list[Any]:
        if not isinstance(self.rhs, list | tuple | set | frozenset):
            raise FieldError("for an encrypted field, __in takes a list of values")
        return [value for value in self.rhs if value is not None]
