"""Calls the C interface, ibeet/c.h."""

import ctypes
import enum
from ctypes import c_char_p, c_size_t, c_uint32, c_void_p
from pathlib import Path
from typing import Any, NoReturn

from ._errors import BY_CODE, Error

_BUNDLED = Path(__file__).with_name("libibeet.so.1")
_library = ctypes.CDLL(str(_BUNDLED) if _BUNDLED.exists() else _BUNDLED.name)


class Bytes(ctypes.Structure):
    _fields_ = [("data", c_char_p), ("size", c_size_t)]


class Borrowed(ctypes.Structure):
    _fields_ = [("data", c_void_p), ("size", c_size_t)]

    def copy(self) -> bytes:
        return ctypes.string_at(self.data, self.size)


class Options(ctypes.Structure):
    _fields_ = [
        ("tag_key", Bytes),
        ("pad_to", c_uint32),
        ("type", c_uint32),
        ("bucket_bits", c_uint32),
        ("flags", c_uint32),
    ]


class Label(ctypes.Structure):
    _fields_ = [("scope", Bytes), ("period", c_uint32)]


class Get(enum.IntEnum):
    ID = 1
    RECIPIENT = 2
    IDENTITY = 3
    PARAMS = 4
    TRAPDOOR = 5
    CAPSULE = 6
    SHARED = 7
    SCOPE_ID = 8
    REGISTRAR_KEY = 9


class Number(enum.IntEnum):
    IS_INLINE = 1
    IS_KEYED = 2
    PERIOD = 3


_RESULT_TYPES: dict[str, Any] = {
    "version": c_char_p,
    "error_code": ctypes.c_int,
    "error_message": c_char_p,
    "buffer_bytes": Borrowed,
    "writer_capsule": Borrowed,
}
_functions: dict[str, Any] = {}


def invoke(name: str, *arguments: object) -> Any:
    function = _functions.get(name)
    if function is None:
        function = _library[f"ibeet_{name}"]
        function.restype = None if name.endswith("_free") else _RESULT_TYPES.get(name, c_void_p)
        _functions[name] = function
    return function(*[Bytes(each, len(each)) if isinstance(each, bytes) else each for each in arguments])


def check(name: str, *arguments: object) -> None:
    """Calls ibeet_NAME, and raises its error."""
    if address := invoke(name, *arguments):
        error = c_void_p(address)
        code, message = invoke("error_code", error), invoke("error_message", error).decode()
        invoke("error_free", error)
        raise BY_CODE.get(code, Error)(message)


def borrowed(name: str, handle: object) -> bytes:
    view: Borrowed = invoke(name, handle)
    return view.copy()


def call(name: str, *arguments: object, then: tuple[object, ...] = ()) -> bytes:
    """The same for one that gives a buffer. `then` are the arguments after that."""
    buffer = c_void_p()
    check(name, *arguments, ctypes.byref(buffer), *then)
    try:
        return borrowed("buffer_bytes", buffer)
    finally:
        invoke("buffer_free", buffer)


def number(what: Number, of: bytes) -> int:
    result = c_uint32()
    check("get_number", what, of, ctypes.byref(result))
    return result.value


class Handle:
    """An extractor, a registrar, a writer or a reader. ctypes passes its _as_parameter_."""

    def __init__(self, name: str, *arguments: bytes) -> None:
        self._free = _library[f"ibeet_{name}_free"]
        self._as_parameter_ = c_void_p()
        check(f"{name}_new", *arguments, ctypes.byref(self._as_parameter_))

    def __del__(self) -> None:
        self._free(self._as_parameter_)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a prepared key cannot be copied or pickled")


VERSION: str = invoke("version").decode()
