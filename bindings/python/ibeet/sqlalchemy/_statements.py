"""Reads and replaces the values of an INSERT or an UPDATE. SQLAlchemy has no public way to do either."""

from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any

from sqlalchemy import exc
from sqlalchemy.sql import elements, visitors
from sqlalchemy.util import immutabledict

from .._orm.rules import Row


def table_of(statement: Any) -> Any:
    """A bulk call of the ORM makes a statement for each of a class's tables."""
    notes = statement._annotations
    return notes.get("_emit_insert_table", notes.get("_emit_update_table", statement.table))._deannotate()


def column_key(key: Any) -> Any:
    return key if isinstance(key, str) else getattr(key, "key", None)


def by_column(table: Any, pairs: Any) -> dict[Any, Any]:
    pairs = pairs.items() if isinstance(pairs, Mapping) else pairs
    return {table.c[column_key(key)]: value for key, value in pairs if column_key(key) in table.c.keys()}


def own_values(statement: Any, table: Any) -> dict[Any, Any]:
    return by_column(table, getattr(statement, "_ordered_values", None) or statement._values or ())


def listed_rows(statement: Any, table: Any) -> list[dict[Any, Any]]:
    """Of values([...])."""
    rows = (row for rows in statement._multi_values for row in rows)
    return [by_column(table, row if isinstance(row, Mapping) else zip(table.c, row)) for row in rows]


def with_rows(statement: Any, table: Any, rows: list[Row]) -> Any:
    for row in (row for each in statement._multi_values for row in each if isinstance(row, Mapping)):
        if unknown := [column_key(key) for key in row if column_key(key) not in table.c.keys()]:
            raise exc.CompileError(f"Unconsumed column names: {unknown[0]}")
    statement = statement._generate()
    statement._multi_values = ()
    return statement.values(rows)


def has_writing_cte(compiled: Any) -> bool:
    return any(cte.element.is_dml for cte in getattr(compiled, "ctes", None) or ())


def may_read(criteria: Any, columns: Iterable[Any]) -> bool:
    names = {column.name for column in columns}
    return any(
        isinstance(each, elements.TextClause)
        or (isinstance(each, elements.ColumnClause) and (each.is_literal or each.name in names))
        for criterion in criteria
        for each in visitors.iterate(criterion)
    )


def without(statement: Any, columns: list[Any]) -> Any:
    """So that parameters can give those."""
    keys, statement = {column.key for column in columns}, statement._generate()
    if getattr(statement, "_ordered_values", None):
        statement._ordered_values = [
            each for each in statement._ordered_values if column_key(each[0]) not in keys
        ]
    elif statement._values:
        kept = {key: value for key, value in statement._values.items() if column_key(key) not in keys}
        statement._values = immutabledict(kept) if kept else None
        if not kept and getattr(statement, "_maintain_values_ordering", False):  # since SQLAlchemy 2.1
            statement._maintain_values_ordering = False
    return statement


def constant(value: Any, column: Any, parameters: Row) -> Any:
    """Takes off what SQLAlchemy wraps around one, and leaves any other expression."""
    value = value.__clause_element__() if hasattr(value, "__clause_element__") else value
    if isinstance(value, elements.BindParameter):
        return parameters.get(column.key if value.unique else value.key, value.effective_value)
    return None if isinstance(value, elements.Null) else value


def is_expression(value: Any) -> bool:
    return isinstance(value, elements.ClauseElement)


def default_of(column: Any, written: Row, is_insert: bool) -> Row:
    """It is run here, so that the check and the statement have the same value."""
    default = getattr(column, "default" if is_insert else "onupdate", None)
    if default is None:
        on_server = getattr(getattr(column, "server_default", None), "arg", None)
        return {column: on_server} if is_insert and on_server is not None else {}
    if default.is_sequence:
        return {column: default.next_value()}
    if not default.is_callable:
        return {column: default.arg}
    row = {key.key: constant(value, key, {}) for key, value in written.items()}
    context = SimpleNamespace(current_parameters=row, get_current_parameters=lambda *_, **__: row)
    return {column: default.arg(context)}
