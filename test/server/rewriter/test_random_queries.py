"""Thousands of seeded queries, each run on the plaintext too. IBEET_QUERIES asks for more of them."""

import os
import re
from collections import Counter
from decimal import Decimal

from support.key_files import object_in
from support.random_queries import SECRETS, random_query
from support.searching import decoded, recording, traces_of_key
from support.studying import WITHHELD, answer

COUNT = int(os.environ.get("IBEET_QUERIES", 2000))
INTEGER, NUMERIC = 23, 1700


def values_of(result):
    """A constant may come back as 7.5 for 7.50."""
    return [
        tuple(
            Decimal(cell) if cell and kind in (INTEGER, NUMERIC) else cell
            for cell, kind in zip(row, result.types)
        )
        for row in result.rows
    ]


def same_rows(query, ours, plain):
    gather = list if query.is_sorted else Counter
    return gather(values_of(ours)) == gather(values_of(plain))


def test_each_gives_the_same_rows_or_a_refusal_and_sends_no_constant(cohort, tmp_path):
    outcomes = Counter()
    with recording(cohort.db, tmp_path / "sent") as environment:
        with cohort.analyst(cohort.everyone, environment) as analyst, cohort.plaintext() as plaintext:
            for seed in range(COUNT):
                query = random_query(seed)
                plain = answer(plaintext, query.sql, query.parameters)
                ours = answer(analyst, query.sql, query.parameters)
                assert plain.error is None, (seed, query, plain.error.message_primary)
                assert ours.warnings == [], (seed, query)
                if ours.error is None:
                    assert same_rows(query, ours, plain), (seed, query)
                    assert ours.names == plain.names
                    assert all(
                        a == b or (a, b) == (INTEGER, NUMERIC) for a, b in zip(ours.types, plain.types)
                    )
                    outcomes["with rows" if ours.rows else "empty"] += 1
                    continue
                assert not query.is_supported, (seed, query, ours.error.message_primary)
                assert ours.error.message_hint, (seed, query, ours.error.message_primary)
                assert 1 <= int(ours.error.statement_position) <= len(query.sql)
                outcomes["refused"] += 1
    assert outcomes["with rows"] > COUNT / 2 and outcomes["refused"] > COUNT / 50, outcomes

    sent = (tmp_path / "sent").read_bytes()
    rest, tags = re.subn(rb"ibeet-tag:[\w-]+", b"", sent)
    assert tags > COUNT and b"E'north'" in rest
    constants = {
        text for kind, texts in SECRETS.items() if kind != "smoker" for text in texts if len(text) > 2
    }
    assert not {text for text in constants | {"E1%", "%11%", "MALE"} if text.encode() in rest}
    key = object_in(cohort.tag_key)
    assert not {trace for trace in traces_of_key(decoded(key)[4:36]) | {key.encode()} if trace in sent}


def test_withheld_values_are_reported_and_never_add_a_row(cohort):
    outcomes = Counter()
    with cohort.analyst(cohort.office) as analyst, cohort.plaintext() as plaintext:
        for seed in range(COUNT, COUNT + COUNT // 2):
            query = random_query(seed)
            if not query.is_supported:
                continue
            plain = answer(plaintext, query.sql, query.parameters)
            ours = answer(analyst, query.sql, query.parameters)
            if ours.error is not None:
                assert ours.error.sqlstate == WITHHELD, (seed, query, ours.error.message_primary)
                outcomes["failed"] += 1
            elif not ours.warnings:
                assert same_rows(query, ours, plain), (seed, query)
                outcomes["whole"] += 1
            else:
                assert set(ours.warnings) == {WITHHELD}, (seed, query)
                assert not query.is_listing or set(values_of(ours)) <= set(values_of(plain)), (seed, query)
                outcomes["fewer rows"] += query.is_listing and len(ours.rows) < len(plain.rows)
    assert min(outcomes[name] for name in ("failed", "whole", "fewer rows")) > COUNT / 50, outcomes
