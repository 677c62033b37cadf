"""libibeet-plan: the example in C on a real server, and what the interface does with mistakes."""

import ctypes
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.commanding import assert_refused, query
from testbed.harness import BUILD, run

LIBRARY = BUILD / "client" / "plan" / "c" / "libibeet-plan.so.1"
PLAN = """
params = "clinic.params"
tag_key = "clinic.tagkey"
writer_key = "clinic.writerkey"
shift_key = "clinic.shiftkey"
[tables.visits]
owner = "patient"
period = "day"
row_id = "visit"
link = { given = "given", family = "family", birth = "born" }
[tables.visits.columns]
patient = { clear = true }
day = { derive = "shift", clear = true }
born_year = { from = "born", derive = "year" }
dx = { values = ["E11.9", "I10"], index = true, allow_repeats = true }
"bmi band" = { from = "bmi", derive = "bands", edges = [18.5, 25], scope = "bmi" }
note = { pad_to = 40 }
stop = { type = "date" }
"""
ROW = {
    "patient": " ann ",
    "day": "2024-01-03",
    "born": "4 Mar 1961",
    "dx": "E11.9",
    "bmi": "25.0",
    "note": "Zoe\u0308's",
    "stop": "",
    "given": "Ann",
    "family": "O'Neill",
}


@pytest.fixture
def plan(ward):
    ward.run("init", ward.directory / "clinic")
    (ward.directory / "clinic.toml").write_text(PLAN)
    return ward.directory / "clinic.toml"


def insert(ward, plan, row, table="visits", check=True):
    cells = [f"{source}={cell}" for source, cell in row.items()]
    return run(BUILD / "bin" / "example_insert", plan, table, *cells, env=ward.db.environment(), check=check)


def test_a_row_from_c_equals_the_one_that_load_stores(ward, plan):
    ward.run("plan", "apply", plan)
    insert(ward, plan, ROW)
    key = ward.directory / "ann.key"
    ward.run("extract", "--master", plan.with_suffix(".master"), "--identity", "ann", "--out", key)
    assert query(ward.db, key, 'SELECT born_year, dx, "bmi band", note, stop FROM visits')[1:] == [
        ["1961", "E11.9", "25", "Zo\u00eb's", ""]
    ]

    ward.run(
        "load", "-", "--plan", plan, "--table", "visits", stdin=f"{','.join(ROW)}\n{','.join(ROW.values())}\n"
    )
    assert ward.capsules() == 1
    assert ward.number("SELECT count(*) FROM visits GROUP BY patient, day") == 2
    trapdoor = ward.run("trapdoor", "--key", key).stdout.strip()
    with ward.db.connect() as admin:
        listing = "SELECT column_name FROM ibeet_encrypted_columns() WHERE relation = 'visits'::regclass"
        columns = [name for [name] in admin.execute(listing)]
        assert len(columns) > 5
        for name in set(columns) - {"stop"}:
            test = f'ibeet_test1(a."{name}", %(key)s, b."{name}", %(key)s)'
            pairs = admin.execute(f"SELECT {test} FROM visits a, visits b", {"key": trapdoor})
            assert pairs.fetchall() == [(True,)] * 4, name


def test_mistakes_are_named_and_show_no_cell(ward, plan):
    result = insert(ward, plan, ROW | {"dx": "gout"}, check=False)
    assert_refused(result, 'column "dx"')
    assert "gout" not in result.stderr
    assert_refused(insert(ward, plan, ROW, table="wards", check=False), "visits")
    plan.with_suffix(".tagkey").write_text(plan.with_suffix(".writerkey").read_text())
    assert_refused(insert(ward, plan, ROW, check=False), "tag_key: ", "writer key")
    plan.write_text(PLAN + "oops = { derive = 'round' }\n")
    assert_refused(insert(ward, plan, ROW, check=False), f"{plan}, line 19: ")


class Bytes(ctypes.Structure):
    _fields_ = [("data", ctypes.c_char_p), ("size", ctypes.c_size_t)]


class List(ctypes.Structure):
    _fields_ = [("items", ctypes.POINTER(Bytes)), ("count", ctypes.c_size_t)]


def given(text):
    return Bytes(str(text).encode(), len(str(text).encode()))


def array(texts):
    return (Bytes * len(texts))(*map(given, texts))


class Library:
    def __init__(self):
        self.c = ctypes.CDLL(str(LIBRARY))
        self.c.ibeet_plan_error_message.restype = ctypes.c_char_p

    def make(self, name, *arguments):
        function, result = getattr(self.c, f"ibeet_plan_{name}"), ctypes.c_void_p(1)
        function.restype = ctypes.c_void_p
        if error := ctypes.c_void_p(function(*arguments, ctypes.byref(result))):
            cause = (
                f"{self.c.ibeet_plan_error_code(error)}: {self.c.ibeet_plan_error_message(error).decode()}"
            )
            self.c.ibeet_plan_error_free(error)
            assert not result
            raise ValueError(cause)
        return result

    def texts(self, name, handle):
        function = getattr(self.c, f"ibeet_plan_{name}")
        function.restype = List
        found = function(handle)
        return [item.data and item.data.decode() for item in found.items[: found.count]]


def test_handles_survive_mistakes_and_threads(plan):
    library = Library()
    read = library.make("read", given(plan))
    assert library.texts("tables", read) == ["visits"] and library.texts("tables", None) == []
    keys = [
        plan.with_suffix(f".{name}").read_text() for name in ["params", "tagkey", "writerkey", "shiftkey"]
    ]
    encryptor = library.make("encryptor_new", read, given("visits"), array(keys))
    cells = [ROW[source] for source in library.texts("encryptor_sources", encryptor)]
    count = ctypes.c_size_t(len(cells))
    for cause, *call in [
        ("4: .*NUL", "read", given(f"{plan}\0")),
        ("4: .*NULL", "read", Bytes(None, 1)),
        ("4: .*NULL", "encryptor_new", None, given("visits"), array(keys)),
        ("4: .*NULL", "encryptor_new", read, given("visits"), None),
        ("4: .*tag key", "encryptor_new", read, given("visits"), array([keys[0], "", *keys[2:]])),
        ("4: .*shift key", "encryptor_new", read, given("visits"), array([*keys[:3], ""])),
        ("4: .*NULL", "encrypt", None, array(cells), count),
        ("4: .*NULL", "encrypt", encryptor, None, count),
        ("4: .*1 cell", "encrypt", encryptor, array(cells), ctypes.c_size_t(1)),
        ("owner", "encrypt", encryptor, array(["", *cells[1:]]), count),
    ]:
        with pytest.raises(ValueError, match=cause):
            library.make(*call)
    library.c.ibeet_plan_free(read)

    def owner_and_capsule(owner):
        row = library.make("encrypt", encryptor, array([owner, *cells[1:]]), count)
        found = library.texts("row_cells", row)[0], *library.texts("row_capsules", row)
        library.c.ibeet_plan_row_free(row)
        return found

    owners = ["ann", "bob", "cy"] * 100
    with ThreadPoolExecutor(3) as threads:
        rows = list(threads.map(owner_and_capsule, owners))
    assert [owner for owner, _ in rows] == owners and len(set(rows)) == 3
    library.c.ibeet_plan_encryptor_free(encryptor)


def test_it_exports_only_its_own_and_the_core_needs_none_of_its_libraries():
    symbols = re.findall(r" [A-Z] (\w+)", run("nm", "-D", "--defined-only", LIBRARY).stdout)
    assert len(symbols) > 10 and all(name.lower().startswith("ibeet_plan_") for name in symbols)
    assert "libicu" in run("readelf", "-d", LIBRARY).stdout
    assert not re.search("icu|toml|csv|libpq", run("readelf", "-d", BUILD / "core/c/libibeet.so.1").stdout)
