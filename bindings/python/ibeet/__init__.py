"""Identity-based encryption with equality test, for PostgreSQL. ibeet.psycopg, ibeet.sqlalchemy and
ibeet.django connect it to a database."""

from ._errors import (
    Error,
    ForgedError,
    InvalidArgumentError,
    LoadWarning,
    MalformedError,
    MissingCapsuleError,
    QueryError,
    QueryWarning,
    TooLargeError,
    UnsupportedError,
    WithheldWarning,
    WrongKeyError,
    WrongKindError,
)
from ._keys import (
    LockedKey,
    LockedMasterKey,
    MasterKey,
    Params,
    RegistrarKey,
    SecretKey,
    StudyKey,
    TagKey,
    Trapdoor,
    ValueTrapdoor,
    WriterKey,
    setup,
)
from ._labels import scope_id
from ._native import VERSION as __version__
from ._objects import Capsule, Ciphertext, Tag
from ._plan_writing import EncryptedRow, PlanWriter
from ._plans import Plan, PlanColumn, PlanTable
from ._reading import Reader, decrypt, decrypt_bytes, open_tag, value_trapdoor
from ._storing import store_capsules, with_capsules
from ._values import Identity, Value, scoped_identity
from ._writing import Writer, encrypt, tag_of

__all__ = [
    "Capsule",
    "Ciphertext",
    "EncryptedRow",
    "Error",
    "ForgedError",
    "Identity",
    "InvalidArgumentError",
    "LoadWarning",
    "LockedKey",
    "LockedMasterKey",
    "MalformedError",
    "MasterKey",
    "MissingCapsuleError",
    "Params",
    "Plan",
    "PlanColumn",
    "PlanTable",
    "PlanWriter",
    "QueryError",
    "QueryWarning",
    "Reader",
    "RegistrarKey",
    "SecretKey",
    "StudyKey",
    "Tag",
    "TagKey",
    "TooLargeError",
    "Trapdoor",
    "UnsupportedError",
    "Value",
    "ValueTrapdoor",
    "WithheldWarning",
    "Writer",
    "WriterKey",
    "WrongKeyError",
    "WrongKindError",
    "__version__",
    "decrypt",
    "decrypt_bytes",
    "encrypt",
    "open_tag",
    "scope_id",
    "scoped_identity",
    "setup",
    "store_capsules",
    "tag_of",
    "value_trapdoor",
    "with_capsules",
]
