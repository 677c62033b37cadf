"""Encrypted columns for SQLAlchemy 1.4 and later. The extension's schema must be on the search_path."""

from . import _migrations, _objects, _planned, _writes
from ._planned import planned, with_capsules
from ._types import Encrypted

__all__ = ["Encrypted", "planned", "with_capsules"]

Encrypted.__module__ = __name__  # migrations name it
_writes.install()
_objects.install()
_planned.install()
_migrations.install()
