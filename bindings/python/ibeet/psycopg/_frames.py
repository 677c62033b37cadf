"""From a result's columns to a DataFrame. Only this imports pandas."""

from typing import Any

import pandas
from psycopg.postgres import types

from ._querying import Column

_DTYPES = {
    **dict.fromkeys(["int2", "int4", "int8"], "Int64"),
    **dict.fromkeys(["float4", "float8"], "float64"),
    **dict.fromkeys(["text", "varchar", "bpchar", "name"], "string"),
    **dict.fromkeys(["date", "timestamp"], "datetime64[ns]"),
    "timestamptz": "datetime64[ns, UTC]",
    "interval": "timedelta64[ns]",
    "bool": "boolean",
}
_BY_OID = {types[name].oid: dtype for name, dtype in _DTYPES.items()}


def _numbers(values: list[Any]) -> Any:
    """Whole ones are never rounded, since they may be ids."""
    if all(each is None or (each.is_finite() and each == int(each)) for each in values):
        if any(each is not None and abs(each) >= 2**63 for each in values):
            return pandas.Series(values, dtype=object)
        return pandas.Series([None if each is None else int(each) for each in values], dtype="Int64")
    return pandas.Series([None if each is None else float(each) for each in values], dtype="float64")


def _series(column: Column, decimals: bool) -> Any:
    if column.type == types["numeric"].oid and not decimals:
        return _numbers(column.values)
    try:
        return pandas.Series(column.values, dtype=_BY_OID.get(column.type, object))
    except (OverflowError, pandas.errors.OutOfBoundsDatetime, pandas.errors.OutOfBoundsTimedelta):
        return pandas.Series(column.values, dtype=object)


def frame_of(columns: list[Column], decimals: bool) -> Any:
    frame = pandas.DataFrame({i: _series(column, decimals) for i, column in enumerate(columns)})
    frame.columns = [column.name for column in columns]  # which may repeat
    return frame
