"""An owner's limited consents. The C interface does the work, and calls back for each statement."""

import ctypes
from collections.abc import Callable, Iterable
from ctypes import POINTER, c_int, c_int64, c_size_t, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any, Literal

from .._errors import InvalidArgumentError, UnsupportedError
from .._keys import Params, SecretKey
from .._labels import checked_year, name_bytes
from .._native import Borrowed, Bytes, check, invoke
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


class _Limits(ctypes.Structure):
    _fields_ = [
        ("scopes", c_void_p),
        ("scope_count", c_size_t),
        ("years", POINTER(c_uint32)),
        ("year_count", c_size_t),
        ("until", POINTER(c_int64)),
        ("flags", c_uint32),
    ]


class _Entry(ctypes.Structure):
    _fields_ = [("limits", _Limits), ("giver", c_uint32), ("is_signed", c_uint32), ("without_keys", c_uint32)]

    def consent(self) -> Consent:
        limits = self.limits
        names = ctypes.cast(limits.scopes, POINTER(Borrowed))
        return Consent(
            tuple(names[i].copy().decode() for i in range(limits.scope_count)),
            tuple(limits.years[i] for i in range(limits.year_count)),
            _EPOCH + limits.until[0] * _MICROSECOND if limits.until else None,
            bool(limits.flags & _STANDING),
            "registrar" if self.giver == _REGISTRAR else "owner",
            bool(self.is_signed),
            self.without_keys,
        )


def _callback_type(arguments: int) -> Any:
    return ctypes.CFUNCTYPE(c_int, c_void_p, *[Borrowed] * arguments, POINTER(Bytes))


class _Server(ctypes.Structure):
    _fields_ = [
        ("context", c_void_p),
        ("challenge", _callback_type(3)),
        ("request", _callback_type(2)),
        ("get_capsule", _callback_type(1)),
    ]


def _names(scopes: Scopes | None) -> "ctypes.Array[Bytes]":
    """None stands for all. An empty list must not, since it may come from a form with nothing ticked."""
    given = [] if scopes is None else [scopes] if isinstance(scopes, str) else list(scopes)
    if scopes is not None and not given:
        raise InvalidArgumentError("scopes is empty")
    return (Bytes * len(given))(*(Bytes(name, len(name)) for name in map(name_bytes, given)))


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
        self._failure: BaseException | None = None

    def grant(
        self, scopes: Scopes | None, years: int | Iterable[int] | None, until: datetime | None, standing: bool
    ) -> None:
        names, periods = _names(scopes), _years(years)
        expiry = ctypes.pointer(c_int64((until - _EPOCH) // _MICROSECOND)) if until else None
        flags = _STANDING if standing else 0
        limits = _Limits(ctypes.addressof(names), len(names), periods, len(periods), expiry, flags)
        self._call("consent_grant", ctypes.byref(limits), None)

    def withdraw(self, scopes: Scopes | None) -> int:
        names, ended = _names(scopes), c_uint64()
        self._call("consent_withdraw", names, c_size_t(len(names)), ctypes.byref(ended))
        return ended.value

    def in_force(self) -> list[Consent]:
        entries = c_void_p()
        self._call("consent_list", ctypes.byref(entries))
        try:
            consents: list[Consent] = []
            while address := invoke("consents_at", entries, c_size_t(len(consents))):
                consents.append(_Entry.from_address(address).consent())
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

    def _callback(self, statement: Callable[..., bytes]) -> Callable[..., int]:
        """No exception can pass through C, so it waits in _failure."""

        def run(_context: object, *arguments: Any) -> int:
            try:
                self._result = statement(*(each.copy() for each in arguments[:-1]))
                arguments[-1][0] = Bytes(self._result, len(self._result))
                return 0
            except BaseException as failure:
                self._failure = failure
                return 1

        return run

    def _call(self, name: str, *arguments: object) -> None:
        server = _Server(
            None,
            _callback_type(3)(self._callback(self._challenge)),
            _callback_type(2)(self._callback(self._request)),
            _callback_type(1)(self._callback(self._get_capsule)),
        )
        with self._session.transaction():
            # Sending the trapdoor instead would let a server get it by claiming to be old.
            if not self._session.one(_HAS_REQUESTS):
                raise UnsupportedError(
                    "this database's extension is older than 1.2, without limited consent: update it,"
                    " or grant and revoke with key.trapdoor()"
                )
            try:
                check(name, ctypes.byref(server), self._key, self._role, *arguments)
            except Exception:
                if self._failure is None:
                    raise
            if self._failure is not None:
                raise self._failure
