"""Hands the cells of rows or of a pandas DataFrame to the C interface, which reads them as a file's."""

import ctypes
import itertools
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, Protocol

from ._errors import Error, InvalidArgumentError
from ._header import Cell, Type
from ._native import Handle, texts
from ._values import canonical, utf8

_CHUNK_ROWS = 20_000
_MINUTE = timedelta(minutes=1)

Chunk = dict[str, list[Any]]
Written = tuple[bytes, bool]  # a cell's text, and whether it came as a number


class Frame(Protocol):
    @property
    def iloc(self) -> Any:
        ...

    @property
    def columns(self) -> Any:
        ...

    def __len__(self) -> int:
        ...


Rows = Iterable[Mapping[str, object]] | Frame


def is_missing(cell: Any) -> bool:
    """NaN, NaT and NA are how data frames say that there is no value."""
    if isinstance(cell, Decimal):
        return cell.is_nan()  # a signalling one cannot be compared
    return cell is None or cell is getattr(sys.modules.get("pandas"), "NA", None) or bool(cell != cell)


def _were_float32(categories: Any) -> bool:
    """pandas 1 widens them. Then each is exactly a float32, and its fraction grows a long tail."""
    if categories.dtype != "float64" or not sys.modules["pandas"].__version__.startswith("1."):
        return False
    if not all(abs(categories) < 2.0**127) or any((narrow := categories.to_numpy("float32")) != categories):
        return False
    differing = [wide for wide, each in zip(categories, narrow) if wide % 1 and float(str(each)) != wide]
    if differing and all(float(f"{each:.12g}") == each for each in differing):
        raise InvalidArgumentError(
            "pandas 1 hides whether these categories were float32, which decides their digits; "
            "give the column astype('float32') or astype('float64')"
        )
    return bool(differing)


def _cells_of(series: Any) -> list[Any]:
    """A narrow float keeps its width: as a Python float, a float32's 0.1 would be 0.10000000149011612."""
    dtype = series.dtype
    if (categories := getattr(dtype, "categories", None)) is not None:
        values = [
            *_cells_of(categories.to_numpy("float32") if _were_float32(categories) else categories),
            None,
        ]
        return [values[code] for code in series.array.codes]
    if hasattr(arrow := getattr(dtype, "pyarrow_dtype", None), "index_type"):  # a dictionary
        return _cells_of(series.astype(type(dtype)(getattr(arrow, "value_type"))))
    plain = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))
    if getattr(plain, "kind", "") == "f" and plain.itemsize < 8:
        return [None if is_missing(cell) else plain.type(cell) for cell in series]
    return list(series)


def chunks(rows: Any, names: Sequence[str]) -> Iterator[Chunk]:
    if hasattr(rows, "iloc"):
        for name in names:
            if list(rows.columns).count(name) != 1:
                raise InvalidArgumentError(f"the frame must have exactly one column {name!r}")
        for start in range(0, len(rows), _CHUNK_ROWS):
            part = rows.iloc[slice(start, start + _CHUNK_ROWS)]
            yield {name: _cells_of(part[name]) for name in names}
        return
    remaining = iter(rows)
    while chunk := list(itertools.islice(remaining, _CHUNK_ROWS)):
        for name in names:
            if not all(isinstance(row, Mapping) and name in row for row in chunk):
                raise InvalidArgumentError(f"each row must be a mapping with the key {name!r}")
        yield {name: [row[name] for row in chunk] for name in names}


def refuse_lost_digits(cell: Any) -> Any:
    if isinstance(cell, float) and 2**53 <= abs(cell) < math.inf:
        raise InvalidArgumentError("so large a float has lost digits")
    return cell


def written(cell: Any, keeps_day: bool = False) -> Written:
    """With `keeps_day`, a moment stays in its own time zone."""
    if isinstance(cell, str):
        return utf8(cell), False
    if cell is None or is_missing(cell):
        return b"", False
    refuse_lost_digits(cell)
    if keeps_day and isinstance(cell, datetime) and not (cell.utcoffset() or timedelta()) % _MINUTE:
        return cell.isoformat().encode(), False
    text, kind = canonical(cell)
    return text, kind == Type.NUMBER


def column_written(cells: Iterable[Any], name: str, first_row: int, keeps_day: bool = False) -> list[Written]:
    column: list[Written] = []
    try:
        for cell in cells:
            column.append(written(cell, keeps_day))
    except (Error, TypeError) as error:
        raise type(error)(f"row {first_row + len(column)}, column {name!r}: {error}") from None
    return column


def native_cells(cells: Sequence[Written]) -> tuple[Any, int]:
    return (Cell * len(cells))(*(((text, len(text)), is_number) for text, is_number in cells)), len(cells)


class ColumnReader:
    """Reads one column's cells as a type, and learns from them how the column is written."""

    def __init__(self, name: str, type_name: str) -> None:
        self._name, self._reader = name, Handle("plan_reader", type_name.encode())

    def read(self, cells: Iterable[Any], first_row: int) -> list[str | None]:
        column, done = column_written(cells, self._name, first_row), ctypes.c_size_t()
        distinct = list(dict.fromkeys(column))
        try:
            read = texts("plan_reader_read", self._reader, *native_cells(distinct), ctypes.byref(done))
        except Error as error:
            row = first_row + column.index(distinct[done.value])
            raise InvalidArgumentError(f"row {row}, column {self._name!r}: {error}") from None
        return list(map(dict(zip(distinct, read)).__getitem__, column))


def parsed(text: str, sql_type: str) -> str | Decimal | date | datetime | bool:
    """From a canonical text."""
    if sql_type == "numeric":
        return Decimal(text)
    if sql_type == "date":
        return date.fromisoformat(text)
    if sql_type in ("timestamp", "timestamptz"):
        return datetime.fromisoformat(text)
    return text == "true" if sql_type == "boolean" else text
