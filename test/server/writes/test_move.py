"""ibeet move leaves what a load under the new identity would have stored."""

import pytest

from support.commanding import assert_refused, query
from support.declaring import Declared
from support.journaling import assert_replays, entries
from support.limited import Form, Registry
from support.overlapping import overlapping
from testbed.harness import PG_BIN, ROOT, run

TABLES = """
[tables.people]
owner = "patient"
primary_key = "patient"
link = { given = "given", family = "family", birth = "born" }

[tables.people.columns]
patient = { clear = true }
given = { index = true, allow_repeats = true, pad_to = 100 }

[tables.visits]
owner = "patient"
period = "day"

[tables.visits.columns]
patient = { clear = true }
day = { derive = "shift", clear = true }
moment = { type = "timestamp", time_zone = true, derive = "shift", clear = true }
dx = {}

[tables.hidden]
owner = "patient"
period = "day"

[tables.hidden.columns]
patient = {}
day = { derive = "shift" }

[tables.scoped]
owner = "patient"
scope_by = "identity"
inline = true

[tables.scoped.columns]
patient = { clear = true }
dx = {}
"""
SHIFT_KEY = ROOT / "test" / "fixtures" / "1.0" / "study.tag-key"
# Whatever the two shifts are, some of these days change their year.
DAYS = [f"2024-{month:02}-{day:02}" for month in range(1, 13) for day in (1, 7, 13, 19, 25)]
NEW = "ann \"2\", \\n"


def cell(owner):
    return '"' + owner.replace('"', '""') + '"'


class Moving(Declared):
    def __init__(self, ward):
        super().__init__(ward)
        self.text = self.text[: self.text.index("[")] + f'shift_key = "{SHIFT_KEY}"\n' + TABLES
        self.path.write_text(self.text)
        self.apply()
        self.sql("ALTER TABLE visits ADD FOREIGN KEY (patient) REFERENCES people")

    def keys(self, *owners):
        return self.clinic.authority.keys(*(cell(owner + scope) for owner in owners for scope in ("", "/dx")))

    def admit(self, *owners):
        people = "".join(f"{cell(owner)},Ann,Lee,1980-02-03\n" for owner in owners)
        self.load("--table", "people", content="patient,given,family,born\n" + people)
        for table, days in (("visits", DAYS), ("hidden", DAYS), ("scoped", DAYS[:3])):
            self.load("--table", table, content=self.visits(*owners, days=days))

    def visits(self, *owners, days=DAYS):
        ends = [f",{day},{day} 23:30:00+00,{day[-1].strip('1')}\n" for day in days]
        rows = (cell(owner) + end for owner in owners for end in ends)
        return "patient,day,moment,dx\n" + "".join(rows)

    def arguments(self, *options, new=NEW):
        owners = ["--identity", "ann", "--new-identity", new]
        return ["move", "--plan", self.path, *owners, "--key", self.keys("ann"), *options]

    def move(self, *options, new=NEW, check=True):
        return self.clinic.run(*self.arguments(*options, new=new), check=check)

    def content(self, *owners):
        """All rows, decrypted with only these owners' keys, and what their values show."""
        keys = self.keys(*owners)
        columns = self.sql("""SELECT relation, column_name FROM ibeet_encrypted_columns()
                              WHERE relation::text !~ 'ibeet_data'""")
        tables = {}
        for table, column in (line.split("|") for line in columns.splitlines()):
            shown = f"ibeet_label({column}), ibeet_describe({column}), length({column}::bytea)"
            tables[table] = tables.get(table, "*") + ", " + shown
        return {t: sorted(query(self.db, keys, f"SELECT {shown} FROM {t}")) for t, shown in tables.items()}


@pytest.fixture
def plan(ward):
    return Moving(ward)


def test_it_gives_what_a_load_would(plan, ward):
    ward.db.psql(f"ALTER DATABASE {ward.db.name} SET TimeZone = 'Europe/Berlin'")
    ward.db.psql(f"ALTER DATABASE {ward.db.name} SET DateStyle = 'SQL, DMY'")
    plan.admit(NEW, "bob")
    expected = plan.content(NEW, "bob")
    first_day = plan.sql("SELECT min(day) FROM visits WHERE patient <> 'bob'")
    plan.sql("TRUNCATE people, visits, hidden, scoped")
    ward.run("vacuum", "--remove")
    plan.admit("ann", "bob")
    study = ward.new_study()
    study.grant(plan.keys("ann"))
    before = plan.content("ann", "bob")
    assert plan.sql("SELECT min(day) FROM visits WHERE patient = 'ann'") != first_day

    assert_refused(plan.move(new="bob", check=False), "--merge-owners")
    assert "end 2 consents" in plan.move("--dry-run").stdout
    assert plan.content("ann", "bob") == before
    assert "ended 2 consents.\n  hidden: 60 rows\n  people: 1 row\n" in plan.move().stdout
    assert plan.content(NEW, "bob") == expected
    ward.run("check")

    assert plan.load("--table", "scoped", content=plan.visits("ann"), check=False).returncode == 1
    assert ward.run("grant", "--key", plan.keys("ann"), "--to", study.role, check=False).returncode == 1
    assert "Moved 0 values" in plan.move().stdout
    assert_refused(plan.move(new="bob", check=False), "moved to another identity")


def test_a_failure_changes_nothing(plan, ward):
    plan.admit("ann")
    before = plan.content("ann")
    without_scope = [*plan.arguments()[:-1], ward.authority.keys("ann")]
    assert_refused(ward.run(*without_scope, check=False), 'column "dx" of table "scoped"', "none of the keys")
    assert_refused(plan.move(new="12.0", check=False), "owner")
    plan.sql("CREATE TABLE bills (patient text REFERENCES people); INSERT INTO bills VALUES ('ann')")
    assert_refused(plan.move(check=False), "bills")
    plan.sql("""DROP TABLE bills;
                CREATE FUNCTION veto() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
                CREATE TRIGGER veto BEFORE UPDATE ON scoped FOR EACH ROW EXECUTE FUNCTION veto()""")
    assert_refused(plan.move(check=False), "trigger")
    plan.sql("DROP TRIGGER veto ON scoped")
    with overlapping(ward) as overlap:
        overlap.gate("hidden")
        held = overlap.start(*plan.arguments())
        overlap.settle()
        held.process.kill()
    assert plan.content("ann") == before and plan.sql("SELECT count(*) FROM ibeet_barred()") == "0"
    plan.move()
    assert len(plan.content(NEW)["hidden"]) == len(before["hidden"])


def test_a_rerun_takes_a_late_writers_rows_and_names_what_is_outside_the_plan(plan, ward):
    plan.admit("ann")
    ward.load(table="other", content="patient,dx\nann,flu\n")
    with ward.db.connect() as late:
        late.execute("BEGIN; INSERT INTO scoped SELECT * FROM scoped WHERE dx IS NOT NULL LIMIT 1")
        result = plan.move("--wait", "0", check=False)
        assert result.returncode == 1 and "still be writing" in result.stderr
        late.execute("COMMIT")
    plan.load("--table", "scoped", content=plan.visits(NEW, days=DAYS[:1]))

    result = plan.move(check=False)
    assert result.returncode == 1 and "scoped: 1 row" in result.stdout
    assert "1 value in public.other.dx" in result.stderr
    ward.run("rotate", "--table", "other", "--column", "dx", "--key", plan.keys("ann"), "--identity", NEW,
             "--all-scopes")
    plan.move()
    assert len(plan.content(NEW)["scoped"]) == 1 + 3 + 2

    plan.sql("""CREATE FOREIGN DATA WRAPPER none; CREATE SERVER far FOREIGN DATA WRAPPER none;
                CREATE FOREIGN TABLE far (v ibeet_ciphertext) SERVER far""")
    result = plan.move(check=False)
    assert result.returncode == 1 and "--skip-unreadable" in result.stderr
    assert "cannot read public.far.v" in plan.move("--skip-unreadable").stderr


def test_her_withdrawals_go_with_her(ward):
    plan, registry = Declared(ward), Registry(ward)
    plan.apply()
    plan.load()
    registry.sync([Form(owner, ("dx", "band"), signed="2020-01-01") for owner in ("ann", "eve")])
    registry.act("revoke", "ann", ["dx"])
    in_force = "SELECT scopes FROM ibeet_limited_consents"
    for old, new in [("ann", "eve"), ("ann", "eve"), ("eve", "ida")]:
        keys = ward.authority.keys(old)
        ward.run("move", "--plan", plan.path, "--identity", old, "--new-identity", new, "--key", keys)
        assert "dx" not in plan.sql(in_force)
        registry.sync([Form(new, ("dx", "band"), signed="2020-01-01")])
        assert (plan.sql(in_force), assert_replays(ward.db)) == ("{visits.band}", 1)
    assert sum(entry["event"] == "withdrawal" for entry in entries(ward.db)) == 3
    registry.act("grant", "ida", ["dx"])
    assert assert_replays(ward.db) == 2


def test_a_table_that_is_all_hers(ward):
    plan = Declared(ward)
    plan.edit('owner = "patient"', 'identity = "ann"')
    plan.edit("patient = { clear = true }\n", "")
    plan.apply()
    plan.load()
    move = ["move", "--plan", plan.path, "--identity", "ann", "--new-identity", "eve"]
    assert "must then name" in ward.run(*move, "--key", ward.authority.keys("ann")).stderr
    ward.run(*move, "--key", ward.authority.keys("ann"))
    plan.edit('"ann"', '"eve"')
    plan.load()
    assert len(query(ward.db, ward.authority.keys("eve"), "SELECT * FROM visits")) == 7


def test_numbered_owners_in_partitions_under_a_cascading_key(ward):
    plan = Declared(ward)
    plan.edit("patient = { clear = true }", 'patient = { type = "number", clear = true }')
    plan.sql("""
        CREATE TABLE visits (patient int PRIMARY KEY, dx ibeet_ciphertext) PARTITION BY RANGE (patient);
        CREATE TABLE low PARTITION OF visits FOR VALUES FROM (0) TO (10);
        CREATE TABLE high PARTITION OF visits DEFAULT;
        CREATE TABLE bills (patient int REFERENCES visits ON UPDATE CASCADE)""")
    plan.apply()
    plan.load(content="patient,dx,bmi\n1,A,20\n11,B,30\n")
    plan.sql("INSERT INTO bills VALUES (1)")
    move = ["move", "--plan", plan.path, "--identity", "1", "--key", ward.authority.keys("1", "11")]
    assert_refused(ward.run(*move, "--new-identity", "12.0", check=False), "in another way")
    ward.run(*move, "--new-identity", "12")
    rows = query(ward.db, ward.authority.keys("12"), "SELECT * FROM high JOIN bills USING (patient)")
    assert rows[1:] == [["12", "A", "18.5"]]


def test_a_backup_from_before_the_move(ward, tmp_path):
    plan = Declared(ward)
    plan.apply()
    plan.load()
    dump = run(PG_BIN / "pg_dump", ward.db.conninfo()).stdout
    move = ["move", "--plan", plan.path, "--identity", "ann", "--key", ward.authority.keys("ann")]
    ward.run(*move, "--new-identity", "eve")
    moved = ward.run("erase", "--export", "-").stdout
    ward.run("erase", "--identity", "eve", "--params", ward.authority.params, "--remove")
    erased = ward.run("erase", "--export", "-").stdout

    for listed, status, owners in [(erased, 0, ["bob"]), (moved, 1, ["bob", "eve", "eve"])]:
        ward.db = ward.db.cluster.new_database([])
        ward.db.psql(dump)
        assert ward.run("erase", "--apply", "-", "--remove", stdin=listed, check=False).returncode == status
        assert ward.run(*move, "--new-identity", "eve", check=False).returncode == 1 - status
        left = ward.db.psql("SELECT patient FROM visits WHERE dx IS NOT NULL ORDER BY 1")
        assert left.stdout.split() == owners
        ward.db.drop()
