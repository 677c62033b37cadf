"""What the package uses of ibeet/c.h and ibeet/plan/c.h. A test has the C compiler compare the two."""

import ctypes
import enum
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_int, c_int64, c_size_t, c_uint32, c_uint64, c_void_p
from typing import Any


class Bytes(ctypes.Structure):
    """As we give them."""

    C_NAME = "ibeet_bytes"
    _fields_ = [("data", c_char_p), ("size", c_size_t)]

    @classmethod
    def from_param(cls, given: Any) -> Any:
        if not isinstance(given, bytes):
            raise TypeError("expected bytes")
        return cls(given, len(given))


class Borrowed(ctypes.Structure):
    """As we get them."""

    C_NAME = "ibeet_bytes"
    _fields_ = [("data", c_void_p), ("size", c_size_t)]

    def copy(self) -> bytes:
        return ctypes.string_at(self.data, self.size)


def _struct(name: str, **fields: Any) -> Any:
    """With no fields, it is opaque."""
    members = {"C_NAME": f"ibeet_{name}"} | ({"_fields_": list(fields.items())} if fields else {})
    return type(name, (ctypes.Structure,), members)


def _callback(*arguments: Any) -> Any:
    return CFUNCTYPE(c_int, c_void_p, *arguments)


Options = _struct(
    "options", tag_key=Bytes, pad_to=c_uint32, type=c_uint32, bucket_bits=c_uint32, flags=c_uint32
)
Label = _struct("label", scope=Bytes, period=c_uint32)
Limits = _struct(
    "limits",
    scopes=POINTER(Bytes),
    scope_count=c_size_t,
    years=POINTER(c_uint32),
    year_count=c_size_t,
    until=POINTER(c_int64),
    flags=c_uint32,
)
Consent = _struct(
    "consent", limits=Limits, giver=c_uint32, is_signed=c_uint32, capsules_without_keys=c_uint32
)
Server = _struct(
    "server",
    context=c_void_p,
    challenge=_callback(Borrowed, Borrowed, Borrowed, POINTER(Bytes)),
    request=_callback(Borrowed, Borrowed, POINTER(Bytes)),
    get_capsule=_callback(Borrowed, POINTER(Bytes)),
)
List = _struct("plan_list", items=POINTER(Borrowed), count=c_size_t)
Cell = _struct("plan_cell", text=Bytes, is_number=c_uint32)
Keys = _struct("plan_keys", params=Bytes, tag_key=Bytes, writer_key=Bytes, shift_key=Bytes)
Result = _struct("plan_result", names=List, cells=List)
PlanServer = _struct("plan_server", context=c_void_p, ask=_callback(Borrowed, List, POINTER(Result)))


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
    TAG_KEY_ID = 4


class Type(enum.IntEnum):
    UNKNOWN = 0
    TEXT = 1
    NUMBER = 2
    DATE = 3
    TIMESTAMP = 4
    BOOLEAN = 5


class Time(enum.IntEnum):
    DAY = 1
    CLOCK_TIME = 2
    INSTANT = 3


class QueryFlag(enum.IntFlag):
    ALLOW_MISSING_KEYS = 1
    FAIL_IF_WITHHELD = 2


# Each is freed by ibeet_NAME_free.
HANDLES = {
    name: POINTER(_struct(name))
    for name in """error buffer extractor registrar writer reader consents
        plan_error plan plan_texts plan_encryptor plan_row plan_load plan_reader plan_rewriter
        plan_statement""".split()
}
_h = HANDLES
_out = {name: POINTER(handle) for name, handle in HANDLES.items()}
_options = [POINTER(Options), POINTER(Label)]
_sizes = POINTER(c_uint32)
_owner = [POINTER(Server), Bytes, Bytes]
_texts = [POINTER(Bytes), c_size_t]
_cells = [POINTER(Cell), c_size_t]

# The arguments of those that return an error or NULL.
_CHECKED: dict[str, list[Any]] = {
    "validate": [c_int, Bytes],
    "from_text": [c_int, Bytes, _out["buffer"]],
    "to_text": [Bytes, _out["buffer"]],
    "generate": [c_int, _out["buffer"]],
    "lock": [Bytes, Bytes, _out["buffer"]],
    "unlock": [Bytes, Bytes, _out["buffer"]],
    "get": [c_int, Bytes, _out["buffer"]],
    "get_number": [c_int, Bytes, POINTER(c_uint32)],
    "scope_id": [Bytes, _out["buffer"]],
    "scoped_identity": [Bytes, Bytes, _out["buffer"]],
    "recipient": [Bytes, Bytes, _out["buffer"]],
    "to_inline": [Bytes, Bytes, _out["buffer"]],
    "setup": [c_int, _out["buffer"]],
    "extractor_new": [Bytes, _out["extractor"]],
    "extract": [_h["extractor"], Bytes, _out["buffer"]],
    "registrar_new": [Bytes, _out["registrar"]],
    "registrar_trapdoor": [_h["registrar"], Bytes, _out["buffer"]],
    "encrypt_labelled": [Bytes, Bytes, Bytes, *_options, _out["buffer"]],
    "writer_new": [Bytes, Bytes, Bytes, _out["writer"]],
    "writer_encrypt_labelled": [_h["writer"], Bytes, _sizes, c_size_t, *_options, _out["buffer"], _sizes],
    "reader_new": [Bytes, Bytes, _out["reader"]],
    "reader_decrypt": [_h["reader"], Bytes, Bytes, _out["buffer"]],
    "reader_value_trapdoor": [_h["reader"], Bytes, Bytes, _out["buffer"]],
    "reader_tag": [_h["reader"], Bytes, _out["buffer"]],
    "value_tag": [Bytes, Bytes, _out["buffer"]],
    "tag_of": [Bytes, Bytes, _out["buffer"]],
    "canonical_number": [Bytes, _out["buffer"]],
    "canonical_time": [c_int, c_int64, c_uint32, _out["buffer"]],
    "consent_grant": [*_owner, POINTER(Limits), POINTER(c_uint64)],
    "consent_withdraw": [*_owner, *_texts, POINTER(c_uint64)],
    "consent_list": [*_owner, _out["consents"]],
    "plan_read": [Bytes, _out["plan"]],
    "plan_describe": [_h["plan"], Bytes, Bytes, Bytes, _out["plan_texts"]],
    "plan_constants": [_h["plan"], Bytes, Bytes, *_cells, _out["plan_texts"]],
    "plan_key_paths": [_h["plan"], Bytes, POINTER(Keys)],
    "plan_verify": [_h["plan"], Bytes, POINTER(Keys), Bytes],
    "plan_encryptor_new": [_h["plan"], Bytes, POINTER(Keys), _out["plan_encryptor"]],
    "plan_encryptor_positions": [_h["plan_encryptor"], *_texts, POINTER(c_size_t)],
    "plan_encrypt_cells": [_h["plan_encryptor"], *_cells, POINTER(c_uint32), _out["plan_row"]],
    "plan_load_new": [_h["plan_encryptor"], Bytes, _out["plan_load"]],
    "plan_load_add": [_h["plan_load"], *_cells],
    "plan_load_next": [_h["plan_load"], _out["plan_row"]],
    "plan_load_warnings": [_h["plan_load"], _out["plan_texts"]],
    "plan_rewriter_new": [_h["plan"], Bytes, c_uint32, _out["plan_rewriter"]],
    "plan_rewrite": [_h["plan_rewriter"], POINTER(PlanServer), Bytes, *_texts, _out["plan_statement"]],
    "plan_statement_finish": [_h["plan_statement"], *_texts, c_size_t, _out["plan_texts"]],
    "plan_reader_new": [Bytes, _out["plan_reader"]],
    "plan_reader_read": [_h["plan_reader"], *_cells, POINTER(c_size_t), _out["plan_texts"]],
}


def error_kind(function: str) -> str:
    return "plan_error" if function.startswith("plan_") else "error"


# The result and the arguments of each ibeet_NAME.
PROTOTYPES: dict[str, tuple[Any, list[Any]]] = {
    **{name: (_h[error_kind(name)], arguments) for name, arguments in _CHECKED.items()},
    **{f"{name}_free": (None, [handle]) for name, handle in HANDLES.items()},
    "version": (c_char_p, []),
    "error_code": (c_int, [_h["error"]]),
    "error_message": (c_char_p, [_h["error"]]),
    "buffer_bytes": (Borrowed, [_h["buffer"]]),
    "writer_capsule": (Borrowed, [_h["writer"]]),
    "consents_at": (POINTER(Consent), [_h["consents"], c_size_t]),
    "plan_error_code": (c_int, [_h["plan_error"]]),
    "plan_error_message": (c_char_p, [_h["plan_error"]]),
    "plan_error_sqlstate": (c_char_p, [_h["plan_error"]]),
    "plan_error_hint": (c_char_p, [_h["plan_error"]]),
    "plan_error_position": (c_size_t, [_h["plan_error"]]),
    "plan_statement_sql": (Borrowed, [_h["plan_statement"]]),
    "plan_statement_parameters": (List, [_h["plan_statement"]]),
    "plan_statement_names": (List, [_h["plan_statement"]]),
    "plan_statement_type": (c_uint32, [_h["plan_statement"], c_size_t]),
    "plan_statement_parameter_type": (c_uint32, [_h["plan_statement"], c_size_t]),
    "plan_tables": (List, [_h["plan"]]),
    "plan_encryptor_sources": (List, [_h["plan_encryptor"]]),
    "plan_texts_list": (List, [_h["plan_texts"]]),
    "plan_row_cells": (List, [_h["plan_row"]]),
    "plan_row_capsules": (List, [_h["plan_row"]]),
}
