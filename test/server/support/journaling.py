"""The replay of docs/governance.md, and what it must equal."""

from collections.abc import Iterable
from typing import Any

from psycopg.rows import dict_row

from support import decoder
from support.limited import Registry
from testbed.harness import Database, ibeet

Entry = dict[str, Any]


def entries(db: Database, user: str = "postgres") -> list[Entry]:
    with db.connect(user) as connection:
        return connection.cursor(row_factory=dict_row).execute("TABLE ibeet_journal").fetchall()


def without(consent: Entry, scopes: list[str] | None) -> list[Entry]:
    left = [scope for scope in consent["scopes"] or [] if scopes is not None and scope not in scopes]
    return [consent | {"scopes": left}] if left else []


def after(consent: Entry, entry: Entry) -> list[Entry]:
    """What an entry leaves of one of its owner's consents to its role."""
    is_same = (consent["kind"], consent["consent_id"]) == (entry["kind"], entry["consent_id"])
    is_her_limited = (consent["kind"], consent["giver"]) == ("limited", "owner")
    if entry["kind"] is None:
        named = [
            name for name in consent["scopes"] or [] if decoder.scope_id(name) in (entry["scope_ids"] or [])
        ]
        return without(consent, named if entry["scope_ids"] else None)
    if is_same:
        return []
    if (
        entry["event"] != "grant"
        or entry["giver"] != "owner"
        or entry["kind"] == "value"
        or not is_her_limited
    ):
        return [consent]
    if consent["scopes"] is None:
        return [consent] if entry["scopes"] else []
    return without(consent, entry["scopes"] or [])


def replay(journal: Iterable[Entry]) -> list[Entry]:
    state: dict[tuple[str, bytes], list[Entry]] = {}
    for entry in journal:
        hers = state.setdefault((entry["grantee"], entry["recipient"]), [])
        hers[:] = [left for consent in hers for left in after(consent, entry)]
        hers += [entry] if entry["event"] == "grant" else []
    return [consent for hers in state.values() for consent in hers]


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
