"""What a table's rules are, and what is stored in the rows that a statement writes to."""

import itertools
import uuid
import weakref
from collections.abc import Iterator
from typing import Any

from sqlalchemy import CHAR, VARCHAR, Integer, String, Text, Unicode, and_, cast, select
from sqlalchemy.orm import ColumnProperty, RelationshipProperty, SynonymProperty
from sqlalchemy.sql import elements, functions, selectable, visitors
from sqlalchemy.sql.util import ClauseAdapter
from sqlalchemy.types import NullType, TypeDecorator

from .._orm.columns import EncryptedColumn, parsed, within
from .._orm.plan_rules import PlanRule
from .._orm.plans import Planned, Sources
from .._orm.rules import Carried, ColumnRule, Row, Rule
from .._orm.showing import UNCHECKED, has_constants, is_server_encryption, refuse_constant, value_part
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


def _unaliased(table: Any) -> Any:
    return _unaliased(table.element) if isinstance(table, selectable.Alias) else table._deannotate()


def plan_of(table: Any) -> Planned | None:
    mappers = MAPPERS.get(table := _unaliased(table), ())
    classes = (each.class_ for each in mappers if each.local_table is each.base_mapper.local_table is table)
    return next(filter(None, (getattr(each, "_ibeet_plan", None) for each in classes)), None)


def rules_of(target: Any, connection: Any) -> list[Rule]:
    """Also those of child classes, whose owner may be in this table."""
    table = _unaliased(target)
    mappers = sorted(MAPPERS.get(table, ()), key=lambda mapper: len(list(mapper.iterate_to_root())))
    rules: list[Rule] = []

    def in_target(column: Any) -> Any:
        return target.c[column.key] if column is not None and column.table is table else column

    for each in dict.fromkeys([table, *(mapper.local_table for mapper in mappers)]):
        for column in each.c:
            if column_of(column.type, connection.dialect) is not None:
                mapper = next((mapper for mapper in mappers if mapper.columns.contains_column(column)), None)
                if rule := column_rule(column, mapper, connection.dialect):
                    rules.append(ColumnRule(rule.column, *map(in_target, (rule.key, rule.owner, rule.day))))
    if planned := plan_of(table):
        by_name = {column.name: column for column in target.c}
        rules.append(PlanRule(planned, by_name.__getitem__, connection.engine.url))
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
    if isinstance(value, str) and kind.__visit_name__.lower() == "uuid":
        return uuid.UUID(value) if kind.as_uuid else str(uuid.UUID(value))
    return int(value) if isinstance(value, str) and isinstance(kind, Integer) else _unpadded(kind, value)


def refuse_plaintext(expression: Any, parameters: Row) -> None:
    """Conditions may hold constants. What can become the value may hold only ciphertexts."""
    parts: Any
    if isinstance(expression, elements.TextClause) or getattr(expression, "is_literal", False):
        if has_constants(sql := value_part(str(expression))):
            raise TypeError(UNCHECKED)
        parts = [each for name, each in getattr(expression, "_bindparams", {}).items() if f":{name}" in sql]
    elif isinstance(expression, elements.BindParameter):
        return refuse_constant(parameters.get(expression.key, expression.effective_value))
    elif isinstance(expression, functions.Function) and is_server_encryption(expression.name):
        return
    elif isinstance(expression, elements.Case):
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
    """Without its capsule. A cast to a varchar would cut a text that the column refuses."""
    if column_of(column.type, dialect) is not None or type(column.type) in (String, Unicode, VARCHAR, CHAR):
        return cast(expression, Text)
    return expression if isinstance(column.type, NullType) else cast(expression, column.type)


def _values(columns: list[Any], values: Any, dialect: Any) -> Row:
    return {
        column: parsed(value) if column_of(column.type, dialect) else _unpadded(column.type, value)
        for column, value in zip(columns, values)
    }


def _unpadded(kind: Any, value: Any) -> Any:
    if isinstance(value, str) and isinstance(kind, CHAR):
        return value.rstrip(" ")
    return within(value, kind.length) if isinstance(kind, String) else value


def evaluated(connection: Any, expressions: Row, parameters: Row, options: Row) -> Iterator[Row]:
    """An insert's expressions, for each row that they give."""
    selected = (_readable(*each, connection.dialect).label(None) for each in expressions.items())
    for values in connection.execute(select(*selected).execution_options(**options), parameters):
        yield _values(list(expressions), values, connection.dialect)


def relative(column: Any, target: Any, own: Row | None = None) -> Any:
    """A column of a parent's or a child's table, for a row of this one, or one with the values `own`."""
    table = _unaliased(target)
    mapper = next(each for each in MAPPERS[table] if column.table in each.tables)
    chain = [each for each in mapper.iterate_to_root() if not each.single]
    first, last = sorted([each.local_table for each in chain].index(end) for end in (table, column.table))
    joined = and_(*(each.inherit_condition for each in chain[first:last]))
    if target is not table:
        joined = ClauseAdapter(target).traverse(joined)
    if own is not None:
        joined = visitors.replacement_traverse(joined, {}, own.get)
    return select(column).where(joined).correlate(target).with_for_update(key_share=True).scalar_subquery()


def locked_rows(
    connection: Any,
    table: Any,
    criteria: Any,
    columns: list[Any],
    expressions: Row,
    parameters: Row,
    options: Row,
) -> list[tuple[Any, Row, Row]]:
    """For each row: its primary key, what it stores in the columns, and what the expressions give there."""
    dialect, key = connection.dialect, list(table.primary_key)
    stored = {column: column if column.table is table else relative(column, table) for column in columns}
    selected = [_readable(*each, dialect) for each in (*stored.items(), *expressions.items())]
    query = select(*(each.label(None) for each in (*key, *selected))).select_from(table).where(*criteria)
    # FOR NO KEY UPDATE, which lets others refer to the rows meanwhile.
    query = query.with_for_update(of=table, key_share=True).execution_options(**options)
    rows = {}
    for number, row in enumerate(connection.execute(query, parameters)):
        values = iter(row)
        identity = tuple(itertools.islice(values, len(key)))
        found = identity, _values(columns, values, dialect), _values(list(expressions), values, dialect)
        rows[identity or number] = found  # a join may repeat it
    return list(rows.values())
