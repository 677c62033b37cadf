"""No load or rotation makes one patient of two, or two of one, or goes round a plan."""

import pytest

from support.commanding import assert_refused
from support.declaring import Declared

OWNERS = "SELECT string_agg(patient, ' ' ORDER BY patient) FROM visits"
OTHER_TABLE = '[tables.other]\nowner = "patient"\ncolumns = { patient = { clear = true }, dx = {} }\n'


@pytest.fixture
def plan(ward):
    return Declared(ward)


def rotate(plan, *options, owners=("ann", "bob")):
    keys = plan.clinic.authority.keys(*owners)
    return plan.clinic.rotate("--key", keys, "--tag-key", plan.tag_key, *options, check=False)


def add_key(plan, settings=""):
    plan.edit('owner = "patient"', 'owner = "patient"\nprimary_key = "id"')
    plan.edit("dx = {", f"id = {{ clear = true{settings} }}\ndx = {{")


def test_rotate_merges_declared_owners_only_when_told(plan):
    plan.apply()
    plan.load()
    plan.load(content="patient,dx,bmi\ncy,,20\n")
    plan.sql("ALTER TABLE visits ADD ward text DEFAULT 'w1'")
    for refused in (
        rotate(plan, "--identity", "eve"),
        rotate(plan, "--identity-column", "ward"),
        rotate(plan, "--identity", "bob", "--skip-others", owners=["ann"]),
        rotate(plan, "--identity", "cy", "--skip-others", owners=["ann"]),
    ):
        assert_refused(refused, "2 owners would become one")
    assert plan.sql(OWNERS) == "ann ann bob cy"
    assert "2 owners become one" in rotate(plan, "--identity", "eve", "--merge-owners").stderr
    assert plan.sql(OWNERS) == "cy eve eve eve"


def test_an_encrypted_owner_is_neither_merged_nor_replaced(plan):
    plan.edit("patient = { clear = true }", "patient = {}")
    add_key(plan)
    plan.apply()
    plan.load(content="id,patient,dx,bmi\n1,ann,A,20\n2,bob,A,20\n")
    assert_refused(rotate(plan, "--identity", "eve"), "2 owners would become one")
    assert_refused(rotate(plan, "--identity", "bob", owners=["ann"]), "2 owners would become one")
    replaced = plan.load("--upsert", content="id,patient,dx,bmi\n1,bob,B,20\n", check=False)
    assert_refused(replaced, "the owner in a clear column")


def test_rotate_warns_of_a_merge_in_an_undeclared_table(ward):
    ward.load(content="patient,dx\nann,A\nbob,B\n")
    keys = ("--key", ward.authority.keys("ann", "bob"))
    assert "become" not in ward.rotate(*keys, "--identity-column", "patient", "--dry-run").stderr
    assert "warning: 2 owners become one" in ward.rotate(*keys, "--identity", "eve").stderr


def test_rotate_gives_no_column_the_scope_of_another(plan):
    plan.edit("[tables.visits]", OTHER_TABLE + "[tables.visits]")
    plan.apply()
    plan.load("--table", "visits")
    for scope in ("visits.band", "other.dx"):
        assert_refused(rotate(plan, "--label", scope, "--all-scopes"), "would open both")
    assert rotate(plan, "--label", "visits.dx").returncode == 0


def test_flags_load_no_derived_or_listed_column(plan, ward):
    shift_key = ward.new_key("tag-key")
    plan.edit("dx = {", 'day = { derive = "shift", clear = true }\nnote = {}\ndx = {')
    plan.apply("--shift-key", shift_key)

    def load(*columns):
        content = "patient,day,note,dx,band\nann,2024-05-05,x,A,27.3\n"
        return ward.load("--tag-key", plan.tag_key, "--label-all", *columns, content=content, check=False)

    assert_refused(load("--encrypt", "note", "--keep", "day:date"), "give --plan")
    assert_refused(load("--encrypt", "band:number"), "give --plan")
    assert_refused(load("--encrypt", "dx"), "give --plan")
    assert load("--encrypt", "note").returncode == 0
    assert plan.sql(OWNERS) == "ann"


def test_a_plan_refuses_doubtful_owners_and_keys(plan):
    add_key(plan)
    plan.apply()
    for spelling in ("12.0", "1e+05", "Patient/12", "1\u200b2", "1.23457E+11"):
        for row, noun in ((f"1,{spelling}", "the owner is"), (f"{spelling},12", "the key is")):
            content = f"id,patient,dx,bmi\n{row},A,20\n"
            assert_refused(plan.load("--upsert", content=content, check=False), noun)
    assert plan.sql(OWNERS) == ""


def test_text_on_purpose_takes_all_but_rounded_ids(plan):
    plan.edit("patient = { clear = true", 'patient = { clear = true, type = "text"')
    add_key(plan, ', type = "text"')
    plan.apply()
    plan.load(content="id,patient,dx,bmi\n1.0,12.0,A,20\n")
    assert_refused(plan.load(content="id,patient,dx,bmi\n2,1.23457E+11,A,20\n", check=False), "rounded")
    assert plan.sql(OWNERS) == "12.0"


def test_a_plan_reads_all_owners_as_numbers_or_none(plan):
    plan.edit("patient = { clear = true", 'patient = { clear = true, type = "number"')
    plan.edit("[tables.visits]", OTHER_TABLE + "[tables.visits]")
    assert_refused(plan.apply(check=False), "two identities")


def test_an_upsert_by_flags_doubts_a_text_key(ward):
    options = ("--keep", "visit", "--upsert")
    first = ward.load(*options, "--primary-key", "visit", content="visit,patient,dx\n1,ann,A\n")
    assert "may double rows" not in first.stderr
    assert "may double rows" in ward.load(*options, content="visit,patient,dx\n1.0,ann,A\n").stderr
    rounded = "visit,patient,dx\n1.23457E+11,ann,A\n"
    assert_refused(ward.load(*options, content=rounded, check=False), "rounded")


def test_an_upsert_by_flags_needs_an_owner_column(ward):
    options = ("--table", "visits", "--params", ward.authority.params, "--identity", "bob", "--encrypt", "dx")
    key = ("--keep", "visit", "--primary-key", "visit", "--upsert")
    refused = ward.run("load", "-", *options, *key, stdin="visit,dx\n1,A\n", check=False)
    assert_refused(refused, "the owner in a clear column")
