"""Values without consent, and the days on which a plan or its keys change."""

import pytest

from support.commanding import Authority
from support.key_files import object_in
from support.studying import PATIENTS, WITHHELD, Cohort, answer

CONSENTING = PATIENTS[:15]  # to everything
DIABETES = "SELECT patient FROM visits WHERE dx3 = 'E11'"


@pytest.fixture(scope="module")
def office(cohort):
    with cohort.analyst(cohort.office) as connection:
        yield connection


def on_plaintext(cohort, text):
    with cohort.plaintext() as plaintext:
        return answer(plaintext, text).rows


def test_a_withheld_value_is_not_null(cohort, office):
    text = "SELECT count(dx), count(*) FILTER (WHERE dx IS NULL) FROM visits"
    ours = answer(office, text)
    assert (ours.rows, ours.warnings) == (on_plaintext(cohort, text), [])
    groups = answer(office, "SELECT dx, count(*) FROM visits GROUP BY 1")
    assert dict(groups.rows)[None] == ours.rows[0][1] and groups.warnings == [WITHHELD]


@pytest.mark.parametrize(
    "test", [f"patient NOT IN ({DIABETES})", f"NOT EXISTS ({DIABETES} AND patient = p.patient)"]
)
def test_whoever_may_be_diabetic_is_not_counted_as_healthy(cohort, office, test):
    text = f"SELECT patient FROM patients p WHERE {test}"
    ours = answer(office, text)
    unknown = answer(office, "SELECT patient FROM visits WHERE ibeet_is_withheld(dx3)").rows
    assert unknown and set(ours.rows) == set(on_plaintext(cohort, text)) - set(unknown)
    assert ours.warnings == [WITHHELD]


@pytest.mark.parametrize(
    "text",
    [
        "SELECT count(*) FROM patients p LEFT JOIN ({}) d USING (patient) WHERE d.patient IS NULL AND {}",
        "SELECT count(*) FILTER (WHERE patient IN ({})), count(*) FROM patients p WHERE {}",
        "SELECT count(*) FROM patients p"
        " WHERE (SELECT count(*) FROM ({}) d WHERE d.patient = p.patient) = 0 AND {}",
    ],
)
def test_where_a_missing_row_would_read_as_absence_the_hint_leads_to_the_right_count(cohort, office, text):
    error = answer(office, text.format(DIABETES, "true")).error
    assert error.sqlstate == WITHHELD and "visits.dx3" in error.message_primary
    hinted = text.format(
        DIABETES + " AND NOT ibeet_is_withheld(dx3)", "ibeet_consented(p.patient, 'visits.dx3')"
    )
    ours = answer(office, hinted)
    assert (ours.rows, ours.warnings) == (
        on_plaintext(cohort, text.format(DIABETES, "p.patient < 'p18'")),
        [],
    )


@pytest.mark.parametrize(
    "text",
    [
        "SELECT patient FROM visits GROUP BY patient HAVING count(*) FILTER (WHERE dx = 'E66.0') = 0",
        "SELECT patient, bool_or(dx = 'E66.0') FROM patients JOIN visits USING (patient) GROUP BY 1",
        "SELECT * FROM (SELECT cost, max(CASE dx3 WHEN 'E11' THEN 1 ELSE 0 END) FROM visits GROUP BY 1) v",
        f"SELECT (WITH d AS ({DIABETES} AND patient = p.patient) SELECT count(*) FROM d) FROM patients p",
        "SELECT n FROM patients p, LATERAL (SELECT count(*) n FROM visits"
        " WHERE patient = p.patient AND dx3 = 'E11' GROUP BY ()) v",
    ],
)
def test_a_short_aggregate_does_not_judge_its_group(office, text):
    assert answer(office, text).error.sqlstate == WITHHELD


def test_whole_groups_may_go_and_the_withheld_can_be_one(cohort, office):
    large = answer(office, "SELECT dx, count(*) FROM visits GROUP BY dx HAVING count(*) >= 5")
    assert large.rows and large.warnings == [WITHHELD]
    shown = "CASE WHEN ibeet_is_withheld(dx) THEN 'withheld' ELSE dx END"
    groups = answer(office, f"SELECT {shown}, count(*) FROM visits GROUP BY 1")
    assert groups.warnings == [] and set(large.rows) < set(groups.rows)
    assert [(dict(groups.rows)["withheld"],)] == answer(
        office, "SELECT count(*) FROM visits WHERE ibeet_is_withheld(dx)"
    ).rows


def test_a_plan_tells_which_consent_opens_a_column(ward):
    """One table has no period, and the other has identities for scopes and an authority of its own."""
    study = ward.new_study()
    (ward.directory / "other").mkdir()
    other = Authority(ward.directory / "other")
    plan = ward.directory / "people.toml"
    columns = 'owner = "id"\ncolumns = { id = { clear = true }, surname = { type = "name" }, town = {} }'
    plan.write_text(
        f"""params = "{ward.authority.params}"\n[tables.people]\n{columns}
        [tables.older]\nparams = "{other.params}"\nscope_by = "identity"\n{columns}"""
    )
    ward.run("plan", "apply", plan)
    for table in ["people", "older"]:
        ward.run(
            "load", "-", "--plan", plan, "--table", table, stdin="id,surname,town\na,Roe,Roe\nb,Doe,Ely\n"
        )
    for owner, years in {"a": [], "b": ["--years", "2024"]}.items():
        key = ward.authority.keys(owner)
        ward.run("grant", "--key", key, "--to", study.role, "--scope", "people.surname", *years)
    study.grant(other.keys("a", "b/town"))

    def query(text):
        return ward.run("query", "--plan", plan, "--study", study.key, "--no-header", text, check=False)

    for table, column, answers in [("people", "surname", "t,t\nf,f\n"), ("older", "town", "f,f\nt,t\n")]:
        tests = f"ibeet_consented(id, '{table}.{column}', 2024.0), NOT ibeet_is_withheld({column})"
        assert query(f"SELECT {tests} FROM {table} ORDER BY id").stdout == answers
    assert query("SELECT surname FROM people WHERE surname = 'ROE'").stdout == "roe\n"
    assert "different types" in query("SELECT 1 FROM people WHERE surname = town").stderr
    assert "would be folded" in query("SELECT coalesce(surname, '(None)') FROM people").stderr
    assert "folded names" in query("SELECT 1 FROM people WHERE surname LIKE 'Ro%'").stderr


@pytest.mark.parametrize("owner", ["patient", "number"])
@pytest.mark.parametrize(
    "rest, others",
    [
        ("", []),
        (", 'patients.born'", []),
        (", 'Patients.Sex'", PATIENTS[15:18]),
        (", 'visits.dx'", []),
        (", 'visits.dx', 2024", PATIENTS[18:21]),
        (", 'visits.dx3', 2025", PATIENTS[15:18]),
    ],
)
def test_raw_sql_restricts_a_denominator(cohort, owner, rest, others):
    with cohort.office.connect() as raw:
        found = raw.execute(f"SELECT patient FROM patients WHERE ibeet_consented({owner}{rest}) ORDER BY 1")
        assert [patient for patient, in found] == CONSENTING + others


def test_a_denominator_follows_whole_consents_and_their_end(ward):
    study = ward.new_study()
    ward.load()
    ask = "SELECT ibeet_consented('p1', 'visits.dx', 2024), ibeet_consented('p2'), ibeet_consented(NULL)"
    key = ward.authority.keys("p1")
    with study.connect() as raw, raw.transaction():
        assert raw.execute(ask).fetchone() == (False, False, None)
        study.grant(key)
        assert raw.execute(ask).fetchone() == (True, False, None)
        ward.run("revoke", "--key", key, "--from", study.role)
        assert raw.execute(ask).fetchone() == (False, False, None)


def test_a_study_cannot_get_birth_dates_that_it_has_no_consent_to(cohort):
    """Not even with the tag key, the true dates and raw SQL. It gets the same owners' years."""
    owners = f"patient IN {tuple(PATIENTS[15:18])}"
    key = object_in(cohort.tag_key)
    with cohort.office.connect() as raw:
        for patient, born in on_plaintext(cohort, f"SELECT patient, born FROM patients WHERE {owners}"):
            guesses = f"""SELECT ibeet_granted_tag(born) = ibeet_tag_of(%s::date, '{key}'),
                          ibeet_granted_tag(born_year) = ibeet_tag_of(%s::int, '{key}')
                          FROM patients WHERE patient = %s"""
            assert raw.execute(guesses, [born, born and born[:4], patient]).fetchone() == (
                None,
                born and True,
            )
        opened = f"SELECT count(born), count(ibeet_granted_tag(born)) FROM patients WHERE {owners}"
        assert raw.execute(opened).fetchone() == (3, 0)


def test_the_command_warns_or_fails(cohort):
    text = "SELECT count(*) FROM visits WHERE dx3 = 'E11'"
    assert "visits.dx3 are withheld" in cohort.query(text, study=cohort.office).stderr
    failed = cohort.query(text, "--fail-if-withheld", study=cohort.office, check=False)
    assert (failed.returncode, failed.stdout) == (1, "") and "withheld" in failed.stderr


def test_the_second_day(ward):
    cohort = Cohort(ward)
    text = "SELECT count(*) FROM visits WHERE dx > 'Z'"
    before = int(cohort.query(text, "--no-header").stdout)
    old_plan = cohort.plan.read_text()
    with cohort.analyst(cohort.everyone) as running:
        assert answer(running, text).rows == [(str(before),)]
        cohort.plan.write_text(old_plan.replace('"E10.1"', '"E10.1", "Z00.0"'))
        ward.run("plan", "apply", cohort.plan)
        assert "plan is older" in answer(running, text).error.message_primary

    cohort.load(
        "visits",
        "visit,patient,day,cost,referrer,dx,bmi,score,seen",
        [["99", "p01", "2025-06-01", "", "", "Z00.0", "", "", ""]],
    )
    assert "keys are missing" in cohort.query(text, check=False).stderr
    assert cohort.query(text, "--no-header", "--allow-missing-keys").stdout == f"{before}\n"
    cohort.sync(cohort.everyone, "owner\n" + "\n".join(PATIENTS) + "\n")
    assert cohort.query(text, "--no-header").stdout == f"{before + 1}\n"

    assert "another tag key" in cohort.query(text, "--tag-key", ward.new_key("tag-key"), check=False).stderr
    keys = "'{columns,5,tag_keys}'"
    ward.db.psql(
        f"""SELECT ibeet_declare('visits', jsonb_set(d, {keys}, (d #> {keys}) || '["none"]'))
                     FROM ibeet_declaration('visits') d"""
    )
    assert "two tag keys" in cohort.query(text, check=False).stderr


def test_a_range_past_the_limit_suggests_a_coarser_column(ward):
    study = ward.new_study()
    plan = ward.directory / "wide.toml"
    plan.write_text(
        f"""params = "{ward.authority.params}"
        [tables.t]
        identity = "clinic"
        columns.n = {{ type = "number", range = [1, 100001] }}
        columns.n_band = {{ from = "n", derive = "bands", edges = [10] }}"""
    )
    ward.run("plan", "apply", plan)
    ward.run("load", "-", "--plan", plan, stdin="n\n1\n2\n100001\n")
    study.grant(ward.authority.keys("clinic"))
    query = ["query", "--plan", plan, "--study", study.key]
    assert ward.run(*query, "SELECT sum(n) FROM t WHERE n > 1").stdout == "sum\n100003\n"
    assert "coarser column: n_band" in ward.run(*query, "SELECT 1 FROM t WHERE n > 0", check=False).stderr
