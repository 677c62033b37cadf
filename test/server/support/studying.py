"""A plan with every kind of column, loaded beside its plaintext, and two studies on it."""

import csv
import datetime
import io
import os
import random
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import NamedTuple

import psycopg
from psycopg.errors import Diagnostic
from psycopg.pq import ExecStatus

from support.writing import Clinic, Study
from testbed.harness import IBEET, Argument, Connection, Result, ibeet

CODES = ["E10.1", "E11.2", "E11.9", "E66.0", "I10.x", "J45_9", "e11.x", "Z9%'q", "Ñ01.é"]
EDGES = ["18.5", "25", "30"]
TIMES = ["2024-03-01 08:00:00", "2024-03-01 08:00:00.5", "2024-03-01 20:30:00", "2025-01-01 00:00:00"]
PLAN = """\
params = "{params}"
tag_key = "{tag_key}"

[tables.patients]
owner = "patient"
primary_key = "patient"

[tables.patients.columns]
patient    = {{ clear = true }}
region     = {{ clear = true }}
number     = {{ index = true }}
sex        = {{ values = ["female", "male"] }}
smoker     = {{ type = "boolean" }}
born       = {{ type = "date" }}
born_year  = {{ from = "born", derive = "year", range = [1900, 2030] }}
born_month = {{ from = "born", derive = "month", range = ["1950-01", "1999-12"] }}

[tables.visits]
owner = "patient"
period = "day"
primary_key = "visit"

[tables.visits.columns]
visit    = {{ clear = true, type = "number" }}
patient  = {{ clear = true }}
day      = {{ clear = true, type = "date" }}
cost     = {{ clear = true, type = "number" }}
referrer = {{ index = true, allow_repeats = true }}
dx       = {{ values = {codes} }}
dx3      = {{ from = "dx", derive = "prefix", length = 3, values = {codes} }}
bmi_band = {{ from = "bmi", type = "number", derive = "bands", edges = [{edges}] }}
score    = {{ type = "number", range = [-20, 20], step = 0.25 }}
seen     = {{ type = "timestamp", values = {times} }}
"""
PLAINTEXT = """
CREATE SCHEMA plain;
CREATE TABLE plain.patients (patient text PRIMARY KEY, region text, number text, sex text, smoker boolean,
  born date, born_year numeric, born_month date);
CREATE TABLE plain.visits (visit numeric PRIMARY KEY, patient text, day date, cost numeric, referrer text,
  dx text, dx3 text, bmi_band numeric, score numeric, seen timestamp);
CREATE TABLE regions (region text, size int);
INSERT INTO regions VALUES ('north', 3), ('south', 5), ('west', NULL);
"""
PATIENTS = [f"p{n:02}" for n in range(24)]
NUMBERS = [f"N{7000 + n}" for n in range(len(PATIENTS))]
WITHHELD = "IB007"

Cells = list[str | None]


def partial_forms() -> str:
    """Most consent to all, some to a few columns or to one year, and the last three to nothing."""
    scopes = "patients.sex patients.born_year visits.dx3 visits.bmi_band"
    rows = [f"{patient},," for patient in PATIENTS[:15]]
    rows += [f"{patient},{scopes}," for patient in PATIENTS[15:18]]
    rows += [f"{patient},visits.dx visits.dx3 visits.score,2024" for patient in PATIENTS[18:21]]
    return "owner,scopes,years\n" + "\n".join(rows) + "\n"


def made_up_rows() -> tuple[list[Cells], list[Cells]]:
    draw = random.Random(22)

    def maybe(choices: Sequence[object]) -> str | None:
        return None if draw.random() < 0.15 else str(draw.choice(choices))

    births = [datetime.date(1950, 1, 1) + datetime.timedelta(days=811 * n) for n in range(20)]
    days = [datetime.date(2024, 1, 1) + datetime.timedelta(days=37 * n) for n in range(18)]
    scores = [Decimal(n) / 4 for n in range(-30, 50, 7)]
    patients: list[Cells] = [
        [patient, maybe(["north", "south", "East"]), number, maybe(["female", "male"])]
        + [maybe(["true", "false"]), maybe(births)]
        for patient, number in zip(PATIENTS, NUMBERS)
    ]
    visits: list[Cells] = [
        [
            str(visit),
            draw.choice(PATIENTS[1:]),
            str(draw.choice(days)),
            maybe(range(-2, 6)),
            maybe(NUMBERS[:9]),
        ]
        + [maybe(CODES), maybe(range(15, 36)), maybe(scores), maybe(TIMES)]
        for visit in range(70)
    ]
    return patients, visits


def band_of(bmi: str) -> str:
    return next((edge for edge in reversed(EDGES) if Decimal(edge) <= Decimal(bmi)), "-Infinity")


class Cohort:
    """`everyone` has all consents, and `office` those of partial_forms. Schema plain has the plaintext."""

    def __init__(self, clinic: Clinic) -> None:
        self.clinic = clinic
        self.db = clinic.db
        self.everyone = clinic.new_study()
        self.office = clinic.new_study()
        self.tag_key = clinic.new_key("tag-key")
        self.plan = clinic.directory / "clinic.toml"
        self.plan.write_text(
            PLAN.format(
                params=clinic.authority.params,
                tag_key=self.tag_key,
                codes="[" + ", ".join(f'"{code}"' for code in CODES) + "]",
                edges=", ".join(EDGES),
                times=TIMES,
            )
        )
        clinic.run("plan", "apply", self.plan)
        patients, visits = made_up_rows()
        self.load("patients", "patient,region,number,sex,smoker,born", patients)
        self.load("visits", "visit,patient,day,cost,referrer,dx,bmi,score,seen", visits)
        self.store_plaintext(patients, visits)
        self.registrar = clinic.directory / "clinic.registrar"
        ibeet("registrar-key", "--master", clinic.authority.master, "--out", self.registrar)
        self.sync(self.everyone, "owner\n" + "\n".join(PATIENTS) + "\n")
        self.sync(self.office, partial_forms())

    def load(self, table: str, header: str, rows: list[Cells]) -> None:
        text = io.StringIO()
        csv.writer(text).writerows([header.split(","), *rows])
        self.clinic.run("load", "-", "--plan", self.plan, "--table", table, stdin=text.getvalue())

    def sync(self, study: Study, forms: str) -> None:
        self.clinic.run(
            "consent", "sync", "-", "--registrar", self.registrar, "--to", study.role, stdin=forms
        )

    def store_plaintext(self, patients: list[Cells], visits: list[Cells]) -> None:
        self.db.psql(PLAINTEXT)
        with self.db.connect() as owner:
            for *first, born in patients:
                cells = [*first, born, born and born[:4], born and born[:8] + "01"]
                owner.execute(f"INSERT INTO plain.patients VALUES ({', '.join(['%s'] * 8)})", cells)
            for *first, dx, bmi, score, seen in visits:
                cells = [*first, dx, dx and dx[:3], bmi and band_of(bmi), score, seen]
                owner.execute(f"INSERT INTO plain.visits VALUES ({', '.join(['%s'] * 10)})", cells)
        self.db.psql("ANALYZE")

    def plaintext(self) -> Connection:
        connection = self.db.connect()
        connection.execute("SET search_path = plain, public")
        return connection

    def query(self, text: str, *options: Argument, study: Study | None = None, check: bool = True) -> Result:
        study = study or self.everyone
        arguments: list[Argument] = ["query", "--plan", self.plan, "--study", study.key, *options, text]
        return self.clinic.run(*arguments, user=study.role, check=check)

    @contextmanager
    def analyst(self, study: Study, environment: dict[str, str] | None = None) -> Iterator[Connection]:
        """A connection through `ibeet connect`."""
        command: list[Argument] = [IBEET, "connect", "--plan", self.plan, "--study", study.key, "--"]
        with subprocess.Popen(
            [*command, "sh", "-c", 'echo "host=$PGHOST port=$PGPORT dbname=$PGDATABASE"; exec cat'],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="utf-8",
            env=os.environ | (environment or self.db.environment()) | {"PGUSER": study.role},
        ) as proxy:
            assert proxy.stdout
            conninfo = proxy.stdout.readline()
            assert conninfo.startswith("host=/"), "the proxy did not start"
            with psycopg.connect(conninfo, autocommit=True, client_encoding="utf8") as connection:
                yield connection


class Answer(NamedTuple):
    names: list[str]
    types: list[int]
    rows: list[tuple[str | None, ...]]
    warnings: list[str]  # their SQLSTATEs
    error: Diagnostic | None


def answer(connection: Connection, text: str, parameters: Sequence[str | None] = ()) -> Answer:
    """With $1 for a parameter, and everything as text."""
    warnings: list[str] = []

    def hear(notice: Diagnostic) -> None:
        warnings.append(notice.sqlstate or "")

    connection.add_notice_handler(hear)
    result = connection.pgconn.exec_params(
        text.encode(), [None if each is None else each.encode() for each in parameters]
    )
    connection.remove_notice_handler(hear)
    if result.status != ExecStatus.TUPLES_OK:
        return Answer([], [], [], warnings, Diagnostic(result))
    places = range(result.nfields)
    cells = ([result.get_value(row, place) for place in places] for row in range(result.ntuples))
    return Answer(
        [(result.fname(place) or b"").decode() for place in places],
        [result.ftype(place) for place in places],
        [tuple(None if cell is None else cell.decode() for cell in row) for row in cells],
        warnings,
        None,
    )
