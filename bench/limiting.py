"""Consent by column for 10,000 patients with 20 rows of six columns, against release 1.1's way."""

import os
import random
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from report import Figure
from testbed.harness import Argument
from workbench import CODES, OWNERS, Workbench, best, groups, released, stopwatch, watch_memory

RELEASE_1_1 = "aa3981e"
COLUMNS = [f"c{number}" for number in range(6)]
SCOPES = [f"visits.{column}" for column in COLUMNS]
ROWS_OF_AN_OWNER = 20
MB = 1e6
GROUPS = groups("ibeet_granted_tag(c0)", "visits")


def load_visits(bench: Workbench, flag: str) -> Path:
    file, writer_key = bench.folder / "visits.csv", bench.master.with_suffix(".writer")
    draw = random.Random(1)
    with open(file, "w") as out:
        out.write(f"owner,{','.join(COLUMNS)}\n")
        for row in range(OWNERS * ROWS_OF_AN_OWNER):
            out.write(f"p{row % OWNERS},{','.join(str(draw.randrange(CODES)) for _ in COLUMNS)}\n")
    bench.run("writer-key", "--out", writer_key)
    options: list[Argument] = [
        "--params",
        bench.params,
        "--writer-key",
        writer_key,
        "--identity-column",
        "owner",
    ]
    bench.run("load", file, "--table", "visits", *options, "--encrypt", ",".join(COLUMNS), flag)
    return file


def megabytes(bench: Workbench) -> float:
    bench.settle()
    size = """SELECT sum(pg_total_relation_size(oid)) FROM pg_class
              WHERE relkind = 'r' AND (relname = 'visits' OR relnamespace = 'ibeet_data'::regnamespace)"""
    return int(bench.db.psql(size).stdout) / MB


def consent_by_identities(old: Workbench, visits: Path) -> None:
    keys = old.master.with_suffix(".keys")
    scopes = [word for column in COLUMNS for word in ("--scope", column)]
    old.run(
        "extract",
        "--master",
        old.master,
        "--identities",
        visits,
        "--identity-column",
        "owner",
        *scopes,
        "--out",
        keys,
    )
    old.run("grant", "--key", keys, "--to", "analyst", "--all-scopes")
    old.run("study", "refresh", "--study", old.study)
    keys.unlink()


def sync(bench: Workbench, owners: int) -> float:
    """Returns the command's peak memory."""
    forms = bench.folder / f"forms{owners}.csv"
    if not forms.exists():
        forms.write_text(
            "owner,scopes\n" + "".join(f"p{number},{' '.join(SCOPES)}\n" for number in range(owners))
        )
    registrar = bench.master.with_suffix(".registrar")
    process = subprocess.Popen(
        [
            bench.command,
            "consent",
            "sync",
            forms,
            "--db",
            bench.db.conninfo(),
            "--registrar",
            registrar,
            "--to",
            "analyst",
        ],
        stdout=subprocess.DEVNULL,
    )
    memory = watch_memory(process.pid, lambda: process.poll() is None)
    assert process.returncode == 0
    return memory


def grant_one_by_one(bench: Workbench) -> None:
    bench.db.psql("TRUNCATE ibeet_data.limited_grants, ibeet_data.limited_keys, ibeet_data.seals")
    scopes = [word for scope in SCOPES for word in ("--scope", scope)]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        keys = bench.extract(OWNERS).read_text().split()
        list(
            pool.map(
                lambda key: bench.run("grant", "--key", "-", "--to", "analyst", *scopes, stdin=key), keys
            )
        )
    bench.refresh()


def limiting(bench: Workbench) -> Iterator[Figure]:
    bench.run("registrar-key", "--master", bench.master, "--out", bench.master.with_suffix(".registrar"))
    load_visits(bench, "--label-all")
    with released(bench, RELEASE_1_1) as old:
        visits = load_visits(old, "--scope-by-column")
        before = stopwatch(lambda: consent_by_identities(old, visits))
        memory: list[float] = []
        first = stopwatch(lambda: memory.append(sync(bench, OWNERS)))
        old_size = megabytes(old)
        yield Figure(
            "Size after a sync of six scopes", "1.1's six identities", megabytes(bench), old_size, unit="MB"
        )
        yield Figure("First sync", "1.1's extract, grant and refresh", first, before, 0.33)
        yield Figure("Sync with nothing new", "the first", stopwatch(lambda: sync(bench, OWNERS)), first)
        now, then = best(*(each.query(GROUPS, CODES) for each in [bench, old]))
        yield Figure("GROUP BY", "1.1, refreshed", now, then)
    yield Figure(
        "Memory of a sync, 100,000 owners", "10,000 owners", sync(bench, 10 * OWNERS), memory[0], unit="MB"
    )
    grant_one_by_one(bench)
    yield Figure(
        "Size after single grants and a refresh",
        "1.1's six identities",
        megabytes(bench),
        old_size,
        unit="MB",
    )
