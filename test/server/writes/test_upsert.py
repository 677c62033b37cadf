"""`load --upsert`."""

import pytest

from support.commanding import assert_refused, query
from support.overlapping import overlapping
from support.writing import STRANDED

HEADER = "visit,patient,dx\n"
FIRST = HEADER + "1,p1,flu\n2,p2,asthma\n"
UPSERT = ["--keep", "visit:number", "--upsert"]


@pytest.fixture
def visits(ward):
    ward.load(*UPSERT, "--primary-key", "visit", content=FIRST)
    keys = ward.authority.keys("p1", "p2")
    return lambda: [",".join(row) for row in query(ward.db, keys, "SELECT * FROM visits ORDER BY visit")[1:]]


def test_a_repeated_or_corrected_file_replaces_its_rows(ward, visits):
    assert "Replaced 2 rows" in ward.load(*UPSERT, content=FIRST).stdout
    assert visits() == ["1,p1,flu", "2,p2,asthma"]
    assert "Replaced 2 rows" in ward.load(*UPSERT, content=HEADER + "3,p1,gout\n2.0,p2,copd\n1,p1,\n").stdout
    ward.run("vacuum")
    assert (visits(), ward.number(STRANDED)) == (["1,p1,", "2,p2,copd", "3,p1,gout"], 0)


@pytest.mark.parametrize(
    "rows, cause",
    [
        ("7,p1,a\n8,p1,b\n07,p1,c\n", "lines 2 and 4 have the same primary key"),
        ("7,p1,a\n,p1,b\n", "line 3: the primary key has an empty cell"),
        ("1,p1,a\n2,p1,b\n", "line 3: the table's row with this primary key has another owner"),
    ],
)
def test_a_doubtful_key_loads_nothing(ward, visits, rows, cause):
    assert_refused(ward.load(*UPSERT, content=HEADER + rows, check=False), cause)
    assert visits() == ["1,p1,flu", "2,p2,asthma"]


def test_it_needs_the_key_and_every_encrypted_column(ward, visits):
    assert_refused(ward.load("--upsert", content=FIRST, check=False), '"visit" of the primary key')
    assert_refused(ward.load(*UPSERT, table="other", content=FIRST, check=False), "with a primary key")
    ward.db.psql("ALTER TABLE visits ADD bmi ibeet_ciphertext")
    assert_refused(ward.load(*UPSERT, content=FIRST, check=False), 'old values of column "bmi"')


def test_two_at_once_in_opposite_orders_on_partitions(ward):
    ward.db.psql(
        """CREATE TABLE visits (visit int PRIMARY KEY, patient text, dx ibeet_ciphertext)
             PARTITION BY RANGE (visit);
           CREATE TABLE early PARTITION OF visits FOR VALUES FROM (0) TO (2);
           CREATE TABLE late PARTITION OF visits DEFAULT"""
    )
    options = [*UPSERT, "--writer-key", ward.new_key("writer-key")]
    with overlapping(ward) as overlap:
        # Each stops before its second row, where it would hold the other's.
        overlap.admin.execute(
            """DROP EVENT TRIGGER gate;
               CREATE FUNCTION before_row() RETURNS trigger LANGUAGE plpgsql
                 AS 'BEGIN IF NEW.visit > 2 THEN CALL pass(); END IF; RETURN NEW; END';
               CREATE TRIGGER gate BEFORE INSERT ON visits FOR EACH ROW EXECUTE FUNCTION before_row()"""
        )
        overlap.load(*options, content=HEADER + "1,p1,a\n3,p1,a\n2,p2,a\n")
        overlap.settle()
        overlap.load(*options, content=HEADER + "2,p2,b\n4,p2,b\n1,p1,b\n")
        overlap.settle()
        results = overlap.finish()
    assert [result.stdout.splitlines()[1:2] for result in results] == [
        [f"Replaced {count} rows that it had."] for count in (0, 2)
    ], results
    rows = query(ward.db, ward.authority.keys("p1", "p2"), "SELECT dx FROM visits ORDER BY visit")
    assert rows[1:] == [["b"], ["b"], ["a"], ["b"]]
