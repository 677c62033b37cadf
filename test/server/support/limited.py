"""A clinic with labelled visits, a study and a registrar, as the tests of limited consent use it."""

from collections.abc import Iterable
from typing import NamedTuple

from support.writing import Clinic
from testbed.harness import Argument, Connection, Result, ibeet

COLUMNS = ("dx", "bmi")
MISSING_KEYS = "IB006"
OPENED = """SELECT patient, extract(year FROM day)::int, name FROM visits,
            LATERAL (VALUES ('dx', dx), ('bmi', bmi)) AS cells (name, value)
            WHERE ibeet_granted_tag(value) IS NOT NULL"""

Cell = tuple[str, int, str]  # patient, year, column


class Form(NamedTuple):
    owner: str
    columns: tuple[str, ...] = ()
    years: tuple[int, ...] = ()
    until: str = ""
    signed: str = ""

    def line(self) -> str:
        scopes = " ".join(f"visits.{column}" for column in self.columns)
        return f"{self.owner},{scopes},{' '.join(map(str, self.years))},{self.until},{self.signed}\n"


def cells(patients: Iterable[str], years: Iterable[int], columns: Iterable[str] = COLUMNS) -> list[Cell]:
    return sorted((patient, year, column) for patient in patients for year in years for column in columns)


def opened_by(analyst: Connection, query: str = OPENED) -> tuple[list[Cell], list[str]]:
    """The cells that have a tag, and the SQLSTATE of each warning."""
    warnings: list[str] = []
    analyst.add_notice_handler(lambda notice: warnings.append(notice.sqlstate or ""))
    return sorted((patient, year, name) for patient, year, name in analyst.execute(query)), warnings


class Registry:
    def __init__(self, clinic: Clinic) -> None:
        self.clinic = clinic
        self.study = clinic.new_study()
        self.role = self.study.role
        self.key = clinic.directory / f"{self.role}.registrar"
        self.writer_key = clinic.new_key("writer-key")
        ibeet("registrar-key", "--master", clinic.authority.master, "--out", self.key)

    def visit(self, patients: Iterable[str], years: Iterable[int], has_writer_key: bool = True) -> None:
        rows = "".join(f"{patient},{year}-05-01,flu,{year % 40}\n" for patient in patients for year in years)
        options: list[Argument] = ["--keep", "day:date", "--label-all", "--period-column", "day"]
        options += ["--writer-key", self.writer_key] if has_writer_key else []
        self.clinic.load("--encrypt", ",".join(COLUMNS), *options, content="patient,day,dx,bmi\n" + rows)

    def sync(self, forms: Iterable[Form], *options: Argument, check: bool = True) -> Result:
        return self.sync_text(
            "owner,scopes,years,until,signed\n" + "".join(map(Form.line, forms)), *options, check=check
        )

    def sync_text(self, text: str, *options: Argument, check: bool = True) -> Result:
        arguments: list[Argument] = ["consent", "sync", "-", "--registrar", self.key, "--to", self.role]
        return self.clinic.run(*arguments, *options, stdin=text, check=check)

    def act(
        self, command: str, owner: str, columns: Iterable[str], *options: Argument, check: bool = True
    ) -> Result:
        """Runs grant or revoke as the owner."""
        scopes = [word for column in columns for word in ("--scope", f"visits.{column}")]
        key = self.clinic.authority.keys(owner)
        return self.clinic.run(command, "--key", key, "--to", self.role, *scopes, *options, check=check)

    def opened(self) -> list[Cell]:
        """Where no keys are missing."""
        with self.study.connect() as analyst:
            found, warnings = opened_by(analyst)
        assert warnings == []
        return found

    def rows_of(self, table: str) -> int:
        return self.clinic.number(f"SELECT count(*) FROM ibeet_data.{table}")

    def rekey(self) -> None:
        new_key = self.study.key.with_suffix(".new")
        self.clinic.run("study", "rekey", "--study", self.study.key, "--out", new_key)
        new_key.replace(self.study.key)
