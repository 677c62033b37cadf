"""A study's encrypted visits behind `ibeet connect`, and their plaintext in a database of its own."""

import os
import random
import socket
import struct
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg

from support.writing import Clinic
from testbed.harness import IBEET, Argument, Connection, Database, Result, ibeet, one, run

PLAN = """\
params = "{params}"
tag_key = "{tag_key}"

[tables.visits]
owner = "patient"

[tables.visits.columns]
id = {{ type = "number", clear = true }}
patient = {{ clear = true }}
dx = {{ values = ["asthma", "flu", "gout", "Ménière, \\"left\\""] }}
weight = {{ type = "number", range = [40, 120], step = 0.5 }}
born = {{ type = "date", range = ["1960-01-01", "1960-12-31"] }}
smokes = {{ type = "boolean" }}

[tables.notes]
owner = "patient"

[tables.notes.columns]
patient = {{ clear = true }}
note = {{ values = ["calm"] }}
"""
PLAIN = "CREATE TABLE visits (id numeric, patient text, dx text, weight numeric, born date, smokes boolean)"
CODES = ["asthma", "flu", "gout", '"Ménière, ""left"""']
VISITS = 60


def visits() -> str:
    draw = random.Random(1)
    return "id,patient,dx,weight,born,smokes\n" + "".join(
        f"{i},p{i % 3},{draw.choice(CODES)},{draw.randrange(80, 240) / 2:g},"
        f"1960-{draw.randint(1, 12):02}-{draw.randint(1, 28):02},{draw.choice(['true', 'false'])}\n"
        for i in range(VISITS)
    )


def wait_until(holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + 300
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Office:
    """Every owner of `visits` has consented. Of the two in `notes`, one has not."""

    def __init__(self, clinic: Clinic, plain: Database) -> None:
        self.db = clinic.db
        self.plain = plain
        self.study = clinic.new_study()
        self.tag_key = clinic.new_key("tag-key")
        self.plan = clinic.directory / "clinic.toml"
        self.plan.write_text(PLAN.format(params=clinic.authority.params, tag_key=self.tag_key))
        clinic.run("plan", "apply", self.plan)
        for table, rows in {"visits": visits(), "notes": "patient,note\np0,calm\nshy,calm\n"}.items():
            clinic.run("load", "-", "--plan", self.plan, "--table", table, stdin=rows)
        self.study.grant(clinic.authority.keys("p0", "p1", "p2"))
        plain.psql(f"{PLAIN}; COPY visits FROM STDIN (FORMAT csv, HEADER);\n{visits()}")
        self.options: list[Argument] = ["connect", "--plan", self.plan, "--study", self.study.key]

    def run(self, *arguments: Argument, stdin: str = "", check: bool = True, **env: str) -> Result:
        """As a superuser, so that only the proxy can stop a write."""
        return ibeet(*self.options, *arguments, stdin=stdin, check=check, env=self.db.environment() | env)

    def run_plain(self, *command: Argument, stdin: str = "") -> Result:
        return run(*command, stdin=stdin, env=self.plain.environment() | {"PGCLIENTENCODING": "UTF8"})

    def start(self, *arguments: Argument, **options: Any) -> "subprocess.Popen[str]":
        return subprocess.Popen(
            [IBEET, *self.options, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            env=os.environ | self.db.environment(),
            **options,
        )

    @contextmanager
    def proxy(self, *options: Argument) -> Iterator["Proxy"]:
        with self.start(*options, "--", "sh", "-c", "env | grep '^PG'; echo; exec cat") as process:
            assert process.stdout
            lines = iter(process.stdout.readline, "\n")
            yield Proxy(process.pid, dict(line.strip().split("=", 1) for line in lines))
        assert process.returncode == 0

    def running(self, text: str) -> int:
        """How many statements that hold the text the server is at."""
        with self.db.connect() as admin:
            active = "state = 'active' AND pid <> pg_backend_pid() AND strpos(query, %s) > 0"
            return int(one(admin, f"SELECT count(*) FROM pg_stat_activity WHERE {active}", [text]))


class Proxy:
    def __init__(self, pid: int, variables: dict[str, str]) -> None:
        self.pid = pid
        self.variables = variables
        names = {"PGHOST": "host", "PGPORT": "port", "PGDATABASE": "dbname", "PGPASSWORD": "password"}
        self.conninfo = " ".join(
            f"{names[name]}={value}" for name, value in variables.items() if name in names
        )

    def connect(self, autocommit: bool = True, **options: Any) -> Connection:
        return psycopg.connect(self.conninfo, autocommit=autocommit, **options)

    def peak_megabytes(self) -> int:
        return int(Path(f"/proc/{self.pid}/status").read_text().split("VmHWM:")[1].split()[0]) // 1024


def message(kind: str, *parts: str | bytes) -> bytes:
    """A text gets its NUL."""
    body = b"".join(part.encode() + b"\0" if isinstance(part, str) else part for part in parts)
    return kind.encode() + struct.pack("!I", len(body) + 4) + body


class Wire:
    """A client that sends any bytes."""

    def __init__(self, variables: dict[str, str]) -> None:
        self.variables = variables
        host, port = variables["PGHOST"], int(variables["PGPORT"])
        self.socket = socket.socket(socket.AF_UNIX if host.startswith("/") else socket.AF_INET)
        self.socket.connect(f"{host}/.s.PGSQL.{port}" if host.startswith("/") else (host, port))
        self.file = self.socket.makefile("rb")

    def __enter__(self) -> "Wire":
        return self

    def __exit__(self, *_: object) -> None:
        self.file.close()
        self.socket.close()

    def greet(self, *settings: str, version: int = 3 << 16) -> list[tuple[str, bytes]]:
        names = ["user", "postgres", "database", self.variables["PGDATABASE"]]
        return self.exchange(message("", struct.pack("!I", version), *names, *settings, ""))

    def exchange(self, *messages: bytes) -> list[tuple[str, bytes]]:
        """The answers until the peer is ready, wants a password or hangs up. An error is its SQLSTATE."""
        self.socket.sendall(b"".join(messages))
        answers = []
        while head := self.file.read(5):
            kind, body = chr(head[0]), self.file.read(struct.unpack("!I", head[1:])[0] - 4)
            if kind in "EN":
                body = next(field[1:] for field in body.split(b"\0") if field.startswith(b"C"))
            answers.append((kind, body))
            if kind == "Z" or (kind == "R" and any(body)):
                break
        return answers
