"""examples/shards: a coordinator and two shards over postgres_fdw."""

import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg
import pytest

from support.clinic import wait_until
from testbed.harness import BUILD, ROOT, SERVER_BUILD, Cluster, Database, one, run

EXAMPLE = ROOT / "examples" / "shards" / "run.sh"
# The servers' build may have no command.
START = ["env", f"PATH={BUILD / 'bin'}:{os.environ['PATH']}", EXAMPLE, SERVER_BUILD]
COUNT = "SELECT sum(n) FROM condition_counts WHERE tag = ibeet_tag_of(162864005)"
JOIN_OF_COUNTS = "SELECT sum(c.n * r.n) FROM condition_counts c JOIN reason_counts r USING (tag)"
JOIN_OF_TAGS = "SELECT count(*) FROM condition_tags JOIN reason_tags USING (tag)"
COMMONEST = """SELECT array_agg(ARRAY[array_position(ARRAY[ibeet_tag_of(444814009), ibeet_tag_of(195662009),
                                                           ibeet_tag_of(10509002)], tag), n] ORDER BY n DESC)
               FROM (SELECT tag, sum(n) AS n FROM condition_counts
                     GROUP BY tag ORDER BY n DESC LIMIT 3) top"""


def test_the_example_runs_on_its_sample():
    output = run(*START).stdout
    assert re.search(r"obesity\s+-+\s+3\n", output) and re.search(r"pairs\s+-+\s+7\n", output)


@pytest.fixture(scope="module")
def servers(shared_data):
    """The coordinator and the shards, with Synthea loaded. They last until the command's input ends."""
    command = [*START, shared_data / "synthea", "sh", "-c", 'echo "ready $PGHOST"; cat']
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as script:
        assert script.stdout is not None
        ready = next(line for line in script.stdout if line.startswith("ready "))
        folder = Path(ready.split()[1]).parent
        yield [Database(Cluster(folder / name), "postgres") for name in ("coordinator", "shard_0", "shard_1")]
        script.communicate()
    assert script.returncode == 0 and not folder.exists()


@pytest.fixture
def coordinator(servers):
    with servers[0].connect() as connection:
        yield connection


def test_synthea_answers(coordinator):
    sizes = "SELECT ARRAY[count(tag), count(DISTINCT patient), count(DISTINCT tag)] FROM condition_tags"
    assert one(coordinator, sizes) == [20_512, 986, 136]
    assert one(coordinator, COMMONEST) == [[1, 4_154], [2, 2_548], [3, 2_041]]
    assert one(coordinator, COUNT) == 409
    assert one(coordinator, JOIN_OF_COUNTS) == one(coordinator, JOIN_OF_TAGS) == 8_648_484


def test_all_of_an_identity_is_on_one_shard(servers):
    patients, capsules = [], []
    for shard in servers[1:]:
        with shard.connect() as connection:
            rows = "(TABLE conditions UNION ALL TABLE medications) AS stored"
            patients.append(set(connection.execute(f"SELECT patient FROM {rows}")))
            assert set(connection.execute("SELECT patient FROM trapdoors")) == patients[-1]
            capsules.append(set(connection.execute("SELECT id FROM ibeet_data.capsules")))
            used = f"SELECT DISTINCT (ibeet_inspect(code)).capsule_id FROM {rows} WHERE code IS NOT NULL"
            assert set(connection.execute(used)) == capsules[-1]
    assert min(map(len, patients)) > 400 and not patients[0] & patients[1] and not capsules[0] & capsules[1]


@pytest.mark.parametrize(
    "question, scans", [(COUNT, 2), (COMMONEST, 2), (JOIN_OF_COUNTS, 4), (JOIN_OF_TAGS, 4)]
)
def test_only_tags_and_counts_cross_the_wire(coordinator, question, scans):
    plan = "\n".join(line for (line,) in coordinator.execute(f"EXPLAIN (VERBOSE) {question}"))
    fetched = re.findall(r"Remote SQL: SELECT (.*) FROM public\.\w+_(?:tags|counts)\b", plan)
    assert len(fetched) == plan.count("Foreign Scan") == plan.count("Async Foreign Scan") == scans, plan
    assert set(fetched) <= {"tag", "n", "tag, n"}


def test_the_shards_work_at_once(servers, coordinator):
    """With both shards held up, each has been asked before the other has answered."""
    with ThreadPoolExecutor() as pool, servers[1].connect() as first, servers[2].connect() as second:
        # A lock on a table would stop the statement as it is parsed, which the shards do in turn.
        for shard in (first, second):
            shard.execute(
                """CREATE FUNCTION gate() RETURNS boolean RETURN pg_advisory_xact_lock_shared(1) IS NOT NULL;
                   ALTER VIEW condition_counts RENAME TO ungated;
                   CREATE VIEW condition_counts AS SELECT * FROM ungated WHERE (SELECT gate());
                   SELECT pg_advisory_lock(1)"""
            )
        count = pool.submit(one, coordinator, COUNT)
        for shard in (first, second):
            wait_until(lambda: one(shard, "SELECT count(*) FROM pg_locks WHERE NOT granted"))
        for shard in (first, second):
            shard.execute("SELECT pg_advisory_unlock(1)")
        assert count.result() == 409
        for shard in (first, second):
            shard.execute("DROP VIEW condition_counts; ALTER VIEW ungated RENAME TO condition_counts")


@pytest.mark.parametrize("shard", [1, 2])
def test_a_shard_that_is_down_is_an_error(servers, coordinator, shard):
    assert one(coordinator, COUNT) == 409
    servers[shard].cluster.control("stop")
    for question in (COUNT, JOIN_OF_COUNTS, JOIN_OF_TAGS):
        with pytest.raises(
            psycopg.OperationalError, match=f'could not connect to server "shard_{shard - 1}"'
        ):
            coordinator.execute(question)
    servers[shard].cluster.control("start")
    assert one(coordinator, COUNT) == 409
