"""A second implementation of docs/formats-consent.md, which shares no code with the product.

`binary` writes whatever it is given, so that a test can send what no client would. The parsers are strict.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from support import decoder
from support.decoder import Refused, digest, require

OWNER, REGISTRAR = 1, 2
DAYS = range(-719162, 2932897)  # the years 1 to 9999
MICROSECONDS_A_DAY = 86_400_000_000


def number(value: int, size: int, signed: bool = False) -> bytes:
    return value.to_bytes(size, "little", signed=signed)


def sized(data: bytes, size: int) -> bytes:
    return number(len(data), size) + data


def counted(items: Sequence[bytes], size: int) -> bytes:
    return number(len(items), size) + b"".join(items)


def optional(value: int | None, size: int) -> bytes:
    return b"\0" if value is None else b"\1" + number(value, size, signed=True)


class Fields:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    @classmethod
    def of_object(cls, kind: str, binary: bytes) -> "Fields":
        return cls(decoder.parse(decoder.to_text(kind, binary), kind).body)

    def take(self, size: int) -> bytes:
        self.at += size
        require(self.at <= len(self.data), "malformed")
        return self.data[self.at - size:self.at]

    def number(self, size: int, signed: bool = False) -> int:
        return int.from_bytes(self.take(size), "little", signed=signed)

    def sized(self, size: int) -> bytes:
        return self.take(self.number(size))

    def text(self, size: int) -> str:
        return self.sized(size).decode(errors="surrogateescape")

    def role(self) -> str:
        name = self.text(1)
        require(name != "" and "\0" not in name, "malformed")
        return name

    def flag(self) -> bool:
        value = self.number(1)
        require(value <= 1, "malformed")
        return value == 1

    def optional(self, size: int) -> int | None:
        return self.number(size, signed=True) if self.flag() else None

    def finish(self) -> None:
        require(self.at == len(self.data), "malformed")


def raw(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def tag_half(trapdoor: str) -> decoder.Half:
    """Here and below, a trapdoor is the text form of one of Type 1, and a capsule is a text form too."""
    return decoder.halves(trapdoor, "trapdoor")[1]


@dataclass(frozen=True)
class Consent:
    recipient: bytes
    role: str
    scopes: Sequence[str] = ()
    years: Sequence[int] = ()
    until: int | None = None  # microseconds since 1970
    giver: int = OWNER
    signed_on: int | None = None  # days since 1970
    standing: bool = False
    mac: bytes = bytes(16)

    def terms(self) -> bytes:
        return (self.recipient + sized(raw(self.role), 1) + bytes([self.giver, self.standing])
                + optional(self.until, 8) + optional(self.signed_on, 4)
                + counted([sized(raw(scope), 1) for scope in self.scopes], 1)
                + counted([number(year, 2) for year in self.years], 1))

    def binary(self) -> bytes:
        return decoder.Object("consent", 0, 0, self.terms() + self.mac).binary()

    def signed(self, trapdoor: str) -> "Consent":
        return replace(self, mac=digest("M", decoder.consent_key(trapdoor), self.terms())[:16])

    def is_signed_by(self, trapdoor: str) -> bool:
        is_hers = (self.giver, self.recipient) == (OWNER, tag_half(trapdoor).recipient)
        return is_hers and self.signed(trapdoor) == self

    def keys(self, trapdoor: str, capsule: str) -> tuple[bytes, ...]:
        """Of each part."""
        k_1 = tag_half(trapdoor).open(decoder.parse(capsule, "capsule"))
        of_scopes = [decoder.scope_key(k_1, decoder.scope_id(scope)) for scope in self.scopes]
        return tuple(b"".join(decoder.period_key(key, year) for year in self.years) or key
                     for key in of_scopes) or (k_1,)

    @classmethod
    def parse(cls, binary: bytes) -> "Consent":
        fields = Fields.of_object("consent", binary)
        recipient, role, giver, standing = fields.take(32), fields.role(), fields.number(1), fields.flag()
        until, signed_on = fields.optional(8), fields.optional(4)
        scopes = tuple(fields.text(1) for _ in range(fields.number(1)))
        years = tuple(fields.number(2) for _ in range(fields.number(1)))
        mac = fields.take(16)
        fields.finish()
        names = [raw(scope) for scope in scopes]
        require(names == sorted({name.lower() for name in names})
                and all(name.decode(errors="replace") == scope for name, scope in zip(names, scopes))
                and all(map(decoder.scope_id, scopes))
                and list(years) == sorted(set(years)) and all(1 <= year <= 9999 for year in years)
                and (bool(scopes) or not years) and len(scopes) * len(years) <= 4096
                and (signed_on is None if giver == OWNER else giver == REGISTRAR and not standing)
                and (until or 0) // MICROSECONDS_A_DAY in DAYS and (signed_on or 0) in DAYS, "malformed")
        return cls(recipient, role, scopes, years, until, giver, signed_on, standing, mac)


@dataclass(frozen=True)
class Grant:
    identity: str
    consent: Consent
    trapdoor: bytes = b""  # its binary form

    def binary(self) -> bytes:
        return b"\1" + sized(raw(self.identity), 2) + sized(self.consent.binary(), 4) \
            + sized(self.trapdoor, 4)


@dataclass(frozen=True)
class AddKeys:
    recipient: bytes
    consent_id: bytes
    capsule_id: bytes
    parts: Sequence[bytes]

    def binary(self) -> bytes:
        return b"\2" + self.recipient + self.consent_id + self.capsule_id \
            + counted([sized(part, 2) for part in self.parts], 1)


@dataclass(frozen=True)
class Withdraw:
    scope_ids: Sequence[bytes] = ()

    def binary(self) -> bytes:
        return b"\3" + counted(self.scope_ids, 1)


@dataclass(frozen=True)
class End:
    recipient: bytes
    consent_id: bytes

    def binary(self) -> bytes:
        return b"\4" + self.recipient + self.consent_id


@dataclass(frozen=True)
class List:
    after: bytes | None = None

    def binary(self) -> bytes:
        return b"\5\0" if self.after is None else b"\5\1" + self.after


@dataclass(frozen=True)
class History:
    all_roles: bool = False

    def binary(self) -> bytes:
        return bytes([6, self.all_roles])


@dataclass(frozen=True)
class Synced:
    def binary(self) -> bytes:
        return b"\7"


Step = Grant | AddKeys | Withdraw | End | List | History | Synced


def parse_step(fields: Fields) -> Step:
    match fields.number(1):
        case 1:
            grant = Grant(fields.text(2), Consent.parse(fields.sized(4)), fields.sized(4))
            require(bool(grant.trapdoor) == grant.consent.standing, "malformed")
            return grant
        case 2:
            return AddKeys(fields.take(32), fields.take(16), fields.take(16),
                           tuple(fields.sized(2) for _ in range(fields.number(1))))
        case 3:
            return Withdraw(tuple(fields.take(8) for _ in range(fields.number(1))))
        case 4:
            return End(fields.take(32), fields.take(16))
        case 5:
            return List(fields.take(32) if fields.flag() else None)
        case 6:
            return History(fields.flag())
        case 7:
            return Synced()
    raise Refused("unsupported")


@dataclass(frozen=True)
class Request:
    role: str
    steps: Sequence[Step]
    nonce: bytes = field(default_factory=lambda: os.urandom(16))

    def binary(self) -> bytes:
        body = self.nonce + sized(raw(self.role), 1) + counted([step.binary() for step in self.steps], 2)
        return decoder.Object("consent-request", 0, 0, body).binary()

    def text(self) -> str:
        return decoder.to_text("consent-request", self.binary())

    def digest(self) -> bytes:
        return request_digest(self.binary())

    @classmethod
    def parse(cls, binary: bytes) -> "Request":
        fields = Fields.of_object("consent-request", binary)
        nonce, role, count = fields.take(16), fields.role(), fields.number(2)
        require(len(binary) <= 2**24 and count <= 4096, "malformed")
        steps = tuple(parse_step(fields) for _ in range(count))
        fields.finish()
        return cls(role, steps, nonce)


@dataclass(frozen=True)
class Stored:
    id: bytes
    consent: Consent
    in_force: Sequence[bool]
    without_keys: Sequence[bytes] = ()

    def binary(self) -> bytes:
        return self.id + sized(self.consent.binary(), 4) + bytes(self.in_force) \
            + counted(self.without_keys, 2)


@dataclass(frozen=True)
class Reply:
    ended: int = 0
    ended_whole: int = 0
    consents: Sequence[Stored] = ()
    barred: Sequence[bytes] = ()

    def binary(self) -> bytes:
        return number(self.ended, 8) + number(self.ended_whole, 8) \
            + counted([stored.binary() for stored in self.consents], 4) \
            + (counted(self.barred, 2) if self.barred else b"")

    @classmethod
    def parse(cls, binary: bytes) -> "Reply":
        fields, consents = Fields(binary), []
        ended, ended_whole = fields.number(8), fields.number(8)
        for _ in range(fields.number(4)):
            consent_id, consent = fields.take(16), Consent.parse(fields.sized(4))
            in_force = tuple(fields.flag() for _ in consent.scopes or [""])
            capsules = tuple(fields.take(16) for _ in range(fields.number(2)))
            consents.append(Stored(consent_id, consent, in_force, capsules))
        has_more = fields.at < len(binary)
        barred = tuple(fields.take(32) for _ in range(fields.number(2) if has_more else 0))
        require(bool(barred) == has_more, "malformed")
        fields.finish()
        owners = [stored.consent.recipient for stored in consents]
        require(owners == sorted(owners), "malformed")
        return cls(ended, ended_whole, tuple(consents), barred)


def request_digest(request: bytes) -> bytes:
    return digest("Q", request)


def answer(trapdoor: str, challenge: str, digest_of_request: bytes) -> bytes:
    return digest("a", tag_half(trapdoor).open(decoder.parse(challenge, "capsule")), digest_of_request)


def challenge_id(its_answer: bytes, digest_of_request: bytes) -> bytes:
    return digest("q", its_answer, digest_of_request)


def registrar_recipient(params: str) -> bytes:
    return digest("r", decoder.authority_id(params))
