"""A plan's tables and columns. The C interface reads the file, and holds every rule."""

import ctypes
import functools
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from types import MappingProxyType
from typing import Any, Self, TypeVar

from ._cells import native_cells, parsed, written
from ._errors import InvalidArgumentError
from ._header import Keys
from ._keys import Params, TagKey, WriterKey
from ._native import Handle, check, listed, texts
from ._objects import Object, Tag
from ._plan_writing import PlanWriter
from ._storing import declaration_of
from ._values import Value, utf8
from ._writing import tag_key_bytes, tag_of

Key = TypeVar("Key", bound=Object)


@dataclass(frozen=True)
class PlanColumn:
    name: str
    is_clear: bool
    sources: tuple[str, ...]  # one, but for a match key
    source_type: str  # the plan's `type`
    type: str  # of what is stored
    sql_type: str  # of a clear column; an encrypted one's values decrypt to it
    derivation: str | None
    scope: str | None
    identity_scope: str | None
    index_bits: int
    pad_to: int
    values: tuple[str, ...] = field(repr=False)  # with none, it may hold anything

    def parse(self, text: str) -> str | Decimal | date | datetime | bool:
        """The value of a clear cell, or of what `decrypt` gave."""
        try:
            return parsed(text, self.sql_type)
        except (ValueError, ArithmeticError):
            pass  # it holds the text
        raise InvalidArgumentError(f"column {self.name!r}: the text is no {self.sql_type}")


class Plan:
    """It holds no secret. Take it from a file that you trust: it says which columns are sent in clear."""

    tables: Mapping[str, "PlanTable"]
    _handle: Handle

    def __init__(self) -> None:
        raise TypeError("use Plan.from_file")

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        plan = cls.__new__(cls)
        # Its keys are read later, perhaps from another working directory.
        plan._handle = Handle("plan", os.fsencode(os.path.join(os.getcwd(), path)), maker="plan_read")
        names = listed("plan_tables", plan._handle)
        plan.tables = MappingProxyType({name: PlanTable(plan, name) for name in names})
        return plan

    def table(self, name: str) -> "PlanTable":
        return self.tables[texts("plan_describe", self._handle, utf8(name), b"", b"name")[0]]

    def __deepcopy__(self, memo: object) -> Self:
        return self


class PlanTable:
    def __init__(self, plan: Plan, name: str) -> None:
        self.plan, self.name = plan, name
        self._native = (plan._handle, name.encode())
        self.schema: str | None = self._one("schema")
        self.sql_name: str = self._one("sql_name")
        self.owner: str | None = self._one("owner")
        self.identity: str | None = self._one("identity")
        self.period_column: str | None = self._one("period_column")
        self.period = int(self._one("period") or 0) or None
        self.primary_key = self._all("primary_key")
        self.row_id: str | None = self._one("row_id")
        self.columns = MappingProxyType({each: self._column(each) for each in self._all("columns")})
        self.sources = tuple(
            dict.fromkeys(each for column in self.columns.values() for each in column.sources)
        )

    def __repr__(self) -> str:
        return f"<ibeet.PlanTable {self.sql_name}>"

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def _all(self, field: str, column: str = "") -> tuple[str, ...]:
        return tuple(texts("plan_describe", *self._native, column.encode(), field.encode()))

    def _one(self, field: str, column: str = "") -> Any:
        return next(iter(self._all(field, column)), None)

    def _column(self, name: str) -> PlanColumn:
        one = functools.partial(self._one, column=name)
        return PlanColumn(
            name=name,
            is_clear=bool(one("clear")),
            sources=self._all("sources", name),
            source_type=one("source_type"),
            type=one("type"),
            sql_type=one("sql_type"),
            derivation=one("derive"),
            scope=one("scope"),
            identity_scope=one("identity_scope"),
            index_bits=int(one("index_bits") or 0),
            pad_to=int(one("pad_to") or 0),
            values=self._all("values", name),
        )

    def _key(self, name: str, kind: type[Key]) -> Key | None:
        paths = Keys()
        check("plan_key_paths", *self._native, ctypes.byref(paths))
        return kind.from_file(os.fsdecode(path)) if (path := getattr(paths, name).data) else None

    @functools.cached_property
    def _tag_key(self) -> TagKey | None:
        return self._key("tag_key", TagKey)

    def writer(
        self,
        *,
        params: Params | None = None,
        tag_key: TagKey | None = None,
        writer_key: WriterKey | None = None,
        shift_key: TagKey | None = None,
    ) -> PlanWriter:
        """It reads each key that is not given from the file that the plan names."""
        if (params := params or self._key("params", Params)) is None:
            raise InvalidArgumentError("the plan names no params, so give them")
        return PlanWriter(
            self,
            params,
            tag_key or self._tag_key,
            writer_key or self._key("writer_key", WriterKey),
            shift_key or self._key("shift_key", TagKey),
        )

    def check(self, cursor: Any, *, tag_key: TagKey | None = None) -> None:
        """Raises unless the table is declared as the plan says. It takes any DB-API cursor."""
        key = tag_key_bytes(tag_key or self._tag_key)
        self._verify(cursor, Keys(tag_key=(key, len(key))))

    def _verify(self, cursor: Any, keys: Any) -> None:
        check("plan_verify", *self._native, ctypes.byref(keys), declaration_of(cursor, self.sql_name))

    def tag_of(self, column: str, constant: Value, *, tag_key: TagKey | None = None) -> Tag:
        """The constant is a value of the column, and not of its source: a year, and not a birth date."""
        return self.tags_of(column, [constant], tag_key=tag_key)[0]

    def tags_of(self, column: str, constants: Iterable[Value], *, tag_key: TagKey | None = None) -> list[Tag]:
        if isinstance(constants, str | bytes):
            raise TypeError("tags_of takes several constants; for one, use tag_of")
        if column not in self.columns or self.columns[column].is_clear:
            raise InvalidArgumentError(f"table {self.name!r} has no encrypted column {column!r}")
        keeps_day = self.columns[column].source_type in ("day", "partial-date")
        cells = native_cells([written(constant, keeps_day) for constant in constants])
        key = tag_key or self._tag_key
        return [
            tag_of(text.encode(), tag_key=key)
            for text in texts("plan_constants", *self._native, column.encode(), *cells)
        ]
