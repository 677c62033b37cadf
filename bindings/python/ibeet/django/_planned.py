"""A model's fields from a plan's table."""

from collections.abc import Iterable
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections, models

from .. import PlanColumn, PlanTable
from .. import with_capsules as with_capsules_by
from .._objects import Ciphertext
from .._orm.plans import Planned, PlannedColumn, Sources, is_derived
from .._orm.rules import Carried
from ._fields import EncryptedField


def with_capsules(values: Iterable[Ciphertext], using: str = DEFAULT_DB_ALIAS) -> list[Ciphertext]:
    """Ready to decrypt. Each capsule is fetched once."""
    with connections[using].cursor() as cursor:
        return with_capsules_by(cursor, values)


class _PlannedField(EncryptedField):
    _READ_AS = "{}"

    def value_to_string(self, row: Any) -> str | None:
        """A fixture must stand alone."""
        value = self.value_from_object(row)
        if isinstance(value, Ciphertext):
            return str(with_capsules([value], row._state.db or DEFAULT_DB_ALIAS)[0].to_inline())
        return super().value_to_string(row)


class _Clear(models.Field):
    """A clear column, with the type that `ibeet plan apply` gives it."""

    sql_type: str

    def db_type(self, connection: Any) -> str:
        return self.sql_type

    def clean(self, value: Any, row: Any) -> Any:
        return value if isinstance(value, Sources) else super().clean(value, row)

    def pre_save(self, row: Any, add: bool) -> Any:
        value = super().pre_save(row, add)
        return Carried(value, row) if isinstance(value, Sources) else value


class PlanText(_Clear, models.TextField):
    sql_type = "text"


class PlanDate(_Clear, models.DateField):
    sql_type = "date"


class PlanBoolean(_Clear, models.BooleanField):
    sql_type = "boolean"


class PlanInstant(_Clear, models.DateTimeField):
    sql_type = "timestamptz"


class PlanTimestamp(_Clear, models.DateTimeField):
    sql_type = "timestamp"

    def get_prep_value(self, value: Any) -> Any:
        """It has no time zone, whatever USE_TZ says."""
        return self.to_python(value)


class PlanNumber(_Clear, models.DecimalField):
    """It has any precision, which Django's does not."""

    sql_type = "numeric"

    def check(self, **options: Any) -> Any:
        return models.Field.check(self, **options)

    def to_python(self, value: Any) -> Any:
        return super().to_python(repr(value) if isinstance(value, float) else value)

    def get_db_prep_save(self, value: Any, connection: Any) -> Any:
        return value if hasattr(value, "as_sql") else self.to_python(value)


_CLEAR = {kind.sql_type: kind for kind in _Clear.__subclasses__()}


def _field(planned: Planned, column: PlanColumn) -> Any:
    is_key = planned.table.primary_key == (column.name,)
    is_required = is_key or column.name == planned.table.owner
    options: dict[str, Any] = (
        {"primary_key": True} if is_key else {} if is_required else {"null": True, "blank": True}
    )
    options |= {"editable": False} if is_derived(column) else {}
    if column.is_clear:
        return _CLEAR[column.sql_type](**options)
    field = _PlannedField(**options)
    field._column = PlannedColumn(planned, column.name)
    return field


def name_table(sender: Any, **_: Any) -> None:
    """Not in the base's Meta, which a model's own would replace."""
    if hasattr(sender, "_ibeet_plan") and not sender._meta.parents and not sender._meta.proxy:
        table, meta = sender._ibeet_plan.table, sender._meta
        meta.db_table = meta.original_attrs["db_table"] = (
            table.name if table.schema is None else table.sql_name
        )
        meta.managed = meta.original_attrs.setdefault("managed", False)


def planned(table: PlanTable, **keys: Any) -> Any:
    """An abstract model with the table's columns. `keys` are those of PlanTable.writer."""
    made = Planned(table, keys)
    members = {name: _field(made, column) for name, column in table.columns.items()}
    if table.row_id is not None:
        members[table.row_id] = models.BigAutoField(primary_key=True)
    elif len(table.primary_key) != 1:
        raise TypeError(
            f"Django needs one column as the key of {table.name}: give it a row_id or a primary_key"
        )
    members["Meta"] = type("Meta", (), {"abstract": True})
    members |= {"__module__": __name__, "_ibeet_plan": made, **made.source_attributes()}
    return type("Planned", (models.Model,), members)
