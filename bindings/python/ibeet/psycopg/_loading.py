import base64
import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from psycopg import sql

from .._cells import Chunk, ColumnReader, Rows, chunks
from .._errors import InvalidArgumentError
from .._keys import Params, TagKey, WriterKey
from .._objects import Ciphertext
from .._storing import Capsules
from .._values import Identity, Type, canonical
from .._writing import Writer
from ._labelling import Labelling
from ._rows import Cells, refuse_days_as_timestamps
from ._session import Session

# Whether each column, seen through any domains, holds ciphertexts.
_COLUMNS = """
    WITH RECURSIVE types (name, id) AS (
      SELECT attname, atttypid FROM pg_catalog.pg_attribute
      WHERE attrelid OPERATOR(pg_catalog.=) %s::pg_catalog.regclass::pg_catalog.oid
      UNION SELECT name, typbasetype FROM pg_catalog.pg_type JOIN types ON oid OPERATOR(pg_catalog.=) id)
    SELECT name, pg_catalog.bool_or(typname OPERATOR(pg_catalog.=) 'ibeet_ciphertext')
    FROM types JOIN pg_catalog.pg_type ON oid OPERATOR(pg_catalog.=) id GROUP BY 1"""
_SQL_TYPES = {Type.NUMBER: "numeric", Type.DATE: "date", Type.BOOLEAN: "boolean", Type.TEXT: "text"}


class LoadOptions(TypedDict, total=False):
    pad_to: int
    scope_by_column: bool
    allow_mixed: bool
    label: bool | Mapping[str, str]
    period: int | None
    period_from: str | None


def _sql_type(cells: list[Any]) -> str:
    def type_of(cell: Any) -> str:
        kind = canonical(cell)[1]
        if kind == Type.TIMESTAMP:
            return "timestamp" if cell.utcoffset() is None else "timestamptz"
        return _SQL_TYPES.get(kind, "bytea" if isinstance(cell, bytes) else "text")

    types = {type_of(cell) for cell in cells if cell is not None}
    return types.pop() if len(types) == 1 else "text"


def _clear_text(cell: Any) -> Any:
    return cell if cell is None or isinstance(cell, str | bytes) else canonical(cell)[0].decode()


def _shared_text(value: Ciphertext | None) -> str | None:
    if value is None:
        return None
    return "ibeet-ciphertext:" + base64.urlsafe_b64encode(value._bytes).decode().rstrip("=")


class Load:
    def __init__(
        self,
        session: Session,
        params: Params,
        encrypt: Sequence[str] | Mapping[str, type | None],
        keep: Sequence[str],
        identity: Identity | None,
        identity_column: str | None,
        writer_key: WriterKey | None,
        tag_key: TagKey | None,
        options: LoadOptions,
    ) -> None:
        if unknown := options.keys() - LoadOptions.__annotations__.keys():
            raise TypeError(f"there is no option {unknown.pop()}")
        if isinstance(encrypt, str) or isinstance(keep, str):
            raise TypeError("encrypt and keep take several names, such as a list")
        if (identity is None) == (identity_column is None):
            raise InvalidArgumentError("give either identity or identity_column")
        self._session, self._options, self._tag_key = session, options, tag_key
        self._identity, self._identity_column = identity, identity_column
        self._writer = Writer(params, writer_key=writer_key)
        self._kinds = dict(encrypt) if isinstance(encrypt, Mapping) else dict.fromkeys(encrypt)
        self._clear = list(dict.fromkeys(keep))
        if identity_column is not None and identity_column not in [*self._kinds, *keep]:
            self._clear.insert(0, identity_column)
        if not self._kinds or self._kinds.keys() & self._clear:
            raise InvalidArgumentError("encrypt must name a column, and none that keep names")
        if options.get("scope_by_column") and any("/" in name for name in self._kinds):
            raise InvalidArgumentError("a column with a slash in its name cannot name a scope")
        self._labelling = Labelling(
            self._kinds, options.get("label", False), options.get("period"), options.get("period_from")
        )
        self._encrypted_cells = {name: Cells(name, kind) for name, kind in self._kinds.items()}
        self._clear_cells = {name: Cells(name) for name in [*self._clear, *self._labelling.columns]}
        self._identities = ColumnReader(identity_column or "", "owner")
        self._unchecked = set() if options.get("allow_mixed") else set(self._kinds)

    def run(self, table: str, rows: Rows) -> int:
        parts = self._session.one("SELECT pg_catalog.parse_ident(%s)", table)
        target, scopes = sql.Identifier(*parts), self._labelling.scopes(parts[-1])
        names = [*self._clear, *self._kinds]
        needed = [*names, *self._labelling.columns]
        remaining = chunks(rows, needed)
        first: Chunk = next(remaining, {name: [] for name in needed})
        for name, kind in self._kinds.items():
            if kind is None:
                refuse_days_as_timestamps(first[name], name)
        capsules, held = Capsules(self._session.cursor()), set[bytes]()
        count = 0
        for chunk in itertools.chain([first], remaining):
            clear = {name: each.cleaned(chunk[name], count + 1) for name, each in self._clear_cells.items()}
            periods = self._labelling.periods(clear, count + 1)
            chunk |= {name: clear[name] for name in self._clear}
            groups = list(zip(self._owners(chunk, count + 1), periods))
            if count == 0:
                self._prepare(table, target, chunk)
            encrypted = {
                name: self._encrypt(name, scopes[name], chunk[name], groups, count + 1)
                for name in self._kinds
            }
            self._check_like_the_stored(table, encrypted)
            used = {value.capsule_id: value for cells in encrypted.values() for value in cells if value}
            capsules.store(value._required_capsule() for id, value in used.items() if id not in held)
            held |= used.keys()
            columns = [map(_clear_text, chunk[name]) for name in self._clear]
            columns += [map(_shared_text, each) for each in encrypted.values()]
            self._session.insert(target, names, zip(*columns))
            count += len(groups)
        return count

    def _owners(self, chunk: Chunk, first_row: int) -> list[Any]:
        if self._identity_column is None:
            return [self._identity] * len(next(iter(chunk.values())))
        chunk[self._identity_column] = self._identities.read(chunk[self._identity_column], first_row)
        return chunk[self._identity_column]

    def _prepare(self, table: str, target: sql.Identifier, chunk: Chunk) -> None:
        if self._session.one("SELECT pg_catalog.to_regclass(%s) IS NULL", table):
            types = dict.fromkeys(self._kinds, "{x}.ibeet_ciphertext")
            types = {name: _sql_type(chunk[name]) for name in self._clear} | types
            columns = sql.SQL(", ").join(
                self._session.statement("{name} " + kind, name=sql.Identifier(name))
                for name, kind in types.items()
            )
            self._session.cursor().execute(sql.SQL("CREATE TABLE {} ({})").format(target, columns))
        is_encrypted = dict(self._session.rows(_COLUMNS, [table]))
        for name in [*self._clear, *self._kinds]:
            if is_encrypted.get(name) != (name in self._kinds):
                kind = "an encrypted" if name in self._kinds else "a clear"
                raise InvalidArgumentError(f"the table does not have {kind} column {name!r}")

    def _encrypt(
        self, name: str, scope: str | None, cells: list[Any], groups: list[Any], first_row: int
    ) -> list[Ciphertext | None]:
        """A row's group is its owner and its period."""
        cells = self._encrypted_cells[name].to_encrypt(cells, first_row)
        rows_by_group: dict[Any, list[int]] = defaultdict(list)
        for row, cell in enumerate(cells):
            if cell is not None:
                rows_by_group[groups[row]].append(row)
        encrypted: list[Ciphertext | None] = [None] * len(cells)
        for (owner, period), rows in rows_by_group.items():
            if owner is None:
                raise InvalidArgumentError(
                    f"row {first_row + rows[0]}: the identity is empty, so nobody could decrypt the row"
                )
            if self._options.get("scope_by_column"):
                owner = canonical(owner)[0] + b"/" + canonical(name.lower())[0]
            values = self._writer.encrypt_all(
                owner,
                [cells[row] for row in rows],
                tag_key=self._tag_key,
                pad_to=self._options.get("pad_to", 0),
                label=scope,
                period=period,
            )
            for row, value in zip(rows, values):
                encrypted[row] = value
        return encrypted

    def _check_like_the_stored(self, table: str, encrypted: dict[str, list[Ciphertext | None]]) -> None:
        for name in list(self._unchecked):
            if (value := next(filter(None, encrypted[name]), None)) is None:
                continue
            self._unchecked.remove(name)
            fields = "SELECT keyed_tag, tag_key_id, type FROM {x}."
            [ours] = self._session.rows(fields + "ibeet_describe(%b)", [value])
            stored = self._session.rows(
                fields + "ibeet_describe_column(%s::pg_catalog.regclass, %s)", [table, name]
            )
            for field, what in enumerate(["tag key, or none", "tag key", "type"]):
                known = {each[field] for each in stored} - {None}
                if known and ours[field] is not None and ours[field] not in known:
                    raise InvalidArgumentError(
                        f"the stored values of column {name!r} have another {what}, so the new ones would "
                        "not equal them; give allow_mixed if you are changing that"
                    )
