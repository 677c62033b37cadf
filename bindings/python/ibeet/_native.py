"""Calls the C interface. A call that does not fit its prototype raises, and never reaches C."""

import ctypes
import functools
import os
from collections.abc import Callable, Iterable
from ctypes import byref, c_char_p, c_uint32, c_void_p
from pathlib import Path
from typing import Any, NoReturn

from ._errors import BY_CODE, Error, QueryError, UnsupportedError
from ._header import HANDLES, PROTOTYPES, Borrowed, Bytes, Number, error_kind

_BUNDLED = Path(__file__).with_name("libibeet.so.1")
_library = ctypes.CDLL(str(_BUNDLED) if _BUNDLED.exists() else _BUNDLED.name)


@functools.cache
def _plan_library() -> ctypes.CDLL:
    """The one beside libibeet. It needs ICU and more, so a program that only encrypts never loads it."""
    found = (c_char_p * 4)()  # a Dl_info, which starts with the file's name
    ctypes.CDLL(None).dladdr(ctypes.cast(_library.ibeet_version, c_void_p), found)
    try:
        return ctypes.CDLL(str(Path(os.fsdecode(found[0] or b"")).with_name("libibeet-plan.so.1")))
    except OSError as error:
        raise UnsupportedError(
            f"plans and loading need libibeet-plan: {error}. Run `make deps` in ibeet's source tree, and "
            "install this package again"
        ) from None


@functools.cache
def _function(name: str) -> Any:
    function = (_plan_library() if name.startswith("plan_") else _library)[f"ibeet_{name}"]
    function.restype, function.argtypes = PROTOTYPES[name]
    return function


def invoke(name: str, *arguments: object) -> Any:
    if len(arguments) != len(PROTOTYPES[name][1]):  # ctypes lets too many pass
        raise TypeError(f"ibeet_{name} takes {len(PROTOTYPES[name][1])} arguments")
    return _function(name)(*arguments)


def _exception(kind: str, error: object) -> Error:
    def text(part: str) -> str:
        return str(invoke(f"{kind}_{part}", error).decode(errors="replace"))

    if kind == "plan_error" and text("sqlstate"):
        return QueryError(
            text("message"), text("sqlstate"), text("hint"), invoke("plan_error_position", error)
        )
    return BY_CODE.get(invoke(f"{kind}_code", error), Error)(text("message"))


def check(name: str, *arguments: object) -> None:
    """Calls ibeet_NAME, and raises its error."""
    if error := invoke(name, *arguments):
        try:
            raise _exception(error_kind(name), error)
        finally:
            invoke(f"{error_kind(name)}_free", error)


def borrowed(name: str, handle: object) -> bytes:
    view: Borrowed = invoke(name, handle)
    return view.copy()


def call(name: str, *arguments: object, then: tuple[object, ...] = ()) -> bytes:
    """The same for one that gives a buffer. `then` are the arguments after that."""
    buffer = HANDLES["buffer"]()
    check(name, *arguments, byref(buffer), *then)
    try:
        return borrowed("buffer_bytes", buffer)
    finally:
        invoke("buffer_free", buffer)


def number(what: Number, of: bytes) -> int:
    result = c_uint32()
    check("get_number", what, of, byref(result))
    return result.value


class Handle:
    """What ibeet_KIND_new gives, or else the function `maker`. ctypes passes its _as_parameter_."""

    def __init__(self, kind: str, *arguments: object, maker: str | None = None) -> None:
        self._as_parameter_ = HANDLES[kind]()
        self._free = _function(f"{kind}_free")
        check(maker or f"{kind}_new", *arguments, byref(self._as_parameter_))

    def __del__(self) -> None:
        if self._as_parameter_:
            self._free(self._as_parameter_)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a plan or a prepared key cannot be copied or pickled")


def bytes_array(given: Iterable[bytes | None]) -> tuple[Any, int]:
    all_bytes = [Bytes(each, len(each or b"")) for each in given]
    return (Bytes * len(all_bytes))(*all_bytes), len(all_bytes)


def items(native_list: Any) -> list[str | None]:
    # Pairs of an address and a size, which is faster than a struct for each.
    words = ctypes.cast(native_list.items, ctypes.POINTER(ctypes.c_size_t))[slice(2 * native_list.count)]
    return [
        ctypes.string_at(data, size).decode() if data else None for data, size in zip(words[::2], words[1::2])
    ]


def listed(name: str, handle: Handle) -> list[Any]:
    return items(invoke(name, handle))


def texts(name: str, *arguments: object) -> list[Any]:
    """For one that gives an ibeet_plan_texts."""
    return listed("plan_texts_list", Handle("plan_texts", *arguments, maker=name))


class Callbacks:
    """No exception can pass through C, so one from a callback waits until the `with` block ends."""

    def __init__(self) -> None:
        self._failure: BaseException | None = None

    def of(self, struct: Any, field: str, work: Callable[..., None]) -> Any:
        def run(_context: object, *arguments: Any) -> int:
            try:
                work(*arguments)
                return 0
            except BaseException as failure:
                self._failure = failure
                return 1

        return dict(struct._fields_)[field](run)

    def __enter__(self) -> "Callbacks":
        return self

    def __exit__(self, *raised: object) -> None:
        if self._failure is not None:
            raise self._failure from None


VERSION: str = invoke("version").decode()
