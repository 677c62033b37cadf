"""How the command reads a value, a list of them, and a type."""

import random
import unicodedata

import pytest

from support.commanding import Authority, assert_refused
from testbed.harness import ibeet


def tags(*options, stdin=""):
    return ibeet("tag", *options, stdin=stdin).stdout.split()


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_list_never_passes_for_a_value(end):
    codes = f"E11.6{end}E11.9{end}"
    assert_refused(ibeet("tag", stdin=codes, check=False), "--lines", "--raw")
    assert tags("--lines", stdin=f'\ufeffE11.6 {end}{end}"E11.9"') == tags("E11.6") + tags("E11.9")
    assert tags(stdin=f"{end}E11.6{end}{end}") == tags("E11.6")
    as_one = ibeet("tag", codes)
    assert "several lines" in as_one.stderr and as_one.stdout.split() == tags("--raw", stdin=codes.strip())


def test_a_list_has_one_value_a_line_and_one_convention():
    assert_refused(ibeet("tag", "--lines", stdin="E11.6\nE11.9,diabetes\n", check=False), "line 2", "cells")
    assert_refused(ibeet("tag", "--lines", stdin="\n", check=False), "no value")
    assert tags("--lines", "--type", "number", stdin='1.234\n"2,5"\n') == tags("1234") + tags("2.5")
    assert tags("--lines", "--type", "date", stdin="3/4/2020\n25/4/2020\n")[0] == tags("2020-04-03")[0]
    assert_refused(ibeet("tag", "--lines", "--type", "number", stdin="1\n\nx\n", check=False), "line 3")


def test_encrypt_keeps_the_lines_of_a_note_and_says_so(tmp_path):
    authority = Authority(tmp_path)
    result = ibeet("encrypt", "--params", authority.params, "--identity", "ann", stdin="a\nb\n")
    assert "several lines" in result.stderr
    assert ibeet("decrypt", "--key", authority.key("ann"), "--raw", stdin=result.stdout).stdout == "a\nb"


def test_timestamps_equal_the_servers(db):
    generator = random.Random(1)
    fractions = [f"{generator.randrange(10**6):06}{tail}" for tail in ["5", "5000001", "4"] * 700]
    times = [f"2020-12-31 23:59:59.{fraction}" for fraction in fractions + ["0001255", "9999995"]]
    zoned = [f"2020-03-04 05:06:07{zone}" for zone in ["+100", "-530", "+1", "+0100", "-03:30"]]
    for texts, sql_type in [(times, "timestamp"), (zoned, "timestamptz")]:
        theirs = db.psql(f"SELECT ibeet_tag_of(unnest('{{{','.join(texts)}}}'::{sql_type}[]))").stdout.split()
        assert tags("--lines", "--type", "timestamp", stdin="\n".join(texts)) == theirs


def test_long_runs_of_accents_are_composed_as_short_ones_are():
    generator = random.Random(1)
    for _ in range(5):
        marks = "\u0301\u0316\u0323\u0307\u0344\u0f73\u0345" * 20 + "e\u1ebf\u1100\u1161"
        text = "a" + "".join(generator.choices(marks, k=500))
        assert tags(stdin=text) == tags("--raw", stdin=unicodedata.normalize("NFC", text))
    # Sorting these by insertion would take over an hour.
    pairs = 1_000_000
    composed = "\u00e1" + "\u0316" * pairs + "\u0301" * (pairs - 1)
    assert tags(stdin="a" + "\u0301\u0316" * pairs) == tags("--raw", stdin=composed)


@pytest.mark.parametrize("content", ["id,born\n1,1970\n", '{"id":1,"born":1970}'])
@pytest.mark.parametrize(
    "options, status, cause",
    [
        ("--identity-column id --encrypt yob=born:year", 1, 'the type "year" is unknown, and the types'),
        ("--identity o --encrypt born:int", 1, 'the type "int" is unknown'),
        ("--identity-column id:int --encrypt born", 1, 'the type "int" is unknown'),
        ("--identity-column id:date --encrypt born", 2, "text, number or reference"),
        ("--identity-column id --link birth=born:date,family=id", 1, "no type can be given here"),
    ],
)
def test_a_wrong_type_is_named(content, options, status, cause):
    result = ibeet("load", "-", "--dry-run", *options.split(), stdin=content, check=False)
    assert result.returncode == status and cause in result.stderr, result.stderr
