"""The replay of docs/governance.md, and what it must equal."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

from psycopg.rows import dict_row

from support import decoder
from support.limited import Registry
from testbed.harness import Database, ibeet

Entry = dict[str, Any]


def entries(db: Database, user: str = "postgres") -> list[Entry]:
    with db.connect(user) as connection:
        return connection.cursor(row_factory=dict_row).execute("TABLE ibeet_journal").fetchall()


def keeping(consent: Entry, keeps: Callable[[str | None], bool]) -> list[Entry]:
    """The consent with the scopes that it keeps, if any. None stands for a consent that names none."""
    left = [scope for scope in consent["scopes"] or [None] if keeps(scope)]
    return [consent | {"scopes": consent["scopes"] and left}] if left else []


def is_about(entry: Entry, consent: Entry) -> bool:
    return entry["kind"] is None or all(entry[name] == consent[name] for name in ("kind", "consent_id"))


def outlasting(consent: Entry, other: Entry) -> list[Entry]:
    """What a withdrawal, or another consent, leaves of a consent by their dates."""
    if consent["kind"] != "limited":
        is_overtaken = other["overtakes"] and consent["happened_at"] <= other["overtakes"]
        return [] if is_overtaken and is_about(other, consent) else [consent]
    if other["event"] == "grant":
        are_hers = other["kind"] == "limited" and other["giver"] == consent["giver"] == "owner"
        is_older = are_hers and consent["happened_at"] < other["happened_at"]
        return keeping(consent, lambda scope: not is_older or scope not in (other["scopes"] or [None]))
    if consent["giver"] == "owner":
        is_older = consent["happened_at"] <= other["happened_at"]
    else:
        is_older = (consent["signed_on"] or date.min) <= (other["outranks"] or date.min)
    if not (other["outranks"] and is_older):
        return [consent]
    named = other["scope_ids"]
    return keeping(consent, lambda scope: bool(scope and named and decoder.scope_id(scope) not in named))


def replay(journal: Iterable[Entry]) -> list[Entry]:
    state: dict[tuple[str, bytes], tuple[list[Entry], list[Entry]]] = {}
    for entry in journal:
        hers, withdrawals = state.setdefault((entry["grantee"], entry["recipient"]), ([], []))
        is_withdrawal = entry["event"] == "withdrawal"
        hers[:] = [
            each for each in hers if not is_about(entry, each) or is_withdrawal and each["kind"] == "limited"
        ]
        withdrawals += [entry] if is_withdrawal else []
        hers += [entry] if entry["event"] == "grant" else []
        for other in withdrawals + hers:
            hers[:] = [left for consent in hers for left in outlasting(consent, other)]
    return [consent for hers, _ in state.values() for consent in hers]


def assert_replays(db: Database) -> int:
    """Returns the number of consents."""
    consents = replay(entries(db))
    views = {
        """SELECT grantee, recipient, capsule_id, nonce, nullif(valid_until, 'infinity'), granted_by
           FROM ibeet_consents""": [
            (
                each["grantee"],
                None if each["is_vouched"] is False else each["recipient"],
                *(each[name] for name in ("capsule_id", "nonce", "valid_until", "done_by")),
            )
            for each in consents
        ],
        """SELECT grantee, recipient, scopes, years, giver, signed_on, is_standing
           FROM ibeet_limited_consents""": [
            tuple(
                each[name]
                for name in ("grantee", "recipient", "scopes", "years", "giver", "signed_on", "is_standing")
            )
            for each in consents
            if each["kind"] == "limited"
        ],
    }
    with db.connect() as admin:
        for query, replayed in views.items():
            assert sorted(map(repr, replayed)) == sorted(map(repr, admin.execute(query)))
    return len(consents)


def trapdoor_of(registry: Registry, owner: str, column: str = "") -> str:
    """SQL text. With a column, for one of her values in it."""
    options = ["--key", str(registry.clinic.authority.keys(owner))]
    if not column:
        return f"'{ibeet('trapdoor', *options).stdout.strip()}'::ibeet_trapdoor"
    value = registry.clinic.db.psql(
        f"SELECT ibeet_inline({column}) FROM visits WHERE patient = '{owner}' ORDER BY day LIMIT 1"
    ).stdout
    trapdoor = ibeet("trapdoor", *options, "--ciphertext", "-", stdin=value).stdout.strip()
    return f"'{trapdoor}'::ibeet_value_trapdoor"


def recipient_of(registry: Registry, owner: str) -> str:
    """SQL text."""
    return f"(SELECT ibeet_recipient(params, '{owner}') FROM ibeet_authorities)"
