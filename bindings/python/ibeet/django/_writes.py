"""Every INSERT and UPDATE that Django makes passes its compiler, and is settled there."""

import functools
from collections.abc import Callable
from typing import Any

from django.db import models, router, transaction
from django.db.models import signals
from django.db.models.sql import compiler as compilers

from ._fields import EncryptedField
from ._inserts import insert
from ._rows import column_rule, is_expression
from ._updates import update


def _moving_together(save_base: Any, fields: list[Any]) -> Any:
    """Django saves a parent's table first, which alone would leave the child's values with the old owner."""

    @functools.wraps(save_base)
    def save(row: Any, *arguments: Any, **options: Any) -> Any:
        if row._state.adding or options.get("raw") or options.get("force_insert"):
            return save_base(row, *arguments, **options)
        using = options.get("using") or router.db_for_write(type(row), instance=row)
        names = options.get("update_fields")
        keys = {
            key for rule in map(column_rule, fields) if rule and not rule.needs_object for key in rule.keys
        }
        saved = [
            key
            for key in keys
            if not key.primary_key and (names is None or {key.name, key.attname} & set(names))
        ]
        values = {key.attname: getattr(row, key.attname) for key in saved}
        owners = {key.attname: values[key.attname] for key in saved if key not in fields}
        with transaction.atomic(using, savepoint=False):
            if owners and not any(map(is_expression, values.values())):
                models.QuerySet(type(row), using=using).filter(pk=row.pk).exclude(**owners).update(**values)
            return save_base(row, *arguments, **options)

    return save


def _on_model(sender: Any, **_: Any) -> None:
    fields = [field for field in sender._meta.fields if isinstance(field, EncryptedField)]
    if sender._meta.parents and any(field in sender._meta.local_fields for field in fields):
        sender.save_base = _moving_together(sender.save_base, fields)


def _around(kind: Any, name: str, guard: Callable[..., Any], *extra: Any) -> None:
    if hasattr(kind, name):
        original = getattr(kind, name)

        @functools.wraps(original)
        def guarded(compiler: Any, *arguments: Any, **keywords: Any) -> Any:
            execute = functools.partial(original, compiler, *arguments, **keywords)
            if getattr(compiler, "ibeet_is_settled", False):  # Django 6 calls one of these from the other
                return execute()
            compiler.ibeet_is_settled = True
            try:
                return guard(compiler, execute, *extra)
            finally:
                compiler.ibeet_is_settled = False

        setattr(kind, name, guarded)


def install() -> None:
    """Django has no hook there, and a model's manager can be bypassed."""
    _around(compilers.SQLInsertCompiler, "execute_sql", insert)
    _around(compilers.SQLUpdateCompiler, "execute_sql", update, 0)
    _around(compilers.SQLUpdateCompiler, "execute_returning_sql", update, [])
    signals.class_prepared.connect(_on_model)
