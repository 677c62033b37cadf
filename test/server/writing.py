"""What the tests of everyday writes share."""

from pathlib import Path

from commanding import Authority
from harness import Argument, Database, Result, ibeet, unique_name

VISITS = "patient,dx\np1,asthma\np2,asthma\np2,flu\n"
STRANDED = "SELECT sum(without_capsule) FROM ibeet_encrypted_columns(), ibeet_survey(relation, column_name)"


class Clinic:
    """Runs the command on one database."""

    def __init__(self, db: Database, directory: Path) -> None:
        self.db = db
        self.directory = directory
        self.authority = Authority(directory)

    def run(
        self, *arguments: Argument, user: str = "postgres", stdin: str = "", check: bool = True
    ) -> Result:
        return ibeet(*arguments, env=self.db.environment(user), stdin=stdin, check=check)

    def new_key(self, kind: str) -> Path:
        path = self.directory / unique_name(kind)
        ibeet(kind, "--out", path)
        return path

    def load(
        self,
        *options: Argument,
        table: str = "visits",
        content: str = VISITS,
        user: str = "postgres",
        check: bool = True,
    ) -> Result:
        columns = [] if "--encrypt" in options else ["--encrypt", "dx"]
        return self.run(
            "load",
            "-",
            "--table",
            table,
            "--params",
            self.authority.params,
            "--identity-column",
            "patient",
            *columns,
            *options,
            user=user,
            stdin=content,
            check=check,
        )

    def number(self, query: str) -> int:
        return int(self.db.psql(query).stdout)

    def capsules(self) -> int:
        return self.number("SELECT count(*) FROM ibeet_data.capsules")

    def bytes_a_row(self, table: str) -> float:
        size = f"pg_total_relation_size('{table}') + pg_total_relation_size('ibeet_data.capsules')"
        return self.number(f"SELECT {size}") / self.number(f"SELECT count(*) FROM {table}")
