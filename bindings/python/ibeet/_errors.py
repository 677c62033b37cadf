import inspect
import warnings


class Error(Exception):
    """Its message holds no secret and no plaintext."""


class MalformedError(Error, ValueError):
    """Not an ibeet object, or a damaged one."""


class WrongKindError(Error, ValueError):
    """Another kind of object, such as a secret key where a trapdoor belongs."""


class UnsupportedError(Error):
    """A format of a newer release, or a database of an older one."""


class InvalidArgumentError(Error, ValueError):
    """Such as an empty identity, or a value that is longer than its padding."""


class TooLargeError(Error, ValueError):
    """Over a stated limit."""


class WrongKeyError(Error):
    """A key, a trapdoor or a passphrase that belongs to something else."""


class ForgedError(Error):
    """Well-formed, but it fails a keyed check."""


class MissingCapsuleError(Error):
    """A shared value whose capsule is not at hand."""


class QueryError(InvalidArgumentError):
    """A statement that was refused before it was sent. `position` counts its characters from 1."""

    def __init__(self, message: str, sqlstate: str, hint: str | None, position: int | None) -> None:
        super().__init__(message, sqlstate, hint, position)
        self.message, self.sqlstate, self.hint, self.position = (
            message,
            sqlstate,
            hint or None,
            position or None,
        )

    def __str__(self) -> str:
        where = f" (at character {self.position})" if self.position else ""
        return self.message + where + (f"\nHINT: {self.hint}" if self.hint else "")


class QueryWarning(UserWarning):
    """The server warned of something in a query."""


class WithheldWarning(QueryWarning):
    """Rows are missing from a result, since their values have no consent."""


class LoadWarning(UserWarning):
    """A load skipped something, read it as NULL, or doubts it."""


def warn(warning: Warning) -> None:
    """At the caller's line, and each time: `warnings.warn` is silent when a notebook's cell runs again."""
    frame = inspect.currentframe()
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("ibeet."):
        frame = frame.f_back
    assert frame is not None
    place = frame.f_code.co_filename, frame.f_lineno, frame.f_globals.get("__name__", "")
    warnings.warn_explicit(warning, type(warning), *place)


# As ibeet/c.h numbers them.
BY_CODE: dict[int, type[Error]] = {
    1: MalformedError,
    2: WrongKindError,
    3: UnsupportedError,
    4: InvalidArgumentError,
    5: TooLargeError,
    6: WrongKeyError,
    7: ForgedError,
    8: MissingCapsuleError,
}
