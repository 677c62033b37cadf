"""A masked message keeps its severity in each format of the log, and reaches the client whole."""

import csv
import json
import time

import psycopg
import pytest

from testbed.harness import running_cluster

RAISING = "DO $$ BEGIN RAISE {} 'saw %', ibeet_tag_of('lupus') USING ERRCODE = 'IBT01'; END $$"
ENDING = "SELECT ibeet_tag_of('lupus'), pg_terminate_backend(pg_backend_pid()), pg_sleep(60)"


@pytest.fixture(scope="module")
def logs():
    """The text of each format, after a warning, an error and a fatal error."""
    formats = {"log_destination": "stderr, csvlog, jsonlog", "log_filename": "all.log"}
    with running_cluster(logging_collector="on", log_min_error_statement="warning", **formats) as cluster:
        with cluster.new_database().connect() as admin:
            admin.execute(RAISING.format("WARNING"))
            with pytest.raises(psycopg.Error, match=r"saw ibeet-tag:[\w-]{20}") as failure:
                admin.execute(RAISING.format("EXCEPTION"))
            assert "at RAISE" in failure.value.diag.context
            # At this level a message of level LOG would not be written at all.
            admin.execute("SET log_min_messages = fatal")
            with pytest.raises(psycopg.OperationalError, match="administrator command"):
                admin.execute(ENDING)
        # Another process writes the files.
        deadline = time.monotonic() + 60
        while not all("pg_sleep" in file.read_text() for file in (cluster.data / "log").iterdir()):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return {file.suffix: file.read_text() for file in (cluster.data / "log").iterdir()}


EXPECTED = [("WARNING", "IBT01"), ("ERROR", "IBT01"), ("FATAL", "57P01")]


def test_stderr(logs):
    assert "WARNING:  saw ibeet-tag:(hidden)" in logs[".log"]
    assert "ERROR:  saw ibeet-tag:(hidden)" in logs[".log"]
    assert "FATAL:  terminating" in logs[".log"] and logs[".log"].count("STATEMENT:  ") == 3
    assert "LOG:  ERROR" not in logs[".log"] and "lupus" not in "".join(logs.values())


def test_csvlog(logs):
    rows = csv.reader(logs[".csv"].splitlines(keepends=True))
    assert [(row[11], row[12]) for row in rows if "ibeet_tag_of('?')" in row[19]] == EXPECTED


def test_jsonlog(logs):
    entries = [json.loads(line) for line in logs[".json"].splitlines()]
    masked = [entry for entry in entries if "ibeet_tag_of('?')" in entry.get("statement", "")]
    assert [(entry["error_severity"], entry["state_code"]) for entry in masked] == EXPECTED
