import ctypes
import functools
import itertools
from array import array
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import TypedDict, Unpack

from ._errors import InvalidArgumentError, TooLargeError
from ._header import Bytes, Options
from ._keys import Params, TagKey, WriterKey
from ._labels import native_label
from ._native import Handle, borrowed, call
from ._objects import Capsule, Ciphertext, Tag, binary
from ._values import Identity, Type, Value, canonical, identity_bytes

_MAX_VALUE_SIZE = 16 << 20
_VALUES_IN_A_CALL = 512  # so few that each call reuses the memory of the last


class EncryptOptions(TypedDict, total=False):
    tag_key: TagKey | None
    pad_to: int
    bucket_bits: int
    encrypt_twice: bool
    label: str | None
    period: int | None


def tag_key_bytes(tag_key: TagKey | None) -> bytes:
    return b"" if tag_key is None else binary(tag_key, TagKey)


def _native_options(options: EncryptOptions, value_type: Type) -> tuple[object, object]:
    """The C interface's options and label."""
    if unknown := options.keys() - EncryptOptions.__annotations__.keys():
        raise TypeError(f"there is no option {unknown.pop()}")
    pad_to, bucket_bits = options.get("pad_to", 0), options.get("bucket_bits", 0)
    if not (0 <= pad_to <= _MAX_VALUE_SIZE and 0 <= bucket_bits <= 24):
        raise InvalidArgumentError("pad_to is from 0 to 16 MiB, and bucket_bits from 0 to 24")
    key = tag_key_bytes(options.get("tag_key"))
    flags = 1 if options.get("encrypt_twice") else 0
    label = native_label(options.get("label"), options.get("period"))
    return ctypes.byref(Options(Bytes(key, len(key)), pad_to, value_type, bucket_bits, flags)), label


def encrypt(
    params: Params, identity: Identity, value: Value, **options: Unpack[EncryptOptions]
) -> Ciphertext:
    """The inline form, which stands alone. For many values, a Writer takes less time and room."""
    plain, value_type = canonical(value)
    chosen = _native_options(options, value_type)
    owner = identity_bytes(identity)
    return Ciphertext._of(call("encrypt_labelled", binary(params, Params), owner, plain, *chosen))


def tag_of(value: Value, *, tag_key: TagKey | None = None) -> Tag:
    return Tag._of(call("tag_of", canonical(value)[0], tag_key_bytes(tag_key)))


def _new_capsule(params: bytes, writer_key: bytes, identity: bytes) -> tuple[Handle, Capsule]:
    handle = Handle("writer", params, identity, writer_key)
    return handle, Capsule._of(borrowed("writer_capsule", handle))


class Writer:
    """Encrypts each identity's values under one capsule. Threads may share it.

    It can read what it wrote for the last `identities`, whose capsules it keeps, at 15 kB each for ntru.
    """

    def __init__(
        self, params: Params, *, writer_key: WriterKey | None = None, identities: int = 10_000
    ) -> None:
        key = b"" if writer_key is None else binary(writer_key, WriterKey)
        self._capsule_for = functools.lru_cache(identities)(
            functools.partial(_new_capsule, binary(params, Params), key)
        )

    def __deepcopy__(self, memo: object) -> "Writer":
        return self

    def encrypt(self, identity: Identity, value: Value, **options: Unpack[EncryptOptions]) -> Ciphertext:
        """The shared form, with its capsule at hand."""
        return self.encrypt_all(identity, [value], **options)[0]

    def encrypt_all(
        self, identity: Identity, values: Iterable[Value], **options: Unpack[EncryptOptions]
    ) -> list[Ciphertext]:
        if isinstance(values, str | bytes):
            raise TypeError("encrypt_all takes several values; for one, use encrypt")
        handle, capsule = self._capsule_for(identity_bytes(identity))
        ciphertexts: list[Ciphertext] = []
        for value_type, run in itertools.groupby(map(canonical, values), itemgetter(1)):
            chosen = _native_options(options, value_type)
            while plain := list(map(itemgetter(0), itertools.islice(run, _VALUES_IN_A_CALL))):
                ciphertexts += [Ciphertext._of(each, capsule) for each in _encrypt_run(handle, plain, chosen)]
        return ciphertexts


def _encrypt_run(handle: Handle, values: Sequence[bytes], options: tuple[object, object]) -> list[bytes]:
    if max(map(len, values)) > _MAX_VALUE_SIZE:
        raise TooLargeError("the value is over the limit of 16 MiB")
    sizes = array("I", map(len, values))
    results = array("I", sizes)
    given, filled = (ctypes.c_uint32.from_buffer(each) for each in (sizes, results))
    joined = call(
        "writer_encrypt_labelled", handle, b"".join(values), given, len(values), *options, then=(filled,)
    )
    return [joined[start:end] for start, end in itertools.pairwise(itertools.accumulate(results, initial=0))]
