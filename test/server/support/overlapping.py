"""Commands that stop inside their transactions, with their locks, until a test lets them go on."""

import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from os import environ

from support.writing import VISITS, Clinic
from testbed.harness import IBEET, Argument, Connection, Result, one, unique_name

GATES = """
    CREATE PROCEDURE pass() LANGUAGE sql
      AS $$ SELECT pg_advisory_xact_lock_shared(hashtext(current_setting('application_name'))) $$;
    CREATE FUNCTION after_rows() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN CALL pass(); RETURN NULL; END';
    CREATE FUNCTION after_ddl() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN CALL pass(); END';
    CREATE EVENT TRIGGER gate ON ddl_command_end EXECUTE FUNCTION after_ddl()"""
IS_WAITING = """SELECT count(*) FROM pg_stat_activity
                WHERE application_name = %s AND cardinality(pg_blocking_pids(pid)) > 0"""


class Held:
    """One run of the command. It stops after its first write or definition."""

    def __init__(self, overlap: "Overlap", arguments: list[Argument], content: str, user: str) -> None:
        self.admin = overlap.admin
        self.name = unique_name("held")
        self.admin.execute("SELECT pg_advisory_lock(hashtext(%s))", [self.name])
        self.is_held = True
        source = overlap.clinic.directory / self.name
        source.write_text(content)
        with source.open() as stdin:
            self.process = subprocess.Popen(
                [IBEET, *arguments],
                stdin=stdin,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                env=environ | overlap.clinic.db.environment(user) | {"PGAPPNAME": self.name},
            )

    def is_at_rest(self) -> bool:
        return self.process.poll() is not None or bool(one(self.admin, IS_WAITING, [self.name]))

    def release(self) -> None:
        if self.is_held:
            self.admin.execute("SELECT pg_advisory_unlock(hashtext(%s))", [self.name])
        self.is_held = False

    def finish(self) -> Result:
        self.release()
        output, errors = self.process.communicate(timeout=120)
        return Result(self.process.args, self.process.returncode, output, errors)


class Overlap:
    def __init__(self, clinic: Clinic, admin: Connection) -> None:
        self.clinic = clinic
        self.admin = admin
        self.started: list[Held] = []
        admin.execute(GATES)

    def gate(self, *tables: str) -> None:
        for table in tables:
            self.admin.execute(
                f"CREATE TRIGGER gate AFTER INSERT OR UPDATE ON {table} EXECUTE FUNCTION after_rows()"
            )

    def start(self, *arguments: Argument, content: str = "", user: str = "postgres") -> Held:
        self.started.append(Held(self, list(arguments), content, user))
        return self.started[-1]

    def load(
        self, *options: Argument, table: str = "visits", content: str = VISITS, user: str = "postgres"
    ) -> Held:
        columns = [] if "--encrypt" in options else ["--encrypt", "dx"]
        owner: list[Argument] = ["--params", self.clinic.authority.params, "--identity-column", "patient"]
        arguments = ["load", "-", "--table", table, *owner, *columns, *options]
        return self.start(*arguments, content=content, user=user)

    def settle(self) -> None:
        """Until every command has ended or waits for a lock."""
        deadline = time.monotonic() + 120
        while not all(held.is_at_rest() for held in self.started):
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def finish(self) -> list[Result]:
        started, self.started = self.started, []
        for held in started:
            held.release()
        return [held.finish() for held in started]


@contextmanager
def overlapping(clinic: Clinic) -> Iterator[Overlap]:
    with clinic.db.connect() as admin:
        overlap = Overlap(clinic, admin)
        try:
            yield overlap
        finally:
            for held in overlap.started:
                held.process.kill()
                held.process.wait()
