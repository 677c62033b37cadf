"""From Python's values to the bytes that every client of ibeet makes of them."""

import functools
import numbers
import unicodedata
from datetime import date, datetime, timedelta
from decimal import Decimal
from uuid import UUID

from ._errors import InvalidArgumentError
from ._header import Time
from ._header import Type as Type
from ._native import call

Value = str | bytes | bool | int | float | Decimal | date | datetime | UUID
Identity = str | bytes

_EPOCH = date(1970, 1, 1).toordinal()


def utf8(text: str) -> bytes:
    try:
        return str.encode(text)
    except UnicodeEncodeError:
        pass  # it holds the text
    raise InvalidArgumentError("the text has a lone surrogate")


def composed(text: str) -> bytes:
    return utf8(unicodedata.normalize("NFC", text))


def identity_bytes(identity: Identity) -> bytes:
    if not isinstance(identity, str | bytes):
        raise TypeError(f"an identity is str or bytes, not {type(identity).__name__}")
    return composed(identity) if isinstance(identity, str) else identity


def scoped_identity(owner: str, scope: str) -> str:
    """An identity whose key and consents cover that scope alone."""
    return call("scoped_identity", utf8(f"{owner}" if owner else ""), utf8(scope)).decode()


def _number(text: str) -> bytes:
    special = {"nan": b"NaN", "inf": b"Infinity", "-inf": b"-Infinity"}
    return special.get(text.lower().removesuffix("inity")) or call("canonical_number", text.encode())


@functools.lru_cache(65_536)
def _day(ordinal: int) -> bytes:
    return call("canonical_time", Time.DAY, (ordinal - _EPOCH) * 86_400, 0)


def _time(day: date) -> bytes:
    if day != day:
        raise InvalidArgumentError("NaT is no time")
    if not isinstance(day, datetime):
        return _day(day.toordinal())
    offset = day.utcoffset()
    clock = timedelta(0, day.hour * 3600 + day.minute * 60 + day.second, day.microsecond) - (
        offset or timedelta()
    )
    return call(
        "canonical_time",
        Time.CLOCK_TIME if offset is None else Time.INSTANT,
        (day.toordinal() - _EPOCH + clock.days) * 86_400 + clock.seconds,
        clock.microseconds * 1000 + getattr(day, "nanosecond", 0),  # pandas has those
    )


def canonical(value: object) -> tuple[bytes, Type]:
    if isinstance(value, str):
        return composed(value), Type.TEXT
    if isinstance(value, date):
        return _time(value), Type.TIMESTAMP if isinstance(value, datetime) else Type.DATE
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value), Type.UNKNOWN
    # NumPy's booleans are neither bool nor numbers.
    if isinstance(value, bool) or getattr(getattr(value, "dtype", None), "kind", "") == "b":
        return b"true" if value else b"false", Type.BOOLEAN
    if isinstance(value, int | numbers.Integral):
        return b"%d" % int(value), Type.NUMBER
    # Their str is the shortest text that reads back as the same number, for NumPy's float32 too.
    if isinstance(value, Decimal) or (
        isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational)
    ):
        return _number(str(value)), Type.NUMBER
    if isinstance(value, UUID):
        return str(value).encode(), Type.UNKNOWN
    raise TypeError(f"a value of type {type(value).__name__} cannot be encrypted")
