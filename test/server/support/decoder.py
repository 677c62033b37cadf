"""A second implementation of docs/formats.md and docs/formats-rlwe.md, written from those pages alone.

It shares no code with the product, and must stay that way. It is slow and not constant-time: for tests only.
"""

import base64
import hashlib
import hmac
import re
import struct
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

KINDS = dict(enumerate(["params", "master-key", "secret-key", "trapdoor", "value-trapdoor", "capsule",
                        "ciphertext", "tag", "tag-key", "locked-master-key", "study-key", "study",
                        "writer-key", "locked-key", "registrar-key", "consent", "consent-request"], start=1))
INLINE, KEYED, DESCRIBED, LABELLED = 1, 2, 4, 8
FLAGS = {"ciphertext": INLINE | KEYED | DESCRIBED | LABELLED, "value-trapdoor": LABELLED}
Poly = Sequence[int]


class Refused(Exception):
    """Its one argument is a failure's name from the table in docs/formats.md."""


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise Refused(failure)


# Primitives

def digest(letter: str, *parts: bytes) -> bytes:
    return hashlib.sha256(b"ibeet" + letter.encode() + b"".join(parts)).digest()


def stream(key: bytes, size: int) -> bytes:
    return Cipher(algorithms.AES(key), modes.CTR(bytes(16))).encryptor().update(bytes(size))


def unseal(key: bytes, sealed: bytes, associated: bytes, failure: str) -> bytes:
    try:
        return AESGCM(key).decrypt(bytes(12), sealed, associated)
    except InvalidTag:
        raise Refused(failure) from None


def pack(numbers: Poly, bits: int) -> bytes:
    """Eight numbers at a time, which always fill whole bytes."""
    groups = (sum(x % 2**bits << bits * i for i, x in enumerate(numbers[at:at + 8]))
              for at in range(0, len(numbers), 8))
    return b"".join(group.to_bytes(bits, "little") for group in groups)


def unpack(data: bytes, bits: int) -> list[int]:
    groups = (int.from_bytes(data[at:at + bits], "little") for at in range(0, len(data), bits))
    mask = 2**bits - 1
    return [group >> bits * i & mask for group in groups for i in range(8)]


def centred(numbers: Iterable[int], modulus: int) -> list[int]:
    return [(x + modulus // 2) % modulus - modulus // 2 for x in numbers]


class Ring:
    """Z_q[X]/(X^n + 1)."""

    n: int
    q: int

    def multiply(self, a: Poly, b: Poly) -> list[int]:
        """Kronecker substitution: one product of big integers, with room for every sum."""
        bits = 2 * self.q.bit_length() + self.n.bit_length()
        x, y = (int.from_bytes(pack([c % self.q for c in f], bits), "little") for f in (a, b))
        wide = unpack((x * y).to_bytes(2 * self.n * bits // 8, "little"), bits)
        return [(low - high) % self.q for low, high in zip(wide, wide[self.n:])]

    def add(self, *terms: Poly) -> list[int]:
        return [sum(column) % self.q for column in zip(*terms, strict=True)]

    def subtract(self, a: Poly, *terms: Poly) -> list[int]:
        return self.add(a, [-c for c in self.add(*terms)])

    def split(self, numbers: Poly) -> list[Poly]:
        return [numbers[at:at + self.n] for at in range(0, len(numbers), self.n)]

    def reduced(self, data: bytes, bits: int) -> list[Poly]:
        numbers = unpack(data, bits)
        require(max(numbers) < self.q, "malformed")
        return self.split(numbers)

    def squared_length(self, *elements: Poly) -> int:
        return sum(c * c for element in elements for c in centred(element, self.q))

    def encode(self, seed: bytes) -> list[int]:
        return [self.q // 2 * bit for bit in unpack(seed, 1)] * (self.n // 256)

    def decode(self, w: Poly) -> bytes:
        threshold = self.q * (self.n // 1024)
        return pack([sum(abs(c - self.q // 2) for c in w[i::256]) < threshold for i in range(256)], 1)


class Suite(Protocol):
    public_size: int
    master_size: int
    key_size: int
    kem_size: int

    def master_fits(self, public: bytes, master: bytes) -> bool: ...
    def key_fits(self, public: bytes, identity: bytes, key: bytes) -> bool: ...
    def encrypt(self, public: bytes, identity: bytes, seed: bytes, coins_key: bytes) -> bytes: ...
    def decrypt(self, key: bytes, kem: bytes) -> bytes: ...


class Ntru(Ring):
    n, q = 1024, 2**24 - 2**14 + 1
    public_size, master_size, key_size, kem_size = 3072, 12288, 3072, 3712

    def target(self, identity: bytes) -> Poly:
        return [c for c in unpack(stream(identity, 3 * 2 * self.n), 24) if c < self.q][:self.n]

    def master_fits(self, public: bytes, master: bytes) -> bool:
        """Modulo q only."""
        h, f, g, big_f, big_g = self.reduced(public + master, 24)
        return self.multiply(h, f) == g and self.multiply(h, big_f) == big_g

    def key_fits(self, public: bytes, identity: bytes, key: bytes) -> bool:
        h, s2 = self.reduced(public + key, 24)
        s1 = self.subtract(self.target(identity), self.multiply(s2, h))
        return self.squared_length(s1, s2) <= 2048 * (1.25 * 6230)**2

    def encrypt(self, public: bytes, identity: bytes, seed: bytes, coins_key: bytes) -> bytes:
        [h] = self.reduced(public, 24)
        coins = stream(coins_key, 3 * 2048)
        e, e1, e2 = self.split([a.bit_count() - b.bit_count() for a, b in zip(coins[::2], coins[1::2])])
        u = self.add(self.multiply(e, h), e1)
        v = self.add(self.multiply(e, self.target(identity)), e2, self.encode(seed))
        return pack(u, 24) + pack([(32 * c + self.q // 2) // self.q for c in v], 5)

    def decrypt(self, key: bytes, kem: bytes) -> bytes:
        v = [(c * self.q + 16) // 32 for c in unpack(kem[3072:], 5)]
        return self.decode(self.subtract(v, self.multiply(unpack(kem[:3072], 24), unpack(key, 24))))


class Rlwe(Ring):
    n, q, psi = 2048, 2**50 - 16383, 765727830662934
    public_size, master_size, key_size, kem_size = 64032, 10240, 78848, 102400
    tails = sorted([
        8351357365685536728, 6655626436919531585, 5096911505711579094, 3742396171168992302,
        2629614173286280515, 1765348569523291138, 1130751657662388333, 690231838140199613,
        401128253956409142, 221751427741629544, 116528860123312297, 58172719569507291,
        27573857454928363, 12404349084775368, 5293978617742083, 2142786166535178,
        822319106229622, 299130098975283, 103120674478149, 33683512669562,
        10423313609039, 3055280565068, 848206072953, 223003564643, 55519264782, 13087715003, 2921081716,
        617247164, 123477986, 23383948, 4192080, 711396, 114273, 17372, 2497, 337, 41, 3])

    @cache
    def inverse_root(self, index: int) -> int:
        return pow(self.psi, -int(f"{index:011b}"[::-1], 2), self.q)

    def interpolate(self, values: Poly) -> Poly:
        """From values to coefficients."""
        f = list(values)
        for width in (2**level for level in range(11)):
            for start in range(0, self.n, 2 * width):
                root = self.inverse_root((self.n + start) // (2 * width))
                for i in range(start, start + width):
                    f[i], f[i + width] = f[i] + f[i + width], (f[i] - f[i + width]) * root % self.q
        scale = pow(self.n, -1, self.q)
        return [c * scale % self.q for c in f]

    def element(self, seed: bytes, *terms: tuple[int, int]) -> Poly:
        """The sum of the public elements that these (sign, number) pairs name."""
        def total(sign: int) -> list[int]:
            words = [struct.unpack("<2048Q", stream(digest("E", seed, struct.pack("<I", m)), 8 * self.n))
                     for s, m in terms if s == sign]
            return self.add([0] * self.n, *words)
        return self.interpolate(self.subtract(total(1), total(-1)))

    @cache
    def row(self, public: bytes, identity: bytes) -> tuple[Poly, list[Poly]]:
        """u, and F_1 to F_11."""
        seed = public[:32]
        signs = [2 * bit - 1 for bit in unpack(identity, 1)]
        b = [self.interpolate(values) for values in self.reduced(public[32:], 50)]
        mixed = [self.element(seed, (1, 2 + j), *((sign, 7 + 5 * i + j) for i, sign in enumerate(signs)))
                 for j in range(5)]
        return self.element(seed, (1, 1)), [self.element(seed, (1, 0)), *b, *mixed]

    def signed(self, data: bytes, bits: int) -> list[Poly]:
        return self.split(centred(unpack(data, bits), 2**bits))

    def minus_products(self, start: Poly, left: list[Poly], right: list[Poly]) -> Poly:
        return self.subtract(start, *(self.multiply(a, b) for a, b in zip(left, right, strict=True)))

    def noise(self, coins: bytes) -> list[Poly]:
        def coefficient(w: int, *uniform: int) -> int:
            j = len(self.tails) - bisect_right(self.tails, w % 2**63)
            return 8192 * (-j if w >= 2**63 else j) + sum([x % 8192 for x in uniform]) - 65528
        return self.split([coefficient(*fields) for fields in struct.iter_unpack("<Q16H", coins)])

    def rounded(self, element: Poly, bits: int) -> bytes:
        return pack([(c + 2**(49 - bits)) >> 50 - bits for c in element], bits)

    def master_fits(self, public: bytes, master: bytes) -> bool:
        """But for the bound on the singular value."""
        secret, a = self.signed(master, 4), self.element(public[:32], (1, 0))
        return all(self.add(self.interpolate(b), self.multiply(a, secret[5 + j]), secret[j])
                   == [2**(10 * j)] + [0] * (self.n - 1) for j, b in enumerate(self.reduced(public[32:], 50)))

    def key_fits(self, public: bytes, identity: bytes, key: bytes) -> bool:
        x = self.signed(key, 28)
        return self.squared_length(self.minus_products(*self.row(public, identity), x), *x) \
            <= 12 * 2048 * 9_020_000**2

    def encrypt(self, public: bytes, identity: bytes, seed: bytes, coins_key: bytes) -> bytes:
        u, row = self.row(public, identity)
        s, *y, y_v = self.noise(stream(coins_key, 13 * 81920))
        c = [self.add(self.multiply(f, s), y_i) for f, y_i in zip(row, y, strict=True)]
        v = self.add(self.multiply(u, s), y_v, self.encode(seed))
        return b"".join(self.rounded(c_i, 36) for c_i in c) + self.rounded(v, 4)

    def decrypt(self, key: bytes, kem: bytes) -> bytes:
        c = self.split([y << 14 for y in unpack(kem[:-1024], 36)])
        return self.decode(self.minus_products([y << 46 for y in unpack(kem[-1024:], 4)], c,
                                               self.signed(key, 28)))


SUITES: dict[int, Suite] = {1: Ntru(), 2: Rlwe()}


# The envelope

@dataclass(frozen=True)
class Object:
    kind: str
    suite: int
    flags: int
    body: bytes

    def header(self) -> bytes:
        return bytes([1 + list(KINDS.values()).index(self.kind), 1, self.suite, self.flags])

    def checksum(self) -> bytes:
        return digest("C", self.header(), self.body)[:checksum_size(self.kind)]

    def binary(self) -> bytes:
        return self.header() + self.body + self.checksum()

    def text(self) -> str:
        return to_text(self.kind, self.binary())

    def fields(self, *sizes: int) -> list[bytes]:
        require(sum(sizes) == len(self.body), "malformed")
        return [self.body[sum(sizes[:i]):sum(sizes[:i + 1])] for i in range(len(sizes))]


def checksum_size(kind: str) -> int:
    return 8 if kind in ("ciphertext", "tag") else 16


def to_text(kind: str, binary: bytes) -> str:
    return f"ibeet-{kind}:" + base64.urlsafe_b64encode(binary).decode().rstrip("=")


def parse(text: str, kind: str) -> Object:
    match = re.fullmatch(r"ibeet-([a-z-]+):([A-Za-z0-9_-]*)", text.strip())
    if not match or match[1] not in KINDS.values() or len(match[2]) % 4 == 1:
        raise Refused("malformed")
    require(match[1] == kind, "wrong-kind")
    data = base64.urlsafe_b64decode(match[2] + "==")
    size = checksum_size(kind)
    require(to_text(kind, data) == text.strip() and len(data) >= 4 + size, "malformed")
    require(KINDS.get(data[0]) == kind, "wrong-kind")
    require(data[1] == 1, "unsupported")
    parsed = Object(kind, data[2], data[3], data[4:-size])
    require(parsed.checksum() == data[-size:], "checksum")
    if kind in ("tag", "tag-key", "study-key", "writer-key", "locked-key", "consent", "consent-request"):
        require(parsed.suite == 0, "malformed")
    else:
        require(parsed.suite in SUITES, "unsupported")
    require(parsed.flags & ~FLAGS.get(kind, 0) == 0, "unsupported")
    return parsed


# Keys

def authority_id(text: str) -> bytes:
    params = parse(text, "params")
    halves = params.fields(*[SUITES[params.suite].public_size] * 2)
    return digest("A", bytes([params.suite]), *(digest("P", public) for public in halves))


def unlock(text: str, passphrase: str) -> str:
    locked = parse(text, "locked-master-key")
    cost, salt, sealed = locked.fields(1, 16, len(locked.body) - 17)
    require(17 <= cost[0] <= 20, "malformed")
    key = hashlib.scrypt(passphrase.encode(), salt=salt, n=2**cost[0], r=8, p=1, dklen=32, maxmem=2**31 - 1)
    return to_text("master-key", unseal(key, sealed, locked.header() + cost + salt, "wrong-key"))


def unlock_key(text: str, passphrase: str) -> str:
    locked = parse(text, "locked-key")
    kind, cost, salt, nonce, sealed = locked.fields(1, 1, 16, 16, len(locked.body) - 34)
    require(kind[0] in (3, 9, 11, 13, 15) and 17 <= cost[0] <= 20, "malformed")
    key = hashlib.scrypt(passphrase.encode(), salt=salt, n=2**cost[0], r=8, p=1, dklen=32, maxmem=2**31 - 1)
    associated = locked.header() + locked.body[:34]
    return to_text(KINDS[kind[0]], unseal(digest("L", key, nonce), sealed, associated, "wrong-key"))


def unlock_study(text: str, study_key: str) -> str:
    """The secret key that decrypts its sealed consents."""
    study, [key] = parse(text, "study"), parse(study_key, "study-key").fields(32)
    suite = SUITES[study.suite]
    key_id, salt, public, wrapped = study.fields(16, 16, 2 * suite.public_size, 2 * suite.key_size + 16)
    require(key_id == digest("s", key)[:16], "wrong-key")
    keys = unseal(digest("S", key, salt), wrapped, study.header() + key_id + salt + public, "forged")
    return Object("secret-key", study.suite, 0, b"\x05\x00study" + public + keys).text()


def params_of(text: str) -> str:
    """The public parameters in a master key."""
    master = parse(text, "master-key")
    suite = SUITES[master.suite]
    fields = master.fields(*[suite.public_size] * 2, *[suite.master_size] * 2)
    require(all(suite.master_fits(fields[half], fields[2 + half]) for half in (0, 1)), "forged")
    return Object("params", master.suite, 0, fields[0] + fields[1]).text()


def registrar_params(text: str) -> str:
    """The public parameters in a registrar key."""
    registrar = parse(text, "registrar-key")
    suite = SUITES[registrar.suite]
    public0, public1, master1 = registrar.fields(suite.public_size, suite.public_size, suite.master_size)
    require(suite.master_fits(public1, master1), "forged")
    return Object("params", registrar.suite, 0, public0 + public1).text()


@dataclass(frozen=True)
class Half:
    """One half of an identity's key."""
    suite: int
    half: int
    recipient: bytes
    public: bytes
    key: bytes

    def identity(self) -> bytes:
        return digest("I", bytes([self.suite, self.half]), self.recipient)

    @cache
    def open(self, capsule: Object) -> bytes:
        """K_half."""
        return digest("K", self.seed(capsule), bytes([self.half]), capsule.checksum())

    def seed(self, capsule: Object) -> bytes:
        suite = SUITES[capsule.suite]
        recipient, *kems = capsule.fields(32, suite.kem_size, suite.kem_size)
        require(recipient == self.recipient, "wrong-key")
        require(capsule.suite == self.suite, "forged")
        seed = suite.decrypt(self.key, kems[self.half])
        again = suite.encrypt(self.public, self.identity(), seed, digest("F", seed, self.identity()))
        require(again == kems[self.half], "forged")
        return seed


def writer_seed(writer_key: str, half: Half) -> bytes:
    return digest("W", parse(writer_key, "writer-key").body, bytes([half.half]), half.recipient)


@cache
def halves(text: str, kind: str) -> dict[int, Half]:
    """Those that a secret key or a Type-1 trapdoor holds, verified."""
    parsed = parse(text, kind)
    suite, length = SUITES[parsed.suite], int.from_bytes(parsed.body[:2], "little")
    if kind == "secret-key":
        _, identity, public0, public1, key0, key1 = parsed.fields(
            2, length, suite.public_size, suite.public_size, suite.key_size, suite.key_size)
        hash0, held = digest("P", public0), {0: (public0, key0), 1: (public1, key1)}
    else:
        _, identity, hash0, public1, key1 = parsed.fields(2, length, 32, suite.public_size, suite.key_size)
        held = {1: (public1, key1)}
    recipient = digest("R", digest("A", bytes([parsed.suite]), hash0, digest("P", public1)), identity)
    result = {half: Half(parsed.suite, half, recipient, *fields) for half, fields in held.items()}
    require(all(suite.key_fits(h.public, h.identity(), h.key) for h in result.values()), "forged")
    return result


def consent_key(trapdoor: str) -> bytes:
    return digest("G", halves(trapdoor, "trapdoor")[1].key)


# Labels

def scope_id(name: str) -> bytes:
    barred = "[,/\x00-\x20\x7f-\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]"
    require(1 <= len(name.encode()) <= 128 and not re.search(barred, name), "malformed")
    return digest("N", name.encode().lower())[:8]


def scope_key(capsule_tag_key: bytes, scope: bytes) -> bytes:
    return digest("D", capsule_tag_key, scope)


def period_key(key_of_scope: bytes, period: int) -> bytes:
    return digest("Y", key_of_scope, struct.pack("<H", period))


def read_label(label: bytes) -> tuple[bytes, int]:
    scope, period = struct.unpack("<8sH", label)
    require(period <= 9999, "malformed")
    return scope, period


# Values

def marked(tag: bytes, keyed: bool) -> str:
    return Object("tag", 0, 0, tag[:-1] + bytes([tag[-1] & ~1 | keyed])).text()


def tag_of(value: bytes, tag_key: str | None = None) -> str:
    tag = digest("T", value) if tag_key is None else \
        hmac.digest(parse(tag_key, "tag-key").fields(32)[0], b"ibeetT" + value, "sha256")
    return marked(tag, tag_key is not None)


class Ciphertext:
    def __init__(self, text: str, capsule: str | None = None) -> None:
        """A shared value needs its capsule, except under a Type-2 trapdoor."""
        parsed = parse(text, "ciphertext")
        inline_size = 32 + 2 * SUITES[parsed.suite].kem_size if parsed.flags & INLINE else 0
        label_size = 10 if parsed.flags & LABELLED else 0
        self.padded_size = len(parsed.body) - 96 - label_size - inline_size
        require(0 < self.padded_size <= 2**24 + 32 and self.padded_size % 32 == 0, "malformed")
        self.capsule_id, self.nonce, self.label, self.masked, self.payload, self.check, inline = \
            parsed.fields(16, 16, label_size, 32, self.padded_size + 16, 16, inline_size)
        self.scope_id, self.period = read_label(self.label) if self.label else (b"", 0)
        self.flags = bytes([parsed.flags & ~INLINE])
        self.suite, self.keyed = parsed.suite, bool(parsed.flags & KEYED)
        self.tag_key_id, self.type, self.bucket_bits = \
            struct.unpack("<HBB", self.nonce[:4]) if parsed.flags & DESCRIBED else (None, 0, 0)
        require(self.bucket_bits <= (24 if self.keyed else 0), "malformed")
        self.front = parsed.header()[:3] + self.flags + parsed.body[:64 + label_size]
        self.capsule = Object("capsule", parsed.suite, 0, inline) if inline else \
            parse(capsule, "capsule") if capsule else None
        require(self.capsule is None or self.capsule.checksum() == self.capsule_id, "malformed")

    def capsule_key(self, half: Half) -> bytes:
        if self.capsule is None:
            raise Refused("missing-capsule")
        return half.open(self.capsule)

    def value_key(self, capsule_tag_key: bytes) -> bytes:
        if not self.label:
            return digest("k", capsule_tag_key, self.nonce)
        return self.labelled_key(period_key(scope_key(capsule_tag_key, self.scope_id), self.period))

    def labelled_key(self, key_of_period: bytes) -> bytes:
        return digest("v", key_of_period, self.flags, self.nonce)

    def unmask(self, value_key: bytes) -> str:
        check = digest("d", value_key, bytes([self.suite]), self.masked, self.payload) if self.label else \
            digest("c", value_key, struct.pack("<I", 84 + self.padded_size), self.front, self.payload)
        require(check[:16] == self.check, "forged")
        tag = bytes(a ^ b for a, b in zip(self.masked, digest("m", value_key)))
        difference = int.from_bytes(tag[:3], "big") ^ int.from_bytes(self.nonce[4:7], "big")
        require(difference >> 24 - self.bucket_bits == 0, "forged")
        return marked(tag, self.keyed)

    def open_tag(self, trapdoor: str) -> str:
        """With a trapdoor of either type."""
        if not trapdoor.startswith("ibeet-value-trapdoor:"):
            return self.unmask(self.value_key(self.capsule_key(halves(trapdoor, "trapdoor")[1])))
        parsed = parse(trapdoor, "value-trapdoor")
        _, capsule_id, nonce, stated, value_key = parsed.fields(32, 16, 16, 11 if parsed.flags else 0, 32)
        if stated:
            require(stated[0] in (8, 10, 12, 14), "malformed")
            read_label(stated[1:])
        require((parsed.suite, capsule_id, nonce) == (self.front[2], self.capsule_id, self.nonce)
                and stated == (self.flags + self.label if self.label else b""), "wrong-key")
        return self.unmask(value_key)

    def decrypt(self, secret_key: str, tag_key: str | None = None) -> bytes:
        key = halves(secret_key, "secret-key")
        tag = self.unmask(self.value_key(self.capsule_key(key[1])))
        payload_key = digest("p", self.capsule_key(key[0]), self.nonce)
        padded = unseal(payload_key, self.payload, self.front, "forged").rstrip(b"\0")
        require(padded.endswith(b"\x80"), "forged")
        value = padded[:-1]
        if not self.keyed or tag_key is not None:
            require(tag == tag_of(value, tag_key if self.keyed else None),
                    "wrong-key" if self.keyed else "forged")
        return value
