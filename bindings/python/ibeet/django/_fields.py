"""The model field. It carries values to their statement, whose compiler settles them."""

import re
from typing import Any

from django.core import checks
from django.core.exceptions import FieldError, ValidationError
from django.db.models import Field
from django.db.models.lookups import IsNull

from .._objects import Ciphertext
from .._orm.columns import ONLY_EQUALITY, Column, EncryptedColumn, parsed
from .._orm.rules import Carried
from .._writing import EncryptOptions, Writer
from ._forms import Kept, keeping
from ._lookups import GrantedTag, Matches, MatchesAny, Sql

_QUOTE = '"'
_NO_INDEX = (
    "equal values have different ciphertexts, so an encrypted field cannot be unique, indexed or sorted; "
    "for look-ups give it bucket_bits, and index Func(NAME, function='ibeet_bucket')"
)


def _follows_from_keys(compiler: Any, sql: str) -> bool:
    """Whether the primary keys that are selected tell which row the value is of."""
    query = compiler.query
    selected = (*query.select, *query.annotation_select.values())
    keyed = {each.alias for each in selected if hasattr(each, "target") and each.target.primary_key}

    def follows(alias: str) -> bool:
        join = query.alias_map[alias]
        if alias in keyed or join.parent_alias is None:
            return alias in keyed or bool(query.default_cols)
        return (join.join_field.many_to_one or join.join_field.one_to_one) and follows(join.parent_alias)

    named = (alias for alias in query.alias_map if re.search(rf'\b{re.escape(alias.strip(_QUOTE))}"?\.', sql))
    return bool(keyed or query.default_cols) and all(map(follows, named))


class EncryptedField(Field):
    """Its values are ibeet.Ciphertext. With `writer` and `owner`, it encrypts any other on saving."""

    description = "An encrypted value"
    empty_strings_allowed = False
    _READ_AS = "ibeet_inline(({})::ibeet_ciphertext)"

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
        self._column: Column = EncryptedColumn(
            writer, owner, scope, options, period_from, keyed or options.get("tag_key") is not None
        )
        super().__init__(*arguments, **keywords)

    # The schema

    def db_type(self, connection: Any) -> str:
        return "ibeet_ciphertext"

    def db_check(self, connection: Any) -> None:
        """Called as the column is made."""
        if self.unique or self.db_index:
            raise FieldError(f"{self.name}: {_NO_INDEX}")

    def check(self, **options: Any) -> list[Any]:
        meta = self.model._meta
        groups = [*meta.unique_together, *getattr(meta, "index_together", ())]
        groups += [getattr(each, "fields", ()) for each in (*meta.indexes, *meta.constraints)]
        is_indexed = (
            self.unique or self.db_index or any(self.name == name.lstrip("-") for g in groups for name in g)
        )
        errors = [checks.Error(_NO_INDEX, obj=self, id="ibeet.E001")] if is_indexed and meta.managed else []
        return [*super().check(**options), *errors]

    def deconstruct(self) -> Any:
        """A migration's model has no key: it cannot encrypt a default, nor look for a keyed plaintext."""
        name, path, arguments, keywords = super().deconstruct()
        if keywords.get("default") is not None:
            del keywords["default"]
        if self._column.is_keyed:
            keywords["keyed"] = True
        return name, "ibeet.django.EncryptedField" if path.startswith("ibeet.") else path, arguments, keywords

    # Forms and fixtures

    def to_python(self, value: Any) -> Any:
        return None if value == "" and self.null else parsed(value)

    def clean(self, value: Any, row: Any) -> Any:
        """Choices and validators are about plaintexts."""
        return value if isinstance(value := self.to_python(value), Ciphertext) else super().clean(value, row)

    def formfield(self, *arguments: Any, **keywords: Any) -> Any:
        return keeping(super().formfield(*arguments, **keywords), self)

    def save_form_data(self, row: Any, value: Any) -> None:
        if not isinstance(value, Kept):
            super().save_form_data(row, value)
        elif not isinstance(getattr(row, self.attname), Ciphertext):
            raise ValidationError({self.name: "There is no stored value to keep. Enter one."})

    def value_to_string(self, row: Any) -> str | None:
        return self._column.stored_text(self.value_from_object(row))

    # Writing

    def pre_save(self, row: Any, add: bool) -> Any:
        value = getattr(row, self.attname)
        return value if hasattr(value, "resolve_expression") else Carried(value, row)

    def get_prep_value(self, value: Any) -> Any:
        return self._column.stored_text(parsed(value))

    def get_placeholder(self, value: Any, compiler: Any, connection: Any) -> str:
        return "ibeet_shared((%s)::ibeet_ciphertext)"

    # Reading

    def select_format(self, compiler: Any, sql: str, parameters: list[Any]) -> Sql:
        """DISTINCT and UNION can compare text. That is right only beside a primary key."""
        query, sql = compiler.query, self._READ_AS.format(sql)
        has_key = _follows_from_keys(compiler, sql)
        is_distinct = query.distinct and not query.distinct_fields
        if is_distinct and not has_key:
            raise FieldError(
                f"equal values have different ciphertexts; for distinct ones, select {self.name}__tag"
            )
        is_sorted = {self.name, f"-{self.name}"} & {each for each in query.order_by if isinstance(each, str)}
        is_text = has_key and not is_sorted and (is_distinct or not query.subquery)
        return f"({sql})::text" if is_text else sql, parameters

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        return Ciphertext.from_text(value) if isinstance(value, str) else value

    def get_lookup(self, name: str) -> Any:
        if name not in ("exact", "in", "isnull", "tag"):
            raise FieldError(f"unsupported lookup {name!r}: {ONLY_EQUALITY}")
        return {"exact": Matches, "in": MatchesAny, "isnull": IsNull}.get(name)

    def get_transform(self, name: str) -> Any:
        return GrantedTag if name == "tag" else None
