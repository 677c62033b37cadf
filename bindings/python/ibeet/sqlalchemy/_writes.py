"""Every INSERT and UPDATE that SQLAlchemy makes passes here, just before it is compiled."""

from contextlib import closing
from typing import Any

from sqlalchemy import event, exc
from sqlalchemy.engine import Engine
from sqlalchemy.sql.dml import Insert, Update

from .._orm.rules import Row
from . import _statements as statements
from ._rows import rules_of
from ._settling import Inserting, Updating

UNGUARDED = "ibeet_unguarded"  # an execution option, for a write that was checked already


def _guarded(connection: Any, statement: Any, sets: list[Row]) -> tuple[Any, list[Row]] | None:
    if hasattr(statement, "_resolved") and isinstance(statement._resolved, Insert | Update):  # a lambda
        return _guarded(connection, statement._resolved, sets)
    if isinstance(inner := getattr(statement, "element", None), Insert | Update):  # from_statement()
        if (result := _guarded(connection, inner, sets)) is None:
            return None
        statement = statement._generate()
        statement.element = result[0]
        return statement, result[1]
    if not isinstance(statement, Insert | Update):
        return None
    if not (rules := rules_of(statements.table_of(statement), connection)):
        return None
    with closing(connection.connection.cursor()) as cursor:
        if isinstance(statement, Insert):
            return Inserting(connection, statement, rules, cursor).run(sets)
        return Updating(connection, statement, rules, cursor).run(sets)


def _before_execute(connection: Any, statement: Any, several: Any, one: Any, options: Any) -> Any:
    sets = list(several) or [one]
    try:
        if options.get(UNGUARDED) or (result := _guarded(connection, statement, sets)) is None:
            return statement, several, one
    except TypeError as error:
        # As SQLAlchemy reports a parameter that its type refuses, but without the parameters.
        raise exc.StatementError(f"(builtins.TypeError) {error}", None, None, error) from error
    return result[0], [each for each in result[1] if each or len(sets) > 1], {}


def _refuse_hidden_writes(
    connection: Any, cursor: Any, sql: Any, parameters: Any, context: Any, many: Any
) -> None:
    """One in a WITH clause, or one that its caller compiled, has not passed _before_execute."""
    if (compiled := getattr(context, "compiled", None)) is None:
        return
    hidden = [cte.element for cte in getattr(compiled, "ctes", None) or ()]
    if context.invoked_statement is None:
        hidden.append(compiled.statement)
    for statement in hidden:
        if isinstance(statement, Insert | Update):
            table = statements.table_of(statement)
            written = statements.own_values(statement, table) if isinstance(statement, Update) else None
            if any(not written or rule.concerns(written) for rule in rules_of(table, connection)):
                raise exc.InvalidRequestError(
                    f"execute a write to {table.name} by itself, so that it can be checked"
                )


def install() -> None:
    event.listen(Engine, "before_execute", _before_execute, retval=True)
    event.listen(Engine, "before_cursor_execute", _refuse_hidden_writes)
