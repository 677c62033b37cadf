"""Every INSERT and UPDATE that Django makes passes here, at its compiler."""

import functools
import operator
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from django.db import models, router, transaction
from django.db.models import signals
from django.db.models.functions import Cast
from django.db.models.sql import Query, compiler as compilers

from .._orm.columns import EncryptedColumn
from .._orm.rules import Carried, Guard, Row, Rule, Write, common_values, plain, settled_keys
from ._fields import EncryptedField
from ._rows import (
    as_stored,
    by_primary_key,
    column_rule,
    constant,
    evaluated,
    is_expression,
    locked_rows,
    refuse_plaintext,
    rules_of,
)


def _given(field: Any, value: Any, compiler: Any) -> Any:
    if isinstance(value, Carried) and (rule := column_rule(field)) is not None and rule.needs_object:
        setattr(value.row, field.attname, encrypted := rule.column.for_object(value.row, value.value))
        return encrypted
    value = constant(plain(value))
    return value if is_expression(value) else as_stored(field, value, compiler.connection)


def _write_back(row: Any, write: Write) -> None:
    for field, value in write.settled.items():
        setattr(row, field.attname, value)


def _manager(model: Any, using: str) -> Any:
    return models.QuerySet(model, using=using)


def _insert(compiler: Any, execute: Callable[[], Any]) -> Any:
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
        query.objs = [SimpleNamespace(**{field.attname: value for field, value in row.items()}) for row in rows]
        query.raw = True  # pre_save has run
        result = execute()
    for each, write in zip(objects, writes):
        _write_back(each, write)
    return result


def _inserted(compiler: Any, guard: Guard, each: Any, row: Row) -> Row:
    model, written = compiler.query.model, {}
    for field in guard.keys:
        if field in row:
            value = _given(field, row[field], compiler)
            written[field] = evaluated(model, field, value, compiler.using) if is_expression(value) else value
        elif field.model is not model._meta.concrete_model and issubclass(model, field.model):
            key = getattr(each, model._meta.get_ancestor_link(field.model).attname)
            parent = _manager(field.model, compiler.using).filter(pk=key)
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
    stored_rows = _manager(query.model, compiler.using).filter(functools.reduce(operator.or_, tests, models.Q(pk=None)))
    for _, stored, _ in locked_rows(stored_rows, list({*guard.keys, *unique}), {}):
        if (row := by_key.get(tuple(stored[field] for field in unique))) is None:
            raise TypeError("a stored row's key is spelled otherwise than the new row's, so its owner is unknown")
        guard.check({field: row[field] for field in updated if field in guard.keys}, stored, is_copy=True)


def _update(compiler: Any, execute: Callable[[], Any], nothing: Any) -> Any:
    query, using = compiler.query, compiler.using
    if not (all_rules := rules_of(query.model, using)):
        return execute()
    triples = [*query.values, *(each for values in query.related_updates.values() for each in values)]
    carriers = [value for _, _, value in triples if isinstance(value, Carried)]
    keys = {key for rule in all_rules for key in rule.keys}
    given = {field: _given(field, value, compiler) for field, _, value in triples if field in keys}
    given |= {
        field: value.resolve_expression(query, allow_joins=False, for_save=True)
        for field, value in given.items()
        if is_expression(value)
    }
    _assign(query, {field: value for field, value in given.items() if isinstance(field, EncryptedField)})
    if not (rules := [rule for rule in all_rules if rule.concerns(given)]):
        return execute()

    with transaction.atomic(using, savepoint=False), compiler.connection.cursor() as cursor:
        guard = Guard(rules, cursor)
        given = {field: value for field, value in given.items() if field in guard.keys}
        if not (writes := _settle_update(compiler, guard, given)):
            return nothing
        guard.prepare(list(writes.values()))
        # A row that has come to match meanwhile was not checked.
        query.add_q(models.Q(pk__in=list(writes)))
        result = execute()
    for row in {id(each.row): each.row for each in carriers}.values():
        _write_back(row, *writes.values())
    return result


def _settle_update(compiler: Any, guard: Guard, given: Row) -> dict[Any, Write]:
    query, model = compiler.query, compiler.query.model
    expressions = {field: value for field, value in given.items() if is_expression(value)}
    each_row = {field: by_primary_key(value, model) for field, value in expressions.items()}
    listed = {field: values for field, values in each_row.items() if values is not None}
    computed = {field: value for field, value in expressions.items() if field not in listed}
    for field, expression in computed.items():
        if isinstance(field, EncryptedField):
            refuse_plaintext(expression)

    matching = models.QuerySet(model, query.chain(Query), compiler.using).order_by().values("pk")
    rows = _manager(model, compiler.using).filter(pk__in=matching)
    writes = {}
    for key, stored, results in locked_rows(rows, list(guard.keys), computed):
        own = {field: as_stored(field, values.get(key), compiler.connection) for field, values in listed.items()}
        writes[key] = guard.settle({**given, **own, **results}, stored)
    if len(writes) == 1:
        [write] = writes.values()
        _assign(query, {field: write.final(field) for field in (*expressions, *write.settled)})
    elif listed and writes:
        _assign(query, {field: _case(field, writes) for field in {*listed, *settled_keys(writes.values())}})
    elif writes:
        _assign(query, common_values(list(writes.values()), settled_keys(writes.values())))
    return writes


def _case(field: Any, writes: dict[Any, Write]) -> Any:
    cases = (models.When(pk=key, then=models.Value(write.final(field), field)) for key, write in writes.items())
    return Cast(models.Case(*cases, output_field=field), field)


def _assign(query: Any, values: Row) -> None:
    def others(triples: Any) -> list[Any]:
        return [each for each in triples if each[0] not in values]

    query.values = others(query.values)
    related = {model: others(each) for model, each in query.related_updates.items()}
    query.related_updates = {model: each for model, each in related.items() if each}
    for field, value in values.items():
        if field.model._meta.concrete_model is query.model._meta.concrete_model:
            query.add_update_fields([(field, None, value)])
        else:
            query.add_related_update(field.model, field, value)


def _move_together(save_base: Any) -> Any:
    """Django saves a parent's table first, which alone would leave the child's values with the old owner."""

    @functools.wraps(save_base)
    def save(row: Any, *arguments: Any, **options: Any) -> Any:
        using, saved = options.get("using") or router.db_for_write(type(row), instance=row), options.get("update_fields")
        if row._state.adding or options.get("raw") or options.get("force_insert"):
            return save_base(row, *arguments, **options)
        fields = {key for field in row._meta.concrete_fields if _spans_tables(field) for key in column_rule(field).keys}
        values = {
            field.attname: getattr(row, field.attname)
            for field in fields
            if not field.primary_key and (saved is None or {field.name, field.attname} & set(saved))
        }
        with transaction.atomic(using, savepoint=False):
            if not any(map(is_expression, values.values())) and values:
                _manager(type(row), using).filter(pk=row.pk).update(**values)
            return save_base(row, *arguments, **options)

    return save


def _spans_tables(field: Any) -> bool:
    rule = column_rule(field)
    return rule is not None and not rule.needs_object and any(key.model is not field.model for key in rule.keys)


def _on_model(sender: Any, **_: Any) -> None:
    if sender._meta.parents and any(isinstance(getattr(f, "_column", None), EncryptedColumn) for f in sender._meta.local_fields):
        sender.save_base = _move_together(sender.save_base)


def _around(kind: Any, name: str, guard: Callable[..., Any], *extra: Any) -> None:
    if (original := getattr(kind, name, None)) is not None:

        @functools.wraps(original)
        def guarded(compiler: Any, *arguments: Any, **keywords: Any) -> Any:
            return guard(compiler, lambda: original(compiler, *arguments, **keywords), *extra)

        setattr(kind, name, guarded)


def install() -> None:
    """Django has no hook there, and a model's manager can be bypassed."""
    _around(compilers.SQLInsertCompiler, "execute_sql", _insert)
    _around(compilers.SQLUpdateCompiler, "execute_sql", _update, 0)
    _around(compilers.SQLUpdateCompiler, "execute_returning_sql", _update, [])
    signals.class_prepared.connect(_on_model)
