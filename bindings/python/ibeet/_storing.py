"""Capsules and declarations, on any DB-API cursor that takes %s for a parameter."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ._errors import MissingCapsuleError, UnsupportedError
from ._objects import Capsule, Ciphertext, binary

_CAPSULES_IN_A_STATEMENT = 100
_SCHEMA = """
    SELECT extnamespace::pg_catalog.regnamespace::pg_catalog.text, extversion
    FROM pg_catalog.pg_extension WHERE extname OPERATOR(pg_catalog.=) %s::pg_catalog.name"""
_EACH = " FROM pg_catalog.unnest(%s::pg_catalog.text[]) given"
_ID = "pg_catalog.decode(given, 'hex')"


def fetch(cursor: Any, statement: str, parameters: Sequence[object]) -> list[tuple[Any, ...]]:
    cursor.execute(statement, parameters)
    return [tuple(row.values() if isinstance(row, Mapping) else row) for row in cursor.fetchall()]


def _extension(cursor: Any) -> tuple[str, str]:
    """Its schema, for a statement with parameters, and its release."""
    if not (found := fetch(cursor, _SCHEMA, ["ibeet"])):
        raise UnsupportedError("the database needs the extension: CREATE EXTENSION ibeet")
    return found[0][0].replace("%", "%%"), found[0][1]


def declaration_of(cursor: Any, table: str) -> bytes:
    schema, release = _extension(cursor)
    if release in ("1.0", "1.1"):
        raise UnsupportedError("plans need release 1.2 of the extension: ALTER EXTENSION ibeet UPDATE")
    statement = f"SELECT {schema}.ibeet_declaration(pg_catalog.to_regclass(%s))::pg_catalog.text"
    return str(fetch(cursor, statement, [table])[0][0] or "").encode()


class Capsules:
    def __init__(self, cursor: Any) -> None:
        self._cursor = cursor

    @functools.cached_property
    def _schema(self) -> str:
        return _extension(self._cursor)[0]

    def store(self, capsules: Iterable[Capsule]) -> None:
        by_id = {binary(capsule, Capsule)[-16:].hex(): capsule for capsule in capsules}
        if not by_id:
            return
        hold = f"SELECT given {_EACH} WHERE NOT {self._schema}.ibeet_hold_capsule({_ID})"
        lacking = [by_id[id] for id, in fetch(self._cursor, hold, [list(by_id)])]
        add = (
            f"SELECT pg_catalog.count({self._schema}.ibeet_add_capsule(given::{self._schema}.ibeet_capsule))"
        )
        for start in range(0, len(lacking), _CAPSULES_IN_A_STATEMENT):
            batch = lacking[slice(start, start + _CAPSULES_IN_A_STATEMENT)]
            fetch(self._cursor, add + _EACH, [list(map(str, batch))])

    def get(self, ids: set[bytes]) -> dict[bytes, Capsule]:
        if not ids:
            return {}
        get = f"SELECT given, {self._schema}.ibeet_get_capsule({_ID})::pg_catalog.text AS capsule {_EACH}"
        capsules = {}
        for id, text in fetch(self._cursor, get, [[id.hex() for id in ids]]):
            if text is None:
                raise MissingCapsuleError(f"capsule {id} is not in this database")
            capsule = capsules[bytes.fromhex(id)] = Capsule.from_text(text)
            if capsule.id.hex() != id:
                raise MissingCapsuleError("the capsule is not the one that the ciphertext names")
        return capsules


def store_capsules(cursor: Any, capsules: Iterable[Capsule]) -> None:
    """Call it in the transaction that stores their values. It sends only those that the server lacks."""
    Capsules(cursor).store(capsules)


def with_capsules(cursor: Any, ciphertexts: Iterable[Ciphertext]) -> list[Ciphertext]:
    """The same values, ready to decrypt. It fetches each capsule once."""
    values = list(ciphertexts)
    lacking = [None if value._capsule or value.is_inline else value.capsule_id for value in values]
    capsules = Capsules(cursor).get({id for id in lacking if id})
    return [Ciphertext._of(value._bytes, capsules[id]) if id else value for value, id in zip(values, lacking)]
