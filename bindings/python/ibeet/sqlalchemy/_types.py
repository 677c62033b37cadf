"""The column's type, and equality by tag. A row without consent is unknown, as NULL is."""

from collections.abc import Callable
from typing import Any, Unpack

from sqlalchemy import Boolean, and_, any_, cast, false, func, literal, null, or_, select
from sqlalchemy.sql import operators
from sqlalchemy.sql.elements import BindParameter, ClauseElement, Null
from sqlalchemy.types import TypeDecorator, UserDefinedType

from .._objects import Ciphertext, Tag
from .._orm.columns import MOST_VALUES_BY_INDEX, ONLY_EQUALITY, PREFIX, Column, EncryptedColumn, parsed
from .._orm.plans import Planned, PlannedColumn
from .._writing import EncryptOptions, Writer

_EQUALITIES = {
    operators.eq,
    operators.ne,
    operators.is_,
    operators.is_not,
    operators.in_op,
    operators.not_in_op,
    operators.distinct_op,
}


class _TagType(UserDefinedType):
    cache_ok = True

    def get_col_spec(self, **_: Any) -> str:
        return "ibeet_tag"

    def bind_processor(self, dialect: Any) -> Callable[[Any], str]:
        def process(value: Any) -> str:
            if not isinstance(value, Tag):
                raise TypeError("a tag can only be compared with an ibeet.Tag")
            return str(value)

        return process

    def result_processor(self, dialect: Any, coltype: Any) -> Callable[[Any], Tag | None]:
        return lambda value: Tag.from_text(value) if isinstance(value, str) else value

    class comparator_factory(UserDefinedType.Comparator):
        def operate(self, op: Any, *others: Any, **flags: Any) -> Any:
            if op not in _EQUALITIES:
                raise NotImplementedError(ONLY_EQUALITY)
            return super().operate(op, *others, **flags)


class Named(UserDefinedType):
    """One of the extension's types, whose values pass as text."""

    cache_ok = True

    def __init__(self, name: str = "ibeet_ciphertext", searched: Planned | None = None) -> None:
        self.name, self.searched = name, searched

    def get_col_spec(self, **_: Any) -> str:
        return self.name

    def bind_processor(self, dialect: Any) -> Callable[[Any], Any] | None:
        """A reflected column must not send a plaintext either."""

        def process(value: Any) -> Any:
            text = isinstance(value, str) and value.lstrip().startswith(PREFIX)
            if not (text or isinstance(value, Ciphertext | None)):
                raise TypeError("the column has no writer and owner, so give it a ciphertext's text")
            return value

        return process if self.name == "ibeet_ciphertext" else None


def _among(column: Any, kind: Column, values: list[Any]) -> Any:
    def secret(text: str, name: str) -> Any:
        """A parameter that the server never logs."""
        searched = kind.planned if isinstance(kind, PlannedColumn) else None
        return cast(literal(text, Named(name, searched)), Named(name))

    tags = kind.tag_texts(values)
    granted = func.ibeet_granted_tag(column)
    # Another bucket alone would make it false. The planner drops this from a WHERE, which so keeps its index.
    unknown = and_(granted.is_(None), null())
    if len(tags) == 1:
        return or_(func.ibeet_matches(column, secret(tags[0], "ibeet_secret"), type_=Boolean), unknown)

    def is_any(left: Any, right: Any) -> Any:
        return left.op("=", is_comparison=True)(any_(right))

    # In a subquery the tags are taken out of their secrets once, and hashed.
    each = cast(func.unnest(secret("{" + ",".join(tags) + "}", "ibeet_secret[]")), Named("ibeet_tag"))
    test = is_any(granted, select(each).scalar_subquery())
    if len(tags) > MOST_VALUES_BY_INDEX:
        return test
    buckets = func.array(select(func.unnest(func.ibeet_buckets(each))).distinct().scalar_subquery())
    return and_(or_(is_any(func.ibeet_bucket(column), buckets), unknown), test)


class Encrypted(UserDefinedType):
    """Its values are ibeet.Ciphertext. With `writer` and `owner`, writing a row encrypts any other."""

    cache_ok = True

    def __init__(
        self,
        writer: Writer | None = None,
        *,
        owner: str | None = None,
        scope: str | None = None,
        period_from: str | None = None,
        **options: Unpack[EncryptOptions],
    ) -> None:
        is_keyed = options.get("tag_key") is not None
        self._column: Column = EncryptedColumn(writer, owner, scope, options, period_from, is_keyed)

    def __repr__(self) -> str:
        """As a migration spells it, with no key."""
        return "Encrypted()"

    def adapt(self, kind: Any, **options: Any) -> Any:
        """SQLAlchemy copies a type by its constructor's arguments, which would lose the keys."""
        made = super().adapt(kind, **options)
        made._column = self._column
        return made

    def get_col_spec(self, **_: Any) -> str:
        return "ibeet_ciphertext"

    def bind_processor(self, dialect: Any) -> Callable[[Any], str | None]:
        return lambda value: self._column.stored_text(parsed(value))

    def bind_expression(self, value: Any) -> Any:
        return func.ibeet_shared(value, type_=self)

    def column_expression(self, column: Any) -> Any:
        return func.ibeet_inline(column, type_=self)

    def result_processor(self, dialect: Any, coltype: Any) -> Callable[[Any], Ciphertext | None]:
        return lambda value: Ciphertext.from_text(value) if isinstance(value, str) else value

    class comparator_factory(UserDefinedType.Comparator):
        def tag(self) -> Any:
            """For GROUP BY and DISTINCT. NULL without consent."""
            return func.ibeet_granted_tag(self.expr, type_=_TagType())

        def _matches(self, others: Any) -> Any:
            tests, constants = [], []
            for other in others:
                other = other.__clause_element__() if hasattr(other, "__clause_element__") else other
                if other is None or isinstance(other, Null):
                    tests.append(cast(null(), Boolean))
                elif not isinstance(other, ClauseElement):
                    constants.append(other)
                elif hasattr(other, "tag") and not isinstance(other, BindParameter):
                    tests.append(self.tag() == other.tag())
                else:
                    raise NotImplementedError(
                        f"{ONLY_EQUALITY}, with a value or with another encrypted column"
                    )
            if constants:
                tests.append(_among(self.expr, self.type._column, constants))
            return or_(false(), *tests)

        def operate(self, op: Any, *others: Any, **flags: Any) -> Any:
            is_null_test = len(others) == 1 and (others[0] is None or isinstance(others[0], Null))
            if is_null_test and op in (operators.eq, operators.ne, operators.is_, operators.is_not):
                return super().operate(op, *others, **flags)
            if op in (operators.eq, operators.ne):
                values = others
            elif op in (operators.in_op, operators.not_in_op) and isinstance(
                others[0], list | tuple | set | frozenset
            ):
                values = tuple(others[0])
            else:
                raise NotImplementedError(ONLY_EQUALITY)
            matches = self._matches(values)
            return matches if op in (operators.eq, operators.in_op) else ~matches

        def reverse_operate(self, op: Any, other: Any, **flags: Any) -> Any:
            raise NotImplementedError(ONLY_EQUALITY)


def column_of(kind: Any, dialect: Any) -> Column | None:
    """None unless the type is encrypted there."""
    kind = kind.dialect_impl(dialect)
    # SQLAlchemy 1.4 wraps a variant so. A wrapper that converts values has taken over their encryption.
    while (
        isinstance(kind, TypeDecorator) and type(kind).process_bind_param is TypeDecorator.process_bind_param
    ):
        kind = kind.impl
    return kind._column if isinstance(kind, Encrypted) else None
