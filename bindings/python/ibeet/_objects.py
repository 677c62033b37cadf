"""The base of all kinds of object, and the kinds that a database holds."""

import codecs
import functools
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, NoReturn, Self

from ._errors import Error, MalformedError, MissingCapsuleError
from ._header import Get, Number
from ._native import call, check, number

if TYPE_CHECKING:
    from ._keys import TagKey


def _object_lines(content: bytes | str) -> list[tuple[int, bytes]]:
    # Text forms are ASCII, so dropping a mark and every NUL decodes UTF-16 too.
    raw = content.encode(errors="replace") if isinstance(content, str) else bytes(memoryview(content))
    lines = []
    for line_number, line in enumerate(re.split(rb"\r\n|\r|\n", raw.replace(b"\0", b"")), 1):
        for mark in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            line = line.removeprefix(mark)
        if line.strip() and not line.lstrip().startswith(b"#"):
            lines.append((line_number, line))
    return lines


class Object:
    """Immutable, and valid: each way to make one checks its kind, size and checksum."""

    __slots__ = ("_bytes",)
    _KIND: ClassVar[int]
    _bytes: bytes

    def __init__(self) -> None:
        raise TypeError(f"use {type(self).__name__}.from_text, from_file or from_bytes")

    @classmethod
    def _of(cls, valid: bytes) -> Self:
        made = cls.__new__(cls)
        made._bytes = valid
        return made

    @classmethod
    def from_bytes(cls, binary: bytes | bytearray | memoryview) -> Self:
        binary = bytes(memoryview(binary))
        check("validate", cls._KIND, binary)
        return cls._of(binary)

    @classmethod
    def all_from_text(cls, text: str | bytes) -> list[Self]:
        """One on each line. Blank lines, comments, a byte-order mark and UTF-16 are fine."""
        objects = []
        for line_number, line in _object_lines(text):
            try:
                objects.append(cls._of(call("from_text", cls._KIND, line)))
            except Error as error:
                raise type(error)(f"line {line_number}: {error}") from None
        if not objects:
            raise MalformedError(f"the text holds no {cls.__name__}")
        return objects

    @classmethod
    def from_text(cls, text: str | bytes) -> Self:
        first, *others = cls.all_from_text(text)
        if others:
            raise MalformedError(f"the text holds more than one {cls.__name__}; use all_from_text")
        return first

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        return cls.from_text(Path(path).read_bytes())

    @classmethod
    def all_from_file(cls, path: str | os.PathLike[str]) -> list[Self]:
        return cls.all_from_text(Path(path).read_bytes())

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self


@functools.total_ordering
class PublicObject(Object):
    __slots__ = ()

    def __bytes__(self) -> bytes:
        return self._bytes

    def __str__(self) -> str:
        return call("to_text", self._bytes).decode()

    def __repr__(self) -> str:
        return f"<ibeet.{type(self).__name__} of {len(self._bytes)} bytes>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PublicObject) and self._bytes == other._bytes

    def __lt__(self, other: "PublicObject") -> bool:
        """pandas sorts what it groups by. The order says nothing of the values."""
        if type(other) is not type(self):
            return NotImplemented
        return self._bytes < other._bytes

    def __hash__(self) -> int:
        return hash(self._bytes)


class SecretObject(Object):
    """It shows nothing of itself in str, repr, a log or a pickle. Python does not wipe its memory."""

    __slots__ = ()

    def expose_secret_bytes(self) -> bytes:
        return self._bytes

    def expose_secret_text(self) -> str:
        return call("to_text", self._bytes).decode()

    def __repr__(self) -> str:
        return f"<ibeet.{type(self).__name__} (hidden)>"

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        raise TypeError(f"a {type(self).__name__} is not pickled; use expose_secret_text")


def binary(given: object, *kinds: type[Object]) -> bytes:
    """For an argument. The error does not show it: it may be a plaintext or a key in the wrong place."""
    if not isinstance(given, Object) or type(given) not in kinds:
        expected = " or ".join(kind.__name__ for kind in kinds)
        raise TypeError(f"expected an ibeet.{expected}, not {type(given).__name__}")
    return given._bytes


class ConsentRequest(SecretObject):
    """It can hold keys, so it travels as an ibeet_secret."""

    __slots__ = ()
    _KIND = 17


class Tag(PublicObject):
    """Equal for equal values under one tag key."""

    __slots__ = ()
    _KIND = 8

    @property
    def is_keyed(self) -> bool:
        return bool(number(Number.IS_KEYED, self._bytes))


class Capsule(PublicObject):
    __slots__ = ()
    _KIND = 6

    @property
    def id(self) -> bytes:
        return self._bytes[-16:]

    @property
    def recipient_id(self) -> bytes:
        return self._bytes[4:36]


class Labelled(Object):
    """A ciphertext or a Type-2 trapdoor, which shows any label of its value."""

    __slots__ = ()

    @property
    def scope_id(self) -> bytes | None:
        return call("get", Get.SCOPE_ID, self._bytes) or None

    @property
    def period(self) -> int | None:
        return number(Number.PERIOD, self._bytes) or None


class Ciphertext(PublicObject, Labelled):
    """Two are == only if they are the same bytes. To compare their values, compare tags."""

    __slots__ = ("_capsule",)
    _KIND = 7
    _capsule: Capsule | None  # only of a shared value

    @classmethod
    def _of(cls, valid: bytes, capsule: Capsule | None = None) -> Self:
        made = cls.__new__(cls)
        made._bytes = valid
        made._capsule = capsule
        return made

    @property
    def is_inline(self) -> bool:
        return self._capsule is None and bool(number(Number.IS_INLINE, self._bytes))

    @property
    def is_keyed(self) -> bool:
        return bool(number(Number.IS_KEYED, self._bytes))

    def fits_tag_key(self, tag_key: "TagKey") -> bool:
        """As far as it shows: two bytes of the key's id, and none if release 1.0 wrote it."""
        ids = (0xFFFF_FFFF, number(Number.TAG_KEY_ID, tag_key._bytes))
        return self.is_keyed and number(Number.TAG_KEY_ID, self._bytes) in ids

    @property
    def capsule_id(self) -> bytes:
        return call("get", Get.ID, self._bytes) if self._capsule is None else self._capsule.id

    @property
    def capsule(self) -> Capsule | None:
        """None for a shared value that was read without it."""
        return Capsule._of(call("get", Get.CAPSULE, self._bytes)) if self.is_inline else self._capsule

    def _required_capsule(self) -> Capsule:
        if (capsule := self.capsule) is None:
            raise MissingCapsuleError("the value is in shared form; select it with ibeet_inline()")
        return capsule

    def with_capsule(self, capsule: Capsule) -> "Ciphertext":
        """The shared form, with its capsule at hand."""
        if binary(capsule, Capsule)[-16:] != self.capsule_id:
            raise MissingCapsuleError("the capsule is not the one that the ciphertext names")
        return Ciphertext._of(call("get", Get.SHARED, self._bytes), capsule)

    def to_shared(self) -> "Ciphertext":
        return self.with_capsule(self._required_capsule()) if self.is_inline else self

    def to_inline(self) -> "Ciphertext":
        return Ciphertext._of(call("to_inline", self._bytes, bytes(self._required_capsule())))

    def _standing_alone(self) -> "Ciphertext":
        """What a driver sends, so that no statement can store a value and lose its capsule."""
        return self.to_inline() if self._capsule is not None else self
