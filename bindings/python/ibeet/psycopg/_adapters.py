from collections.abc import Sequence
from typing import Any

from psycopg import AsyncConnection, Connection
from psycopg.abc import Buffer
from psycopg.adapt import AdaptersMap, Dumper, Loader
from psycopg.pq import Format, TransactionStatus
from psycopg.rows import tuple_row
from psycopg.types import TypeInfo

from .._errors import UnsupportedError
from .._keys import Params, StudyKey, Trapdoor, ValueTrapdoor
from .._objects import Capsule, Ciphertext, ConsentRequest, Object, PublicObject, Tag

_TYPES = """
    SELECT nspname, typname, t.oid, typarray
    FROM pg_catalog.pg_extension, pg_catalog.pg_namespace n, pg_catalog.pg_type t
    WHERE extname OPERATOR(pg_catalog.=) 'ibeet' AND extnamespace OPERATOR(pg_catalog.=) n.oid
      AND typnamespace OPERATOR(pg_catalog.=) n.oid AND typname OPERATOR(pg_catalog.~) '^ibeet_'"""

_READ: dict[str, type[Object]] = {
    "ibeet_ciphertext": Ciphertext,
    "ibeet_capsule": Capsule,
    "ibeet_params": Params,
    "ibeet_tag": Tag,
    "ibeet_trapdoor": Trapdoor,
    "ibeet_value_trapdoor": ValueTrapdoor,
}
# The server never logs an ibeet_secret. The other keys have no dumper, so they cannot be sent.
_SENT: dict[str, list[type[Object]]] = {
    "ibeet_ciphertext": [Ciphertext],
    "ibeet_capsule": [Capsule],
    "ibeet_params": [Params],
    "ibeet_secret": [Tag, Trapdoor, ValueTrapdoor, StudyKey, ConsentRequest],
}


class _BinaryDumper(Dumper):
    format = Format.BINARY

    def dump(self, obj: Object) -> bytes:
        return (obj._standing_alone() if isinstance(obj, Ciphertext) else obj)._bytes


class _TextDumper(Dumper):
    def dump(self, obj: PublicObject) -> bytes:
        return str(obj._standing_alone() if isinstance(obj, Ciphertext) else obj).encode()


class _TextLoader(Loader):
    kind: type[Object]

    def load(self, data: Buffer) -> Object:
        return self.kind.from_text(bytes(data))


class _BinaryLoader(Loader):
    format = Format.BINARY
    kind: type[Object]

    def load(self, data: Buffer) -> Object:
        return self.kind.from_bytes(data)


def _adapt(adapters: AdaptersMap, types: Sequence[Any], context: Any) -> str:
    if "ibeet_secret" not in [row[1] for row in types]:
        raise UnsupportedError(
            "the database needs release 1.1 of the extension: CREATE EXTENSION ibeet, or update it"
        )
    for _, name, oid, array_oid in types:
        if name in _READ or name in _SENT:
            TypeInfo(name, oid, array_oid).register(context)
        for loader in (_TextLoader, _BinaryLoader) if name in _READ else ():
            adapters.register_loader(oid, type(loader.__name__, (loader,), {"kind": _READ[name]}))
        for kind in _SENT.get(name, []):
            for dumper in (
                (_TextDumper, _BinaryDumper) if issubclass(kind, PublicObject) else (_BinaryDumper,)
            ):
                adapters.register_dumper(kind, type(dumper.__name__, (dumper,), {"oid": oid}))
    return str(types[0][0])


def register(connection: Connection[Any]) -> str:
    """Lets ibeet's objects be this connection's parameters and results. Returns the extension's schema."""
    was_idle = connection.info.transaction_status == TransactionStatus.IDLE
    types = connection.cursor(row_factory=tuple_row).execute(_TYPES).fetchall()
    if was_idle:
        connection.commit()  # as a pool's `configure` must leave it
    return _adapt(connection.adapters, types, connection)


async def register_async(connection: AsyncConnection[Any]) -> str:
    was_idle = connection.info.transaction_status == TransactionStatus.IDLE
    types = await (await connection.cursor(row_factory=tuple_row).execute(_TYPES)).fetchall()
    if was_idle:
        await connection.commit()
    return _adapt(connection.adapters, types, connection)
