"""One file of values through the command, SQL, Python and JavaScript.

All refuse an input whose `text` is null. `refused_by` names those that refuse one that the others take, and
`except` those that are known to give another tag: SQL does not compose text.
"""

import json
from datetime import date, datetime
from decimal import Decimal

import numpy
import pandas
import psycopg
import pytest

import ibeet
from ibeet._cells import ColumnReader
from support.javascript import node
from testbed.harness import ROOT, one
from testbed.harness import ibeet as command

VECTORS = json.loads((ROOT / "test" / "vectors" / "values.json").read_text())


def moment(text):
    """Only pandas keeps more than six digits of a second."""
    parsed = datetime.fromisoformat(text)
    return pandas.Timestamp(text) if parsed.tzinfo is None and len(text) > 26 else parsed


# For each type of SQL's: the command's, and how a Python program and a JavaScript one would hold the value.
TYPES = {
    "text": ("text", str, "String"),
    "bigint": ("number", int, "BigInt"),
    "numeric": ("number", Decimal, "decimal"),
    "real": ("number", numpy.float32, "Number"),
    "double precision": ("number", float, "Number"),
    "date": ("date", date.fromisoformat, "date"),
    "timestamp": ("timestamp", moment, "timestamp"),
    "timestamptz": ("timestamp", moment, "timestamptz"),
    "boolean": ("boolean", json.loads, "JSON.parse"),
}


def unless_refused(refusal, work):
    try:
        return str(work())
    except refusal:
        return None


def by_command(vectors, db):
    runs = [command("tag", "--type", TYPES[type][0], stdin=text, check=False) for type, text in vectors]
    return [run.stdout.strip() or None for run in runs]


def by_sql(vectors, db):
    with db.connect() as admin:
        return [
            unless_refused(psycopg.DataError, lambda: one(admin, f"SELECT ibeet_tag_of(%s::{type})", [text]))
            for type, text in vectors
        ]


def by_python(vectors, db):
    return [
        unless_refused((ValueError, ArithmeticError), lambda: ibeet.tag_of(TYPES[type][1](text)))
        for type, text in vectors
    ]


def by_python_s_load(vectors, db):
    def read(type, text):
        return ColumnReader("x", TYPES[type][0]).read([text], 1)[0].encode()

    return [unless_refused(ibeet.Error, lambda: ibeet.tag_of(read(*vector))) for vector in vectors]


def by_javascript(vectors, db):
    readers = ", ".join(f"'{type}': {each[2]}" for type, each in TYPES.items())
    body = f"""const readers = {{ {readers} }};
        return given.vectors.map(([type, text]) => {{
          try {{ return String(tagOf(readers[type](text))); }} catch {{ return null; }}
        }});"""
    return node(body, vectors=vectors)


@pytest.mark.parametrize(
    "client, tags_of",
    [
        ("command", by_command),
        ("command", by_python_s_load),
        ("sql", by_sql),
        ("python", by_python),
        ("javascript", by_javascript),
    ],
)
def test_each_client_gives_the_tag_of_the_canonical_text(client, tags_of, db):
    vectors = [vector for vector in VECTORS if client not in vector.get("except", [])]
    tags = tags_of([(vector["type"], vector["input"]) for vector in vectors], db)
    texts = [None if client in vector.get("refused_by", []) else vector["text"] for vector in vectors]
    expected = [text and str(ibeet.tag_of(text.encode())) for text in texts]
    assert [vector for vector, tag, right in zip(vectors, tags, expected, strict=True) if tag != right] == []
