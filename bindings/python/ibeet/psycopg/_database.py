import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, Unpack

from psycopg import Connection, sql
from psycopg.pq import TransactionStatus

from .._cells import Rows
from .._errors import InvalidArgumentError, WithheldWarning, warn
from .._header import QueryFlag
from .._keys import Params, SecretKey, StudyKey, TagKey, Trapdoor, ValueTrapdoor, WriterKey
from .._objects import Ciphertext, binary
from .._plan_writing import PlanWriter
from .._plans import Plan, PlanTable
from .._storing import Capsules, with_capsules
from .._values import Identity
from ._consent import Consent, OwnersConsents, Scopes
from ._loading import Load, LoadOptions
from ._querying import Queries, server_warnings
from ._session import Session

AnyTrapdoors = Trapdoor | ValueTrapdoor | Iterable[Trapdoor | ValueTrapdoor]


class Database:
    """The extension's functions, in the connection's transaction. It registers ibeet's types there too."""

    def __init__(
        self,
        connection: Connection[Any],
        *,
        plan: Plan | None = None,
        study: StudyKey | None = None,
        tag_key: TagKey | None = None,
    ) -> None:
        """The rest is for `read_frame`. The tag key is by default that of the plan's file."""
        self._session, self._study = Session(connection), study
        self._queries = None if plan is None else Queries(self._session, plan, tag_key)

    def _with_each(self, trapdoors: AnyTrapdoors, function: str, rest: str, *values: object) -> list[Any]:
        results = []
        with self._session.transaction():
            for trapdoor in trapdoors if isinstance(trapdoors, Iterable) else [trapdoors]:
                binary(trapdoor, Trapdoor, ValueTrapdoor)
                kind = "ibeet_trapdoor" if isinstance(trapdoor, Trapdoor) else "ibeet_value_trapdoor"
                statement = f"SELECT {{x}}.{function}(%b::{{x}}.{kind}, %s::pg_catalog.name{rest})"
                results.append(self._session.one(statement, trapdoor, *values))
        return results

    def grant(
        self,
        trapdoors: AnyTrapdoors | SecretKey,
        role: str,
        *,
        until: datetime | None = None,
        scopes: Scopes | None = None,
        all_scopes: bool = False,
        years: int | Iterable[int] | None = None,
        standing: bool = False,
    ) -> None:
        """Lets the role see the tags that trapdoors open. All are granted, or none.

        A secret key gives a limited consent to `scopes`, or to `all_scopes`. The server gets only the keys of
        those, unless `standing` hands it her trapdoor.
        """
        if until is not None and (not isinstance(until, datetime) or until.utcoffset() is None):
            raise InvalidArgumentError("until must be a datetime with a time zone")
        if not isinstance(standing, bool) or not isinstance(all_scopes, bool):
            raise TypeError("standing and all_scopes are True or False")
        if isinstance(trapdoors, SecretKey):
            if all_scopes == (scopes is not None):
                raise TypeError("a SecretKey needs either scopes or all_scopes=True; or grant its Trapdoor")
            return OwnersConsents(self._session, trapdoors, role).grant(scopes, years, until, standing)
        if scopes is not None or years is not None or all_scopes or standing:
            raise TypeError("a trapdoor's consent cannot be limited; pass the SecretKey")
        self._with_each(trapdoors, "ibeet_grant", ", %s::pg_catalog.timestamptz", role, until or "infinity")

    def revoke(self, trapdoors: AnyTrapdoors | SecretKey, role: str, *, scopes: Scopes | None = None) -> int:
        """Counts the consents withdrawn. A secret key sends no trapdoor, and can withdraw single `scopes`.

        That also ends her consents that name no scope, since those cannot be narrowed.
        """
        if isinstance(trapdoors, SecretKey):
            withdrawn = OwnersConsents(self._session, trapdoors, role).withdraw(scopes)
        elif scopes is not None:
            raise TypeError("a trapdoor cannot withdraw single scopes; pass the SecretKey")
        else:
            withdrawn = sum(self._with_each(trapdoors, "ibeet_revoke", "", role))
        if withdrawn == 0 and not self._session.one(
            "SELECT pg_catalog.to_regrole(pg_catalog.quote_ident(%s))", role
        ):
            raise InvalidArgumentError("the role does not exist, so nothing was withdrawn")
        return withdrawn

    def limited_consents(self, key: SecretKey, role: str) -> list[Consent]:
        """Hers to the role, also those that a registrar gave."""
        return OwnersConsents(self._session, key, role).in_force()

    def create_study(self, role: str, key: StudyKey) -> int:
        """Save the key first. Counts the consents that it sealed."""
        binary(key, StudyKey)
        return int(self._session.one("SELECT {x}.ibeet_create_study(%s::pg_catalog.name, %b)", role, key))

    def use_study(self, key: StudyKey) -> str:
        """Unseals the study's consents until the transaction ends, and returns its role."""
        connection = self._session.connection
        if connection.autocommit and connection.info.transaction_status == TransactionStatus.IDLE:
            raise InvalidArgumentError(
                "a study key lasts for one transaction; call this in connection.transaction()"
            )
        binary(key, StudyKey)
        return str(self._session.one("SELECT {x}.ibeet_use_study_key(%b)", key))

    def _change_study(self, key: StudyKey, call: str, *others: StudyKey) -> int:
        with self._session.transaction():
            return int(self._session.one(f"SELECT * FROM {{x}}.{call}", self.use_study(key), *others))

    def refresh_study(self, key: StudyKey) -> int:
        """Makes the study's queries faster. Counts the capsules whose openings are kept."""
        return self._change_study(key, "ibeet_refresh_study(%s::pg_catalog.name)")

    def rekey_study(self, key: StudyKey, new_key: StudyKey) -> int:
        """Save the new key first. Counts the consents that it sealed anew."""
        binary(new_key, StudyKey)
        return self._change_study(key, "ibeet_rekey_study(%s::pg_catalog.name, %b)", new_key)

    def close_study(self, key: StudyKey) -> int:
        """Counts the consents that it ended."""
        return self._change_study(key, "ibeet_close_study(%s::pg_catalog.name)")

    def with_capsules(self, ciphertexts: Iterable[Ciphertext]) -> list[Ciphertext]:
        """The same values, ready to decrypt. It fetches each capsule once."""
        return with_capsules(self._session.cursor(), ciphertexts)

    def load(
        self,
        table: str,
        rows: Rows,
        params: Params,
        *,
        encrypt: Sequence[str] | Mapping[str, type | None],
        keep: Sequence[str] = (),
        identity: Identity | None = None,
        identity_column: str | None = None,
        writer_key: WriterKey | None = None,
        tag_key: TagKey | None = None,
        **options: Unpack[LoadOptions],
    ) -> int:
        """Encrypts rows into a table, which it creates if need be, and counts them. All are loaded, or none.

        Only the named columns are sent. `table` is read as SQL reads a name.
        """
        load = Load(
            self._session, params, encrypt, keep, identity, identity_column, writer_key, tag_key, options
        )
        with self._session.transaction():
            return load.run(table, rows)

    def load_by_plan(self, table: PlanTable | PlanWriter, rows: Rows | str | os.PathLike[str]) -> int:
        """Encrypts rows, or a CSV or NDJSON file, into a declared table. All are loaded, or none."""
        writer = table.writer() if isinstance(table, PlanTable) else table
        target, count = sql.SQL(writer.table.sql_name), 0
        with self._session.transaction():
            writer.check(self._session.cursor())
            store = Capsules(self._session.cursor())
            for batch, capsules in writer._batches(rows):
                store.store(capsules)
                self._session.insert(target, writer.table.columns, batch)
                count += len(batch)
        return count

    def read_frame(
        self,
        sql: str,
        parameters: Sequence[object] = (),
        *,
        decimals: bool = False,
        fail_if_withheld: bool = False,
        allow_missing_keys: bool = False,
    ) -> Any:
        """Runs a SELECT on the plan's tables, with $1 and so on for its parameters, and gives a DataFrame."""
        from ._frames import frame_of

        if self._queries is None:
            raise InvalidArgumentError("read_frame needs a plan: Database(connection, plan=...)")
        if isinstance(parameters, str | bytes | Mapping):
            raise TypeError("the parameters are a list, for $1, $2 and so on")
        flags = QueryFlag.FAIL_IF_WITHHELD if fail_if_withheld else QueryFlag(0)
        flags |= QueryFlag.ALLOW_MISSING_KEYS if allow_missing_keys else QueryFlag(0)
        # Rolled back, so that the caller's transaction keeps its settings, and outlives an error.
        with server_warnings(self._session) as warnings, self._session.connection.transaction(
            force_rollback=True
        ):
            if self._study is not None:
                self.use_study(self._study)
            columns = self._queries.run(sql, parameters, flags)
        frame = frame_of(columns, decimals)
        frame.attrs["withheld"] = [
            text for text, each in warnings.items() if isinstance(each, WithheldWarning)
        ]
        for warning in warnings.values():
            warn(warning)
        return frame
