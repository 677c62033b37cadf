"""Encrypts rows by a plan, with the code that `ibeet load --plan` uses."""

import ctypes
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Self

from ._cells import Rows, chunks, column_written, native_cells, written
from ._errors import Error, InvalidArgumentError, LoadWarning, warn
from ._header import Keys
from ._keys import Params, TagKey, WriterKey
from ._labels import checked_year
from ._native import Handle, bytes_array, call, check, listed, texts
from ._objects import Capsule, binary
from ._values import utf8

if TYPE_CHECKING:
    from ._plans import PlanTable

Batch = tuple[list[tuple[str | None, ...]], tuple[Capsule, ...]]


@dataclass(frozen=True)
class EncryptedRow:
    cells: dict[str, str | None]  # by column, as the text that SQL reads
    capsules: tuple[Capsule, ...]  # without them its values are lost: see store_capsules


def _capsules(row: Handle) -> tuple[Capsule, ...]:
    given = listed("plan_row_capsules", row)
    return tuple(Capsule._of(call("from_text", Capsule._KIND, text.encode())) for text in given)


class PlanWriter:
    """From PlanTable.writer. Threads may share it."""

    def __init__(
        self,
        table: "PlanTable",
        params: Params,
        tag_key: TagKey | None,
        writer_key: WriterKey | None,
        shift_key: TagKey | None,
    ) -> None:
        self.table = table
        keys = [(params, Params), (tag_key, TagKey), (writer_key, WriterKey), (shift_key, TagKey)]
        given = [b"" if key is None else binary(key, kind) for key, kind in keys]
        self._keys = Keys(*((key, len(key)) for key in given))
        self._encryptor = Handle("plan_encryptor", *table._native, ctypes.byref(self._keys))
        self._sources: list[str] = listed("plan_encryptor_sources", self._encryptor)
        # A match key reads a birth date as a day.
        self._keeps_day = {
            source
            for column in table.columns.values()
            if column.source_type in ("day", "partial-date") or column.type == "match-key"
            for source in column.sources
        }

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def check(self, cursor: Any) -> None:
        """Raises unless the table is declared as the plan says, and accepts these keys."""
        self.table._verify(cursor, self._keys)

    def _by_source(self, names: Iterable[object]) -> dict[str, Any]:
        """Which of these names each source has, as a file's header would."""
        headers = [name for name in names if isinstance(name, str)]
        positions = (ctypes.c_size_t * len(self._sources))()
        check("plan_encryptor_positions", self._encryptor, *bytes_array(map(utf8, headers)), positions)
        return {source: headers[at] for source, at in zip(self._sources, positions) if at < len(headers)}

    def encrypt(self, row: Mapping[str, object], *, period: int | None | EllipsisType = ...) -> EncryptedRow:
        """Takes a cell for each source. If some are left out, so are the columns that need them.

        `period` is then the year of the stored row's period column, if that column's source is left out.
        """
        names = {name: name for name in row} if row.keys() <= {*self._sources} else self._by_source(row)
        if unknown := row.keys() - names.values():
            raise InvalidArgumentError(f"table {self.table.name!r} has no source {unknown.pop()!r}")
        columns = self._columns_from(names.keys(), period is not ...)
        cells = []
        for source in self._sources:
            try:
                cells.append(
                    written(row[names[source]] if source in names else None, source in self._keeps_day)
                )
            except (Error, TypeError) as error:
                raise type(error)(f"source {source!r}: {error}") from None
        year = None
        if period is not ... and self.table.period_column not in columns:
            year = ctypes.byref(ctypes.c_uint32(0 if period is None else checked_year(period)))
        made = Handle("plan_row", self._encryptor, *native_cells(cells), year, maker="plan_encrypt_cells")
        found = zip(self.table.columns, listed("plan_row_cells", made))
        return EncryptedRow({name: cell for name, cell in found if name in columns}, _capsules(made))

    def _columns_from(self, sources: Iterable[str], has_period: bool) -> set[str]:
        table, given = self.table, set(sources)
        columns = {name for name, column in table.columns.items() if given.issuperset(column.sources)}
        if table.owner is not None and table.owner not in columns:
            raise InvalidArgumentError(
                f"the row must give its owner, {table.columns[table.owner].sources[0]!r}"
            )
        if table.period_column is not None and table.period_column not in columns and not has_period:
            raise InvalidArgumentError(
                f"the row must give the source of {table.period_column!r}, or a period"
            )
        others = given.difference(table.columns[table.owner].sources if table.owner else ())
        for name, column in table.columns.items():
            if name not in columns and others.intersection(column.sources):
                raise InvalidArgumentError("the row must give all the sources of the match keys, or none")
        return columns

    def _batches(self, rows: Rows | str | os.PathLike[str]) -> Iterator[Batch]:
        """Each row has a cell for each column."""
        path = os.fsencode(os.path.join(os.getcwd(), rows)) if isinstance(rows, str | os.PathLike) else b""
        load = Handle("plan_load", self._encryptor, path)
        try:
            for cells in [] if path else itertools.chain(self._cells(rows), [(None, 0)]):
                check("plan_load_add", load, *cells)
                yield from self._ready(load)
            yield from self._ready(load)
        except Error as error:
            raise error if path else type(error)(re.sub(r"^line\b", "row", str(error))) from None
        for warning in texts("plan_load_warnings", load):
            warn(LoadWarning(warning))

    def _cells(self, rows: Any) -> Iterator[tuple[Any, int]]:
        if hasattr(rows, "iloc"):
            header = rows.columns
        else:
            rows = iter(rows)
            if not (first := list(itertools.islice(rows, 1))):
                return
            header, rows = first[0] if isinstance(first[0], Mapping) else (), itertools.chain(first, rows)
        names = self._by_source(header)
        count = 0
        for chunk in chunks(rows, [names.setdefault(source, source) for source in self._sources]):
            columns = [
                column_written(chunk[names[source]], source, count + 1, source in self._keeps_day)
                for source in self._sources
            ]
            count += len(columns[0])
            yield native_cells([cell for row in zip(*columns) for cell in row])

    def _ready(self, load: Handle) -> Iterator[Batch]:
        while cells := listed("plan_row_cells", made := Handle("plan_row", load, maker="plan_load_next")):
            yield list(zip(*[iter(cells)] * len(self.table.columns))), _capsules(made)
