"""A rotation changes a table's declaration as it changes the values."""

import pytest

from support.commanding import assert_refused, query
from support.declaring import Declared
from support.key_files import Authority

AGREES = "The database agrees with the plan already.\n"


@pytest.fixture
def plan(ward):
    declared = Declared(ward)
    declared.apply()
    declared.load()
    return declared


def rows(plan, keys):
    return sorted(query(plan.db, keys, "SELECT patient, dx, band FROM visits")[1:])


def test_a_new_tag_key_after_an_unfinished_run(plan, ward):
    new = ward.new_key("tag-key")
    everyone = ("--key", ward.authority.keys("ann", "bob"))
    change = ("--tag-key", plan.tag_key, "--new-tag-key", new)
    assert_refused(ward.rotate(*everyone, "--new-tag-key", new, check=False), "today's tag key")
    ward.rotate(*everyone, *change, "--dry-run")
    assert len(plan.accepted(1, "tag_keys")) == 1

    ward.rotate("--key", ward.authority.keys("ann"), *change, "--skip-others", check=False)
    assert len(plan.accepted(1, "tag_keys")) == 2
    plan.load()
    assert plan.apply().stdout == AGREES
    for column in ("dx", "band"):
        ward.rotate(*everyone, *change, column=column)
    assert len(plan.accepted(1, "tag_keys")) == 1
    assert "another tag key" in plan.refusal(f"INSERT INTO visits VALUES ('ann', {plan.value('ann')})")
    assert_refused(plan.load(check=False), "another tag key")

    plan.edit(str(plan.tag_key), str(new))
    plan.load()
    plan.edit("18.5", "19")
    assert_refused(plan.apply(check=False), "change their meaning")


def test_a_new_authority(plan, ward):
    new = Authority(ward.directory)
    for column in ("dx", "band"):
        ward.rotate("--key", ward.authority.keys("ann", "bob"), "--params", new.params,
                    "--tag-key", plan.tag_key, column=column)
    assert_refused(plan.load(check=False), "authority")
    plan.load("--params", new.params)
    assert len(rows(plan, new.keys("ann", "bob"))) == 6


def test_a_new_identity_takes_the_whole_row(plan, ward):
    keyed = ("--tag-key", plan.tag_key)
    before = rows(plan, ward.authority.keys("ann", "bob"))
    moved = ward.rotate("--key", ward.authority.keys("ann"), "--identity", 'a"2', "--skip-others", *keyed)
    assert "4 values" in moved.stderr
    expected = [[row[0].replace("ann", 'a"2'), *row[1:]] for row in before]
    assert rows(plan, ward.authority.keys('a"2', "bob")) == expected

    plan.sql("ALTER TABLE visits ADD code text; UPDATE visits SET code = 'p' || left(patient, 1)")
    ward.rotate("--key", ward.authority.keys('a"2', "bob"), "--identity-column", "code", *keyed)
    assert rows(plan, ward.authority.keys("pa", "pb")) == [["p" + row[0][0], *row[1:]] for row in before]
    ward.run("check")


def test_a_value_that_got_past_the_guard_is_put_right(plan, ward):
    plan.sql(f"""SET session_replication_role = replica;
                 INSERT INTO visits VALUES ('bob', {plan.value('ann')})""")
    ward.rotate("--key", ward.authority.keys("ann", "bob"), "--identity-column", "patient",
                "--tag-key", plan.tag_key)
    ward.run("check")


def test_a_new_label(plan, ward):
    ward.rotate("--key", ward.authority.keys("ann", "bob"), "--label", "codes", "--all-scopes",
                "--tag-key", plan.tag_key)
    assert_refused(plan.load(check=False), "another scope")
    plan.edit('"B"]', '"B"], scope = "codes"')
    plan.load()


def test_a_table_of_one_identity(ward):
    plan = Declared(ward)
    plan.edit('owner = "patient"', 'identity = "lab"')
    plan.apply()
    plan.load()
    for column in ("dx", "band"):
        ward.rotate("--key", ward.authority.keys("lab"), "--identity", "lab2", "--tag-key", plan.tag_key,
                    column=column)
    assert "another owner" in plan.refusal(f"INSERT INTO visits VALUES ('x', {plan.value('lab')})")
    plan.edit('"lab"', '"lab2"')
    plan.load()
