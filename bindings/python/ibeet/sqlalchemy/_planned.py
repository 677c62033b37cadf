"""A mapped class's columns from a plan's table."""

from collections.abc import Iterable
from contextlib import closing
from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Date, DateTime, Identity, Numeric, Text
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
    return type("Planned", (), members | dict(made.source_attributes()))
