"""Lets Alembic generate migrations that run, with no change to env.py."""

import functools
import sys
from typing import Any

from sqlalchemy import event
from sqlalchemy.dialects.postgresql.base import ischema_names
from sqlalchemy.engine import Engine

from ._types import Encrypted, Named


def _add_rendering(context: Any, *_: Any) -> None:
    """Alembic names a package's type, but does not import the package."""
    others = context.opts.get("render_item")

    def render(kind: str, item: Any, context: Any) -> Any:
        if kind == "type" and isinstance(item, Encrypted | Named):
            context.imports.add("import ibeet.sqlalchemy")
            if isinstance(item, Named) or not getattr(item, "_variant_mapping", None):
                return (others and others(kind, item, context)) or "ibeet.sqlalchemy.Encrypted()"
        return others(kind, item, context) if others else False

    context.opts["render_item"] = render


@functools.cache
def _join_alembic() -> None:
    sys.modules["alembic.autogenerate"].comparators.dispatch_for("schema")(_add_rendering)


def _on_connect(*_: Any) -> None:
    if "alembic.autogenerate" in sys.modules:
        _join_alembic()


def install() -> None:
    ischema_names.setdefault("ibeet_ciphertext", Named)  # for reflection
    event.listen(Engine, "engine_connect", _on_connect)
