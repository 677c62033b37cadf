"""Encrypted fields for Django 3.2 and later. The extension's schema must be on the search_path."""

from django.db.models import signals

from . import _planned, _writes
from ._fields import EncryptedField
from ._planned import planned, with_capsules

__all__ = ["EncryptedField", "planned", "with_capsules"]

_writes.install()
signals.class_prepared.connect(_planned.name_table)
