"""The cells of a load that has no plan, as Python's values."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from .._cells import ColumnReader, is_missing, parsed, refuse_lost_digits
from .._errors import InvalidArgumentError

# What the C interface reads each kind as, and the type of that.
_READINGS: dict[type, tuple[str, str]] = {
    str: ("text", "text"),
    Decimal: ("number", "numeric"),
    date: ("date", "date"),
    datetime: ("timestamp", "timestamp"),
}


def _day_of_midnight(cell: Any) -> Any:
    """The caller said that these are dates, so a time zone moves no day."""
    try:
        moment = datetime.fromisoformat(cell) if isinstance(cell, str) and ":" in cell else cell
    except ValueError:
        return cell
    return (
        moment.date()
        if isinstance(moment, datetime) and moment == moment and moment.time() == time()
        else cell
    )


class Cells:
    """Reads one column, a chunk at a time."""

    def __init__(self, name: str, kind: type | None = None) -> None:
        if kind is not None and kind not in _READINGS:
            raise InvalidArgumentError(f"column {name!r}: its type is str, Decimal, date, datetime or None")
        self._name, self._kind = name, kind
        self._text, self._moments = ColumnReader(name, "text"), ColumnReader(name, "timestamp")
        self._reader = ColumnReader(name, _READINGS[kind or str][0])

    def cleaned(self, cells: list[Any], first_row: int) -> list[Any]:
        """Text is read as a file's, and what is missing is None."""
        if not any(isinstance(cell, str) for cell in cells):
            return [None if is_missing(cell) else cell for cell in cells]
        texts = self._text.read((cell if isinstance(cell, str) else None for cell in cells), first_row)
        return [
            text if isinstance(cell, str) or is_missing(cell) else cell for cell, text in zip(cells, texts)
        ]

    def to_encrypt(self, cells: list[Any], first_row: int) -> list[Any]:
        if self._kind is None:
            cells = self.cleaned(cells, first_row)
            if any(isinstance(cell, datetime) for cell in cells):  # all must have a time zone, or none
                self._moments.read(
                    (cell if isinstance(cell, datetime) else None for cell in cells), first_row
                )
            return self._each(refuse_lost_digits, cells, first_row)
        texts = self._reader.read(map(_day_of_midnight, cells) if self._kind is date else cells, first_row)
        sql_type = _READINGS[self._kind][1]
        return self._each(lambda text: text and parsed(text, sql_type), texts, first_row)

    def _each(self, convert: Any, cells: list[Any], first_row: int) -> list[Any]:
        converted: list[Any] = []
        try:
            for cell in cells:
                converted.append(convert(cell))
            return converted
        except ValueError as error:  # Python's own would hold the cell
            cause = str(error) if isinstance(error, InvalidArgumentError) else "the year is out of range"
        raise InvalidArgumentError(f"row {first_row + len(converted)}, column {self._name!r}: {cause}")


def refuse_days_as_timestamps(cells: list[Any], name: str) -> None:
    """pandas has no type for dates, and a date never equals its midnight."""
    moments = [cell for cell in cells if isinstance(cell, datetime) and cell == cell]
    if moments and all(moment.tzinfo is None and moment.time() == time() for moment in moments):
        raise InvalidArgumentError(
            f"column {name!r} has only midnights; say in encrypt whether it is date or datetime"
        )
