import itertools
from collections.abc import Collection, Iterable, Mapping

from .._cells import Chunk
from .._errors import InvalidArgumentError
from .._labels import scope_id, year_of


class Labelling:
    """The scope of each encrypted column of a load, and the period of each row."""

    def __init__(
        self,
        encrypted: Collection[str],
        label: bool | Mapping[str, str],
        period: int | None,
        period_from: str | None,
    ) -> None:
        if not isinstance(label, bool | Mapping):
            raise TypeError("label is True, or maps columns to the names of their scopes")
        self._named = dict(label) if isinstance(label, Mapping) else {}
        if self._named.keys() - encrypted:
            raise InvalidArgumentError("label names a column that encrypt does not")
        if period is not None and period_from is not None:
            raise InvalidArgumentError("give either period or period_from")
        if label is False and (period is not None or period_from is not None):
            raise InvalidArgumentError("a period needs a label")
        self._encrypted, self._is_labelled = encrypted, label is not False
        self._period, self._period_from = period, period_from
        self.columns = [] if period_from is None else [period_from]

    def scopes(self, table: str) -> Mapping[str, str | None]:
        if not self._is_labelled:
            return dict.fromkeys(self._encrypted)
        scopes = {name: self._named.get(name, f"{table}.{name}") for name in self._encrypted}
        for name, scope in scopes.items():
            try:
                scope_id(scope)
            except InvalidArgumentError as error:
                raise InvalidArgumentError(f"column {name!r}: {error}; give label a name for it") from None
        return scopes

    def periods(self, chunk: Chunk, first_row: int) -> Iterable[int | None]:
        if (name := self._period_from) is None:
            return itertools.repeat(self._period)
        days = enumerate(chunk[name], first_row)
        return [year_of(day, f"row {row}, column {name!r}: the cell") for row, day in days]
