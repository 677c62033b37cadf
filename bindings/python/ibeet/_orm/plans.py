"""The columns of a plan's table: their keys, and the attributes that take their sources."""

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .. import PlanColumn, PlanTable, PlanWriter
from .._objects import Ciphertext, Tag
from .columns import Column
from .rules import Row, plain


def is_match_key(column: PlanColumn) -> bool:
    return column.type.startswith("match")


def is_derived(column: PlanColumn) -> bool:
    return column.derivation is not None or is_match_key(column)


class Sources(dict[str, Any]):
    """What a derived column holds until it is saved."""

    def __repr__(self) -> str:
        return "<a value that is not derived yet>"


class Planned:
    """A plan's table with its keys. Each file is read when it is needed, so an analyst needs fewer."""

    def __init__(self, table: PlanTable, keys: Mapping[str, Any]) -> None:
        if unknown := keys.keys() - {"params", "tag_key", "writer_key", "shift_key"}:
            raise TypeError(f"there is no key {unknown.pop()}")
        self.table, self._keys = table, keys
        self._checked: set[object] = set()

    def __deepcopy__(self, memo: object) -> "Planned":
        return self

    @functools.cached_property
    def writer(self) -> PlanWriter:
        return self.table.writer(**self._keys)

    def check(self, database: object, cursor: Any) -> None:
        """That the server guards the table as the plan says."""
        if (database, "write") not in self._checked:
            self.writer.check(cursor)
            self._checked.add((database, "write"))

    def check_search(self, database: object, cursor: Any) -> None:
        """Under another tag key or derivation than the table's, a search would find nothing."""
        if (database, "search") not in self._checked:
            self.table.check(cursor, tag_key=self._keys.get("tag_key"))
            self._checked.add((database, "search"))

    def tags_of(self, name: str, values: list[Any]) -> list[Tag]:
        return self.table.tags_of(name, values, tag_key=self._keys.get("tag_key"))

    def source_attributes(self) -> dict[str, property]:
        return {name: _source_attribute(source, derived) for name, source, derived in self._unstored_sources}

    def derived_from(self, row: Row) -> dict[str, Sources]:
        """What setting those attributes would do, for a row that is a mapping."""
        pending: dict[str, Sources] = {}
        for name, source, derived in self._unstored_sources:
            for column in derived if name in row else ():
                pending.setdefault(column, Sources())[source] = row[name]
        return pending

    @functools.cached_property
    def _unstored_sources(self) -> list[tuple[str, str, list[str]]]:
        """For each that no column stores as it is: its attribute, its name, and the columns made from it."""
        columns, found = self.table.columns, []
        for source in self.table.sources:
            readers = [column for column in columns.values() if source in column.sources]
            if all(map(is_derived, readers)):
                name = re.sub(r"\W+", "_", source).strip("_")
                name += "_source" if name in columns or name == self.table.row_id else ""
                found.append((name, source, [column.name for column in readers]))
        return found


def _source_attribute(source: str, derived: list[str]) -> property:
    def pending(row: object, name: str) -> Sources:
        value = plain(vars(row).get(name))
        return value if isinstance(value, Sources) else Sources()

    def give(row: object, value: Any) -> None:
        for name in derived:
            setattr(row, name, Sources(pending(row, name) | {source: value}))

    return property(lambda row: pending(row, derived[0]).get(source), give)


@dataclass(frozen=True, eq=False)
class PlannedColumn(Column):
    planned: Planned
    name: str

    def sent(self, value: Ciphertext) -> Ciphertext:
        """Its rule has stored the capsule."""
        return value.to_shared()

    def tags_of(self, plaintexts: list[Any]) -> list[Tag]:
        return self.planned.tags_of(self.name, plaintexts)
