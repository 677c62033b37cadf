"""Encrypted fields for Django 3.2 and later. The extension's schema must be on the search_path."""

from . import _writes
from ._fields import EncryptedField
from ._planned import planned, with_capsules

__all__ = ["EncryptedField", "planned", "with_capsules"]

_writes.install()
