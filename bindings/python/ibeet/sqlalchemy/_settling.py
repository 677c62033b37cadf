"""Settles each row that an INSERT or an UPDATE writes to."""

from contextlib import closing, nullcontext
from typing import Any

from sqlalchemy import false, literal, tuple_
from sqlalchemy.sql import visitors

from .._orm.rules import Guard, Row, Rule, common_values, settled_keys
from . import _statements as statements
from ._rows import as_stored, evaluated, locked_rows, refuse_plaintext, relative
from ._statements import is_expression
from ._types import column_of

ONLY_READS = "ibeet_only_reads"  # an execution option, for a query that checks a write


class OneByOne(Exception):
    """A set of parameters may write to a row that an earlier one has changed, so it cannot be checked yet."""


class _Statement:
    def __init__(self, connection: Any, statement: Any, rules: list[Rule], cursor: Any, options: Row) -> None:
        self.options = {**options, ONLY_READS: True}
        self.connection, self.statement, self.rules, self.cursor = connection, statement, rules, cursor
        self.table = statements.table_of(statement)
        self.keys = {key: None for rule in rules for key in rule.keys}

    def run(self, sets: list[Row]) -> tuple[Any, list[Row]]:
        """The statement and the parameters to execute in their place."""
        raise NotImplementedError

    def given(self, values: Row, parameters: Row, is_insert: bool) -> dict[Any, Any]:
        """What is written to the columns that matter: constants, or expressions that hold no plaintext."""
        written = {**statements.by_column(self.table, parameters), **values}
        for column in self.keys:
            if column.table is self.table and column not in written:
                written |= statements.default_of(column, written, is_insert)
        return {
            key: self.checked(key, value, parameters) for key, value in written.items() if key in self.keys
        }

    def checked(self, column: Any, value: Any, parameters: Row) -> Any:
        value, dialect = statements.constant(value, column, parameters), self.connection.dialect
        if not is_expression(value):
            return as_stored(column.type, value, dialect)
        if column_of(column.type, dialect) is not None:
            refuse_plaintext(value, parameters)
        return value

    def with_values(self, sets: list[Row], values: list[Row]) -> tuple[Any, list[Row]]:
        statement = statements.without(self.statement, list(values[0]))
        return statement, [
            {**old, **{key.key: each for key, each in new.items()}} for old, new in zip(sets, values)
        ]

    def stored_rows(
        self, guard: Guard, criteria: Any, given: Row, parameters: Row
    ) -> list[tuple[Any, Row, Row]]:
        expressions = {column: value for column, value in given.items() if is_expression(value)}
        rows = locked_rows(
            self.connection, self.table, criteria, list(guard.keys), expressions, parameters, self.options
        )
        return [(key, {**given, **results}, stored) for key, stored, results in rows]


class Inserting(_Statement):
    def run(self, sets: list[Row]) -> tuple[Any, list[Row]]:
        guard = Guard((rule for rule in self.rules if rule.is_of(set(self.table.c))), self.cursor)
        if not guard.keys:
            return self.statement, sets
        if self.statement.select is not None:
            return self.check_selected(guard, sets)
        listed = statements.listed_rows(self.statement, self.table)
        own = statements.own_values(self.statement, self.table)
        rows = [(row, sets[0]) for row in listed] or [(own, parameters) for parameters in sets]
        writes = [guard.settle(self.written(guard, *row), {}) for row in rows]
        keys = [
            key
            for key in guard.keys
            if key.table is self.table and any(key in w.written or key in w.settled for w in writes)
        ]
        values: list[Row] = [{key: write.final(key) for key in keys} for write in writes]
        if self.conflict_values():
            proposed = [(self.proposed({**row, **new}, each), each) for (row, each), new in zip(rows, values)]
            if len(sets) > 1 and self.repeats_a_key([row for row, _ in proposed]):
                raise OneByOne
            for each in proposed:
                self.check_conflict(*each)
        guard.prepare(writes)
        if listed:
            settled: list[Row] = [{**old, **new} for old, new in zip(listed, values)]
            return statements.with_rows(self.statement, self.table, settled), sets
        return self.with_values(sets, values)

    def written(self, guard: Guard, values: Row, parameters: Row) -> Row:
        written = self.given(values, parameters, is_insert=True)
        expressions = {column: value for column, value in written.items() if is_expression(value)}
        for column in guard.keys:
            if column.table is not self.table:
                own = {**statements.by_column(self.table, parameters), **values}
                known = {
                    key: _bound(key, statements.constant(value, key, parameters))
                    for key, value in own.items()
                }
                expressions[column] = relative(column, self.table, known)
        if not expressions:
            return written
        return {**written, **next(evaluated(self.connection, expressions, parameters, self.options))}

    def check_selected(self, guard: Guard, sets: list[Row]) -> tuple[Any, list[Row]]:
        source = self.statement.select.subquery()
        values = statements.by_column(self.table, zip(self.statement._select_names, source.c))
        given = self.given(values, sets[0], is_insert=True)
        expressions = {column: value for column, value in given.items() if is_expression(value)}
        if expressions and self.conflict_values():
            raise TypeError(
                "the owners of an upsert from a SELECT cannot be checked; insert and update apart"
            )
        # Rows may come from a DELETE in a WITH, and must still be there after the check.
        writes = statements.has_writing_cte(self.statement.select.compile(self.connection))
        options = {**self.options, ONLY_READS: False}
        with closing(self.connection.begin_nested()) if writes else nullcontext():
            for each in sets:
                for row in evaluated(self.connection, expressions, each, options) if expressions else [{}]:
                    guard.check({**given, **row}, {})
        return self.statement, sets

    def conflict_values(self) -> Row:
        pairs = getattr(self.statement._post_values_clause, "update_values_to_set", ())
        return {
            key: value for key, value in statements.by_column(self.table, pairs).items() if key in self.keys
        }

    def conflict_target(self) -> list[Any]:
        clause = self.statement._post_values_clause
        target = clause.inferred_target_elements or ()
        for each in self.table.constraints:
            names = [each.name, f"{self.table.name}_pkey" if each is self.table.primary_key else None]
            if clause.constraint_target in filter(None, names):
                target = each.columns
        columns = statements.by_column(self.table, ((each, None) for each in target))
        if not columns or len(columns) != len(target):
            raise TypeError("to check an upsert's owners, name its columns in index_elements")
        return list(columns)

    def proposed(self, values: Row, parameters: Row) -> Row:
        row = {**statements.by_column(self.table, parameters), **values}
        return {column: statements.constant(value, column, parameters) for column, value in row.items()}

    def repeats_a_key(self, rows: list[Row]) -> bool:
        target, dialect = self.conflict_target(), self.connection.dialect
        keys = [
            [as_stored(column.type, row.get(column), dialect) for column in target]
            for row in rows
            if all(row.get(column) is not None for column in target)
        ]
        return len({tuple(map(str, key)) for key in keys}) < len(keys)

    def check_conflict(self, row: Row, parameters: Row) -> None:
        """ON CONFLICT DO UPDATE writes to a row that is stored."""

        def excluded(element: Any) -> Any:
            if getattr(getattr(element, "table", None), "name", None) == "excluded":
                return _bound(self.table.c[element.key], row.get(self.table.c[element.key]))

        given = {}
        for column, value in self.conflict_values().items():
            value = visitors.replacement_traverse(value, {}, excluded) if is_expression(value) else value
            given[column] = self.checked(column, value, {})
            if column_of(column.type, self.connection.dialect) and not is_expression(given[column]):
                refuse_plaintext(_bound(column, given[column]), {})
        guard = Guard((rule for rule in self.rules if rule.concerns(given)), self.cursor)
        criteria = [column == _bound(column, row.get(column)) for column in self.conflict_target()]
        condition = self.statement._post_values_clause.update_whereclause
        if condition is not None and not statements.may_read([condition], ()):  # text may name "excluded"
            criteria.append(visitors.replacement_traverse(condition, {}, excluded))
        for _, written, stored in self.stored_rows(guard, criteria, given, parameters):
            guard.check(written, stored, is_copy=True)


def _bound(column: Any, value: Any) -> Any:
    return value if is_expression(value) else literal(value, column.type)


class Updating(_Statement):
    def run(self, sets: list[Row]) -> tuple[Any, list[Row]]:
        own = statements.own_values(self.statement, self.table)
        givens = [self.given(own, parameters, is_insert=False) for parameters in sets]
        guard = Guard((rule for rule in self.rules if any(map(rule.concerns, givens))), self.cursor)
        if not guard.keys:
            return self.statement, sets
        givens = [{key: value for key, value in given.items() if key in guard.keys} for given in givens]
        criteria = self.statement._where_criteria
        found = [(each, self.stored_rows(guard, criteria, given, each)) for given, each in zip(givens, sets)]
        matched = [key for _, rows in found for key, _, _ in rows]
        assigned = {**own, **statements.by_column(self.table, sets[0])}
        if len(sets) > 1 and (len(set(matched)) < len(matched) or statements.may_read(criteria, assigned)):
            raise OneByOne
        if not (found := [(parameters, rows) for parameters, rows in found if rows]):
            statement, sets = self.with_values(sets[:1], [dict.fromkeys(givens[0])])
            return statement.where(false()), sets

        writes = [[guard.settle(written, stored) for _, written, stored in rows] for _, rows in found]
        every = [write for each in writes for write in each]
        # An expression is replaced by what it gave, unless that may differ from row to row.
        keys = [
            key for key, value in givens[0].items() if len(every) == len(writes) or not is_expression(value)
        ]
        values: list[Row] = [common_values(each, [*keys, *settled_keys(every)]) for each in writes]
        guard.prepare(every)
        statement, sets = self.with_values([parameters for parameters, _ in found], values)
        if len(sets) == 1 and (primary_key := list(self.table.primary_key)):
            # A row that has come to match meanwhile was not checked.
            statement = statement.where(tuple_(*primary_key).in_([key for key, _, _ in found[0][1]]))
        return statement, sets
