"""A comparison of tags that cannot be right is never silent, and a right one is."""

import re

import psycopg
import pytest

from support.writing import Clinic
from testbed.harness import ibeet, one

ROWS = 60
PLANS = {
    "hash": "SET enable_mergejoin = off; SET enable_nestloop = off; SET enable_sort = off",
    "merge": "SET enable_hashjoin = off; SET enable_nestloop = off; SET enable_hashagg = off",
    "loop": "SET enable_hashjoin = off; SET enable_mergejoin = off",
    "workers": """SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
                  SET min_parallel_table_scan_size = 0; SET parallel_leader_participation = off""",
}
SILENT = []
REFUSED = ["ERROR IB001"]
WARNED = ["WARNING IB001"]
NOTICED = ["NOTICE 00000"]
ORDER_REFUSED = ["ERROR 0A000"]
ORDER_WARNED = ["WARNING 01000"]


class Tables:
    """Each has the values v0 to v59: a and a2 under one key, b under another, plain under none."""

    def __init__(self, clinic):
        self.clinic, self.db = clinic, clinic.db
        self.key_files = {"a": clinic.new_key("tag-key"), "b": clinic.new_key("tag-key")}
        self.keys = {name: f"'{path.read_text().strip()}'" for name, path in self.key_files.items()}
        content = "patient,id,dx\n" + "".join(f"p1,{n},v{n}\n" for n in range(ROWS))
        for table, key in [("a", "a"), ("a2", "a"), ("b", "b"), ("plain", None), ("indexed", "a")]:
            options = ["--tag-key", self.key_files[key]] if key else []
            options += ["--index", "dx"] if table == "indexed" else []
            clinic.load("--keep", "id:number", *options, table=table, content=content)
        clinic.run("grant", "--key", clinic.authority.keys("p1"), "--to", "postgres")
        self.db.psql(
            self.spelled(
                """CREATE TABLE mixed AS TABLE a UNION ALL (TABLE b LIMIT 1);
                   CREATE TABLE inline_a AS SELECT id, ibeet_inline(dx) AS dx FROM a;
                   CREATE TABLE inline_b AS SELECT id, ibeet_inline(dx) AS dx FROM b;
                   CREATE TABLE tenants (tenant text, dx ibeet_ciphertext) PARTITION BY LIST (tenant);
                   CREATE TABLE tenant_a PARTITION OF tenants FOR VALUES IN ('a');
                   CREATE TABLE tenant_b PARTITION OF tenants FOR VALUES IN ('b');
                   INSERT INTO tenants SELECT 'a', dx FROM a UNION ALL SELECT 'b', dx FROM b;
                   CREATE TABLE wide AS SELECT id, a.dx AS x, b.dx AS y FROM a JOIN b USING (id);
                   CREATE TABLE stored_a AS SELECT id, g(dx) AS tag FROM a;
                   CREATE TABLE stored_b AS SELECT id, g(dx) AS tag FROM b;
                   CREATE TABLE stored_plain AS SELECT id, g(dx) AS tag FROM plain;
                   CREATE INDEX ON stored_a (tag);
                   CREATE FUNCTION opened(value ibeet_ciphertext) RETURNS ibeet_tag STABLE PARALLEL SAFE
                     LANGUAGE plpgsql AS 'BEGIN RETURN g(value); END';
                   CREATE FUNCTION same(x ibeet_tag, y ibeet_tag) RETURNS boolean
                     LANGUAGE plpgsql AS 'BEGIN RETURN x = y; END';
                   CREATE FUNCTION tags_of_b() RETURNS SETOF ibeet_tag LANGUAGE sql AS 'SELECT g(dx) FROM b';
                   ANALYZE"""
            )
        )
        self.db.psql(
            r"""SELECT format('ALTER TABLE %s SET (parallel_workers = 2)', relname) FROM pg_stat_user_tables
                WHERE schemaname = 'public' AND relname <> 'tenants' \gexec"""
        )

    def spelled(self, query):
        return re.sub(r"\bg\(", "ibeet_granted_tag(", query)

    def tag(self, key, value):
        return ibeet("tag", "--tag-key", self.key_files[key], value).stdout.strip()

    def hear_each(self, statements, plan=None, parameters=None):
        """What a new connection is told of each."""
        heard = []
        with self.db.connect() as connection:
            connection.add_notice_handler(lambda note: heard[-1].append(f"{note.severity} {note.sqlstate}"))
            if plan:
                connection.execute(PLANS[plan])
            for statement in statements:
                heard.append([])
                try:
                    connection.execute(self.spelled(statement), parameters)
                except psycopg.Error as error:
                    self.message = str(error)
                    heard[-1].append(f"ERROR {error.sqlstate}")
        return heard

    def hear(self, *statements, **options):
        return sum(self.hear_each(statements, **options), [])

    def assert_each(self, statements, expected, plan):
        heard = zip(statements, self.hear_each(statements, plan))
        assert {statement: told for statement, told in heard if told != expected} == {}


@pytest.fixture(scope="module")
def tables(cluster, tmp_path_factory):
    database = cluster.new_database()
    yield Tables(Clinic(database, tmp_path_factory.mktemp("comparisons")))
    database.drop()


TWO_COLUMNS = [
    "a JOIN {t} t ON g(a.dx) = g(t.dx)",
    "a FULL JOIN {t} t ON g(a.dx) = g(t.dx)",
    "a JOIN {t} t ON g(a.dx) <> g(t.dx)",
    "a JOIN {t} t ON a.id = t.id AND g(a.dx) = g(t.dx)",
    "a JOIN {t} t ON g(a.dx) IS NOT DISTINCT FROM g(t.dx)",
    "a JOIN {t} t ON nullif(g(a.dx), g(t.dx)) IS NULL",
    "a JOIN {t} t ON CASE g(a.dx) WHEN g(t.dx) THEN true END",
    "a JOIN {t} t ON ibeet_tag_eq(g(a.dx), g(t.dx))",
    "a JOIN {t} t ON ibeet_matches(a.dx, g(t.dx))",
    "indexed a JOIN {t} t ON ibeet_matches(a.dx, g(t.dx))",
    "a JOIN {t} t ON g(a.dx)::text = g(t.dx)::text",
    "a JOIN {t} t ON g(a.dx)::bytea = g(t.dx)::bytea",
    "a JOIN {t} t ON ARRAY[g(a.dx)] = ARRAY[g(t.dx)]",
    "a JOIN {t} t ON ARRAY[g(a.dx)] && ARRAY[g(t.dx)]",
    "a JOIN {t} t ON coalesce(g(a.dx), NULL) = CASE WHEN t.id >= 0 THEN g(t.dx) END",
    "a JOIN (SELECT DISTINCT g(dx) AS tag FROM {t}) t ON g(a.dx) = tag",
    "a JOIN (SELECT lag(g(dx)) OVER (ORDER BY id) AS tag FROM {t}) t ON g(a.dx) = tag",
    "a JOIN (SELECT unnest(array_agg(g(dx))) AS tag FROM {t}) t ON g(a.dx) = tag",
    "a JOIN (SELECT t FROM (SELECT id, g(dx) AS tag FROM {t}) t OFFSET 0) r ON g(a.dx) = (r.t).tag",
    "(SELECT (id, g(dx)) r FROM a OFFSET 0) a JOIN (SELECT (id, g(dx)) r FROM {t} OFFSET 0) t USING (r)",
    "a, g(a.dx) AS x, {t} t, g(t.dx) AS y WHERE x = y",
    "a, {t} t, LATERAL (VALUES (g(t.dx)), (NULL)) v (tag) WHERE g(a.dx) = tag",
    "a, unnest(ARRAY(SELECT g(dx) FROM {t})) tag WHERE g(dx) = tag",
    "a WHERE g(dx) IN (SELECT g(dx) FROM {t})",
    "a WHERE g(dx) NOT IN (SELECT g(dx) FROM {t})",
    "a WHERE (id, g(dx)) NOT IN (SELECT id, g(dx) FROM {t})",
    "a WHERE g(dx) = ALL (SELECT g(dx) FROM {t})",
    "a WHERE g(dx) = ANY (ARRAY(SELECT g(dx) FROM {t}))",
    "a WHERE g(dx) = (SELECT g(dx) FROM {t} LIMIT 1)",
    "a WHERE array_position(ARRAY(SELECT g(dx) FROM {t}), g(dx)) > 0",
    "a WHERE NOT EXISTS (SELECT FROM {t} t WHERE g(t.dx) = g(a.dx))",
    "a WHERE id < 0 OR EXISTS (SELECT FROM {t} t WHERE g(t.dx) = g(a.dx))",
    "a WHERE (SELECT count(*) FROM {t} t WHERE g(t.dx) = g(a.dx)) > 0",
    "(SELECT g(dx) FROM a INTERSECT SELECT g(dx) FROM {t}) s",
    "(SELECT id, g(dx) FROM a EXCEPT ALL SELECT id, g(dx) FROM {t}) s",
    "(SELECT g(dx) FROM a UNION SELECT g(dx) FROM {t}) s",
    "(WITH c AS MATERIALIZED (SELECT g(dx) AS tag FROM {t}) SELECT FROM a JOIN c ON g(dx) = tag) s",
    """(WITH RECURSIVE r (n, tag) AS (SELECT 1, g(dx) FROM {t} UNION ALL
          SELECT n + 1, tag FROM r JOIN a ON g(dx) = tag WHERE n < 2) TABLE r) s""",
]


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("other, expected", [("a2", SILENT), ("b", REFUSED), ("plain", REFUSED)])
def test_two_columns(tables, plan, other, expected):
    counts = [f"SELECT count(*) FROM {rows.format(t=other)}" for rows in TWO_COLUMNS]
    tables.assert_each(counts, expected, plan)


def test_the_plans_are_those_that_were_asked_for(tables):
    join = tables.spelled(f"EXPLAIN ANALYZE SELECT count(*) FROM {TWO_COLUMNS[0].format(t='a2')}")
    for plan, node in zip(PLANS, ["Hash Join", "Merge Join", "Nested Loop", "Workers Launched: [12]"]):
        assert re.search(node, tables.db.psql(f"{PLANS[plan]}; {join}").stdout)


CONSTANTS = [
    "a WHERE g(dx) = {tag}",
    "a WHERE {tag} <> g(dx)",
    "a WHERE g(dx) IN ({tag}, {tag})",
    "a WHERE g(dx) NOT IN ({tag}" + ", NULL" * 12 + ")",  # so long a list is hashed
    "a WHERE g(dx) IN (VALUES ({tag}), ({tag}))",
    "a WHERE g(dx) IS DISTINCT FROM {tag}",
    "a GROUP BY g(dx) HAVING g(dx) = {tag}",
    "a JOIN a2 ON g(a.dx) = g(a2.dx) WHERE g(a.dx) = {tag}",
    "(SELECT g(dx) FROM a INTERSECT SELECT {tag}) s",
    "inline_a WHERE g(dx) = {tag}",
    "indexed WHERE ibeet_matches(dx, {tag})",
    "indexed WHERE ibeet_matches(dx, (SELECT {tag}))",
    "indexed WHERE ibeet_matches(dx, CASE WHEN random() < 2 THEN {tag} END)",
]


@pytest.mark.parametrize("plan", ["hash", "workers"])
def test_constants(tables, plan):
    for tag, expected in [
        (f"ibeet_tag_of('v1', {tables.keys['a']})", SILENT),
        (f"ibeet_tag_of('absent', {tables.keys['a']})", SILENT),
        (f"'{tables.tag('a', 'v1')}'::ibeet_tag", SILENT),
        ("ibeet_tag_of('v1')", REFUSED),
        (f"ibeet_tag_of('v1', {tables.keys['b']})", REFUSED),
        (f"'{tables.tag('b', 'v1')}'::ibeet_tag", NOTICED),
    ]:
        counts = [f"SELECT count(*) FROM {rows.format(tag=tag)}" for rows in CONSTANTS]
        tables.assert_each(counts, expected, plan)


def test_the_error_names_both_sides_and_their_keys(tables):
    assert tables.hear("SELECT FROM a WHERE g(dx) = ibeet_tag_of('v1')") == REFUSED
    key_id = re.search(r"tag key id: (\d+)", ibeet("inspect", tables.key_files["a"]).stdout)[1]
    assert f"column dx of table a (tag key id {key_id}) and a given tag (no tag key)" in tables.message
    assert tables.hear("SELECT FROM a WHERE g(dx) = 'v1'") == ["ERROR 22P02"]
    assert "ibeet tag --tag-key" in tables.message


@pytest.mark.parametrize("cast", ["ibeet_tag", "ibeet_secret::ibeet_tag"])
@pytest.mark.parametrize("rows", ["a WHERE g(dx) = %s::{}", "indexed WHERE ibeet_matches(dx, %s::{})"])
def test_bound_tags(tables, rows, cast):
    tags = [tables.tag("a", "v1"), tables.tag("b", "v1"), ibeet("tag", "v1").stdout.strip()]
    for tag, expected in zip(tags, [SILENT, NOTICED, REFUSED]):
        assert tables.hear(f"SELECT FROM {rows.format(cast)}", parameters=[tag]) == expected


def test_an_indexed_look_up_reads_no_row_and_is_loud(tables):
    look_up = "SELECT FROM indexed WHERE ibeet_matches(dx, ibeet_tag_of('v1'))"
    for scan in ["indexscan", "bitmapscan"]:
        settings = f"SET enable_seqscan = off; SET enable_{scan} = off"
        assert "Index Cond" in tables.db.psql(f"{settings}; EXPLAIN {look_up}").stdout
        assert tables.hear(settings, look_up) == REFUSED
    assert tables.hear("BEGIN ISOLATION LEVEL SERIALIZABLE", look_up) == REFUSED


def test_a_loop_of_look_ups_gives_one_notice(tables):
    loop = f"""DO $$ BEGIN FOR n IN 1..20 LOOP
                 PERFORM FROM indexed WHERE ibeet_matches(dx, '{tables.tag("a", "absent")}');
               END LOOP; END $$"""
    assert tables.hear(loop) == NOTICED


PARTLY_WRONG = [
    "SELECT FROM mixed m JOIN a ON g(m.dx) = g(a.dx)",
    "SELECT FROM mixed WHERE g(dx) = ibeet_tag_of('v1', {a})",
    "SELECT FROM tenants WHERE g(dx) = ibeet_tag_of('v1', {a})",
    "SELECT FROM tenants t JOIN a ON g(t.dx) = g(a.dx)",
    "SELECT FROM a WHERE g(dx) = ibeet_tag_of('v1', {a}) OR g(dx) = ibeet_tag_of('v1', {b})",
    "SELECT FROM a WHERE g(dx) IN (ibeet_tag_of('v1', {a}), ibeet_tag_of('v2'))",
    "SELECT FROM indexed i JOIN mixed m ON ibeet_matches(i.dx, g(m.dx))",
    "SELECT count(DISTINCT g(dx)) FROM mixed",
    "SELECT count(DISTINCT (id, g(dx))) FROM mixed",
    "SELECT count(*) FROM tenants GROUP BY g(dx)",
    "SELECT count(*) FROM mixed GROUP BY ROLLUP (id, g(dx))",
    "SELECT DISTINCT ON (g(dx)) id FROM mixed",
    "SELECT count(*) OVER (PARTITION BY g(dx)) FROM mixed",
    "SELECT mode() WITHIN GROUP (ORDER BY g(dx)) FROM mixed",
    "SELECT id, g(dx) FROM a UNION SELECT id, g(dx) FROM b",
    "SELECT count(DISTINCT tag) FROM (SELECT g(dx) AS tag FROM a UNION ALL SELECT g(dx) FROM b) s",
    # The keys of these are not known for sure.
    "SELECT FROM a JOIN stored_plain ON g(dx) = tag",
    "SELECT FROM stored_a JOIN stored_plain USING (tag)",
    "SELECT FROM stored_a WHERE tag = ibeet_tag_of('v1')",
    "SELECT FROM stored_a WHERE tag NOT IN (SELECT tag FROM stored_plain)",
    "SELECT tag FROM stored_a INTERSECT SELECT tag FROM stored_plain",
    "SELECT tag FROM stored_a UNION SELECT tag FROM stored_plain",
    "SELECT FROM a JOIN b ON g(a.dx) = opened(b.dx)",
    "SELECT FROM a JOIN b ON same(g(a.dx), g(b.dx))",
    "SELECT FROM a JOIN tags_of_b() tag ON g(dx) = tag",
    "SELECT ibeet_tag_of('v1') = ibeet_tag_of('v1', {a})",
    """DO $$ DECLARE x ibeet_ciphertext := (SELECT dx FROM a LIMIT 1);
                     y ibeet_ciphertext := (SELECT dx FROM b LIMIT 1);
       BEGIN IF g(x) = g(y) THEN NULL; END IF; END $$""",
]

RIGHT = [
    "SELECT g(dx) FROM mixed ORDER BY 1",
    "SELECT g(x), g(y), count(*) FROM wide GROUP BY 1, 2",
    "SELECT count(DISTINCT g(x)), count(DISTINCT g(y)), count(DISTINCT (g(x), g(y))) FROM wide",
    "SELECT FROM wide JOIN a ON g(x) = g(a.dx) JOIN b ON g(y) = g(b.dx)",
    "SELECT FROM wide WHERE g(x) = ibeet_tag_of('v1', {a}) AND g(y) = ibeet_tag_of('v1', {b})",
    "SELECT g(x), g(y) FROM wide INTERSECT SELECT g(a.dx), g(b.dx) FROM a JOIN b USING (id)",
    "SELECT CASE g(x) WHEN ibeet_tag_of('v1', {a}) THEN g(y) END AS tag FROM wide GROUP BY 1",
    "SELECT g(dx) FROM a UNION ALL SELECT g(dx) FROM b",
    "SELECT FROM tenants t JOIN a ON g(t.dx) = g(a.dx) WHERE tenant = 'a'",
    "SELECT FROM a JOIN b ON g(a.dx) = g(b.dx) WHERE b.id < 0",
    "SELECT FROM a JOIN inline_a i ON g(a.dx) = g(i.dx)",
    "SELECT FROM a JOIN stored_a ON g(dx) = tag",
    "SELECT FROM a JOIN a2 ON g(a.dx) = opened(a2.dx)",
    """SELECT FROM a JOIN plain USING (id) JOIN stored_a s ON g(a.dx) = s.tag
       JOIN stored_plain p ON g(plain.dx) = p.tag""",
    "SELECT FROM plain JOIN generate_series(1, 9) n ON g(dx) = ibeet_tag_of('v' || n)",
    "SELECT FROM a JOIN a2 ON g(a.dx)::bytea < g(a2.dx)::bytea",
    "SELECT rank() OVER (ORDER BY g(dx)), array_agg(id) OVER (ORDER BY g(dx)) FROM a",
]


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("statements, expected", [(PARTLY_WRONG, WARNED), (RIGHT, SILENT)])
def test_what_is_not_refused(tables, plan, statements, expected):
    tables.assert_each([statement.format(**tables.keys) for statement in statements], expected, plan)


def test_values_out_of_line_and_stored_tags(tables):
    assert tables.hear("SELECT FROM inline_a a JOIN inline_b b ON g(a.dx) = g(b.dx)") == REFUSED
    assert tables.hear("SELECT FROM a JOIN stored_b ON g(dx) = tag") == NOTICED
    in_index = "SELECT FROM stored_a WHERE tag = ibeet_tag_of('v1')"
    assert tables.hear("SET enable_seqscan = off", in_index) == WARNED


@pytest.mark.parametrize("plan", PLANS)
def test_stored_tags_under_two_keys(tables, plan):
    statements = [
        "SELECT FROM stored_a JOIN stored_b USING (tag)",
        "SELECT tag FROM stored_a EXCEPT SELECT tag FROM stored_b",
        f"SELECT FROM stored_a WHERE tag = ibeet_tag_of('v1', {tables.keys['b']})",
    ]
    tables.assert_each(statements, NOTICED, plan)


def test_no_notice_tells_whether_a_hidden_row_has_a_tag(tables):
    reader = tables.db.cluster.new_role("reader")
    tables.db.psql(
        f"""CREATE TABLE guarded AS TABLE stored_a; ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
            CREATE POLICY odd ON guarded USING (id::text LIKE '%3');
            CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM stored_a WHERE id::text LIKE '%3';
            GRANT SELECT ON guarded, barrier TO {reader}"""
    )
    guesses = [
        f"SELECT FROM {rows} WHERE tag = '{tables.tag('a', value)}'"
        for rows in ["guarded", "barrier"]
        for value in ["v2", "absent"]
    ]
    assert tables.hear(f"SET ROLE {reader}", *guesses) == SILENT


def test_more_keys_than_a_worker_has_room_for(tables):
    tables.db.psql("CREATE TABLE many (dx ibeet_ciphertext) WITH (parallel_workers = 2)")
    keys = [tables.clinic.new_key("tag-key").read_text().strip() for _ in range(20)]
    with tables.db.connect() as admin:
        for key in keys:
            admin.execute("INSERT INTO many SELECT ibeet_encrypt_shared('p1', 'v1', tag_key => %s)", [key])
    count = "SELECT count(*) FROM many WHERE g(dx) = ibeet_tag_of('v1', '{}')"
    statements = [count.format(keys[-1]), count.format("none")]
    assert tables.hear_each(statements, "workers") == [WARNED, REFUSED]


def test_trapdoors(tables):
    trapdoor = tables.clinic.directory / "p1.td"
    ibeet("trapdoor", "--key", tables.clinic.authority.keys("p1"), "--out", trapdoor)
    given = f"'{trapdoor.read_text().strip()}'::ibeet_trapdoor"
    for test in ["ibeet_test1(a.dx, {0}, t.dx, {0})", "ibeet_try_hash_tag(a.dx, {0}) = g(t.dx)"]:
        assert tables.hear(f"SELECT FROM a JOIN a2 t ON {test.format(given)}") == SILENT
        assert tables.hear(f"SELECT FROM a JOIN b t ON {test.format(given)}") == REFUSED
    values = [tables.db.psql(f"SELECT dx FROM inline_{key} LIMIT 1").stdout.strip() for key in "ab"]
    assert tables.hear(f"SELECT ibeet_test1(%s, {given}, %s, {given})", parameters=values) == REFUSED


def test_every_way_to_run_a_statement(tables):
    wrong = "SELECT count(*) FROM a JOIN b ON g(a.dx) = g(b.dx)"
    assert tables.hear("BEGIN", f"DECLARE c CURSOR FOR {wrong}", "FETCH 1 FROM c") == REFUSED
    assert tables.hear(f"DECLARE c CURSOR WITH HOLD FOR {wrong}") == REFUSED
    assert tables.hear(f"PREPARE p AS {wrong}", *["EXECUTE p"] * 7) == REFUSED * 7
    assert tables.hear(f"DO $$ DECLARE n bigint; BEGIN {wrong} INTO n; END $$") == REFUSED
    assert tables.hear(f"CREATE TEMP TABLE t AS {wrong}") == REFUSED
    assert tables.hear("DELETE FROM a WHERE g(dx) NOT IN (SELECT g(dx) FROM b)") == REFUSED
    assert tables.hear("WITH gone AS (DELETE FROM a WHERE g(dx) <> ibeet_tag_of('v1')) SELECT") == REFUSED
    merge = "MERGE INTO a USING b ON g(a.dx) = g(b.dx) WHEN NOT MATCHED THEN INSERT (id) VALUES (0)"
    assert tables.hear(merge) == REFUSED
    assert tables.clinic.number("SELECT count(*) FROM a") == ROWS
    upsert = """CREATE TEMP TABLE u AS TABLE a; ALTER TABLE u ADD UNIQUE (id);
                INSERT INTO u TABLE b ON CONFLICT (id)
                DO UPDATE SET dx = NULL WHERE g(u.dx) <> g(excluded.dx)"""
    assert tables.hear(upsert) == WARNED

    prepare = "SET plan_cache_mode = force_generic_plan; PREPARE p AS SELECT FROM a WHERE g(dx) = $1"
    executions = [f"EXECUTE p (ibeet_tag_of('v1', {tables.keys[key]}))" for key in "aba"]
    assert tables.hear_each([prepare, *executions]) == [SILENT, SILENT, REFUSED, SILENT]


def test_a_cursor_is_warned_when_it_comes_to_the_stray_row(tables):
    cursor = "DECLARE c CURSOR FOR SELECT FROM mixed m LEFT JOIN a ON g(m.dx) = g(a.dx)"
    assert tables.hear("BEGIN", cursor, "FETCH 5 FROM c", "FETCH 5 FROM c", plan="loop") == SILENT
    assert tables.hear("BEGIN", cursor, "FETCH 5 FROM c", "FETCH ALL FROM c", plan="loop") == WARNED


def test_a_pruned_partition_is_left_alone(tables):
    with tables.db.connect() as other, other.transaction():
        other.execute("LOCK tenant_b")
        join = "SELECT FROM tenants t JOIN b ON g(t.dx) = g(b.dx) WHERE tenant = 'a'"
        look_up = "SELECT FROM tenants WHERE tenant = 'a' AND ibeet_matches(dx, ibeet_tag_of('v1'))"
        assert tables.hear("SET lock_timeout = '20s'", f"EXPLAIN {join}", join, look_up) == REFUSED * 2


ORDERS = [
    "plain WHERE g(dx) >= {tag}",
    "plain WHERE {tag} > g(dx)",
    "plain WHERE g(dx) BETWEEN {tag} AND {tag}",
    "plain WHERE g(dx) <= ANY (ARRAY[{tag}])",
    "plain WHERE g(dx) < ALL (SELECT {tag})",
    "plain WHERE (g(dx), id) > ({tag}, 0)",
    "plain WHERE ARRAY[g(dx)] < ARRAY[{tag}]",
    "plain WHERE greatest(g(dx), {tag}) IS NULL",
    "plain WHERE ibeet_tag_cmp(g(dx), {tag}) > 0",
    "stored_a WHERE tag > {tag}",
]


@pytest.mark.parametrize("plan", ["hash", "workers"])
def test_order(tables, plan):
    literal = f"'{ibeet('tag', 'v1').stdout.strip()}'::ibeet_tag"
    bounds = ["ibeet_tag_of('v1')", literal]
    counts = [f"SELECT count(*) FROM {rows.format(tag=tag)}" for rows in ORDERS for tag in bounds]
    assert tables.hear_each(counts, plan) == [ORDER_REFUSED, ORDER_WARNED] * len(ORDERS)


def test_order_in_an_index_of_pairs_and_outside_a_plan(tables):
    in_index = "SELECT FROM stored_a WHERE tag > ibeet_tag_of('v1')"
    assert tables.hear("SET enable_seqscan = off", in_index) == ORDER_REFUSED
    assert tables.hear("SELECT FROM a JOIN a2 ON g(a.dx) < g(a2.dx)") == ORDER_WARNED
    assert tables.hear("SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY g(dx)) FROM a") == ORDER_WARNED
    assert tables.hear("SELECT ibeet_tag_of(1) < ibeet_tag_of(2)") == ORDER_WARNED


def test_indexes_statistics_and_partitions_use_order_in_silence(tables):
    middle = tables.db.psql("SELECT tag FROM stored_a ORDER BY tag OFFSET 30 LIMIT 1").stdout.strip()
    statements = [
        "CREATE TEMP TABLE ranged (tag ibeet_tag) PARTITION BY RANGE (tag)",
        f"CREATE TEMP TABLE low PARTITION OF ranged FOR VALUES FROM (MINVALUE) TO ('{middle}')",
        "CREATE TEMP TABLE high PARTITION OF ranged DEFAULT",
        "CREATE INDEX ON ranged (tag)",
        "INSERT INTO ranged SELECT tag FROM stored_a UNION ALL SELECT tag FROM stored_plain",
        "INSERT INTO low TABLE low",
        "DELETE FROM ranged WHERE tag::text NOT IN (SELECT tag::text FROM stored_a)",
        "ANALYZE ranged",
        f"SELECT FROM ranged WHERE tag = '{middle}'",
    ]
    assert tables.hear(*statements) == SILENT


def test_try_hash_tag_gives_null_wherever_nothing_keeps_it(clinic_db):
    with clinic_db.connect() as admin:
        admin.execute(
            """CREATE TABLE t AS SELECT diagnosis AS dx, td FROM clinic.visits NATURAL JOIN clinic.trapdoors
                 WHERE (ibeet_inspect(diagnosis)).form = 'shared' LIMIT 1;
               CREATE PROCEDURE is_null(tag ibeet_tag, INOUT answer boolean)
                 LANGUAGE sql AS 'SELECT tag IS NULL';
               CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''opened''; END';
               CREATE TRIGGER opened BEFORE INSERT ON t FOR EACH ROW
                 WHEN (ibeet_try_hash_tag(NEW.dx, NEW.td) IS NOT NULL) EXECUTE FUNCTION refuse();
               PREPARE is_null (ibeet_tag) AS SELECT $1 IS NULL;
               DELETE FROM ibeet_data.capsules"""
        )
        row = admin.execute("SELECT dx::text, td::text FROM t").fetchone()
        tag = "ibeet_try_hash_tag('{}', '{}'::ibeet_trapdoor)".format(*row)
        assert one(admin, f"CALL is_null({tag}, NULL)") and one(admin, f"EXECUTE is_null ({tag})")
        admin.execute(
            """DO $$ DECLARE r t := (SELECT t FROM t); answer boolean;
               BEGIN CALL is_null(ibeet_try_hash_tag(r.dx, r.td), answer); ASSERT answer; END $$"""
        )
        with admin.cursor().copy("COPY t FROM STDIN WHERE ibeet_try_hash_tag(dx, td) IS NULL") as copy:
            copy.write_row(row)
        assert one(admin, "SELECT count(*) FROM t") == 2
