"""An encrypted field for Django 3.2 and later. The extension's schema must be on the search_path."""

from typing import Any

from django.core.exceptions import EmptyResultSet, FieldError
from django.db.models import Field, Lookup, Transform, Value, signals
from django.db.models.lookups import Exact, In, IsNull

from ._columns import ONLY_EQUALITY, OWNER_CHANGED, EncryptedColumn, stored_text
from ._errors import InvalidArgumentError
from ._objects import Ciphertext, Tag
from ._writing import EncryptOptions, Writer

__all__ = ["EncryptedField"]

Sql = tuple[str, list[Any]]


class _TagField(Field):
    def db_type(self, connection: Any) -> str:
        return "ibeet_tag"

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        return Tag.from_text(value) if isinstance(value, str) else value

    def get_prep_value(self, value: Any) -> str:
        if not isinstance(value, Tag):
            raise TypeError("a tag can only be compared with an ibeet.Tag")
        return str(value)

    def get_lookup(self, name: str) -> Any:
        if name not in ("exact", "in", "isnull"):
            raise FieldError(ONLY_EQUALITY)
        return {"exact": Exact, "in": In, "isnull": IsNull}[name]


class _GrantedTag(Transform):
    """FIELD__tag, for values(), distinct() and Count. NULL without consent."""

    lookup_name = "tag"
    function = "ibeet_granted_tag"
    output_field = _TagField()


class _Matches(Lookup):
    lookup_name = "exact"

    def get_prep_lookup(self) -> Any:
        return self.rhs

    def values(self) -> list[Any]:
        return [self.rhs]

    def as_sql(self, compiler: Any, connection: Any) -> Sql:
        column, column_parameters = self.process_lhs(compiler, connection)
        tests, parameters = [], []
        for value in self.values():
            if isinstance(getattr(value, "output_field", None), EncryptedField):
                other, others = compiler.compile(value)
                tests.append(f"ibeet_granted_tag({column}) = ibeet_granted_tag({other})")
            elif hasattr(value, "resolve_expression"):
                raise FieldError(f"{ONLY_EQUALITY}, with a value or with another encrypted field")
            else:
                others = [self.lhs.output_field._column.tag_text(value)]
                tests.append(f"ibeet_matches({column}, %s::ibeet_secret)")
            parameters += [*column_parameters, *others]
        if not tests:
            raise EmptyResultSet
        # Under exclude(), a row without consent must stay unknown, whatever its bucket shows. The planner
        # drops this from a filter(), which so keeps its index.
        unknown = f"(ibeet_granted_tag({column}) IS NULL AND NULL)"
        return f"({' OR '.join(tests)} OR {unknown})", [*parameters, *column_parameters]


class _MatchesAny(_Matches):
    lookup_name = "in"

    def values(self) -> list[Any]:
        if not isinstance(self.rhs, list | tuple | set):
            raise FieldError("for an encrypted field, __in takes a list of values")
        return [value for value in self.rhs if value is not None]


class EncryptedField(Field):
    """Its values are ibeet.Ciphertext. With `writer` and `owner`, it encrypts any other on saving."""

    description = "An encrypted value"
    empty_strings_allowed = False

    def __init__(
        self,
        *arguments: Any,
        writer: Writer | None = None,
        owner: str | None = None,
        scope: str | None = None,
        keyed: bool = False,
        period_from: str | None = None,
        **keywords: Any,
    ) -> None:
        options: Any = {
            name: keywords.pop(name) for name in EncryptOptions.__annotations__ if name in keywords
        }
        self._column = EncryptedColumn(
            writer, owner, scope, options, keyed or options.get("tag_key") is not None, period_from
        )
        super().__init__(*arguments, **keywords)

    def db_type(self, connection: Any) -> str:
        return "ibeet_ciphertext"

    def deconstruct(self) -> Any:
        """A migration's model has no key, and must know that it cannot look for a plaintext."""
        name, path, arguments, keywords = super().deconstruct()
        return name, path, arguments, keywords | ({"keyed": True} if self._column.is_keyed else {})

    def contribute_to_class(self, model: Any, *arguments: Any, **keywords: Any) -> None:
        super().contribute_to_class(model, *arguments, **keywords)
        signals.post_init.connect(self._remember_owner, sender=model)

    def _remember_owner(self, instance: Any, **_: Any) -> None:
        fields = vars(instance)
        if isinstance(fields.get(self.attname), Ciphertext) and self._column.owner in fields:
            fields[f"_{self.attname}_owned"] = (fields[self.attname], fields[self._column.owner or ""])

    def to_python(self, value: Any) -> Any:
        return None if value == "" and self.null else value

    def pre_save(self, row: Any, add: bool) -> Any:
        value = getattr(row, self.attname)
        if hasattr(value, "resolve_expression"):
            return value
        setattr(row, self.attname, value := self._column.encrypted(row, value))
        known, owner = vars(row).get(f"_{self.attname}_owned", (None, None))
        if value is not None and value == known and owner != getattr(row, self._column.owner or ""):
            raise InvalidArgumentError(OWNER_CHANGED)
        self._remember_owner(row)
        return value

    def get_prep_value(self, value: Any) -> Any:
        return stored_text(value)

    def get_placeholder(self, value: Any, compiler: Any, connection: Any) -> str:
        for part in value.flatten() if hasattr(value, "flatten") else ():
            if isinstance(part, Value):
                stored_text(part.value)  # it refuses a plaintext
        return "ibeet_shared(%s)"

    def select_format(self, compiler: Any, sql: str, parameters: list[Any]) -> Sql:
        return f"ibeet_inline({sql})", parameters

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        return Ciphertext.from_text(value) if isinstance(value, str) else value

    def value_to_string(self, row: Any) -> str | None:
        return stored_text(self.value_from_object(row))

    def get_lookup(self, name: str) -> Any:
        if name not in ("exact", "in", "isnull", "tag"):
            raise FieldError(f"unsupported lookup {name!r}: {ONLY_EQUALITY}")
        return {"exact": _Matches, "in": _MatchesAny, "isnull": IsNull}.get(name)

    def get_transform(self, name: str) -> Any:
        return _GrantedTag if name == "tag" else None
