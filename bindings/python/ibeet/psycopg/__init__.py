"""ibeet for psycopg 3."""

from ._adapters import register, register_async
from ._consent import Consent
from ._database import Database

__all__ = ["Consent", "Database", "register", "register_async"]
