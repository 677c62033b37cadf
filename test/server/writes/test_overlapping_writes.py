"""Commands that overlap neither mix a column's tag keys nor deadlock."""

import random

import pytest

from support.commanding import Authority, assert_refused, query
from support.overlapping import overlapping
from support.writing import STRANDED, Clinic
from testbed.harness import Database, one

TABLES = """
    CREATE TABLE visits (patient text, dx ibeet_ciphertext, nhs ibeet_ciphertext) PARTITION BY LIST (patient);
    CREATE TABLE first PARTITION OF visits FOR VALUES IN ('p1');
    CREATE TABLE rest PARTITION OF visits DEFAULT"""
NUMBERS = "patient,dx\np1,7\n"
TAG_KEYS = "SELECT count(DISTINCT tag_key_id) FROM visits, ibeet_describe(dx)"


@pytest.fixture
def overlap(ward):
    with overlapping(ward) as running:
        running.admin.execute(TABLES)
        running.gate("visits", "first", "rest")
        yield running


@pytest.mark.parametrize("earlier, later", [("visits", "visits"), ("first", "visits"), ("visits", "first")])
def test_the_later_of_two_loads_that_disagree_is_refused(ward, overlap, earlier, later):
    writer, key = ward.db.cluster.new_role("writer"), ward.new_key("tag-key")
    overlap.admin.execute(f"GRANT INSERT ON visits, first TO {writer}")
    overlap.load("--encrypt", "dx:number", "--tag-key", key, table=earlier, content=NUMBERS, user=writer)
    overlap.settle()

    def load(column, *options):
        arguments = ["--encrypt", column, *options]
        return ward.load(*arguments, table=later, content=NUMBERS, user=writer, check=False)

    assert_refused(load("dx:number", "--tag-key", ward.new_key("tag-key")), "another tag key")
    assert_refused(load("dx:number"), "with a tag key", "--allow-mixed")
    assert_refused(load("dx", "--tag-key", key), "another type")
    assert load("dx:number", "--tag-key", key).returncode == 0
    assert load("nhs=dx").returncode == load("dx", "--allow-mixed").returncode == 0
    assert overlap.finish()[0].returncode == 0


def test_of_loads_that_start_together_one_tag_key_wins(ward, overlap):
    keys = [ward.new_key("tag-key") for _ in range(4)]
    with overlap.admin.transaction():
        overlap.admin.execute("LOCK TABLE pg_inherits")  # which a claim reads
        for key in keys:
            overlap.load("--tag-key", key)
        with Database(ward.db.cluster, "postgres").connect() as watcher:
            while one(watcher, "SELECT count(*) FROM pg_locks WHERE NOT granted") < len(keys):
                assert all(held.process.poll() is None for held in overlap.started)
    overlap.settle()
    assert sorted(result.returncode for result in overlap.finish()) == [0, 1, 1, 1]
    assert ward.number(TAG_KEYS) == 1


def test_a_load_that_changes_the_tag_key_does_not_stop_one_that_keeps_it(ward, overlap):
    old = ward.new_key("tag-key")
    ward.load("--tag-key", old)
    overlap.load("--tag-key", ward.new_key("tag-key"), "--allow-mixed")
    overlap.settle()
    ward.load("--tag-key", old)


def test_a_rotation_is_not_done_while_a_load_has_the_old_tag_key(ward, overlap):
    old, new = ward.new_key("tag-key"), ward.new_key("tag-key")
    change = ["--key", ward.authority.keys("p1", "p2"), "--tag-key", old, "--new-tag-key", new, "--wait", "0"]
    ward.load("--tag-key", old)
    overlap.load("--tag-key", old)
    overlap.settle()
    result = ward.rotate(*change, check=False)
    assert result.returncode == 1 and "still writing" in result.stderr
    assert overlap.finish()[0].returncode == 0
    overlap.load("--tag-key", new)
    overlap.settle()
    assert ward.rotate(*change).stdout.startswith("Rotated 3 values")
    assert overlap.finish()[0].returncode == 0 and ward.number(TAG_KEYS) == 1


def test_a_role_that_may_take_no_advisory_lock_still_loads(ward):
    writer = ward.db.cluster.new_role("writer")
    ward.db.psql(
        f"""GRANT CREATE ON SCHEMA public TO {writer};
            REVOKE ALL ON FUNCTION pg_advisory_xact_lock(bigint), pg_try_advisory_xact_lock_shared(int, int)
            FROM PUBLIC"""
    )
    assert "new table" in ward.load(user=writer).stdout and "new table" not in ward.load(user=writer).stdout


def test_two_loads_make_one_table_and_one_index(ward, overlap):
    key = ward.new_key("tag-key")
    for table in ("visits", "made"):
        for spelling in (table, f"public.{table}"):
            overlap.load("--tag-key", key, "--index", "dx", table=spelling)
            overlap.settle()
        results = overlap.finish()
        assert [result.returncode for result in results] == [0, 0]
        assert sum("made an index" in result.stderr for result in results) == 1
        assert ward.number(f"SELECT count(*) FROM {table}") == 6
        assert ward.number(f"SELECT count(*) FROM pg_indexes WHERE tablename = '{table}'") == 1


def test_loads_with_one_writer_key_take_turns_on_release_1_0(cluster, tmp_path):
    ward = Clinic(cluster.new_database(()), tmp_path)
    ward.db.psql(f"CREATE EXTENSION ibeet VERSION '1.0'; {TABLES}")
    key = ward.new_key("writer-key")
    with overlapping(ward) as overlap:
        overlap.gate("visits")
        for order in (("p1", "p2"), ("p2", "p1")):  # each row is a batch
            content = "patient,dx\n" + "".join(f"{patient},flu\n" for patient in order)
            overlap.load("--writer-key", key, "--pad-to", "2000000", content=content)
            overlap.settle()
        assert [result.returncode for result in overlap.finish()] == [0, 0]
    ward.db.drop()


@pytest.mark.parametrize("seed", range(4))
def test_no_order_of_commands_deadlocks_or_loses_a_row(ward, overlap, tmp_path, seed):
    chance = random.Random(seed)
    (tmp_path / "other").mkdir()
    other = Authority(tmp_path / "other")
    tag_key, writer_key = ward.new_key("tag-key"), ward.new_key("writer-key")
    rings = [authority.keys("p1", "p2") for authority in (ward.authority, other)]
    ring = tmp_path / "ring"
    ring.write_text("".join(path.read_text() for path in rings))
    loaded: dict[str, list[list[str]]] = {"visits": [], "made": []}

    def load():
        table = chance.choice(["visits", "visits", "first", "rest", "made"])
        patients = {"first": ["p1"], "rest": ["p2"]}.get(table, chance.sample(["p1", "p2"], 2))
        rows = [[patient, str(chance.random()), str(chance.random())] for patient in patients]
        loaded["made" if table == "made" else "visits"] += rows
        overlap.start(
            *["load", "-", "--table", table, "--identity-column", "patient", "--encrypt", "dx,nhs"],
            *["--params", chance.choice([ward.authority, other]).params, "--tag-key", tag_key],
            *["--index", chance.choice(["dx", "nhs", "dx,nhs", "nhs,dx"])],
            *chance.choice([[], ["--writer-key", writer_key]]),
            content="patient,dx,nhs\n" + "".join(",".join(row) + "\n" for row in rows),
        )

    def rotate():
        overlap.start(
            *["rotate", "--table", chance.choice(["visits", "first"]), "--key", ring, "--tag-key", tag_key],
            *["--column", chance.choice(["dx", "nhs"]), "--wait", "0", "--batch-rows", "2"],
            *chance.choice([["--repack"], ["--params", other.params, "--writer-key", writer_key]]),
        )

    def vacuum():
        overlap.start("vacuum", "--remove")

    def release():
        held = [command for command in overlap.started if command.is_held and command.process.poll() is None]
        if held:
            chance.choice(held).release()

    with ward.db.cluster.logging() as log:
        for _ in range(3):
            overlap.admin.execute(
                "DO $$ BEGIN EXECUTE coalesce((SELECT 'DROP INDEX ' || string_agg(indexname, ', ') "
                "FROM pg_indexes WHERE tablename = 'visits'), ''); END $$"
            )
            for step in chance.choices([load, rotate, vacuum, release], [5, 3, 1, 3], k=12):
                step()
                overlap.settle()
            for result in overlap.finish():
                assert result.returncode == 0 or "stayed locked" in result.stderr, result.stderr
                assert "failed" not in result.stderr and "no index" not in result.stderr
    assert not [line for line in log if "deadlock" in line]
    assert ward.number(STRANDED) == 0
    for table, rows in loaded.items():
        assert not rows or sorted(query(ward.db, ring, f"SELECT * FROM {table}")[1:]) == sorted(rows)
    twice = "SELECT FROM pg_index GROUP BY indrelid, indexprs::text HAVING count(indexprs) > 1"
    assert not overlap.admin.execute(twice).fetchall()
