"""Settles each row that an UPDATE matches."""

from collections.abc import Callable
from typing import Any

from django.db import models, transaction
from django.db.models.functions import Cast
from django.db.models.sql import Query

from .._orm.rules import Carried, Guard, Row, Write, common_values, settled_keys
from ._fields import EncryptedField
from ._rows import (
    as_stored,
    by_primary_key,
    given_value,
    is_expression,
    locked_rows,
    refuse_plaintext,
    rules_of,
    write_back,
)


def update(compiler: Any, execute: Callable[[], Any], nothing: Any) -> Any:
    query, using = compiler.query, compiler.using
    settled = getattr(query, "ibeet_settled", ())
    if not (all_rules := [rule for rule in rules_of(query.model, using) if rule.keys not in settled]):
        return execute()
    triples = [*query.values, *(each for values in query.related_updates.values() for each in values)]
    carriers = [value for _, _, value in triples if isinstance(value, Carried)]
    keys = {key for rule in all_rules for key in rule.keys}
    given = {field: given_value(field, value, compiler) for field, _, value in triples if field in keys}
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
        query.get_related_updates = _marking(query.get_related_updates, [rule.keys for rule in rules])
        result = execute()
    for row in {id(each.row): each.row for each in carriers}.values():
        write_back(row, *writes.values())
    return result


def _marking(related_updates: Callable[[], list[Any]], settled: list[Any]) -> Callable[[], list[Any]]:
    """Django updates each parent's table apart, and between those a row may be at odds with itself."""

    def marked() -> list[Any]:
        queries = related_updates()
        for each in queries:
            each.ibeet_settled = settled
        return queries

    return marked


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
    rows = models.QuerySet(model, using=compiler.using).filter(pk__in=matching)
    writes = {}
    for key, stored, results in locked_rows(rows, list(guard.keys), computed):
        own = {
            field: as_stored(field, values.get(key), compiler.connection) for field, values in listed.items()
        }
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
    cases = (
        models.When(pk=key, then=models.Value(write.final(field), field)) for key, write in writes.items()
    )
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
