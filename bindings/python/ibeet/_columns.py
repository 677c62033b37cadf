"""What the SQLAlchemy type and the Django field share."""

from dataclasses import dataclass
from typing import Any

from ._errors import InvalidArgumentError, WrongKeyError
from ._labels import year_of
from ._objects import Ciphertext, Tag
from ._values import canonical, scoped_identity
from ._writing import EncryptOptions, Writer, tag_of

ONLY_EQUALITY = "an encrypted column can only be tested for equality and for NULL"
OWNER_CHANGED = (
    "the row has a new owner, but its value is still encrypted to the old one; set the value again"
)


@dataclass(frozen=True, eq=False)
class EncryptedColumn:
    writer: Writer | None
    owner: str | None  # the attribute that holds the row's identity
    scope: str | None
    options: EncryptOptions
    is_keyed: bool
    period_from: str | None  # the attribute that holds the date whose year is the period

    def __post_init__(self) -> None:
        if self.period_from is not None and (self.options.get("label") is None or self.options.get("period")):
            raise InvalidArgumentError("period_from needs a label, and takes the place of period")

    def encrypted(self, row: object, value: Any) -> Ciphertext | None:
        if value is None or isinstance(value, Ciphertext):
            return value
        if isinstance(value, str) and value.startswith("ibeet-ciphertext:"):
            return Ciphertext.from_text(value)  # as from a form or a fixture
        if self.writer is None or self.owner is None:
            raise TypeError("the column has no writer and owner, so give it an ibeet.Ciphertext")
        if (owner := getattr(row, self.owner)) is None:
            raise InvalidArgumentError(f"{self.owner} is None, so nobody could decrypt the value")
        identity = canonical(owner)[0].decode()
        identity = identity if self.scope is None else scoped_identity(identity, self.scope)
        options = self.options.copy()
        if self.period_from is not None:
            # A default may fill it in later, and a consent to that year would then miss the value.
            if (day := getattr(row, self.period_from)) is None:
                raise InvalidArgumentError(f"{self.period_from} is None, so it gives no period")
            options["period"] = year_of(day, self.period_from)
        return self.writer.encrypt(identity, value, **options)

    def tag_text(self, value: Any) -> str:
        if isinstance(value, str) and value.startswith("ibeet-ciphertext:"):
            raise TypeError("look for a plaintext or an ibeet.Tag; a ciphertext equals nothing")
        tag = value if isinstance(value, Tag) else tag_of(value, tag_key=self.options.get("tag_key"))
        if self.is_keyed and not tag.is_keyed:
            raise WrongKeyError("the column has a tag key, so look for a tag that was made with it")
        return str(tag)


def stored_text(value: object) -> str | None:
    """With its capsule, for ibeet_shared."""
    if value is None:
        return None
    if not isinstance(value, Ciphertext):
        raise TypeError("this statement does not know the row's owner, so give it an ibeet.Ciphertext")
    return str(value._standing_alone())
