from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any

from psycopg import Connection, Cursor, sql
from psycopg.pq import TransactionStatus
from psycopg.rows import tuple_row

from ._adapters import register


class Session:
    """Our statements name the extension's schema, so that no search_path can redirect a trapdoor."""

    def __init__(self, connection: Connection[Any]) -> None:
        self.connection = connection
        self._schema = sql.Identifier(register(connection))

    def cursor(self) -> Cursor[tuple[Any, ...]]:
        # Not the connection's own kind, which may put parameters into the text.
        return Cursor(self.connection, row_factory=tuple_row)

    def transaction(self) -> AbstractContextManager[object]:
        """A savepoint in the caller's transaction. Only in autocommit mode may it be the one that commits."""
        if (
            not self.connection.autocommit
            and self.connection.info.transaction_status == TransactionStatus.IDLE
        ):
            self.cursor().execute("SELECT")
        return self.connection.transaction()

    def statement(self, text: str, **parts: sql.Composable) -> sql.Composed:
        """{x} is the schema."""
        return sql.SQL(text).format(x=self._schema, **parts)

    def rows(self, text: str, parameters: Sequence[object]) -> list[Any]:
        schema = self._schema.as_string(self.connection).replace("%", "%%")
        return self.cursor().execute(text.format(x=schema), parameters).fetchall()

    def insert(self, table: sql.Composable, names: Iterable[str], rows: Iterable[Sequence[object]]) -> None:
        """By COPY, unless row security forbids that."""
        identifiers = [sql.Identifier(name) for name in names]
        target = sql.SQL("{} ({})").format(table, sql.SQL(", ").join(identifiers)).as_string(self.connection)
        secured = "SELECT pg_catalog.row_security_active(%s::pg_catalog.regclass::pg_catalog.oid)"
        if self.one(secured, table.as_string(self.connection)):
            values = ", ".join(["%t"] * len(identifiers))
            insert = f"INSERT INTO {target.replace('%', '%%')} OVERRIDING SYSTEM VALUE VALUES ({values})"
            return self.cursor().executemany(insert, rows)
        with self.cursor().copy(f"COPY {target} FROM STDIN") as stream:
            for row in rows:
                stream.write_row(row)

    def one(self, text: str, *parameters: object) -> Any:
        return self.rows(text, parameters)[0][0]
