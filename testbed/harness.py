"""Throwaway clusters, databases in them, and the ibeet command, from the build that IBEET_BUILD names."""

import itertools
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg
from psycopg import sql

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("IBEET_BUILD", ROOT / "build-dev")).resolve()
# The extensions alone may come from another build, such as one with AddressSanitizer.
SERVER_BUILD = Path(os.environ.get("IBEET_SERVER_BUILD", BUILD)).resolve()
IBEET = BUILD / "bin" / "ibeet"
SHARED_DATA = ROOT.parent / "shared" / "data"
SUITES = ("ntru", "rlwe")

Connection = psycopg.Connection[tuple[Any, ...]]
Argument = str | Path
Result = subprocess.CompletedProcess[str]

# No test may reach a server of the user's through libpq's variables or defaults.
for _name in [name for name in os.environ if name.startswith("PG") and name != "PG_CONFIG"]:
    del os.environ[_name]
os.environ["PGHOST"] = "/nonexistent"

_serial = itertools.count()


def run(
    *command: Argument,
    stdin: str = "",
    check: bool = True,
    env: dict[str, str] | None = None,
    cwd: Path | None = None,
) -> Result:
    result = subprocess.run(
        command, input=stdin, capture_output=True, encoding="utf-8", cwd=cwd, env=os.environ | (env or {})
    )
    assert not check or result.returncode == 0, f"{command[0]}: {result.stderr}{result.stdout[-2000:]}"
    return result


def ibeet(
    *arguments: Argument, stdin: str = "", check: bool = True, env: dict[str, str] | None = None
) -> Result:
    return run(IBEET, *arguments, stdin=stdin, check=check, env=env)


PG_BIN = Path(run(os.environ.get("PG_CONFIG", "pg_config"), "--bindir").stdout.strip())


def one(connection: Connection, query: str, parameters: Sequence[Any] | None = None) -> Any:
    """The single value that a query returns."""
    [(value,)] = connection.execute(query, parameters).fetchall()
    return value


def unique_name(prefix: str) -> str:
    return f"{prefix}_{next(_serial)}"


class Cluster:
    """Listens on a Unix socket in `directory` and nowhere else."""

    def __init__(self, directory: Path, pg_config: str | None = None) -> None:
        self.directory = directory
        self.variables = {"PG_CONFIG": pg_config} if pg_config else {}
        self.data = directory / "data"
        self.log = directory / "log"

    def control(self, action: str, *arguments: Argument) -> None:
        run(ROOT / "scripts" / "cluster.sh", action, self.directory, *arguments, env=self.variables)

    def configure(self, **settings: str) -> None:
        with open(self.data / "postgresql.conf", "a") as file:
            file.writelines(f"{name} = '{value}'\n" for name, value in settings.items())

    def library(self) -> Path:
        """For the settings that preload it."""
        return next(self.directory.glob("stage/**/ibeet.so"))

    @contextmanager
    def logging(self) -> Iterator[list[str]]:
        """Gives the lines that the log gains meanwhile."""
        start, lines = self.log.stat().st_size, list[str]()
        yield lines
        lines += self.log.read_bytes()[start:].decode().splitlines()

    def new_role(self, prefix: str, options: str = "") -> str:
        """A role that can log in and has no other privilege."""
        name = unique_name(prefix)
        with Database(self, "postgres").connect() as admin:
            admin.execute(f"CREATE ROLE {name} LOGIN {options}")
        return name

    def new_database(self, extensions: Sequence[str] = ("ibeet",), options: str = "") -> "Database":
        database = Database(self, unique_name("db"))
        with Database(self, "postgres").connect() as admin:
            admin.execute(f"CREATE DATABASE {database.name} TEMPLATE template0 {options}")
        with database.connect() as admin:
            for extension in extensions:
                admin.execute(sql.SQL("CREATE EXTENSION {}").format(sql.Identifier(extension)))
        return database


class Database:
    def __init__(self, cluster: Cluster, name: str) -> None:
        self.cluster = cluster
        self.name = name

    def conninfo(self, user: str = "postgres") -> str:
        return f"host={self.cluster.directory} port=5432 dbname={self.name} user={user}"

    def environment(self, user: str = "postgres") -> dict[str, str]:
        return {
            "PGHOST": str(self.cluster.directory),
            "PGPORT": "5432",
            "PGDATABASE": self.name,
            "PGUSER": user,
        }

    def connect(self, user: str = "postgres") -> Connection:
        """In autocommit mode."""
        return psycopg.connect(self.conninfo(user), autocommit=True, client_encoding="UTF8")

    def psql(self, script: str, *options: Argument, user: str = "postgres", check: bool = True) -> Result:
        return run(
            PG_BIN / "psql",
            "-XqAt",
            "-v",
            "ON_ERROR_STOP=1",
            *options,
            self.conninfo(user),
            stdin=script,
            check=check,
        )

    def drop(self) -> None:
        with Database(self.cluster, "postgres").connect() as admin:
            admin.execute(f"DROP DATABASE {self.name} WITH (FORCE)")


@contextmanager
def running_standby(primary: Database) -> Iterator[Database]:
    with running_cluster() as cluster:
        cluster.control("stop")
        shutil.rmtree(cluster.data)
        options = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest"]
        cluster.control(
            "run", PG_BIN / "pg_basebackup", *options, "-d", primary.conninfo(), "-D", cluster.data
        )
        cluster.configure(unix_socket_directories=str(cluster.directory))
        cluster.control("start")
        yield Database(cluster, primary.name)


@contextmanager
def running_cluster(
    pg_config: str | None = None, build: Path = SERVER_BUILD, /, **settings: str
) -> Iterator[Cluster]:
    """One of another PostgreSQL has the extensions that are installed there, and not the build's."""
    cluster = Cluster(Path(tempfile.mkdtemp(prefix="ibeet.", dir="/tmp")), pg_config)
    try:
        cluster.control("create", "" if pg_config else build)
        cluster.configure(**settings)
        cluster.control("start")
        yield cluster
    finally:
        cluster.control("stop")
        shutil.rmtree(cluster.directory)
