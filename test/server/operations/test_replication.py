"""Hot standbys, logical subscribers, and recovery from a crash."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg
import pytest

from support.clinic import (
    ANALYST,
    GRANTED_COUNT,
    VISIBLE,
    add_analyst,
    assert_answers,
    restored,
    revoke_most,
    wait_until,
)
from testbed.harness import PG_BIN, one, run, running_cluster, running_standby


@pytest.fixture(scope="module")
def own_cluster():
    with running_cluster(wal_level="logical", wal_retrieve_retry_interval="100ms") as running:
        add_analyst(running)
        yield running


@pytest.fixture
def primary(clinic_template, own_cluster):
    return restored(clinic_template, own_cluster)


def assert_follows(replica, primary):
    """New capsules and revocations reach a connection that is already open."""
    with replica.connect(ANALYST) as analyst:
        primary.psql(
            "INSERT INTO clinic.visits VALUES ('alice', 13, ibeet_encrypt_shared('alice', 'new', 'ntru'))"
        )
        wait_until(lambda: one(analyst, "SELECT count(*) FROM clinic.visits") == 49)
        assert one(analyst, VISIBLE) == GRANTED_COUNT + 1
        revoke_most(primary)
        wait_until(lambda: one(analyst, "SELECT count(*) FROM ibeet_consents") == 2)
        assert one(analyst, VISIBLE) == 12


def test_hot_standby(primary):
    with running_standby(primary) as standby:
        assert_answers(standby)
        with standby.connect() as admin, pytest.raises(psycopg.errors.ReadOnlySqlTransaction):
            admin.execute("SELECT ibeet_encrypt_shared('alice', 1, 'ntru')")
        assert_follows(standby, primary)


def subscribe(subscriber, conninfo):
    with subscriber.connect() as admin:
        admin.execute(f"CREATE SUBSCRIPTION copy CONNECTION '{conninfo}' PUBLICATION everything")
        wait_until(lambda: one(admin, "SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel"))


@pytest.fixture
def subscriber(primary):
    with running_cluster(wal_retrieve_retry_interval="100ms") as cluster:
        add_analyst(cluster)
        database = restored(primary, cluster, "--schema-only")
        yield database
        database.psql("DROP SUBSCRIPTION IF EXISTS copy")


@pytest.mark.parametrize("copier", ["SUPERUSER", "REPLICATION IN ROLE pg_read_all_data"])
def test_logical_subscriber(primary, subscriber, copier):
    primary.psql("CREATE PUBLICATION everything FOR TABLES IN SCHEMA clinic, ibeet_data")
    subscribe(subscriber, primary.conninfo(primary.cluster.new_role("copier", copier)))
    subscriber.psql("REFRESH MATERIALIZED VIEW clinic.frequencies")
    assert_answers(subscriber)
    assert subscriber.psql(VISIBLE, user=ANALYST).stderr == ""
    assert "Vacuum the publisher" in subscriber.psql("SELECT ibeet_vacuum(true)", check=False).stderr
    assert_follows(subscriber, primary)


def test_an_erasure_reaches_the_subscriber_and_starts_on_the_publisher(primary, subscriber):
    primary.psql("CREATE PUBLICATION everything FOR TABLES IN SCHEMA clinic, ibeet_data")
    subscribe(subscriber, primary.conninfo())
    alice = "ARRAY(SELECT ibeet_recipient(params, 'alice') FROM ibeet_authorities)"
    bar = f"SELECT ibeet_bar(id, 'erased') FROM unnest({alice}) id"
    assert "on the publisher first" in subscriber.psql(bar, check=False).stderr
    primary.psql(f"{bar}; SELECT ibeet_erase_values({alice}, true)")
    primary.psql(f"SELECT ibeet_erase_capsules({alice}, true)")
    capsules = f"SELECT capsules FROM ibeet_erase_capsules({alice})"
    wait_until(lambda: subscriber.psql(capsules).stdout == "0\n")
    left = "SELECT count(diagnosis) FROM clinic.visits WHERE patient = 'alice'; TABLE ibeet_journal"
    assert subscriber.psql(left).stdout == primary.psql(left).stdout and primary.psql(left).stdout[0] == "0"
    subscriber.psql(bar)


def test_a_subscriber_without_all_consents_says_so(primary, subscriber):
    primary.psql(
        """CREATE PUBLICATION everything
           FOR TABLES IN SCHEMA clinic, TABLE ibeet_data.capsules, ibeet_data.identity_grants"""
    )
    subscribe(subscriber, primary.conninfo())
    result = subscriber.psql(VISIBLE, user=ANALYST)
    assert int(result.stdout) < GRANTED_COUNT and "lacks some of the consents' tables" in result.stderr


def write_until_the_crash(connection, acknowledged):
    insert = """INSERT INTO stream (patient, value)
                SELECT patient, ibeet_encrypt_shared(patient, patient, 'ntru')
                FROM unnest('{alice, bob, carol}'::text[]) patient, generate_series(1, 20) RETURNING id"""
    with pytest.raises(psycopg.OperationalError):
        while True:
            acknowledged.extend([row_id for (row_id,) in connection.execute(insert)])


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def kill_a_writer(db, writer):
    os.kill(writer, signal.SIGKILL)
    wait_until(lambda: "reinitializing" in db.cluster.log.read_text())
    wait_until(lambda: run(PG_BIN / "pg_isready", "-d", db.conninfo(), check=False).returncode == 0)


def kill_the_server(db, _writer):
    pid_file = db.cluster.data / "postmaster.pid"
    postmaster = int(pid_file.read_text().split()[0])
    children = [int(pid) for pid in db.psql("SELECT pid FROM pg_stat_activity").stdout.split()]
    for pid in [postmaster, *children]:
        try:
            os.kill(pid, signal.SIGKILL)
        except ProcessLookupError:
            pass
    wait_until(lambda: all(has_ended(pid) for pid in [postmaster, *children]))
    # In a container, nobody may reap the old postmaster, and it would pass for alive.
    pid_file.unlink()
    (db.cluster.directory / ".s.PGSQL.5432.lock").unlink()
    db.cluster.control("start")


@pytest.mark.parametrize("crash", [kill_a_writer, kill_the_server])
def test_crash_during_shared_writes(primary, crash):
    primary.psql("CREATE TABLE stream (id serial, patient text, value ibeet_ciphertext)")
    recoveries = primary.cluster.log.read_text().count("automatic recovery")
    acknowledged: list[int] = []
    connections = [primary.connect() for _ in range(3)]
    with ThreadPoolExecutor() as pool:
        writers = [pool.submit(write_until_the_crash, each, acknowledged) for each in connections]
        wait_until(lambda: len(acknowledged) > 3000 or any(writer.done() for writer in writers))
        crash(primary, connections[0].info.backend_pid)
    for writer in writers:
        writer.result()
    assert primary.cluster.log.read_text().count("automatic recovery") == recoveries + 1

    with primary.connect() as admin:
        rows = admin.execute(
            """SELECT id, ibeet_decrypt(key, value) = patient
               FROM stream JOIN clinic.keys USING (patient)"""
        ).fetchall()
    assert all(is_right for _, is_right in rows) and set(acknowledged) <= {row_id for row_id, _ in rows}
    assert_answers(primary)
