"""What the random queries do not write, and the calls that take ordinary SQL."""

import os

import pytest

from support.studying import answer
from testbed.harness import BUILD, PG_BIN, ROOT, run

SAME = [
    "SELECT patient, sex, count(*) FROM patients GROUP BY patient, ROLLUP (sex) ORDER BY 1, 2",
    "SELECT patient, number IS NULL, sex FROM patients GROUP BY patient ORDER BY 1",
    "SELECT visit / 2 FROM generate_series(1, 3) g (visit) JOIN visits USING (visit) ORDER BY 1",
    "WITH d AS (SELECT FROM visits WHERE dx = 'E11.2') SELECT count(*) FROM d, w2, w3",
    "SELECT number FROM (SELECT DISTINCT number FROM patients) p"
    " WHERE number = 'N7001' OR number = 'N7002' ORDER BY 1",
    'SELECT dx::text COLLATE "C", round(avg(score)::numeric, 2), bool_or(smoker), sum(smoker::int)'
    " FROM visits JOIN patients USING (patient) WHERE dx::varchar ILIKE 'e1' || '%' GROUP BY 1 ORDER BY 1",
    "SELECT dx FROM visits WHERE (day, cost) = (SELECT day, cost FROM visits WHERE visit = 3) ORDER BY 1",
    "SELECT * FROM (SELECT visit, dx, seen FROM visits) v (a, b) ORDER BY b DESC, a LIMIT 3 + 2",
    "SELECT dx, dx FROM public.visits WHERE public.visits.dx3 >= 'E11' ORDER BY dx",
    "SELECT sex, patient, count(*) FROM patients NATURAL JOIN visits GROUP BY patient ORDER BY patient",
    "SELECT * FROM (SELECT dx3, cost FROM visits WHERE visit < 9) a"
    " FULL JOIN (SELECT dx3, day FROM visits WHERE visit > 65) b USING (dx3) ORDER BY 1, 2, 3",
    "SELECT j.sex, count(j.dx) FROM (patients JOIN visits USING (patient)) j GROUP BY sex ORDER BY 1",
    "SELECT patient, l.dx FROM patients p, LATERAL (SELECT dx FROM visits WHERE patient = p.patient"
    " ORDER BY day, visit LIMIT 1) l ORDER BY 1",
    "SELECT DISTINCT ON (dx3) dx3, min(cost) OVER (PARTITION BY dx3) FROM visits WHERE dx3 = 'E11'",
    "SELECT DISTINCT ON (patient) patient, dx FROM visits ORDER BY patient, day DESC, visit",
    "SELECT visit FROM visits ORDER BY score NULLS FIRST, -visit LIMIT 5",
    "SELECT dx3 FROM visits GROUP BY dx3 ORDER BY avg(score) DESC, count(*), dx3",
    "SELECT dx IS NULL, grouping(dx), count(dx) FROM visits GROUP BY GROUPING SETS ((dx), ()) ORDER BY dx, 2",
    "SELECT dx3, count(*) FROM visits GROUP BY 1 UNION ALL SELECT 'all', count(*) FROM visits ORDER BY 1",
    "SELECT number, count(*) FROM patients WHERE number IN ('N7001', 'N7002') GROUP BY 1 ORDER BY 1",
    "SELECT count(*) FROM patients WHERE born_year >= 2026 - 5 * 10 AND born_year <> - /* 7 */ (3)",
    "SELECT count(*) FROM visits WHERE dx LIKE 'Z9!%%' ESCAPE '!' OR dx LIKE 'J45\\_9' OR score = -7.5",
    "SELECT count(*) FROM visits WHERE 'E11' IN (SELECT dx3 FROM visits v WHERE v.patient = visits.patient)",
    "SELECT count(*) FROM visits WHERE (patient, referrer) NOT IN (SELECT patient, number FROM patients)",
    "SELECT visit, (SELECT sex FROM patients p WHERE p.patient = v.patient) FROM visits v ORDER BY 2, 1",
    "SELECT min(score), sum(score), avg(score), count(score) FROM visits WHERE score > 19",
    "SELECT region, size, max(born_month) FROM patients JOIN regions USING (region)"
    " GROUP BY 1, 2 ORDER BY 3, 1",
    "WITH visits AS (SELECT sex AS dx FROM patients) SELECT dx, count(*) FROM visits GROUP BY 1 ORDER BY 1",
    "WITH RECURSIVE r (n) AS (SELECT 1 UNION SELECT n + 1 FROM r, visits WHERE visit = n AND dx3 <> 'E66')"
    " SELECT max(n) FROM r",
    "SELECT g, o, count(dx) FROM generate_series(1, 3) WITH ORDINALITY s (g, o) LEFT JOIN visits"
    " ON cost = g AND dx3 = 'E11' GROUP BY 1, 2 ORDER BY 1",
    "SELECT -5 - cost, day + interval '3' month, extract(year FROM day), cost::numeric(5, -1), b'01', x'F',"
    " (ARRAY[1, 2])[2:], E'a\\\\''' COLLATE \"C\", trim(patient), patient SIMILAR TO 'p0%',"
    " current_date > day, nullif(cost, 0), greatest(cost, 1), cost BETWEEN SYMMETRIC 3 AND 1"
    " FROM visits WHERE dx3 = 'E11' ORDER BY visit",
    "SELECT sum(cost) OVER (w ROWS BETWEEN 1 PRECEDING AND 2 FOLLOWING EXCLUDE TIES), count(*) OVER w"
    " FROM visits WINDOW w AS (PARTITION BY dx3 ORDER BY visit) ORDER BY visit",
    "SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY cost), string_agg(patient, ',' ORDER BY visit)"
    " FILTER (WHERE bmi_band < 25) FROM visits",
]

# The statement, with ^ where the refusal points; its SQLSTATE; and a piece of its hint.
REFUSED = [
    ("SELECT 1 FROM visits WHERE bmi_band >= ^27", "22023", "18.5, 25, 30"),
    ("SELECT 1 FROM patients WHERE born_month < ^'1970-03-15'", "22023", "first day"),
    ("SELECT 1 FROM visits WHERE dx3 = ^'E11.9'", "22023", "whole value"),
    ("SELECT 1 FROM visits WHERE dx3 LIKE ^'E11.%'", "22023", "whole value"),
    ("SELECT 'é' FROM patients WHERE ^born > '1970-01-01'", "0A000", "born_year or born_month"),
    ("SELECT ^born FROM patients", "0A000", "ibeet_granted_tag(born)"),
    ("SELECT 1 FROM patients WHERE born = ^'3/4/1970'", "22P02", "'2024-03-01'"),
    ("SELECT 1 FROM patients WHERE number = ^7001", "42883", "in quotes"),
    ("SELECT 1 FROM patients WHERE born_year = ^1970.6::int", "0A000", "Leave it out"),
    ("SELECT 1 FROM visits WHERE dx = ^'E11.9'::varchar(3)", "0A000", "Leave it out"),
    ("SELECT 1 FROM visits WHERE score = ^3.0000000000000000001::float8", "0A000", "Leave it out"),
    ("SELECT 1 FROM visits WHERE ^27 IN (SELECT bmi_band FROM visits)", "22023", "18.5, 25, 30"),
    ("SELECT 1 FROM ^visits_of('p01') WHERE dx = 'E11'", "0A000", "generate_series"),
    ("SELECT count(DISTINCT dx), bool_or(ibeet_is_withheld(^dx)) FROM visits", "0A000", "another query"),
    ("SELECT ^avg(bmi_band) FROM visits WHERE bmi_band = 25", "0A000", "range"),
    ("SELECT ^max(score) - min(score) FROM visits", "0A000", "outermost"),
    ("SELECT 1 FROM visits HAVING ^avg(score) > 1", "0A000", "outermost"),
    ("SELECT * FROM (SELECT ^min(score) FROM visits) v", "0A000", "outermost"),
    ("SELECT * FROM (SELECT dx FROM visits ORDER BY ^dx LIMIT 3) v", "0A000", "outermost"),
    ("SELECT rank() OVER (ORDER BY ^score) FROM visits", "0A000", "outermost"),
    ("SELECT array_agg(^dx) FROM visits", "0A000", "CASE"),
    ("SELECT ^born_year / 10 FROM patients", "0A000", "CASE"),
    ("SELECT 1 FROM visits, patients WHERE ^dx = region", "0A000", "IN (...)"),
    ("SELECT 1 FROM visits, patients WHERE ^seen = born", "42804", "one type"),
    ("SELECT to_json(^v) FROM visits v", "42703", "plan"),
    ("SELECT 1 FROM visits WHERE ^dxx = 'E11'", "42703", "plan"),
    ("SELECT 1 FROM ^visit WHERE dx = 'E11'", "42P01", "patients, visits"),
    ("SELECT 1 FROM recent WHERE ^code = 'E11'", "0A000", "plan's own table"),
    ("SELECT 1 FROM visits WHERE EXISTS (SELECT FROM decoy WHERE ^dx = 'E11')", "42702", "table"),
    ("SELECT 1 FROM patients WHERE ibeet_consented(patient, ^'visit.dx'::text)", "22023", "TABLE.COLUMN"),
]


@pytest.fixture(scope="module")
def analyst(cohort):
    cohort.db.psql(
        """CREATE VIEW recent AS SELECT dx AS code FROM visits; CREATE TABLE decoy (dx text);
        CREATE TABLE w2 AS SELECT 1; CREATE TABLE w3 AS SELECT 1;
        CREATE FUNCTION visits_of(text) RETURNS SETOF visits AS 'TABLE visits' LANGUAGE sql STABLE"""
    )
    with cohort.analyst(cohort.everyone) as connection:
        yield connection


@pytest.mark.parametrize("text", SAME)
def test_the_plaintext_gives_the_same(cohort, analyst, text):
    with cohort.plaintext() as plaintext:
        plain = answer(plaintext, text.replace("public.", "plain."))
    ours = answer(analyst, text)
    assert ours.error is None, ours.error.message_primary
    assert plain.rows and (ours.names, ours.rows, ours.warnings) == (plain.names, plain.rows, [])


@pytest.mark.parametrize("marked, sqlstate, hint", REFUSED)
def test_a_refusal_points_at_the_expression_and_says_what_works(analyst, marked, sqlstate, hint):
    error = answer(analyst, marked.replace("^", "")).error
    assert (error.sqlstate, int(error.statement_position)) == (sqlstate, marked.index("^") + 1)
    assert hint in error.message_hint and "E11" not in error.message_primary


@pytest.mark.parametrize("rest", ["WHERE (0 = 1)", "LIMIT 0", "WHERE number = ANY ('{}')"])
def test_a_tool_can_ask_for_the_columns_alone(analyst, rest):
    probe = answer(analyst, f"SELECT * FROM patients {rest}")
    assert (probe.names[:3], probe.rows) == (["patient", "region", "number"], [])


@pytest.mark.parametrize("tables", ["", ", visits"])
def test_no_comment_or_windows_name_is_sent(analyst, tables):
    window = "hush" if tables else "w"
    text = f"""SELECT /* hush */ query, rank() OVER {window} FROM pg_stat_activity{tables}
               WHERE pid = pg_backend_pid() WINDOW {window} AS () -- hush é"""
    sent = answer(analyst, text).rows[0][0]
    assert "pg_backend_pid" in sent and "hush" not in sent


def test_with_queries_cannot_nest_without_bound(analyst):
    text = f"WITH RECURSIVE a AS (SELECT (SELECT x FROM a){' + 1' * 300} x) SELECT 1 FROM a, visits"
    assert answer(analyst, text).error.sqlstate == "54001"


def test_a_set_of_tags_may_change_from_row_to_row(cohort):
    tag, secret = "ibeet_tag_of({})", "ibeet_tag_of({})::text::ibeet_secret"
    text = f"""SELECT ibeet_is_among({tag.format(1)}, ARRAY[{secret.format('n')}, {secret.format('m')}])
               FROM (VALUES (1, 2), (2, 3), (3, 1), (2, NULL)) lists (n, m)"""
    with cohort.db.connect() as raw:
        assert raw.execute(text).fetchall() == [(True,), (False,), (True,), (None,)]


def test_a_parameter_is_never_both_kept_and_sent(analyst):
    optional = "SELECT count(*) FROM visits WHERE $1::text IS NULL OR dx3 = $1"
    assert [answer(analyst, optional, [code]).rows for code in (None, "J00")] == [[("70",)], [("0",)]]
    assert "own" in answer(analyst, "SELECT $1::text FROM visits WHERE dx3 = $1", ["E11"]).error.message_hint


@pytest.mark.parametrize("chain", ["+ 1", "::int", "UNION SELECT 1", "AND NOT"])
def test_a_statement_too_deep_for_the_parser_is_refused(analyst, chain):
    assert answer(analyst, "SELECT 1" + f" {chain}" * 200_000).error.sqlstate == "54001"


@pytest.mark.parametrize(
    "test", ["number = 'N7003'", "n IN ('N7003', 'N7004')", "number = ANY ('{N7003,NULL}') AND sex <> 'x'"]
)
def test_equality_on_an_indexed_column_uses_the_index(cohort, test):
    with cohort.analyst(
        cohort.everyone, cohort.db.environment() | {"PGOPTIONS": "-c enable_seqscan=off"}
    ) as analyst:
        plan = answer(
            analyst, f"EXPLAIN SELECT region FROM (SELECT *, number AS n FROM patients) p WHERE {test}"
        )
    assert any("Index Cond: (ibeet_bucket(number)" in line for line, in plan.rows)


def test_workers_count_tags_together(cohort):
    text = "SELECT avg(score), min(seen), max(dx) FROM visits"
    settings = ["parallel_setup_cost=0", "min_parallel_table_scan_size=0"]
    options = " ".join(f"-c {setting}" for setting in settings)
    with cohort.analyst(cohort.everyone, cohort.db.environment() | {"PGOPTIONS": options}) as analyst:
        plan = "\n".join(line for line, in answer(analyst, f"EXPLAIN {text}").rows)
        assert "Partial" in plan, plan
        with cohort.plaintext() as plaintext:
            assert answer(analyst, text).rows == answer(plaintext, text).rows


def test_the_command_takes_parameters_and_shows_where_it_refuses(cohort):
    text = "SELECT bmi_band, count(*) > 0 FROM visits\nWHERE bmi_band <= $1 GROUP BY 1 ORDER BY 1"
    assert cohort.query(text, "--parameter", "18.5").stdout == "bmi_band,?column?\n-Infinity,t\n18.5,t\n"
    refused = cohort.query(text, "--parameter", "19", check=False)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert refused.stderr.splitlines()[1:3] == ["LINE 2: " + text.splitlines()[1], " " * 26 + "^"]


def test_the_command_refuses_writes(cohort):
    for text in [
        "DELETE FROM visits",
        "SELECT 1 INTO t",
        "WITH d AS (DELETE FROM regions RETURNING 1) TABLE d",
    ]:
        assert "only a query that reads" in cohort.query(text, check=False).stderr


def test_libpqxx_has_the_same_call(cohort):
    text = "SELECT sex, min(born_year), count(*) FROM patients WHERE born_year > $1 GROUP BY 1 ORDER BY 1"
    program = [BUILD / "bin" / "example_query", cohort.plan]
    with cohort.plaintext() as plaintext:
        lines = [" ".join(cell or "NULL" for cell in row) for row in answer(plaintext, text, ["1960"]).rows]
    whole = run(*program, cohort.everyone.key, text, "1960", env=cohort.db.environment(cohort.everyone.role))
    assert (whole.stdout.splitlines(), whole.stderr) == (lines, "")
    partial = run(*program, cohort.office.key, text, "1960", env=cohort.db.environment(cohort.office.role))
    assert "patients.born_year are withheld" in partial.stderr


def test_the_study_on_synthea_matches_the_plaintext(cluster, shared_data):
    db = cluster.new_database([])
    environment = db.environment() | {"PATH": f"{BUILD / 'bin'}:{PG_BIN}:{os.environ['PATH']}"}
    output = run(ROOT / "examples" / "synthea" / "run.sh", shared_data / "synthea", env=environment).stdout
    assert "male,1960s,11\n=> The plaintext agrees." in output and "true one finds 0" in output
    db.drop()
