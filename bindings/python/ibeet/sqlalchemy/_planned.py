"""A mapped class's columns from a plan's table."""

import functools
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Date, DateTime, Identity, Numeric, Text, event
from sqlalchemy.orm import Session, scoped_session

from .. import PlanColumn, PlanTable
from .. import with_capsules as with_capsules_by
from .._objects import Ciphertext
from .._orm.plans import Planned, PlannedColumn
from ._types import Encrypted

_CLEAR = {
    "text": Text(),
    "numeric": Numeric(),
    "date": Date(),
    "timestamp": DateTime(),
    "timestamptz": DateTime(timezone=True),
    "boolean": Boolean(),
}


def with_capsules(source: Any, values: Iterable[Ciphertext]) -> list[Ciphertext]:
    """Ready to decrypt. Each capsule is fetched once, through a session or a connection."""
    connection = source.connection() if isinstance(source, Session | scoped_session) else source
    with closing(connection.connection.cursor()) as cursor:
        return with_capsules_by(cursor, values)


class _PlannedType(Encrypted):
    cache_ok = True

    def column_expression(self, column: Any) -> Any:
        return column


def _column(planned: Planned, column: PlanColumn) -> Any:
    if column.is_clear:
        kind = _CLEAR[column.sql_type]
    else:
        kind = _PlannedType()
        kind._column = PlannedColumn(planned, column.name)
    return Column(kind, primary_key=column.name in planned.table.primary_key, autoincrement=False)


def planned(table: PlanTable, **keys: Any) -> Any:
    """A mixin with the table's columns. `keys` are those of PlanTable.writer."""
    made = Planned(table, keys)
    members = {name: _column(made, column) for name, column in table.columns.items()}
    if table.row_id is not None:
        members[table.row_id] = Column(BigInteger, Identity(), primary_key=True)
    members |= {"__tablename__": table.name, "__table_args__": {"schema": table.schema}, "_ibeet_plan": made}
    return type("Planned", (), members | made.source_attributes())


def _taking_sources(bulk_call: Any) -> Any:
    """The ORM drops a mapping's keys that are no columns, before any event could see them."""

    @functools.wraps(bulk_call)
    def call(session: Any, mapper: Any, mappings: Any, *arguments: Any, **options: Any) -> Any:
        if made := getattr(getattr(mapper, "class_", mapper), "_ibeet_plan", None):
            if options.get("return_defaults", arguments and arguments[0]):  # into the caller's own mappings
                for row in (mappings := list(mappings)):
                    row.update(made.derived_from(row))
            else:
                mappings = [{**row, **made.derived_from(row)} for row in mappings]
        return bulk_call(session, mapper, mappings, *arguments, **options)

    return call


def _add_sources(state: Any) -> Any:
    """The same for an INSERT or an UPDATE of a class."""
    made = getattr(getattr(state.bind_mapper, "class_", None), "_ibeet_plan", None)
    if not made or not (state.is_insert or state.is_update) or not state.parameters:
        return None
    is_one = isinstance(state.parameters, Mapping)
    rows = [state.parameters] if is_one else state.parameters
    derived = [made.derived_from(row) for row in rows]
    if not any(derived) or not hasattr(state, "is_executemany"):  # SQLAlchemy 1.4 keeps the keys
        return None
    return state.invoke_statement(params=derived[0] if is_one else derived)


def install() -> None:
    for name in ("bulk_insert_mappings", "bulk_update_mappings"):
        setattr(Session, name, _taking_sources(getattr(Session, name)))
    event.listen(Session, "do_orm_execute", _add_sources)
