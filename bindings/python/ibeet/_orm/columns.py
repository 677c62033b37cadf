"""How one encrypted column's values are made, sent and looked for."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .._errors import InvalidArgumentError, WrongKeyError
from .._labels import scope_id, year_of
from .._objects import Ciphertext, Tag
from .._values import canonical, scoped_identity
from .._writing import EncryptOptions, Writer, tag_of

PREFIX = "ibeet-ciphertext:"
ONLY_EQUALITY = "an encrypted column can only be tested for equality and for NULL"
NO_ROW = "this statement does not write to one known row, so give it an ibeet.Ciphertext"
OTHER_OWNER = "the row has a new owner, or its value is encrypted to someone else; set the value again"

# Where there is no index, each row is compared with up to 25 buckets for each value.
MOST_VALUES_BY_INDEX = 100


def parsed(value: Any) -> Any:
    """A ciphertext's text, as from a form or a fixture, is that ciphertext."""
    return Ciphertext.from_text(value) if isinstance(value, str) and value.startswith(PREFIX) else value


def identity_text(owner: object) -> str | None:
    return None if owner is None else canonical(owner)[0].decode()


def within(value: Any, length: int | None) -> Any:
    """A varchar drops the spaces beyond its length, without an error."""
    if isinstance(value, str) and length and len(value.rstrip(" ")) <= length:
        return value[:length]
    return value


class Column:
    is_keyed = False

    def sent(self, value: Ciphertext) -> Ciphertext:
        """With its capsule, for ibeet_shared."""
        return value._standing_alone()

    def tags_of(self, plaintexts: list[Any]) -> list[Tag]:
        raise NotImplementedError

    def check_tag(self, tag: Tag) -> None:
        pass

    def stored_text(self, value: object) -> str | None:
        if value is None:
            return None
        if not isinstance(value, Ciphertext):
            raise TypeError(NO_ROW)
        return str(self.sent(value))

    def tag_texts(self, values: Iterable[Any]) -> list[str]:
        """Of plaintexts and tags, in any order."""
        values = list(values)
        if any(isinstance(parsed(value), Ciphertext) for value in values):
            raise TypeError("look for a plaintext or an ibeet.Tag; a ciphertext equals nothing")
        tags = [value for value in values if isinstance(value, Tag)]
        if plaintexts := [value for value in values if not isinstance(value, Tag)]:
            tags += self.tags_of(plaintexts)
        for tag in tags:
            self.check_tag(tag)
        return list(map(str, tags))

    def tag_text(self, value: Any) -> str:
        return self.tag_texts([value])[0]


@dataclass(frozen=True, eq=False)
class EncryptedColumn(Column):
    """One that its model describes, and no plan."""

    writer: Writer | None
    owner: str | None  # the attribute that holds the row's identity
    scope: str | None
    options: EncryptOptions
    period_from: str | None  # the attribute that holds the date whose year is the period
    is_keyed: bool = False

    def __post_init__(self) -> None:
        if self.period_from is not None and (self.options.get("label") is None or self.options.get("period")):
            raise InvalidArgumentError("period_from needs a label, and takes the place of period")

    def tags_of(self, plaintexts: list[Any]) -> list[Tag]:
        return [tag_of(value, tag_key=self.options.get("tag_key")) for value in plaintexts]

    def check_tag(self, tag: Tag) -> None:
        if self.is_keyed and not tag.is_keyed:
            raise WrongKeyError("the column has a tag key, so look for a tag that was made with it")

    def _identity(self, owner: object) -> str:
        if (identity := identity_text(owner)) is None:
            raise InvalidArgumentError(f"{self.owner} is None, so nobody could decrypt the value")
        return identity if self.scope is None else scoped_identity(identity, self.scope)

    def period(self, day: object) -> int | None:
        if self.period_from is None:
            return self.options.get("period")
        # A default may fill it in later, and a consent to that year would then miss the value.
        if day is None:
            raise InvalidArgumentError(f"{self.period_from} is None, so it gives no period")
        return year_of(day, self.period_from)

    def encrypt(self, value: Any, owner: object, day: object) -> Ciphertext:
        if self.writer is None or self.owner is None:
            raise TypeError("the column has no writer and owner, so give it an ibeet.Ciphertext")
        identity, options = self._identity(owner), self.options.copy()
        options["period"] = self.period(day)
        return self.writer.encrypt(identity, value, **options)

    def check_owner(self, value: Ciphertext, owner: object) -> None:
        """Only a writer knows the authority."""
        if self.writer is not None:
            hers = self.writer.encrypt(self._identity(owner), b"")
            if value._required_capsule().recipient_id != hers._required_capsule().recipient_id:
                raise InvalidArgumentError(OTHER_OWNER)

    def check_kind(self, value: Ciphertext) -> None:
        tag_key, label = self.options.get("tag_key"), self.options.get("label")
        if (self.is_keyed and not value.is_keyed) or (
            tag_key is not None and not value.fits_tag_key(tag_key)
        ):
            raise WrongKeyError("the value is not under the column's tag key, so nothing would find it")
        if label is not None and value.scope_id != scope_id(label):
            raise InvalidArgumentError(
                "the value lacks the column's label, so the wrong consents would cover it"
            )

    def for_object(self, row: object, value: Any) -> Any:
        """Where the owner or the date is no column, only the object can tell."""
        if (value := parsed(value)) is None or self.owner is None:
            return value
        owner = getattr(row, self.owner)
        if not isinstance(value, Ciphertext):
            return self.encrypt(value, owner, self.period_from and getattr(row, self.period_from))
        if value.capsule is not None:
            self.check_owner(value, owner)
        return value
