"""Generated tables in a throwaway server, and the stopwatch."""

import os
import random
import re
import subprocess
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg

from testbed.harness import BUILD, IBEET, ROOT, Argument, Connection, Database, one, run, running_cluster

ROUNDS = 5
ROWS = 1_000_000
OWNERS = 10_000
CODES = 136
GRANTED = "ibeet_granted_tag(code)"
SETTINGS = {
    "shared_buffers": "4GB",
    "work_mem": "256MB",
    "max_wal_size": "8GB",
    "autovacuum": "off",
    "max_parallel_workers_per_gather": "0",
}


def best(*jobs: Callable[[], float], rounds: int = ROUNDS) -> list[float]:
    """Each job's shortest time. They take turns, so that a slow spell of the machine hits all alike."""
    return [min(times) for times in zip(*([job() for job in jobs] for _ in range(rounds)))]


def stopwatch(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def watch_memory(pid: int, is_running: Callable[[], bool]) -> float:
    """The peak of a process's private memory, in MB. Shared buffers do not count."""
    peak = 0
    while is_running():
        found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
        peak = max(peak, int(found[1]) if found else 0)
        time.sleep(0.02)
    return peak / 1024


def groups(key: str, source: str) -> str:
    return f"SELECT count(*) FROM (SELECT {key}, count(*) FROM {source} GROUP BY 1) AS groups"


class Workbench:
    """A database with an authority and a role, analyst, which has a study unless the release has none."""

    def __init__(self, db: Database, folder: Path, command: Path = IBEET, has_study: bool = True) -> None:
        self.db = db
        self.folder = folder
        self.command = command
        self.params, self.master, self.study, self.tag_key = (
            folder / f"{db.cluster.directory.name}.{db.name}.{kind}"
            for kind in ["params", "master", "study", "tags"]
        )
        self.run("setup", "--params", self.params, "--master", self.master)
        self.run("tag-key", "--out", self.tag_key)
        db.psql("CREATE ROLE analyst LOGIN", check=False)
        db.psql("ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO analyst")
        if has_study:
            self.run("study", "create", "--role", "analyst", "--out", self.study)

    def run(self, *arguments: Argument, stdin: str = "") -> str:
        return run(self.command, *arguments, stdin=stdin, env=self.db.environment()).stdout

    def extract(self, owners: int) -> Path:
        keys = self.master.with_suffix(f".keys{owners}")
        names = "\n".join(f"p{number}" for number in range(owners))
        self.run("extract", "--master", self.master, "--identities", "-", "--out", keys, stdin=names)
        return keys

    def grant(self, keys: Path) -> float:
        self.db.psql("TRUNCATE ibeet_data.identity_grants; CHECKPOINT")
        return stopwatch(lambda: self.run("grant", "--key", keys, "--to", "analyst"))

    def add_owners(self, count: int) -> None:
        keys = self.extract(count)
        self.grant(keys)
        keys.unlink()

    def refresh(self) -> float:
        seconds = stopwatch(lambda: self.run("study", "refresh", "--study", self.study))
        self.settle()
        return seconds

    def connect(self) -> Connection:
        key = f"-c ibeet.study_key={self.study.read_text().strip()}" if self.study.exists() else ""
        return psycopg.connect(self.db.conninfo("analyst"), autocommit=True, options=key)

    def write_csv(self, name: str, rows: int, owners: int, values: int | None) -> Path:
        """Owners and values are drawn at random. Without a number of values, each is unique."""
        draw = random.Random(name)
        file = self.folder / f"{name}.csv"
        with open(file, "w") as out:
            out.write("owner,code\n")
            for row in range(rows) if values else draw.sample(range(rows), rows):
                out.write(
                    f"p{draw.randrange(owners)},{100_000_000 + (draw.randrange(values) if values else row)}\n"
                )
        return file

    def widen(self, narrow: Path) -> Path:
        """The same rows with an encounter id, a day and a description, as in a table of conditions."""
        wide = narrow.with_stem("wide")
        with open(narrow) as rows, open(wide, "w") as out:
            out.write(next(rows).strip() + ",encounter,day,note\n")
            for number, row in enumerate(rows):
                out.write(
                    f"{row.strip()},{uuid.UUID(int=number)},2024-01-{1 + number % 28:02},Routine check-up\n"
                )
        return wide

    def copy(self, table: str, file: Path) -> float:
        self.db.psql(f"DROP TABLE IF EXISTS {table}; CHECKPOINT")
        with open(file) as rows:
            columns = next(rows).strip().replace(",", " text, ")
        script = f"CREATE TABLE {table} ({columns} text);\n\\copy {table} FROM '{file}' CSV HEADER\n"
        return stopwatch(lambda: self.db.psql(script))

    def load(self, table: str, file: Path, *flags: Argument) -> float:
        return self.load_watched(table, file, *flags)[0]

    def load_watched(self, table: str, file: Path, *flags: Argument) -> tuple[float, float]:
        """Seconds, and the command's peak memory."""
        self.db.psql(f"DROP TABLE IF EXISTS {table}; CHECKPOINT")
        start = time.perf_counter()
        process = subprocess.Popen(
            [
                self.command,
                "load",
                file,
                "--db",
                self.db.conninfo(),
                "--table",
                table,
                "--params",
                self.params,
                "--identity-column",
                "owner",
                "--encrypt",
                "code",
                *flags,
            ],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )
        memory = watch_memory(process.pid, lambda: process.poll() is None)
        seconds = time.perf_counter() - start
        assert process.returncode == 0, process.communicate()
        return seconds, memory

    def restart_with(self, **settings: str) -> None:
        self.db.cluster.control("stop")
        self.db.cluster.configure(**settings)
        self.db.cluster.control("start")

    def settle(self) -> None:
        """What autovacuum would do."""
        self.db.psql("VACUUM ANALYZE; CHECKPOINT")

    def add_pair(self, name: str, file: Path, *flags: Argument) -> None:
        """The tables NAME and plain_NAME."""
        self.load(name, file, *flags)
        self.copy(f"plain_{name}", file)

    def query(self, text: str, answer: int, settings: str = "") -> Callable[[], float]:
        """A job that times the analyst's query and checks its answer. An untimed run first maps the table
        into the backend. That does not warm ibeet's caches, which end with each transaction."""

        def job() -> float:
            with self.connect() as connection:
                connection.execute(settings)
                assert one(connection, text) == answer, text
                return stopwatch(lambda: one(connection, text))

        return job


@contextmanager
def released(beside: Workbench, commit: str, has_study: bool = True) -> Iterator[Workbench]:
    """An earlier release, built from its commit, on a server of its own."""
    source = BUILD / f"release-{commit}"
    if not source.exists():
        run("git", "clone", "--quiet", "--no-checkout", ROOT, source)
    run("git", "checkout", "--quiet", commit, cwd=source)
    run("make", f"JOBS={os.cpu_count()}", cwd=source)
    with running_cluster(None, source / "build", **SETTINGS) as cluster:
        yield Workbench(cluster.new_database(), beside.folder, source / "build" / "bin" / "ibeet", has_study)
