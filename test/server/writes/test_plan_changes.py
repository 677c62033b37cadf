"""Changes of a plan that stored values or old consents would not survive."""

import pytest

from support.commanding import assert_refused
from support.declaring import Declared

DX = 'dx = { values = ["A", "B"] }\n'
LAST = "edges = [18.5, 25] }\n"
DAY = 'day = { type = "date", derive = "shift", clear = true }\n'


@pytest.fixture
def plan(ward):
    return Declared(ward)


@pytest.mark.parametrize("patient", ("{}", "{ clear = true }"))
def test_rows_get_no_new_encrypted_owner(plan, patient):
    plan.edit("{ clear = true }", patient + "\ndoctor = {}")
    rows = "patient,doctor,dx,bmi\nann,eve,A,20\n"
    plan.apply()
    plan.load(content=rows)
    plan.edit('"patient"', '"doctor"')
    assert_refused(plan.load(content=rows, check=False), "another owner column")
    assert_refused(plan.apply(check=False), "another owner column")
    plan.sql("DELETE FROM visits")
    assert "names a row's owner" in plan.apply().stdout
    plan.load(content=rows)


@pytest.mark.parametrize("scope_by", ("label", "none", "identity"))
def test_stored_values_never_pass_for_derived_ones(plan, ward, scope_by):
    ward.load("--tag-key", plan.tag_key, content="patient,dx\nann,A\n")
    plan.sql("ALTER TABLE visits ADD day date DEFAULT '2024-05-05'")
    plan.edit('"patient"', f'"patient"\nscope_by = "{scope_by}"')
    plan.edit(DX, 'dx = { derive = "prefix", length = 1 }\n')
    assert_refused(plan.apply(check=False), '"dx"', "not derived")
    plan.edit('dx = { derive = "prefix", length = 1 }\n', DAY)
    shift = ("--shift-key", ward.new_key("tag-key"))
    assert_refused(plan.apply(*shift, check=False), '"day"', "not derived")
    plan.edit(DAY, "")
    plan.apply()
    plan.edit(LAST, LAST + DAY)
    assert_refused(plan.apply(*shift, "--adopt-derived", check=False), '"day"', "not derived")


def test_a_column_left_out_is_named_and_a_first_list_warns(plan, ward):
    ward.load("--tag-key", plan.tag_key, content="patient,dx\nann,A\n")
    assert "dx. WARNING: the stored ones are not checked" in plan.apply("--dry-run").stdout
    plan.edit(DX, "")
    assert "leave out column dx. WARNING" in plan.apply().stdout
    assert "column dx of public.visits is encrypted but not declared" in ward.run("check", check=False).stdout
    plan.edit(LAST, LAST + "dx = {}\n")
    assert "WARNING" not in plan.apply().stdout
    assert "not declared" not in ward.run("check", check=False).stdout
    plan.edit("dx = {}\n", DX)
    assert "dx. WARNING: the stored ones are not checked" in plan.apply().stdout
    plan.edit(DX, "dx = {}\n")
    assert_refused(plan.apply(check=False), "may only grow")


def test_a_column_is_dropped_only_when_told_and_the_rest_keep_their_meaning(plan):
    plan.apply()
    plan.load()
    drop = ("--drop-column", "visits.dx")
    assert_refused(plan.apply(*drop, check=False), "the plan still has it")
    plan.edit(DX, "")
    assert_refused(plan.apply(check=False), "older")
    assert_refused(plan.apply("--drop-column", "visits.none", check=False), "not declared")
    assert "TABLE.COLUMN" in plan.apply("--drop-column", "dx", check=False).stderr
    plan.edit("25]", "26]")
    assert_refused(plan.apply(*drop, check=False), "change their meaning")
    plan.edit("26]", "25]")
    assert "drop column dx" in plan.apply(*drop).stdout
    assert "does not exist" in plan.refusal("SELECT dx FROM visits")
    assert "agrees" in plan.apply().stdout
    plan.load()
    plan.edit(LAST, LAST + 'dx = { type = "date" }\n')
    assert_refused(plan.apply(check=False), "old consents")
    plan.edit('dx = { type = "date" }\n', DX)
    plan.apply()


def test_a_lost_declaration_comes_back_on_the_users_word(plan):
    plan.apply()
    plan.load()
    plan.sql("ALTER TABLE visits DROP dx CASCADE")
    plan.edit(DX, "")
    assert_refused(plan.apply(check=False), "--adopt-derived")
    assert "take your word" in plan.apply("--adopt-derived").stdout
    plan.load()


def test_a_new_column_does_not_come_under_old_consents(plan):
    plan.edit("[tables.visits]", 'shared_scopes = ["visits.band"]\n[tables.visits]')
    plan.apply()
    text = plan.text
    plan.edit(LAST, LAST + 'bmi = { type = "number", scope = "visits.band" }\n')
    assert_refused(plan.apply(check=False), '"bmi"', "old consents")
    plan.edit(plan.text, text.replace('"patient"', '"patient"\nschema = "other"'))
    plan.apply("--dry-run")
    plan.edit("25]", "26]")
    assert_refused(plan.apply(check=False), '"band"', "old consents")


def test_tables_declared_together_may_share_a_scope(plan):
    plan.edit("[tables.visits]", 'shared_scopes = ["visits.band"]\n[tables.visits]')
    plan.edit(LAST, LAST + '[tables.more]\nidentity = "x"\ncolumns.a = { scope = "visits.band" }\n')
    assert "more: create the table" in plan.apply().stdout


def test_an_authority_has_one_shift_key(plan, ward):
    plan.edit(LAST, LAST + DAY)
    shift = ("--shift-key", ward.new_key("tag-key"))
    plan.apply(*shift)
    plan.edit(plan.text, plan.text.replace("tables.visits", "tables.meds"))
    other = ("--shift-key", ward.new_key("tag-key"))
    assert_refused(plan.apply(*other, check=False), "visits are shifted by another")
    plan.apply(*shift)


def test_sql_refuses_what_has_no_declaration_or_no_copies(plan):
    plan.apply()
    plan.sql("CREATE VIEW seen AS TABLE visits; CREATE TABLE own (a int)")
    assert "only a table" in plan.refusal("SELECT ibeet_copies('seen', 'dx')")
    assert "not encrypted" in plan.refusal("SELECT ibeet_copies('visits', 'patient')")
    assert "did not make this trigger" in plan.refusal(
        "CREATE TRIGGER g AFTER INSERT ON own FOR EACH ROW WHEN (new IS NOT NULL)"
        " EXECUTE FUNCTION ibeet_guard('{}', '{}'); SELECT ibeet_declaration('own')"
    )
