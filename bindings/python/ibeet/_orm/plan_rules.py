"""Decides what a statement may write to a row of a plan's table."""

from collections.abc import Callable, Container, Sequence
from typing import Any

from .. import PlanColumn, store_capsules
from .._errors import InvalidArgumentError
from .._labels import year_of
from .._objects import Ciphertext
from .columns import OTHER_OWNER, identity_text, parsed
from .plans import Planned, Sources, is_derived, is_match_key
from .rules import OTHER_YEAR, Row, same


class PlanRule:
    """The columns that share a source change together. The server's guard checks a given ciphertext."""

    def __init__(self, planned: Planned, key_of: Callable[[str], Any], database: object) -> None:
        self._planned, self._table, self._database = planned, planned.table, database
        self._columns = self._table.columns
        self._keys = {name: key_of(name) for name in self._columns}
        self.keys = list(self._keys.values())

    def is_of(self, keys: Container[Any]) -> bool:
        return any(key in keys for key in self.keys)

    def concerns(self, written: Row) -> bool:
        return self.is_of(written)

    def _named(self, row: Row) -> dict[str, Any]:
        return {
            name: row[key] if self._columns[name].is_clear else parsed(row[key])
            for name, key in self._keys.items()
            if key in row
        }

    def settle(self, written: Row, stored: Row, cursor: Any, is_copy: bool) -> Row:
        given, old = self._named(written), self._named(stored)
        changed = {name: value for name, value in given.items() if not same(value, old.get(name))}
        if not changed:
            return {}
        self._planned.check(self._database, cursor)
        row = old | given
        made = self._encrypt(self._cells(changed, row, is_insert=not old), row)
        for name in changed.keys() - made.keys():
            self._check_taken(self._columns[name], changed, given if old else self._columns, is_copy)
        self._check_kept(old, row | made)
        # Leaving out what is so already lets one statement write to the rows of several owners.
        made = {name: value for name, value in made.items() if name not in row or not same(value, row[name])}
        as_given = {name: value for name, value in given.items() if value is not written[self._keys[name]]}
        return {self._keys[name]: value for name, value in (as_given | made).items()}

    def _cells(self, changed: Row, row: Row, is_insert: bool) -> dict[str, Any]:
        cells: dict[str, Any] = {}
        for name, value in changed.items():
            column = self._columns[name]
            if not isinstance(value, Sources):
                is_source = not is_derived(column) and not isinstance(value, Ciphertext)
                value = {column.sources[0]: value} if is_source else {}
            for source, cell in value.items():
                if not same(cells.setdefault(source, cell), cell):
                    raise InvalidArgumentError(
                        f"{name} has another column's source, and is given another value"
                    )

        # What is stored in clear need not be given again.
        wanted = {
            source for name in [*changed, self._table.owner] if name for source in self._columns[name].sources
        }
        for column in self._columns.values():
            if is_match_key(column) and cells.keys() & column.sources:
                wanted.update(column.sources)
        for name, column in self._columns.items():
            if column.is_clear and not is_derived(column) and column.sources[0] in wanted:
                cells.setdefault(column.sources[0], row.get(name))

        if is_insert:
            taken = [name for name, value in changed.items() if not isinstance(value, Sources)]
            for source in set(self._table.sources) - {
                each for name in taken for each in self._columns[name].sources
            }:
                cells.setdefault(source, None)
        return self._without_partial_link(cells, changed)

    def _without_partial_link(self, cells: dict[str, Any], changed: Row) -> dict[str, Any]:
        """Match keys that are given, as by a fixture, are not made again from the clear sources alone."""
        for name, column in self._columns.items():
            if is_match_key(column) and isinstance(changed.get(name), Ciphertext):
                if not cells.keys() >= set(column.sources):
                    return {source: cell for source, cell in cells.items() if source not in column.sources}
        return cells

    def _period(self, row: Row) -> int | None:
        value = row.get(name := self._table.period_column)
        if name is None or value is None:
            return None
        if isinstance(value, Ciphertext):
            return value.period
        return int(value) if self._columns[name].type == "number" else year_of(value, name)

    def _encrypt(self, cells: dict[str, Any], row: Row) -> dict[str, Any]:
        owner, period = self._table.owner, self._table.period_column
        if not cells or (owner and self._columns[owner].sources[0] not in cells and not any(cells.values())):
            return {
                name: None for name, column in self._columns.items() if cells.keys() >= set(column.sources)
            }
        is_period_stored = period is not None and self._columns[period].sources[0] not in cells
        encrypted = self._planned.writer.encrypt(
            cells, **{"period": self._period(row)} if is_period_stored else {}
        )
        capsules = {capsule.id: capsule for capsule in encrypted.capsules}

        def value_of(name: str, text: str) -> Any:
            if not self._columns[name].is_clear:
                value = Ciphertext.from_text(text).to_shared()
                return value if value.capsule else value.with_capsule(capsules[value.capsule_id])
            is_as_given = not is_derived(self._columns[name]) and identity_text(row.get(name)) == text
            return row[name] if is_as_given else self._columns[name].parse(text)

        return {
            name: None if text is None else value_of(name, text) for name, text in encrypted.cells.items()
        }

    def _check_taken(self, column: PlanColumn, changed: Row, written: Container[str], is_copy: bool) -> None:
        """For a value that the plan did not make just now."""
        value = changed[column.name]
        if not (isinstance(value, Ciphertext | None) or (column.is_clear and is_copy)):
            raise InvalidArgumentError(
                f"{column.name} is derived, so set its source: {', '.join(column.sources)}"
            )
        if value is not None and not is_copy and (owner := self._table.owner):
            if not self._columns[owner].is_clear:
                raise InvalidArgumentError(
                    f"the owner is encrypted, so nobody can check a given {column.name}"
                )
        for other in self._columns.values():
            if set(other.sources) & set(column.sources) and not other.is_clear:
                may_stay = is_copy or is_match_key(column) or is_match_key(other)  # some keys are NULL
                if other.name not in (written if may_stay else changed):
                    raise InvalidArgumentError(f"{column.name} and {other.name} share a source, so set that")

    def _check_kept(self, old: Row, new: Row) -> None:
        """A value that stays must still be of the row's owner and year."""
        owner = self._table.owner
        has_moved = owner is not None and not same(old.get(owner), new.get(owner))
        for name, value in new.items():
            if has_moved and isinstance(value, Ciphertext) and same(value, old.get(name)):
                raise InvalidArgumentError(OTHER_OWNER)
            if isinstance(value, Ciphertext) and value.scope_id and self._table.period_column:
                if value.period != self._period(new):
                    raise InvalidArgumentError(OTHER_YEAR)

    def prepare(self, rows: Sequence[Row], cursor: Any) -> None:
        values = (row.get(key) for row in rows for key in self.keys)
        store_capsules(
            cursor, [value.capsule for value in values if isinstance(value, Ciphertext) and value.capsule]
        )
