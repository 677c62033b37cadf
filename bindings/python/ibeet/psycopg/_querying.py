"""Ordinary SQL on a plan's tables. The C interface rewrites the statement and finishes its rows."""

import ctypes
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from psycopg.adapt import PyFormat, Transformer
from psycopg.errors import Diagnostic
from psycopg.postgres import types
from psycopg.pq import Format

from .._cells import is_missing
from .._errors import InvalidArgumentError, QueryWarning, WithheldWarning
from .._header import Borrowed, List, PlanServer, QueryFlag
from .._keys import TagKey
from .._native import Callbacks, Handle, borrowed, bytes_array, invoke, items, listed, texts
from .._objects import Object
from .._plans import Plan
from .._values import canonical, utf8
from .._writing import tag_key_bytes
from ._session import Session

_WITHHELD = "IB007"
_ZONED_TYPES = (0, types["timestamptz"].oid, types["timestamptz"].array_oid)  # 0: the server reads it
_ROWS_IN_A_CALL = 5_000
_ISO_DATES = "SELECT pg_catalog.set_config('DateStyle', 'ISO', true)"


@dataclass(frozen=True)
class Column:
    name: str
    type: int
    values: list[Any]


def _plain(value: Any) -> Any:
    """What psycopg can spell, from what NumPy and pandas hold too."""
    if isinstance(value, Object | Mapping):
        raise TypeError(f"a parameter cannot be of type {type(value).__name__}")
    if isinstance(value, str | bytes):
        return value
    if isinstance(value, Iterable):
        return [_plain(each) for each in value]
    if is_missing(value):
        return None
    is_simple = isinstance(value, numbers.Real) or getattr(getattr(value, "dtype", None), "kind", "") == "b"
    return canonical(value)[0].decode() if is_simple else value


def _has_zone(value: object) -> bool:
    if isinstance(value, list):
        return any(map(_has_zone, value))
    return isinstance(value, datetime) and value.utcoffset() is not None


@contextmanager
def server_warnings(session: Session) -> Iterator[dict[str, Warning]]:
    found: dict[str, Warning] = {}

    def keep(notice: Diagnostic) -> None:
        if notice.severity_nonlocalized == "WARNING":
            text = "\n".join(
                filter(None, [notice.message_primary, notice.message_detail, notice.message_hint])
            )
            found[text] = (WithheldWarning if notice.sqlstate == _WITHHELD else QueryWarning)(text)

    session.connection.add_notice_handler(keep)
    try:
        yield found
    finally:
        session.connection.remove_notice_handler(keep)


class Queries:
    def __init__(self, session: Session, plan: Plan, tag_key: TagKey | None) -> None:
        self._session, self._plan = session, plan
        self._tag_key = tag_key_bytes(tag_key or next(iter(plan.tables.values()))._tag_key)
        self._rewriters: dict[QueryFlag, Handle] = {}

    def run(self, sql: str, parameters: Sequence[object], flags: QueryFlag) -> list[Column]:
        """In a transaction, some of whose settings it changes."""
        self._session.cursor().execute(_ISO_DATES)
        parameters = [_plain(each) for each in parameters]
        statement = self._rewritten(sql, parameters, flags)
        for i, parameter in enumerate(parameters):
            if (
                _has_zone(parameter)
                and invoke("plan_statement_parameter_type", statement, i) not in _ZONED_TYPES
            ):
                raise InvalidArgumentError(f"${i + 1} has a time zone, and its column has none")
        result = self._send(
            borrowed("plan_statement_sql", statement), listed("plan_statement_parameters", statement)
        )
        if names := listed("plan_statement_names", statement):
            cells = self._finished(statement, result)
        else:
            names, cells = self._names(result), [
                None if cell is None else cell.decode() for cell in self._cells(result)
            ]
        transformer, encoding = Transformer(self._session.connection), self._session.connection.info.encoding
        columns = []
        for i, name in enumerate(names):
            oid = invoke("plan_statement_type", statement, i) or result.ftype(i)
            load = transformer.get_loader(oid, Format.TEXT).load
            values = [
                None if cell is None else load(cell.encode(encoding))
                for cell in cells[slice(i, None, len(names))]
            ]
            columns.append(Column(name, oid, values))
        return columns

    def _rewritten(self, sql: str, parameters: Sequence[object], flags: QueryFlag) -> Handle:
        if flags not in self._rewriters:
            self._rewriters[flags] = Handle("plan_rewriter", self._plan._handle, self._tag_key, flags)
        given = bytes_array(map(self._text_of, parameters))
        answers: list[tuple[Any, int]] = []  # the last one's, which must outlive the callback

        def ask(question: Borrowed, its_parameters: Any, answer: Any) -> None:
            result = self._send(question.copy(), items(its_parameters))
            answers[:] = [bytes_array(map(utf8, self._names(result))), bytes_array(self._cells(result))]
            answer[0].names, answer[0].cells = (
                List(ctypes.cast(array, ctypes.POINTER(Borrowed)), count) for array, count in answers
            )

        with Callbacks() as callbacks:
            server = ctypes.byref(PlanServer(ask=callbacks.of(PlanServer, "ask", ask)))
            return Handle(
                "plan_statement", self._rewriters[flags], server, utf8(sql), *given, maker="plan_rewrite"
            )

    def _text_of(self, parameter: object) -> bytes | None:
        if parameter is None:
            return None
        return bytes(Transformer().get_dumper(parameter, PyFormat.TEXT).dump(parameter))

    def _send(self, sql: bytes, parameters: Sequence[str | None]) -> Any:
        # The statement has $1 and so on already, and psycopg binds only as many as it finds %s.
        text = sql.decode().replace("%", "%%") + "\n--" + " %t" * len(parameters)
        return self._session.cursor().execute(text, parameters, prepare=False).pgresult

    def _names(self, result: Any) -> list[str]:
        return [result.fname(i).decode(self._session.connection.info.encoding) for i in range(result.nfields)]

    def _cells(self, result: Any, rows: range | None = None) -> list[Any]:
        """In UTF-8."""
        places = range(result.nfields)
        cells = [result.get_value(row, i) for row in rows or range(result.ntuples) for i in places]
        if (encoding := self._session.connection.info.encoding) == "utf-8":
            return cells
        return [cell and cell.decode(encoding).encode() for cell in cells]

    def _finished(self, statement: Handle, result: Any) -> list[Any]:
        cells = []
        for start in range(0, result.ntuples, _ROWS_IN_A_CALL):
            some = self._cells(result, range(start, min(start + _ROWS_IN_A_CALL, result.ntuples)))
            cells += texts("plan_statement_finish", statement, *bytes_array(some), result.nfields)
        while waiting := texts("plan_statement_finish", statement, None, 0, result.nfields):
            cells += waiting
        return cells
