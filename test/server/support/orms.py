"""For the tests of Django and SQLAlchemy."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from support.searching import recording
from testbed.harness import Database, one

SECRET = "unspoken"  # every value that a test encrypts holds it


def connect_django(db: Database, host: str) -> None:
    """A process configures Django once, so later calls only move its connection."""
    import django
    from django.conf import settings
    from django.db import connection

    place = {"NAME": db.name, "HOST": host}
    if not settings.configured:
        default = {"ENGINE": "django.db.backends.postgresql", "USER": "postgres"}
        settings.configure(DATABASES={"default": default | place}, USE_TZ=True, INSTALLED_APPS=["support"])
        django.setup()
    connection.close()
    connection.settings_dict.update(place)


def engine_for(db: Database, host: str, driver: str = "psycopg2") -> Any:
    from sqlalchemy import create_engine, pool

    url = f"postgresql+{driver}://postgres@/{db.name}?host={host}"
    return create_engine(url, poolclass=pool.NullPool, future=True)


def drivers() -> list[str]:
    import sqlalchemy

    return ["psycopg2"] if sqlalchemy.__version__.startswith("1.") else ["psycopg2", "psycopg"]


@contextmanager
def never_sending_plaintext(db: Database, folder: Path) -> Iterator[str]:
    """The host to connect to."""
    with recording(db, folder / "sent") as environment:
        yield environment["PGHOST"]
    sent = (folder / "sent").read_bytes()
    assert b"ibeet-ciphertext:" in sent and SECRET.encode() not in sent


@contextmanager
def overtaken(db: Database, statement: str) -> Iterator[None]:
    """The statement runs first, and commits once the block waits for it."""
    with db.connect() as other, ThreadPoolExecutor() as pool:
        other.execute(f"BEGIN; {statement}")
        is_over = False

        def commit() -> None:
            while not is_over and not one(other, "SELECT bool_or(NOT granted) FROM pg_locks"):
                time.sleep(0.01)
            other.execute("COMMIT")

        committing = pool.submit(commit)
        try:
            yield
        finally:
            is_over = True
        committing.result()
