"""What a table's rules are, and what is stored in the rows that a statement writes to."""

import itertools
import uuid
import weakref
from collections.abc import Iterator
from typing import Any

from sqlalchemy import CHAR, Integer, Text, and_, cast, select
from sqlalchemy.orm import ColumnProperty, RelationshipProperty, SynonymProperty
from sqlalchemy.sql import elements, selectable, visitors
from sqlalchemy.types import NullType, TypeDecorator

from .._objects import Ciphertext
from .._orm.columns import EncryptedColumn, parsed
from .._orm.plans import PlanRule, Sources
from .._orm.rules import UNCHECKED, Carried, ColumnRule, Row, Rule, has_constants
from ._types import column_of

# A column's `owner` names an attribute, which only a mapper can turn into a column.
MAPPERS: Any = weakref.WeakKeyDictionary()


def note_mapper(mapper: Any, _: Any) -> None:
    for each in mapper.iterate_to_root():
        MAPPERS.setdefault(each.local_table, weakref.WeakSet()).add(mapper)


def _column_named(name: str | None, column: Any, mapper: Any) -> Any:
    if name is None or mapper is None:
        return name and column.table.c.get(name)
    found = mapper.attrs.get(name)
    if isinstance(found, SynonymProperty) and found.descriptor is None:
        return _column_named(found.name, column, mapper)
    if isinstance(found, RelationshipProperty) and found.direction.name == "MANYTOONE":
        candidates = list(found.local_columns) if len(found.local_columns) == 1 else []
    else:
        candidates = found.columns if isinstance(found, ColumnProperty) else []
    stored = [
        each for each in candidates if isinstance(each, elements.ColumnClause) and each.table in mapper.tables
    ]
    return min(stored, key=lambda each: each.table is not column.table, default=None)


def column_rule(column: Any, mapper: Any, dialect: Any) -> ColumnRule | None:
    if not isinstance(kind := column_of(column.type, dialect), EncryptedColumn):
        return None
    return ColumnRule(
        kind, column, *(_column_named(name, column, mapper) for name in (kind.owner, kind.period_from))
    )


def rules_of(table: Any, connection: Any) -> list[Rule]:
    """Also those of child classes, whose owner may be in this table."""
    mappers = sorted(MAPPERS.get(table, ()), key=lambda mapper: len(list(mapper.iterate_to_root())))
    rules: list[Rule] = []
    for each in dict.fromkeys([table, *(mapper.local_table for mapper in mappers)]):
        for column in each.c:
            if column_of(column.type, connection.dialect) is not None:
                mapper = next((mapper for mapper in mappers if mapper.columns.contains_column(column)), None)
                rules += filter(None, [column_rule(column, mapper, connection.dialect)])
    for mapper in mappers:
        if mapper.local_table is table and (planned := getattr(mapper.class_, "_ibeet_plan", None)):
            if mapper.base_mapper.local_table is table:
                by_name = {column.name: column for column in table.c}
                return [*rules, PlanRule(planned, by_name.__getitem__, connection.engine.url)]
    return rules


def as_stored(kind: Any, value: Any, dialect: Any) -> Any:
    """A clear value as it will read back: an owner "007" in a column of integers is 7."""
    if value is None or isinstance(value, Carried | Sources) or column_of(kind, dialect) is not None:
        return value
    if isinstance(kind, TypeDecorator):
        for step in ("process_bind_param", "process_result_value"):
            if getattr(type(kind), step) is not getattr(TypeDecorator, step):
                value = getattr(kind, step)(value, dialect)
        return value
    if isinstance(value, str) and isinstance(kind, CHAR):
        return value.rstrip(" ")
    if isinstance(value, str) and kind.__visit_name__.lower() == "uuid":
        return uuid.UUID(value) if kind.as_uuid else str(uuid.UUID(value))
    return int(value) if isinstance(value, str) and isinstance(kind, Integer) else value


def refuse_plaintext(expression: Any, parameters: Row) -> None:
    """Conditions may hold constants. What can become the value may hold only ciphertexts."""
    parts: Any
    if isinstance(expression, elements.TextClause) or getattr(expression, "is_literal", False):
        if has_constants(str(expression)):
            raise TypeError(UNCHECKED)
    if isinstance(expression, elements.BindParameter):
        if not isinstance(
            parsed(parameters.get(expression.key, expression.effective_value)), Ciphertext | None
        ):
            raise TypeError(UNCHECKED)
        return
    if isinstance(expression, elements.Case):
        parts = [*(result for _, result in expression.whens), expression.else_]
    elif isinstance(expression, selectable.Select):
        parts = expression.selected_columns
    elif isinstance(expression, elements.ColumnClause):
        if isinstance(expression.table, selectable.Values):
            raise TypeError(UNCHECKED)
        parts = [each for each in expression.proxy_set if not isinstance(each, elements.ColumnClause)]
    else:
        parts = expression.get_children()
    for part in parts:
        if part is not None:
            refuse_plaintext(part, parameters)


def _readable(column: Any, expression: Any, dialect: Any) -> Any:
    """Without its capsule."""
    if column_of(column.type, dialect) is not None:
        return cast(expression, Text)
    return expression if isinstance(column.type, NullType) else cast(expression, column.type)


def _values(columns: list[Any], values: Any, dialect: Any) -> Row:
    return {
        column: parsed(value) if column_of(column.type, dialect) else _unpadded(column, value)
        for column, value in zip(columns, values)
    }


def _unpadded(column: Any, value: Any) -> Any:
    return value.rstrip(" ") if isinstance(value, str) and isinstance(column.type, CHAR) else value


def evaluated(connection: Any, expressions: Row, parameters: Row) -> Iterator[Row]:
    """An insert's expressions, for each row that they give."""
    selected = (_readable(*each, connection.dialect).label(None) for each in expressions.items())
    for values in connection.execute(select(*selected), parameters):
        yield _values(list(expressions), values, connection.dialect)


def relative(column: Any, table: Any, own: Row | None = None) -> Any:
    """A column of a parent's or a child's table, for a row of this one, or one with the values `own`."""
    mapper = next(each for each in MAPPERS[table] if column.table in each.tables)
    chain = [each for each in mapper.iterate_to_root() if not each.single]
    first, last = sorted([each.local_table for each in chain].index(end) for end in (table, column.table))
    joined = and_(*(each.inherit_condition for each in chain[first:last]))
    if own is not None:
        joined = visitors.replacement_traverse(joined, {}, own.get)
    return select(column).where(joined).correlate(table).with_for_update().scalar_subquery()


def locked_rows(
    connection: Any, table: Any, criteria: Any, columns: list[Any], expressions: Row, parameters: Row
) -> list[tuple[Any, Row, Row]]:
    """For each row: its primary key, what it stores in the columns, and what the expressions give there."""
    dialect, key = connection.dialect, list(table.primary_key)
    stored = {column: column if column.table is table else relative(column, table) for column in columns}
    selected = [_readable(*each, dialect) for each in (*stored.items(), *expressions.items())]
    query = select(*(each.label(None) for each in (*key, *selected))).select_from(table).where(*criteria)
    rows = {}
    for number, row in enumerate(connection.execute(query.with_for_update(of=table), parameters)):
        values = iter(row)
        identity = tuple(itertools.islice(values, len(key)))
        found = identity, _values(columns, values, dialect), _values(list(expressions), values, dialect)
        rows[identity or number] = found  # a join may repeat it
    return list(rows.values())
