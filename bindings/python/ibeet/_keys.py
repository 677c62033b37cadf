"""The authority's and the owners' objects, and the random keys."""

from collections.abc import Iterable, Iterator
from typing import Literal, Self

from ._errors import InvalidArgumentError
from ._header import Get
from ._native import Handle, call
from ._objects import Labelled, PublicObject, SecretObject, binary
from ._values import Identity, identity_bytes, utf8

_SUITES = {"ntru": 1, "rlwe": 2}


class Params(PublicObject):
    """Take them from a file that you trust: whoever chose them can decrypt."""

    __slots__ = ()
    _KIND = 1

    @property
    def authority_id(self) -> bytes:
        return call("get", Get.ID, self._bytes)

    def recipient_id(self, identity: Identity) -> bytes:
        return call("recipient", self._bytes, identity_bytes(identity))


class LockedKey(SecretObject):
    """A secret key, registrar key, study key, tag key or writer key under a passphrase."""

    __slots__ = ()
    _KIND = 14


class _Lockable(SecretObject):
    """Each call is slow on purpose."""

    __slots__ = ()

    def lock(self, passphrase: str) -> LockedKey:
        return LockedKey._of(call("lock", self._bytes, utf8(passphrase)))

    @classmethod
    def unlock(cls, locked: LockedKey, passphrase: str) -> Self:
        return cls.from_bytes(call("unlock", binary(locked, LockedKey), utf8(passphrase)))


class _Owned(SecretObject):
    __slots__ = ()

    @property
    def identity(self) -> str:
        return call("get", Get.IDENTITY, self._bytes).decode()

    @property
    def recipient_id(self) -> bytes:
        return call("get", Get.RECIPIENT, self._bytes)


class Trapdoor(_Owned):
    """Type 1: opens the tags of all of an identity's values."""

    __slots__ = ()
    _KIND = 4


class ValueTrapdoor(SecretObject, Labelled):
    """Type 2: opens the tag of one value."""

    __slots__ = ()
    _KIND = 5


class SecretKey(_Owned, _Lockable):
    __slots__ = ()
    _KIND = 3

    @property
    def params(self) -> Params:
        return Params._of(call("get", Get.PARAMS, self._bytes))

    def trapdoor(self) -> Trapdoor:
        return Trapdoor._of(call("get", Get.TRAPDOOR, self._bytes))


class RegistrarKey(_Lockable):
    """The tag half of a master key. It issues every identity's trapdoor, and no secret key."""

    __slots__ = ()
    _KIND = 15

    @property
    def params(self) -> Params:
        return Params._of(call("get", Get.PARAMS, self._bytes))

    def trapdoor(self, identity: Identity) -> Trapdoor:
        return next(self.trapdoors([identity]))

    def trapdoors(self, identities: Iterable[Identity]) -> Iterator[Trapdoor]:
        """It prepares the registrar key once."""
        if isinstance(identities, str | bytes):
            raise TypeError("trapdoors takes several identities; for one, use trapdoor")
        registrar = Handle("registrar", self._bytes)
        names = map(identity_bytes, identities)
        return (Trapdoor._of(call("registrar_trapdoor", registrar, name)) for name in names)


class MasterKey(SecretObject):
    __slots__ = ()
    _KIND = 2

    @property
    def params(self) -> Params:
        return Params._of(call("get", Get.PARAMS, self._bytes))

    def extract(self, identity: Identity) -> SecretKey:
        return next(self.extract_all([identity]))

    def extract_all(self, identities: Iterable[Identity]) -> Iterator[SecretKey]:
        """It prepares the master key once."""
        if isinstance(identities, str | bytes):
            raise TypeError("extract_all takes several identities; for one, use extract")
        extractor = Handle("extractor", self._bytes)
        return (SecretKey._of(call("extract", extractor, identity_bytes(each))) for each in identities)

    def registrar_key(self) -> RegistrarKey:
        return RegistrarKey._of(call("get", Get.REGISTRAR_KEY, self._bytes))

    def lock(self, passphrase: str) -> "LockedMasterKey":
        return LockedMasterKey._of(call("lock", self._bytes, utf8(passphrase)))


class LockedMasterKey(SecretObject):
    __slots__ = ()
    _KIND = 10

    def unlock(self, passphrase: str) -> MasterKey:
        return MasterKey._of(call("unlock", self._bytes, utf8(passphrase)))


def setup(suite: Literal["ntru", "rlwe"] = "ntru") -> MasterKey:
    """A new authority."""
    if suite not in _SUITES:
        raise InvalidArgumentError("the suite is ntru or rlwe")
    return MasterKey._of(call("setup", _SUITES[suite]))


class _RandomKey(_Lockable):
    __slots__ = ()

    @classmethod
    def generate(cls) -> Self:
        return cls._of(call("generate", cls._KIND))


class TagKey(_RandomKey):
    """Without it, nobody can test a guess against a tag."""

    __slots__ = ()
    _KIND = 9


class StudyKey(_RandomKey):
    """Unseals the consents that were given to a study."""

    __slots__ = ()
    _KIND = 11


class WriterKey(_RandomKey):
    """Gives each identity the same capsule every time. Its thief reads all that was written with it."""

    __slots__ = ()
    _KIND = 13
