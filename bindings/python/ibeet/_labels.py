"""The scope and the period that a value can show."""

import ctypes
import numbers
from datetime import date, datetime, timezone

from ._errors import InvalidArgumentError
from ._header import Bytes, Label
from ._native import call
from ._values import composed


def name_bytes(name: str) -> bytes:
    if not isinstance(name, str):
        raise TypeError(f"a scope's name is str, not {type(name).__name__}")
    return composed(name)


def scope_id(name: str) -> bytes:
    """What a value shows of the scope that its `label` named."""
    return call("scope_id", name_bytes(name))


def checked_year(period: object) -> int:
    if isinstance(period, bool) or not isinstance(period, numbers.Integral):
        raise TypeError(f"a period is a year as an int, not {type(period).__name__}")
    if not 1 <= int(period) <= 9999:
        raise InvalidArgumentError("a period is a year from 1 to 9999")
    return int(period)


def native_label(name: str | None, period: int | None) -> object:
    if name is None:
        if period is not None:
            raise InvalidArgumentError("a period needs a label")
        return None
    year = 0 if period is None else checked_year(period)
    scope = name_bytes(name)
    return ctypes.byref(Label(Bytes(scope, len(scope)), year))


def year_of(day: object, place: str) -> int | None:
    """That of the day's canonical text, so in UTC if it has a time zone. `place` is for the error."""
    if isinstance(day, str):
        try:
            day = datetime.fromisoformat(day)
        except ValueError:
            pass  # it holds the text
    if isinstance(day, datetime) and day.utcoffset() is not None:
        day = day.astimezone(timezone.utc)
    if isinstance(day, date):
        return day.year
    if day is not None:
        raise InvalidArgumentError(f"{place} is no date, so it gives no period")
    return None
