"""What a model's rules are, what a statement writes, and what is stored in the rows that it writes to."""

from collections.abc import Iterator
from typing import Any

from django.core.exceptions import FieldDoesNotExist
from django.db import connections, models
from django.db.models.expressions import RawSQL
from django.db.models.functions import Cast
from django.db.models.lookups import Exact
from django.db.models.sql import Query

from .._orm.columns import EncryptedColumn, parsed, within
from .._orm.plan_rules import PlanRule
from .._orm.plans import Sources
from .._orm.rules import Carried, ColumnRule, Row, Rule, Write, plain
from .._orm.showing import UNCHECKED, has_constants, is_server_encryption, refuse_constant, value_part
from ._fields import EncryptedField
from ._lookups import database_of


def is_expression(value: Any) -> bool:
    return hasattr(value, "resolve_expression")


def _column_named(model: Any, name: str | None) -> Any:
    try:
        field = model._meta.pk if name == "pk" else model._meta.get_field(name) if name else None
    except FieldDoesNotExist:
        return None
    return field if getattr(field, "concrete", False) and not field.many_to_many else None


def column_rule(field: Any) -> ColumnRule | None:
    if not isinstance(field, EncryptedField) or not isinstance(column := field._column, EncryptedColumn):
        return None
    model = field.model
    return ColumnRule(
        column, field, _column_named(model, column.owner), _column_named(model, column.period_from)
    )


def _descendants(model: Any) -> Iterator[Any]:
    for relation in model._meta.get_fields(include_hidden=True):
        if getattr(relation, "parent_link", False) and relation.model is model:
            yield relation.related_model
            yield from _descendants(relation.related_model)


def rules_of(model: Any, using: str) -> list[Rule]:
    """Also those of child models, whose owner may be in this one's table."""
    model = model._meta.concrete_model
    fields = [*model._meta.concrete_fields]
    fields += [field for child in _descendants(model) for field in child._meta.local_concrete_fields]
    rules: list[Rule] = [rule for rule in map(column_rule, fields) if rule is not None]
    if (planned := getattr(model, "_ibeet_plan", None)) is not None:
        columns = {field.column: field for field in reversed(model._meta.concrete_fields)}
        rules.append(PlanRule(planned, columns.__getitem__, database_of(connections[using])))
    return rules


def as_stored(field: Any, value: Any, connection: Any) -> Any:
    """A clear value as it will read back: an owner "007" in a column of integers is 7."""
    if isinstance(field, EncryptedField) or isinstance(value, Sources) or value is None:
        return value
    if isinstance(value, models.Model):
        value = value.prepare_database_save(field)
    while field.is_relation:
        field = field.target_field
    value = field.get_prep_value(value)
    value = within(value, field.max_length) if isinstance(field, models.CharField) else value
    return field.from_db_value(value, None, connection) if hasattr(field, "from_db_value") else value


def constant(value: Any) -> Any:
    """Takes off what Django wraps around one, and leaves any other expression."""
    inner = value
    while isinstance(inner, Cast | models.ExpressionWrapper) and isinstance(
        inner.output_field, EncryptedField
    ):
        [inner] = inner.get_source_expressions()
    return inner.value if isinstance(inner, models.Value) else value


def given_value(field: Any, value: Any, compiler: Any) -> Any:
    if isinstance(value, Carried) and (rule := column_rule(field)) is not None and rule.needs_object:
        setattr(value.row, field.attname, encrypted := rule.column.for_object(value.row, value.value))
        return encrypted
    value = constant(plain(value))
    return value if is_expression(value) else as_stored(field, value, compiler.connection)


def write_back(row: Any, write: Write) -> None:
    for field, value in write.settled.items():
        setattr(row, field.attname, value)


def by_primary_key(value: Any, model: Any) -> dict[Any, Any] | None:
    """The values of bulk_update's CASE."""
    [case] = value.get_source_expressions() if isinstance(value, Cast) else [value]
    if not isinstance(case, models.Case) or constant(case.default) is not None:
        return None
    values: dict[Any, Any] = {}
    for when in case.cases:
        tests: Any = getattr(when.condition, "children", ())
        if len(tests) != 1 or when.condition.negated or not isinstance(tests[0], Exact):
            return None
        target, key = getattr(tests[0].lhs, "target", None), tests[0].rhs
        if target != model._meta.pk or is_expression(key) or is_expression(result := constant(when.result)):
            return None
        values.setdefault(key, result)
    return values


def refuse_plaintext(expression: Any) -> None:
    """Conditions may hold constants. What can become the value may hold only ciphertexts."""
    if isinstance(expression, RawSQL):
        if has_constants(sql := value_part(expression.sql)):
            raise TypeError(UNCHECKED)
        for parameter in list(expression.params)[: sql.count("%s")]:
            refuse_constant(parameter)
    elif isinstance(expression, models.Func) and is_server_encryption(
        expression.extra.get("function", expression.function) or ""
    ):
        pass
    elif isinstance(expression, models.Value):
        refuse_constant(expression.value)
    elif isinstance(expression, models.When):
        refuse_plaintext(expression.result)
    elif isinstance(expression, Query):
        if expression.extra_select:
            raise TypeError(UNCHECKED)
        for part in (*expression.annotation_select.values(), *expression.combined_queries):
            refuse_plaintext(part)
    else:
        for part in expression.get_source_expressions():
            if part is not None:
                refuse_plaintext(part)


def _readable(field: Any, expression: Any) -> Any:
    """Without its capsule. A cast to a varchar would cut a text that the column refuses."""
    is_text = isinstance(field, EncryptedField) or type(field) is models.CharField
    return Cast(expression, models.TextField() if is_text else field)


def _read(field: Any, value: Any) -> Any:
    if isinstance(field, models.CharField):
        return within(value, field.max_length)
    return parsed(value) if isinstance(field, EncryptedField) else value


def evaluated(model: Any, field: Any, expression: Any, using: str) -> Any:
    """An insert's expression."""
    query = Query(model)
    if type(expression).__name__ == "DatabaseDefault":  # since Django 5
        expression = field._db_default_expression
    expression = expression.resolve_expression(query, allow_joins=False, for_save=True)
    if expression.contains_column_references:
        raise ValueError(f"F() expressions can only be used to update {field.name}, not to insert it")
    if isinstance(field, EncryptedField):
        refuse_plaintext(expression)
    sql, parameters = query.get_compiler(using).compile(_readable(field, expression))
    with connections[using].cursor() as cursor:
        cursor.execute(f"SELECT {sql}", parameters)
        return _read(field, cursor.fetchone()[0])


def locked_rows(rows: Any, fields: list[Any], expressions: Row) -> Iterator[tuple[Any, Row, Row]]:
    """For each row: its primary key, what it stores in the fields, and what the expressions give there."""
    model = rows.model

    def stored(field: Any) -> Any:
        value = models.F(field.attname)
        value = _readable(field, value) if isinstance(field, EncryptedField) else value
        if issubclass(model, field.model):
            return value
        link = field.model._meta.get_ancestor_link(model._meta.concrete_model)
        child = field.model._base_manager.filter(**{link.name: models.OuterRef("pk")})
        return models.Subquery(child.order_by().values(ibeet_value=value))

    selected = [*map(stored, fields), *(_readable(*each) for each in expressions.items())]
    named = {f"ibeet_{number}": each for number, each in enumerate(selected)}
    # Not by "pk", which follows a parent's own ordering. The lock lets others refer to the rows meanwhile.
    rows = rows.order_by(models.F("pk")).select_for_update(no_key=True)
    for key, *values in rows.annotate(**named).values_list("pk", *named):
        pairs = [(field, _read(field, value)) for field, value in zip([*fields, *expressions], values)]
        count = len(fields)
        yield key, dict(pairs[:count]), dict(pairs[count:])
