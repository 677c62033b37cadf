"""Which constants an expression for an encrypted column may show to the server."""

import re
from typing import Any

from .._objects import Ciphertext
from .columns import parsed

UNCHECKED = (
    "an expression for an encrypted column would show its constants to the server; "
    "give the plaintext alone, or give it an ibeet.Ciphertext"
)
_ENCRYPTS = r"\bibeet_encrypt\w*"


def is_server_encryption(function: str) -> bool:
    """Whoever calls one of these means to show the server its arguments."""
    return re.search(_ENCRYPTS + "$", function) is not None


def value_part(sql: str) -> str:
    """Of SQL that the caller wrote: what comes before its conditions, or before the server encrypts."""
    return re.split(rf"(?i)\bFROM\b|{_ENCRYPTS}", sql)[0]


def has_constants(sql: str) -> bool:
    return re.search(r"['$]|\b\d", sql) is not None


def refuse_constant(value: Any) -> None:
    if not isinstance(parsed(value), Ciphertext | None):
        raise TypeError(UNCHECKED)
