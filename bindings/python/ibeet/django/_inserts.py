"""Settles each row of an INSERT."""

import functools
import operator
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from django.db import models, transaction

from .._orm.rules import Guard, Row, Rule
from ._rows import as_stored, evaluated, given_value, is_expression, locked_rows, rules_of, write_back


def insert(compiler: Any, execute: Callable[[], Any]) -> Any:
    query, using = compiler.query, compiler.using
    if not (rules := [rule for rule in rules_of(query.model, using) if rule.is_of(query.fields)]):
        return execute()
    objects, is_raw = query.objs, query.raw
    with transaction.atomic(using, savepoint=False), compiler.connection.cursor() as cursor:
        guard = Guard(rules, cursor)
        rows = [{field: compiler.pre_save_val(field, each) for field in query.fields} for each in objects]
        writes = [guard.settle(_inserted(compiler, guard, *each), {}, is_raw) for each in zip(objects, rows)]
        for row, write in zip(rows, writes):
            row |= {field: write.final(field) for field in guard.keys if field in row}
        _check_conflicts(compiler, rules, rows, cursor)
        guard.prepare(writes)
        query.objs = [
            SimpleNamespace(**{field.attname: value for field, value in row.items()}) for row in rows
        ]
        query.raw = True  # pre_save has run
        result = execute()
    for each, write in zip(objects, writes):
        write_back(each, write)
    return result


def _inserted(compiler: Any, guard: Guard, each: Any, row: Row) -> Row:
    model, written = compiler.query.model, {}
    for field in guard.keys:
        if field in row:
            value = given_value(field, row[field], compiler)
            written[field] = evaluated(model, field, value, compiler.using) if is_expression(value) else value
        elif field.model is not model._meta.concrete_model and issubclass(model, field.model):
            key = getattr(each, model._meta.get_ancestor_link(field.model).attname)
            parent = models.QuerySet(field.model, using=compiler.using).filter(pk=key)
            written[field] = next((stored[field] for _, stored, _ in locked_rows(parent, [field], {})), None)
    return written


def _check_conflicts(compiler: Any, rules: list[Rule], rows: list[dict[Any, Any]], cursor: Any) -> None:
    """bulk_create(update_conflicts=True) writes some of a row's values to a row that is stored."""
    query = compiler.query
    updated, unique = getattr(query, "update_fields", ()), getattr(query, "unique_fields", ())
    guard = Guard((rule for rule in rules if set(rule.keys) & set(updated)), cursor)
    if not guard.keys:
        return
    by_key = {
        tuple(as_stored(field, row.get(field), compiler.connection) for field in unique): row for row in rows
    }
    tests = (models.Q(*zip((field.attname for field in unique), key)) for key in by_key if None not in key)
    stored_rows = models.QuerySet(query.model, using=compiler.using).filter(
        functools.reduce(operator.or_, tests, models.Q(pk=None))
    )
    for _, stored, _ in locked_rows(stored_rows, list({*guard.keys, *unique}), {}):
        if (row := by_key.get(tuple(stored[field] for field in unique))) is None:
            raise TypeError(
                "a stored row's key is spelled otherwise than the new row's, so its owner is unknown"
            )
        guard.check({field: row[field] for field in updated if field in guard.keys}, stored, is_copy=True)
