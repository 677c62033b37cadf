"""Carries a mapped object's values to its statement, and gives it back what was stored."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Column, event, inspect, update
from sqlalchemy.orm import Mapper
from sqlalchemy.orm.attributes import set_committed_value

from .._objects import Ciphertext
from .._orm.plans import Sources
from .._orm.rules import Carried, ColumnRule, plain
from ._rows import as_stored, column_rule, note_mapper
from ._statements import is_expression
from ._types import column_of
from ._writes import UNGUARDED


def _columns(mapper: Any) -> Iterator[tuple[str, Any]]:
    for attribute in mapper.column_attrs:
        if isinstance(attribute.columns[0], Column):
            yield attribute.key, attribute.columns[0]


def _carry(mapper: Any, connection: Any, row: Any) -> None:
    state, values = inspect(row), vars(row)
    for name, column in _columns(mapper):
        rule = column_rule(column, mapper, connection.dialect)
        must_be_loaded = rule is not None and rule.owner is None and rule.column.owner is not None
        value = plain(getattr(row, name) if must_be_loaded and state.persistent else values.get(name))
        if value is None or is_expression(value):
            continue
        if not isinstance(value, Sources) and column_of(column.type, connection.dialect) is None:
            continue
        if rule is not None and rule.needs_object:
            if (encrypted := rule.column.for_object(row, value)) is not values[name]:
                setattr(row, name, encrypted)
        elif state.persistent and not state.attrs[name].history.added:
            continue
        elif rule is not None and state.persistent and rule.owner.table is not column.table:
            _write_first(mapper, connection, row, name, rule)
        elif not isinstance(value, Ciphertext):
            values[name] = Carried(value)


def _write_first(mapper: Any, connection: Any, row: Any, name: str, rule: ColumnRule) -> None:
    """A parent's table is flushed first, and a new owner there must find the new value in place."""
    owner, day = (
        key is not None
        and as_stored(key.type, getattr(row, mapper.get_property_by_column(key).key), connection.dialect)
        for key in (rule.owner, rule.day)
    )
    value = plain(vars(row)[name])
    vars(row)[name] = value = (
        value if isinstance(value, Ciphertext) else rule.column.encrypt(value, owner, day)
    )
    if inspect(row).attrs[mapper.get_property_by_column(rule.owner).key].history.added:
        rule.settle(
            {rule.key: value, rule.owner: owner, rule.day: day}, {}, connection.connection.cursor(), False
        )
        table = rule.key.table
        here = [key == getattr(row, mapper.get_property_by_column(key).key) for key in table.primary_key]
        connection.execute(
            update(table).where(*here).values({rule.key: value}).execution_options(**{UNGUARDED: True})
        )


def _bring_back(mapper: Any, connection: Any, row: Any) -> None:
    names = {column: name for name, column in _columns(mapper)}
    for name, carried in [each for each in vars(row).items() if isinstance(each[1], Carried)]:
        if vars(row)[name] is carried:
            set_committed_value(row, name, carried.value)
        for column, value in carried.outcome.items():
            set_committed_value(row, names[column], value)


def install() -> None:
    event.listen(Mapper, "instrument_class", note_mapper)
    for write in ("insert", "update"):
        event.listen(Mapper, f"before_{write}", _carry)
        event.listen(Mapper, f"after_{write}", _bring_back)
