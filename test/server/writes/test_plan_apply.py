"""ibeet plan apply, and what a writer is told when its plan differs."""

import pytest

from support.clinic import dump
from support.commanding import assert_refused
from support.declaring import Declared
from support.key_files import Authority

AGREES = "The database agrees with the plan already.\n"
LAST = "edges = [18.5, 25] }\n"
MORE = LAST + """\
dx1 = { from = "dx", derive = "prefix", length = 1 }
chapter = { from = "dx", derive = "map", map = "map.csv" }
"""


@pytest.fixture
def plan(ward):
    return Declared(ward)


def state(plan):
    return [line for line in dump(plan.db).splitlines() if not line.startswith("\\")]


def test_it_shows_its_changes_and_is_repeatable(plan):
    plan.edit('owner = "patient"', 'owner = "patient"\nrow_id = "id"\nschema = "ward"')
    plan.edit('values = ["A", "B"]', "index = true")
    before = state(plan)
    preview = plan.apply("--dry-run").stdout.splitlines()
    assert state(plan) == before
    assert plan.apply().stdout.splitlines()[:-1] == preview[:-1]
    assert "visits: index the buckets of column dx" in preview
    assert plan.sql("SELECT count(*) FROM pg_indexes WHERE schemaname = 'ward'") == "2"
    applied = state(plan)
    assert plan.apply().stdout == AGREES and state(plan) == applied
    assert "18.5" not in "".join(applied)


def test_a_change_of_meaning_is_refused_with_its_line(plan, ward):
    mapping = ward.directory / "map.csv"
    mapping.write_text("A,one\nB,two\n")
    plan.edit(LAST, MORE)
    plan.apply()
    plan.load()
    plan.edit("[tables.visits]", '[tables.first]\nidentity = "x"\ncolumns.a = {}\n[tables.visits]')
    before, text = state(plan), plan.text
    for old, new, line, cause in (
        ("18.5, 25", "18.5, 26", 13, "change their meaning"),
        ("length = 1", "length = 2", 14, "change their meaning"),
        ('"A", "B"', '"A", "C", "D"', 12, "may only grow"),
        ('values = ["A", "B"]', 'type = "number"', 12, "another type"),
        ('values = ["A", "B"]', 'values = ["A", "B"], scope = "dx"', 12, "another scope"),
        ("25]", "25], clear = true", 13, "ibeet_ciphertext"),
        ("band = {", "# {", 7, "older"),
        (str(plan.tag_key), str(ward.new_key("tag-key")), 7, "another tag key"),
    ):
        plan.edit(old, new)
        assert_refused(plan.apply(check=False), f"clinic.toml, line {line}:", cause)
        plan.edit(plan.text, text)
    mapping.write_text("A,two\nB,one\n")
    assert_refused(plan.apply(check=False), "line 15:", "entry of a map")
    assert state(plan) == before


def test_a_plan_grows_and_a_writer_with_the_old_one_is_told(plan, ward):
    assert_refused(plan.load(check=False), "plan apply")
    plan.apply()
    plan.load()
    for old, new in (('"A", "B"', '"A", "AA", "B"'), (LAST, LAST + "bmi = { type = 'number' }\n")):
        plan.edit(old, new)
        assert_refused(plan.load(check=False), "plan apply")
        plan.apply()
        plan.load()
        plan.edit(new, old)
        assert_refused(plan.load(check=False), "older than the database's")
        plan.edit(old, new)
    assert_refused(plan.load("--params", Authority(ward.directory).params, check=False), "authority")
    assert plan.sql("SELECT count(*), count(bmi) FROM visits") == "9|3"


def test_lost_digests_come_back_with_the_last_plan(plan):
    plan.apply()
    plan.sql("COMMENT ON TRIGGER ibeet_guard ON visits IS NULL")
    plan.edit('"B"', '"B", "C"')
    assert_refused(plan.apply(check=False), "Apply the last plan again")
    plan.edit('"B", "C"', '"B"')
    assert "digests" in plan.apply().stdout
    plan.edit('"B"', '"B", "C"')
    plan.apply()


def test_the_shift_key_is_recorded(plan, ward):
    plan.edit(LAST, LAST + 'day = { type = "date", derive = "shift", clear = true }\n')
    assert_refused(plan.apply(check=False), "shift key")
    plan.apply("--shift-key", ward.new_key("tag-key"))
    assert plan.apply().stdout == AGREES
    other = ("--shift-key", ward.new_key("tag-key"))
    assert_refused(plan.apply(*other, check=False), "another shift key")
    row = "patient,dx,bmi,day\nann,A,20,2024-01-01\n"
    assert_refused(plan.load(*other, content=row, check=False), "another shift key")


def test_a_table_with_no_labels_is_adopted(plan, ward):
    keyed = ("--tag-key", plan.tag_key)
    ward.load(*keyed, content="patient,dx\nann,A\nbob,B\n")
    ward.load(*keyed, content="patient,dx\ncat,A\n")
    plan.sql("UPDATE visits SET patient = 'eve' WHERE patient = 'cat'")
    assert_refused(plan.apply(check=False), "line 9:", "another owner")
    plan.sql("UPDATE visits SET patient = 'cat' WHERE patient = 'eve'")
    plan.edit('values = ["A", "B"]', 'derive = "prefix", length = 1')
    assert_refused(plan.apply(check=False), "not derived")
    plan.edit('derive = "prefix", length = 1', 'values = ["A", "B"]')

    assert "keep values with no label" in plan.apply().stdout
    assert plan.apply().stdout == AGREES
    plan.load()
    assert len(plan.accepted(1, "scopes")) == 2
    ward.rotate("--key", ward.authority.keys("ann", "bob", "cat"), "--label", "visits.dx", *keyed)
    assert len(plan.accepted(1, "scopes")) == 1
    assert plan.apply().stdout == AGREES


def test_scoped_identities_do_not_become_labels_unasked(plan, ward):
    keyed = ("--tag-key", plan.tag_key)
    ward.load(*keyed, "--scope-by-column", content="patient,dx\nann,A\n")
    warning = ("any consent for all her values", "--label visits.dx --drop-scope dx")
    assert_refused(plan.apply(check=False), *warning)
    plan.edit("band = {", "# {")
    plan.edit('"patient"', '"patient"\nscope_by = "identity"')
    plan.apply()
    plan.edit('\nscope_by = "identity"', "")
    assert_refused(plan.apply(check=False), *warning)
    ward.rotate("--key", ward.authority.keys("ann/dx"), "--label", "visits.dx", "--drop-scope", "dx", *keyed)
    assert plan.apply().stdout == AGREES
    assert "OWNER/COLUMN" in plan.refusal(f"INSERT INTO visits VALUES ('ann', {plan.value('ann/dx')})")


def test_an_owner_who_is_no_superuser_with_a_foreign_search_path(plan):
    role = plan.db.cluster.new_role("clinic")
    plan.sql(f"CREATE SCHEMA own AUTHORIZATION {role}; ALTER ROLE {role} SET search_path = own")
    plan.apply(user=role)
    plan.load(user=role)
    assert plan.apply(user=role).stdout == AGREES
    assert "another owner" in plan.refusal("UPDATE visits SET patient = 'eve'", user=role)
