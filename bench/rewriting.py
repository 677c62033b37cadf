"""Ordinary SQL, against the same queries written by hand on tags."""

import os
import random
import subprocess
from collections.abc import Callable, Iterator

import psycopg

from report import Figure
from testbed.harness import Connection
from workbench import CODES, OWNERS, ROWS, Workbench, best, stopwatch

WIDE_RANGE = 50_000
TABLES = {
    "visits": f'code = {{ type = "number", range = [1, {CODES}] }}, number = {{ index = true }}',
    "scores": f'score = {{ type = "number", range = [1, {2 * WIDE_RANGE}] }}',
}


def load(bench: Workbench, table: str, content: str) -> list[str]:
    """Returns the options that query it. Each table has a plan of its own."""
    plan = bench.folder / f"{table}.toml"
    plan.write_text(
        f"""params = "{bench.params}"
        tag_key = "{bench.tag_key}"
        tables.{table} = {{ owner = "owner", columns = {{ owner = {{ clear = true }}, {TABLES[table]} }} }}"""
    )
    bench.run("plan", "apply", plan)
    bench.run("load", "-", "--plan", plan, stdin=content)
    return ["--plan", str(plan), "--study", str(bench.study)]


def pairs(bench: Workbench) -> dict[str, tuple[str, str]]:
    def tags(*values: object) -> str:
        return ", ".join(
            f"'{bench.run('tag', '--tag-key', bench.tag_key, str(value)).strip()}'" for value in values
        )

    owners = "owner IN (SELECT owner FROM visits WHERE {})"
    return {
        "GROUP BY": (
            "SELECT code, count(*) FROM visits GROUP BY 1 ORDER BY 1",
            "SELECT ibeet_granted_tag(code), count(*) FROM visits GROUP BY 1",
        ),
        "A mean": (
            "SELECT avg(code) FROM visits",
            "SELECT ibeet_granted_tag(code), count(*) FROM visits GROUP BY 1",
        ),
        "A range": (
            "SELECT count(*) FROM visits WHERE code <= 20",
            f"SELECT count(*) FROM visits WHERE ibeet_granted_tag(code) IN ({tags(*range(1, 21))})",
        ),
        "GROUP BY in a cohort": (
            f"SELECT code, count(*) FROM visits WHERE {owners.format('code = 1')} GROUP BY 1",
            "SELECT ibeet_granted_tag(code), count(*) FROM visits"
            f" WHERE {owners.format(f'ibeet_granted_tag(code) = {tags(1)}')} GROUP BY 1",
        ),
        "A join": (
            "SELECT count(*) FROM visits a JOIN visits b USING (number)",
            "SELECT count(*) FROM visits a JOIN visits b"
            " ON ibeet_granted_tag(a.number) = ibeet_granted_tag(b.number)",
        ),
        "All rows": (
            "SELECT owner, code FROM visits",
            "SELECT owner, ibeet_granted_tag(code) FROM visits",
        ),
        "A look-up": (
            "SELECT owner FROM visits WHERE number = 'n7'",
            f"SELECT owner FROM visits WHERE ibeet_matches(number, {tags('n7')})",
        ),
    }


def timed(connection: Connection, text: str) -> Callable[[], float]:
    return lambda: stopwatch(lambda: connection.execute(text, prepare=False).fetchall())


def rewriting(bench: Workbench) -> Iterator[Figure]:
    draw = random.Random(1)
    rows = "".join(f"p{draw.randrange(OWNERS)},{draw.randint(1, CODES)},n{row}\n" for row in range(ROWS))
    options = load(bench, "visits", "owner,code,number\n" + rows)
    wide_options = load(bench, "scores", "owner,score\np0,1\n")
    bench.add_owners(OWNERS)
    bench.refresh()

    def command(*arguments: str) -> Callable[[], float]:
        return lambda: stopwatch(lambda: bench.run("query", *arguments))

    with bench.connect() as direct, subprocess.Popen(
        [bench.command, "connect", *options, "--", "sh", "-c", 'echo "host=$PGHOST port=$PGPORT"; exec cat'],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | bench.db.environment("analyst"),
    ) as proxy:
        assert proxy.stdout and (address := proxy.stdout.readline())
        with psycopg.connect(address, dbname=bench.db.name, autocommit=True) as analyst:
            for what, (ordinary, by_hand) in pairs(bench).items():
                jobs = [timed(analyst, ordinary), timed(direct, by_hand)]
                times = best(
                    *jobs, command(*options, ordinary), command("--study", str(bench.study), by_hand)
                )
                for name, (ours, theirs) in {"connect": times[:2], "query": times[2:]}.items():
                    if what == "A look-up":
                        yield Figure(
                            f"What `{name}` adds to a look-up", "5 ms", max(ours - theirs, 0), 0.005, 1
                        )
                    else:
                        yield Figure(f"{what}, by `{name}`", "by hand", ours, theirs, 1.2)
    wide, narrow = best(
        command(*wide_options, f"SELECT count(*) FROM scores WHERE score <= {WIDE_RANGE}"),
        command("--study", str(bench.study), "SELECT count(ibeet_granted_tag(score)) FROM scores"),
    )
    yield Figure("What a range of 50,000 values adds", "0.3 s", wide - narrow, 0.3, 1)
