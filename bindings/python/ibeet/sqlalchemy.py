"""An encrypted column for SQLAlchemy 1.4 and later. The extension's schema must be on the search_path."""

from collections.abc import Callable
from typing import Any, Unpack

from sqlalchemy import Boolean, cast, event, false, func, inspect, literal, or_
from sqlalchemy.orm import Mapper
from sqlalchemy.sql import operators
from sqlalchemy.sql.elements import BindParameter, ClauseElement, Null
from sqlalchemy.types import UserDefinedType

from ._columns import ONLY_EQUALITY, OWNER_CHANGED, EncryptedColumn, stored_text
from ._errors import InvalidArgumentError
from ._objects import Ciphertext, Tag
from ._writing import EncryptOptions, Writer

__all__ = ["Encrypted"]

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


class _SecretTagType(_TagType):
    """A parameter that the server never logs."""

    cache_ok = True

    def get_col_spec(self, **_: Any) -> str:
        return "ibeet_secret"


class Encrypted(UserDefinedType):
    """Its values are ibeet.Ciphertext. With `writer` and `owner`, a flush encrypts any other."""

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
        self._column = EncryptedColumn(writer, owner, scope, options, is_keyed, period_from)

    def get_col_spec(self, **_: Any) -> str:
        return "ibeet_ciphertext"

    def bind_processor(self, dialect: Any) -> Callable[[Any], str | None]:
        return stored_text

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

        def _matches(self, other: Any) -> Any:
            other = other.__clause_element__() if hasattr(other, "__clause_element__") else other
            if isinstance(getattr(other, "type", None), Encrypted) and not isinstance(other, BindParameter):
                return self.tag() == other.tag()
            if isinstance(other, ClauseElement):
                raise NotImplementedError(f"{ONLY_EQUALITY}, with a value or with another encrypted column")
            tag = Tag.from_text(self.type._column.tag_text(other))
            return func.ibeet_matches(
                self.expr, cast(literal(tag, _TagType()), _SecretTagType()), type_=Boolean
            )

        def operate(self, op: Any, *others: Any, **flags: Any) -> Any:
            is_null_test = len(others) == 1 and (others[0] is None or isinstance(others[0], Null))
            if is_null_test and op in (operators.eq, operators.ne, operators.is_, operators.is_not):
                return super().operate(op, *others, **flags)
            if op in (operators.eq, operators.ne):
                values = others
            elif op in (operators.in_op, operators.not_in_op) and isinstance(others[0], list | tuple | set):
                values = tuple(others[0])
            else:
                raise NotImplementedError(ONLY_EQUALITY)
            matches = or_(false(), *map(self._matches, values))
            return matches if op in (operators.eq, operators.in_op) else ~matches & self.tag().is_not(None)

        def reverse_operate(self, op: Any, other: Any, **flags: Any) -> Any:
            raise NotImplementedError(ONLY_EQUALITY)


def _encrypt_attributes(mapper: Any, connection: Any, row: Any) -> None:
    for attribute in mapper.column_attrs:
        kind = attribute.columns[0].type
        value = vars(row).get(attribute.key)
        if isinstance(kind, Encrypted) and not isinstance(value, Ciphertext | ClauseElement | None):
            setattr(row, attribute.key, kind._column.encrypted(row, value))


def _refuse_new_owner(mapper: Any, connection: Any, row: Any) -> None:
    states = inspect(row).attrs
    for attribute in mapper.column_attrs:
        kind = attribute.columns[0].type
        if not isinstance(kind, Encrypted) or kind._column.owner not in states.keys():
            continue
        is_stale = states[kind._column.owner].history.added and not states[attribute.key].history.added
        if is_stale and getattr(row, attribute.key) is not None:
            raise InvalidArgumentError(OWNER_CHANGED)


event.listen(Mapper, "before_update", _refuse_new_owner)
event.listen(Mapper, "before_insert", _encrypt_attributes)
event.listen(Mapper, "before_update", _encrypt_attributes)
