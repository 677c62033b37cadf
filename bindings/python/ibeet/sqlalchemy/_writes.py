"""Every INSERT and UPDATE that SQLAlchemy makes passes here, just before it is compiled."""

from contextlib import closing
from typing import Any

from sqlalchemy import event, exc
from sqlalchemy.engine import Engine
from sqlalchemy.sql.dml import Insert, Update

from .._orm.rules import Row
from . import _statements as statements
from ._rows import plan_of, rules_of
from ._settling import ONLY_READS, Inserting, OneByOne, Updating
from ._types import Named

UNGUARDED = "ibeet_unguarded"  # an execution option, for a write that was checked already
_EARLIER_ROWS = "ibeet_earlier_rows"  # another: how many the other sets of parameters wrote


def _guarded(connection: Any, statement: Any, sets: list[Row], options: Row) -> tuple[Any, list[Row]] | None:
    if hasattr(statement, "_resolved") and isinstance(statement._resolved, Insert | Update):  # a lambda
        return _guarded(connection, statement._resolved, sets, options)
    if isinstance(inner := getattr(statement, "element", None), Insert | Update):  # from_statement()
        if (result := _guarded(connection, inner, sets, options)) is None:
            return None
        statement = statement._generate()
        statement.element = result[0]
        return statement, result[1]
    if not isinstance(statement, Insert | Update):
        return None
    if not (rules := rules_of(statements.table_of(statement), connection)):
        return None
    if planned := plan_of(statements.table_of(statement)):
        sets = [{**each, **planned.derived_from(each)} for each in sets]
    kind = Inserting if isinstance(statement, Insert) else Updating
    with closing(connection.connection.cursor()) as cursor:
        try:
            return kind(connection, statement, rules, cursor, options).run(sets)
        except OneByOne:
            if statement._returning or (kind is Inserting and statement._return_defaults):
                raise TypeError(
                    "rows that depend on each other cannot be returned; write each by itself"
                ) from None
        earlier = sum(
            connection.execute(statement.execution_options(**options), each).rowcount for each in sets[:-1]
        )
        last = statement.execution_options(**{_EARLIER_ROWS: earlier})
        return kind(connection, last, rules, cursor, options).run(sets[-1:])


def _before_execute(connection: Any, statement: Any, several: Any, one: Any, options: Any) -> Any:
    sets = list(several) or [one]
    # The checks must read the very table that it writes to.
    place = {name: options[name] for name in ["schema_translate_map"] if name in options}
    try:
        if options.get(UNGUARDED) or (result := _guarded(connection, statement, sets, place)) is None:
            return statement, several, one
    except TypeError as error:
        # As SQLAlchemy reports a parameter that its type refuses, but without the parameters.
        raise exc.StatementError(f"(builtins.TypeError) {error}", None, None, error) from error
    return result[0], [each for each in result[1] if each or len(sets) > 1], {}


def _after_execute(
    connection: Any, statement: Any, several: Any, one: Any, options: Any, result: Any
) -> None:
    if earlier := getattr(statement, "_execution_options", {}).get(_EARLIER_ROWS):
        result.rowcount += earlier


def _before_sending(connection: Any, cursor: Any, sql: Any, parameters: Any, context: Any, many: Any) -> None:
    if (compiled := getattr(context, "compiled", None)) is None:
        return
    _refuse_hidden_writes(connection, context, compiled)
    for parameter in getattr(compiled, "bind_names", ()):
        if isinstance(parameter.type, Named) and parameter.type.searched is not None:
            with closing(connection.connection.cursor()) as own:
                parameter.type.searched.check_search(connection.engine.url, own)


def _refuse_hidden_writes(connection: Any, context: Any, compiled: Any) -> None:
    """One in a WITH clause, or one that its caller compiled, has not passed _before_execute."""
    if context.execution_options.get(ONLY_READS) and statements.has_writing_cte(compiled):
        raise exc.InvalidRequestError("checking this write would run the one in its WITH; execute them apart")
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
    event.listen(Engine, "before_cursor_execute", _before_sending)
    event.listen(Engine, "after_execute", _after_execute)
