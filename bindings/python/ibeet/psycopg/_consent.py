"""An owner's limited consents. The C interface does the work, and calls back for each statement."""

import ctypes
from collections.abc import Callable, Iterable
from ctypes import POINTER, c_int64, c_uint32, c_uint64
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any, Literal

from .._errors import InvalidArgumentError, UnsupportedError
from .._header import HANDLES, Borrowed, Bytes, Limits, Server
from .._keys import Params, SecretKey
from .._labels import checked_year, name_bytes
from .._native import Callbacks, bytes_array, check, invoke
from .._objects import ConsentRequest, binary
from ._session import Session

Scopes = str | Iterable[str]

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_MICROSECOND = timedelta(microseconds=1)
_STANDING, _REGISTRAR = 1, 2
_HAS_REQUESTS = """
    SELECT extversion OPERATOR(pg_catalog.<>) ALL ('{{1.0,1.1}}')
    FROM pg_catalog.pg_extension WHERE extname OPERATOR(pg_catalog.=) 'ibeet'"""


@dataclass(frozen=True)
class Consent:
    """What is in force of a limited consent, as the server states it. It may have expired."""

    scopes: tuple[str, ...]  # with none, all of her values
    years: tuple[int, ...]  # with none, all periods
    until: datetime | None
    standing: bool
    giver: Literal["owner", "registrar"]
    is_signed: bool  # her key signed these very terms
    capsules_without_keys: int  # counted up to 1,000


def _consent(entry: Any) -> Consent:
    limits = entry.limits
    names = ctypes.cast(limits.scopes, POINTER(Borrowed))
    return Consent(
        tuple(names[i].copy().decode() for i in range(limits.scope_count)),
        tuple(limits.years[i] for i in range(limits.year_count)),
        _EPOCH + limits.until[0] * _MICROSECOND if limits.until else None,
        bool(limits.flags & _STANDING),
        "registrar" if entry.giver == _REGISTRAR else "owner",
        bool(entry.is_signed),
        entry.capsules_without_keys,
    )


def _names(scopes: Scopes | None) -> tuple[Any, int]:
    """None stands for all. An empty list must not, since it may come from a form with nothing ticked."""
    given = [] if scopes is None else [scopes] if isinstance(scopes, str) else list(scopes)
    if scopes is not None and not given:
        raise InvalidArgumentError("scopes is empty")
    return bytes_array(map(name_bytes, given))


def _years(years: int | Iterable[int] | None) -> "ctypes.Array[c_uint32]":
    given = [] if years is None else list(years) if isinstance(years, Iterable) else [years]
    if years is not None and not given:
        raise InvalidArgumentError("years is empty")
    return (c_uint32 * len(given))(*map(checked_year, given))


class OwnersConsents:
    """One owner's, to one role."""

    def __init__(self, session: Session, key: SecretKey, role: str) -> None:
        if not isinstance(role, str):
            raise TypeError(f"a role's name is str, not {type(role).__name__}")
        self._session, self._key, self._role = session, binary(key, SecretKey), role.encode()
        self._result = b""  # the last callback's, which must outlive it

    def grant(
        self, scopes: Scopes | None, years: int | Iterable[int] | None, until: datetime | None, standing: bool
    ) -> None:
        names, periods = _names(scopes), _years(years)
        expiry = ctypes.pointer(c_int64((until - _EPOCH) // _MICROSECOND)) if until else None
        flags = _STANDING if standing else 0
        limits = Limits(*names, periods, len(periods), expiry, flags)
        self._call("consent_grant", ctypes.byref(limits), None)

    def withdraw(self, scopes: Scopes | None) -> int:
        names, ended = _names(scopes), c_uint64()
        self._call("consent_withdraw", *names, ctypes.byref(ended))
        return ended.value

    def in_force(self) -> list[Consent]:
        entries = HANDLES["consents"]()
        self._call("consent_list", ctypes.byref(entries))
        try:
            consents: list[Consent] = []
            while entry := invoke("consents_at", entries, len(consents)):
                consents.append(_consent(entry[0]))
            return consents
        finally:
            invoke("consents_free", entries)

    def _challenge(self, params: bytes, identity: bytes, digest: bytes) -> bytes:
        call = "SELECT {x}.ibeet_challenge(%b, %s::pg_catalog.text, %b)"
        return bytes(self._session.one(call, Params._of(params), identity.decode(), digest))

    def _request(self, request: bytes, answer: bytes) -> bytes:
        call = "SELECT {x}.ibeet_request(%b, %b)"
        return bytes(self._session.one(call, ConsentRequest._of(request), answer))

    def _get_capsule(self, id: bytes) -> bytes:
        return bytes(self._session.one("SELECT {x}.ibeet_get_capsule(%b)", id) or b"")

    def _callback(self, statement: Callable[..., bytes]) -> Callable[..., None]:
        def run(*arguments: Any) -> None:
            self._result = statement(*(each.copy() for each in arguments[:-1]))
            arguments[-1][0] = Bytes(self._result, len(self._result))

        return run

    def _call(self, name: str, *arguments: object) -> None:
        statements: dict[str, Callable[..., bytes]] = {
            "challenge": self._challenge,
            "request": self._request,
            "get_capsule": self._get_capsule,
        }
        with self._session.transaction():
            # Sending the trapdoor instead would let a server get it by claiming to be old.
            if not self._session.one(_HAS_REQUESTS):
                raise UnsupportedError(
                    "this database's extension is older than 1.2, without limited consent: update it,"
                    " or grant and revoke with key.trapdoor()"
                )
            with Callbacks() as callbacks:
                given = {
                    field: callbacks.of(Server, field, self._callback(run))
                    for field, run in statements.items()
                }
                check(name, ctypes.byref(Server(**given)), self._key, self._role, *arguments)
