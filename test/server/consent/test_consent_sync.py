"""A registrar's list."""

from datetime import date, timedelta

import pytest

from support.clinic import restored
from support.commanding import Authority, assert_refused
from support.limited import Form, Registry, cells
from support.writing import Clinic
from testbed.harness import ibeet

BOTH = [2024, 2025]
DX = ("dx",)


def test_it_grants_what_is_new_and_ends_what_is_gone(registry):
    forms = [
        Form("ann", DX),
        Form("ann", ("bmi",), (2025,)),
        Form("bob", DX),
        Form("bob", DX),
        Form("dee", DX),
    ]
    assert "Granted 4 consents" in registry.sync(forms).stdout
    assert registry.opened() == sorted(cells(["ann", "bob"], BOTH, DX) + [("ann", 2025, "bmi")])
    assert "ended 0 and kept 4. Added the keys of 0 capsules" in registry.sync(forms).stdout
    assert "Would offer 1 consent" in registry.sync([Form("cy")], "--dry-run").stdout

    registry.visit(["dee"], [2025])  # she consented before her first visit
    registry.act("grant", "bob", ["bmi"])
    assert "ended 2 and kept 2" in registry.sync([Form("ann", DX), Form("dee", DX)]).stdout
    assert registry.opened() == cells(["ann"], BOTH, DX) + cells(["bob"], BOTH, ["bmi"]) + [
        ("dee", 2025, "dx")
    ]


def test_a_list_that_spans_many_pages_and_runs(registry):
    # Long names, so that the list is sorted in several runs.
    forms = [Form(f"{number:01000}", DX) for number in range(2200)] + [Form("ann", DX)]
    assert "Granted 2,201 consents" in registry.sync(forms).stdout
    assert "ended 200 and kept 2001" in registry.sync(reversed(forms[200:])).stdout
    assert (registry.rows_of("limited_grants"), registry.opened()) == (2001, cells(["ann"], BOTH, DX))


def test_it_refuses_a_mass_withdrawal_unless_told(registry):
    forms = [Form(f"p{number}", ("dx", "bmi")) for number in range(40)]
    registry.sync(forms)
    narrowed, expired = (
        [form._replace(**to) for form in forms] for to in [dict(columns=DX), dict(until="2001-01-01")]
    )
    for short in (forms[:35], [], narrowed, expired):
        assert_refused(registry.sync(short, check=False), "of 40 owners", "--allow-withdrawals")
    assert_refused(registry.sync(forms[:30], "--allow-withdrawals", "9", check=False), "from 10 of 40 owners")
    assert registry.rows_of("limited_grants") == 40
    registry.sync([form._replace(columns=("dx", "bmi", "sex")) for form in forms[:36]])
    registry.sync([], "--allow-withdrawals", "36")
    assert registry.rows_of("limited_grants") == 0


def test_an_owners_withdrawal_outranks_all_but_a_later_form(registry):
    tomorrow = str(date.today() + timedelta(days=1))
    forms = [
        Form("ann", DX),
        Form("bob", ("dx", "bmi"), signed="2020-01-01"),
        Form("cy", DX, signed=tomorrow),
    ]
    registry.sync(forms[1:])
    registry.act("revoke", "ann", [])  # before any sync named her
    registry.act("revoke", "bob", DX)
    registry.act("revoke", "cy", [])
    registry.clinic.db = restored(registry.clinic.db, registry.clinic.db.cluster)
    assert "outranks 3 rows, the first on line 2" in registry.sync(forms).stderr
    assert registry.opened() == cells(["bob"], BOTH, ["bmi"])

    registry.clinic.db.psql("UPDATE ibeet_data.withdrawals SET outranks = '2021-03-04'")
    registry.sync(
        [Form("ann", DX, signed="2021-03-05"), Form("bob", DX, signed="2021-03-04"), Form("cy", DX)]
    )
    assert registry.opened() == cells(["ann"], BOTH, DX)
    registry.act("revoke", "ann", [])
    registry.sync([Form("ann", DX, signed="2021-03-05")])
    assert registry.opened() == []


def test_it_leaves_another_authoritys_consents_alone(registry):
    other = Clinic(registry.clinic.db, registry.clinic.directory)
    theirs = Registry(other)
    theirs.role = registry.role
    theirs.visit(["dee"], [2025])
    theirs.sync([Form("dee", DX), Form("ann", DX)])
    registry.sync([Form("bob", DX, (2025,))])
    assert registry.opened() == [("bob", 2025, "dx"), ("dee", 2025, "dx")]


def test_it_adds_no_keys_to_terms_that_the_owner_did_not_sign(registry):
    registry.act("grant", "ann", DX)
    registry.clinic.db.psql(
        """DELETE FROM ibeet_data.limited_keys;
           UPDATE ibeet_data.limited_grants SET consent = (
             SELECT body || substr(sha256('ibeetC' || body), 1, 16)
             FROM (SELECT overlay(substr(consent, 1, length(consent) - 16) PLACING 'visits.zz'
                                  FROM position('visits.dx' IN consent))) AS altered (body))"""
    )
    assert "cannot show to be the owner's own" in registry.sync([]).stderr
    registry.act("grant", "ann", ["bmi"])
    assert (registry.rows_of("limited_grants"), registry.rows_of("limited_keys")) == (2, 1)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("patient\nann\n", 'a column "owner"'),
        ("owner,scope\nann,visits.dx\n", "column 2 is none of"),
        ("owner,scopes,expires\nann,visits.dx,2020-01-01\n", "column 3 is none of"),
        ("owner,scopes,years\nann,visits.dx,", "stops in the middle of its last row"),
        ("owner,scopes\nann,visits.dx\n,visits.dx\n", "line 3: the row has no owner"),
        ("owner,scopes\nann,visits.dx\nbob", "line 3"),
        ("owner,years\nann,2025\n", "line 2: a consent that names years must name its scopes"),
        ("owner,scopes,years\nann,visits.dx,25\n", "line 2: years are written with four digits"),
        ("owner,scopes\nann,a/b\n", "line 2"),
        ("owner,signed\nann,2999-01-01\n", "line 2: the form is signed on a day that has not come yet"),
        ("owner,until\nann,03/04/2030\n", "--date-order"),
    ],
)
def test_a_bad_list_changes_nothing(registry, text, cause):
    assert_refused(registry.sync_text(text, check=False), cause)
    assert registry.rows_of("limited_grants") == 0


def test_other_columns_and_an_open_last_line_are_loud(registry):
    result = registry.sync_text("name,owner,scopes\nAnn,ann,visits.dx", "--ignore-other-columns")
    assert "may be cut short" in result.stderr and registry.opened() == cells(["ann"], BOTH, DX)


def test_it_does_not_fill_a_closed_study_again(registry):
    registry.clinic.run("study", "close", "--study", registry.study.key)
    assert_refused(registry.sync([Form("ann", DX)], check=False), "was closed")
    registry.study.key.unlink()
    registry.clinic.run("study", "create", "--role", registry.role, "--out", registry.study.key)
    registry.sync([Form("ann", DX)])
    assert registry.opened() == cells(["ann"], BOTH, DX)


def test_a_withdrawal_has_the_day_of_the_place_where_she_is(registry):
    arguments = ["revoke", "--key", registry.clinic.authority.keys("ann"), "--from", registry.role]
    ibeet(*arguments, env=registry.clinic.db.environment() | {"TZ": "EAST-23:59"})
    hers = "SELECT outranks - (withdrawn_at AT TIME ZONE 'UTC' + '23:59')::date FROM ibeet_data.withdrawals"
    assert registry.clinic.number(hers) == 0


def test_a_master_key_is_no_registrar_key(registry):
    registry.key = Authority(registry.clinic.directory).master
    assert_refused(registry.sync([], check=False), "registrar key")
