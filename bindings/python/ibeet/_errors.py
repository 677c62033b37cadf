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


class LoadWarning(UserWarning):
    """A load skipped something, read it as NULL, or doubts it."""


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
