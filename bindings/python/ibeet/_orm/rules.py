"""Decides what a statement may write to a row, from what it writes and what is stored there.

A row is a mapping from a framework's columns to values. An insert has nothing stored.
"""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from .. import with_capsules
from .._errors import InvalidArgumentError
from .._labels import year_of
from .._objects import Ciphertext
from .columns import NO_ROW, OTHER_OWNER, EncryptedColumn, identity_text, parsed

Row = Mapping[Any, Any]

OTHER_YEAR = "the row is of another year than its value's label; set the value again"


class Carried:
    """Takes an object's value to the statement that saves it, and brings back what that stored."""

    def __init__(self, value: Any, row: Any = None) -> None:
        self.value: Any = value.value if isinstance(value, Carried) else value
        self.row = row
        self.outcome: Row = {}

    def __repr__(self) -> str:
        return "<a value that is not saved yet>"


def plain(value: Any) -> Any:
    return value.value if isinstance(value, Carried) else value


def same(one: Any, other: Any) -> bool:
    if isinstance(one, Ciphertext) and isinstance(other, Ciphertext):
        return one.to_shared() == other.to_shared()
    return bool(one == other)


class Rule(Protocol):
    @property
    def keys(self) -> Sequence[Any]:
        """The columns that it looks at."""

    def is_of(self, keys: Container[Any]) -> bool:
        """Whether an insert into these columns makes its values."""

    def concerns(self, written: Row) -> bool:
        """False if the write is right whatever is stored."""

    def settle(self, written: Row, stored: Row, cursor: Any, is_copy: bool) -> Row:
        """What to write in addition or instead. `is_copy` is for values once stored, as in a fixture."""

    def prepare(self, rows: Sequence[Row], cursor: Any) -> None:
        """Just before these rows are written."""


@dataclass(frozen=True, eq=False)
class ColumnRule:
    """The value is encrypted to the row's owner, and is of its year. A key is None if there is no column."""

    column: EncryptedColumn
    key: Any
    owner: Any
    day: Any

    @property
    def keys(self) -> Sequence[Any]:
        return [key for key in (self.key, self.owner, self.day) if key is not None]

    @property
    def needs_object(self) -> bool:
        return self.owner is None or (self.day is None and self.column.period_from is not None)

    def is_of(self, keys: Container[Any]) -> bool:
        return self.key in keys

    def concerns(self, written: Row) -> bool:
        if self.key in written:
            return plain(written[self.key]) is not None
        return any(key in written for key in self.keys)

    def settle(self, written: Row, stored: Row, cursor: Any, is_copy: bool) -> Row:
        row = {**stored, **written}
        value, owner, day = parsed(row.get(self.key)), row.get(self.owner), row.get(self.day)
        if value is None:
            return {}
        if not isinstance(value, Ciphertext):
            if self.needs_object and self.column.writer is not None and self.column.owner is not None:
                raise TypeError(NO_ROW)
            return {self.key: self.column.encrypt(value, owner, day)}

        # A value that stays where it is passes, even if it is of an earlier authority or tag key.
        is_new = not same(value, stored.get(self.key))
        if is_new:
            self.column.check_kind(value)
        if self.owner is not None and (is_new or identity_text(owner) != identity_text(stored[self.owner])):
            if self.column.writer is not None:
                self.column.check_owner(value if value.capsule else with_capsules(cursor, [value])[0], owner)
            elif not is_new:
                raise InvalidArgumentError(OTHER_OWNER)
        if self.day is not None and (
            is_new or year_of(day, "the date") != year_of(stored[self.day], "the date")
        ):
            if value.period != self.column.period(day):
                raise InvalidArgumentError(OTHER_YEAR)
        return {} if value is row[self.key] else {self.key: value}

    def prepare(self, rows: Sequence[Row], cursor: Any) -> None:
        pass


@dataclass(frozen=True)
class Write:
    """To one row."""

    written: Row
    stored: Row
    settled: Row

    def final(self, key: Any) -> Any:
        return next((row[key] for row in (self.settled, self.written, self.stored) if key in row), None)


class Guard:
    """The rules that concern one statement, on its connection."""

    def __init__(self, rules: Iterable[Rule], cursor: Any) -> None:
        self._rules, self._cursor = list(rules), cursor
        self.keys = dict.fromkeys(key for rule in self._rules for key in rule.keys)

    def settle(self, written: Row, stored: Row, is_copy: bool = False) -> Write:
        values = {key: plain(value) for key, value in written.items()}
        settled: dict[Any, Any] = {}
        for rule in self._rules:
            settled |= rule.settle(values, stored, self._cursor, is_copy)
        for value in written.values():
            if isinstance(value, Carried):
                value.outcome = settled
        return Write(values, stored, settled)

    def check(self, written: Row, stored: Row, is_copy: bool = False) -> Write:
        """For a write that cannot be changed."""
        write = self.settle(written, stored, is_copy)
        if not all(same(value, {**stored, **write.written}.get(key)) for key, value in write.settled.items()):
            raise TypeError(NO_ROW)
        return write

    def prepare(self, writes: Sequence[Write]) -> None:
        rows = [{**write.written, **write.settled} for write in writes]
        for rule in self._rules:
            rule.prepare(rows, self._cursor)


def settled_keys(writes: Iterable[Write]) -> list[Any]:
    return list(dict.fromkeys(key for write in writes for key in write.settled))


def common_values(writes: Sequence[Write], keys: Iterable[Any]) -> dict[Any, Any]:
    """For a statement that gives all its rows the same. A ciphertext in several would show them equal."""
    values = {key: writes[0].final(key) for key in keys}
    if not all(same(write.final(key), value) for write in writes for key, value in values.items()):
        raise TypeError(NO_ROW)
    return values
